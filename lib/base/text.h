/* Text from boards and users. */
#pragma once

#include "lib/base/bytes.h"

/* In UTF-8. Some editors put it at the start of a file. */
#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

/* The ending of a regular noun after that count: "" or "s". */
const char *plural_s(uint64_t count);
bool text_starts_with(const char *text, const char *start);
/* Copies as much as fits, and always terminates. False if it had to cut. */
bool text_copy(char *to, size_t size, const char *from);
/* Adds to the text in `to`, as much as fits. */
void text_append(char *to, size_t size, const char *format, ...) PRINTF_LIKE(3, 4);

/* A board's text as printable ASCII: cut at NUL or 0xFF, trimmed, and any other odd byte a '?'. */
void text_from_board(char *to, size_t size, struct bytes from);
/*
 * Replaces control characters and broken UTF-8 with '?', so that the text is safe in JSON, logs and
 * terminals.
 */
void text_make_printable(char *text);

/* Names become MQTT topic levels, labels and file names, so they are held to NAME_RULE. */
#define NAME_RULE "1 to 63 ASCII letters, digits, '-', '_' or '.', starting with a letter or digit"
bool name_is_valid(const char *name);

/*
 * Finds the likeliest intended word: set `word`, offer each candidate, then read `best` (NULL if none is
 * close).
 */
struct near_miss {
    const char *word;
    const char *best;
    size_t distance;
    char hint[NAME_SIZE + 32];
};

void near_miss_offer(struct near_miss *miss, const char *candidate);
/* ` (did you mean "address"?)`, or "". It lives in `miss`. */
const char *near_miss_hint(struct near_miss *miss);
