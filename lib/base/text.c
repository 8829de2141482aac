#include "lib/base/text.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

const char *plural_s(uint64_t count)
{
    return count == 1 ? "" : "s";
}

bool text_starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

bool text_copy(char *to, size_t size, const char *from)
{
    size_t length = strnlen(from, size - 1);
    bool whole = from[length] == '\0';
    memmove(to, from, length);
    to[length] = '\0';
    return whole;
}

void text_append(char *to, size_t size, const char *format, ...)
{
    size_t length = strlen(to);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(to + length, size - length, format, arguments);
    va_end(arguments);
}

void text_from_board(char *to, size_t size, struct bytes from)
{
    size_t length = 0;
    for (size_t i = 0; i < from.size && from.data[i] != 0 && from.data[i] != 0xFF && length + 1 < size; i++) {
        uint8_t byte = from.data[i];
        if (byte != ' ' || length > 0)
            to[length++] = (char)(byte >= ' ' && byte <= '~' ? byte : '?');
    }
    while (length > 0 && to[length - 1] == ' ')
        length--;
    to[length] = '\0';
}

/* The length of the printable UTF-8 character at `text`, or 0. */
static size_t printable_length(const unsigned char *text)
{
    static const uint32_t least[] = {0, 0, 0xA0, 0x800, 0x10000}; /* below: a control or an overlong form */
    if (text[0] < 0x80)
        return text[0] >= ' ' && text[0] != 0x7F;
    if (text[0] < 0xC0 || text[0] > 0xF4)
        return 0;

    size_t length = 2 + (size_t)(text[0] >= 0xE0) + (size_t)(text[0] >= 0xF0);
    uint32_t code = text[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xC0) != 0x80)
            return 0;
        code = code << 6 | (text[i] & 0x3FU);
    }
    bool surrogate = code >= 0xD800 && code <= 0xDFFF;
    return code >= least[length] && code <= 0x10FFFF && !surrogate ? length : 0;
}

void text_make_printable(char *text)
{
    while (*text) {
        size_t length = printable_length((const unsigned char *)text);
        if (length == 0)
            *text = '?';
        text += MAX(length, 1);
    }
}

bool name_is_valid(const char *name)
{
    static const char allowed[] = "-_.0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
    size_t length = strspn(name, allowed);
    return length > 0 && length < NAME_SIZE && !name[length] && !strchr("-_.", name[0]);
}

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Insertions, deletions, changes and swaps of neighbours. Both words are shorter than NAME_SIZE. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    size_t cost[NAME_SIZE][NAME_SIZE] = {{0}};
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            size_t best = MIN(cost[i - 1][j], cost[i][j - 1]) + 1;
            best = MIN(best, cost[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) && same_letter(a[i - 2], b[j - 1]))
                best = MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    }
    return cost[a_length][b_length];
}

void near_miss_offer(struct near_miss *miss, const char *candidate)
{
    size_t length = strlen(miss->word), candidate_length = strlen(candidate);
    if (length >= NAME_SIZE || candidate_length >= NAME_SIZE)
        return;
    size_t distance = edit_distance(miss->word, length, candidate, candidate_length);
    bool shared_start = MIN(length, candidate_length) >= 4 &&
                        strncasecmp(miss->word, candidate, MIN(length, candidate_length)) == 0;
    bool close = distance <= MAX(length / 3, 1) || shared_start;
    if (close && (!miss->best || distance < miss->distance)) {
        miss->best = candidate;
        miss->distance = distance;
    }
}

const char *near_miss_hint(struct near_miss *miss)
{
    miss->hint[0] = '\0';
    if (miss->best)
        text_append(miss->hint, sizeof miss->hint, " (did you mean \"%s\"?)", miss->best);
    return miss->hint;
}
