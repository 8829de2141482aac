/*
 * Options and commands as YAML nodes, so that they go through the same checks as a cabinet file and take the
 * same keys.
 */
#pragma once

#include "lib/yaml/node.h"

#define WORDS_MAX 80

struct words {
    size_t count;
    char *at[WORDS_MAX];
};

/*
 * Splits `line` in place at any of `separators`. Quotes keep a word together; \xNN is a byte, and \" a quote.
 */
MUST_CHECK bool words_split(char *line, const char *separators, struct words *words, struct error *error);

/* An empty map. Its keys and texts are borrowed. */
struct node words_map(void);
/* Frees what was added. */
void words_free(struct node *root);
/* These replace what a map already has under that key. A map or list takes WORDS_MAX items. */
struct node *words_add(struct node *parent, const char *key, enum node_kind kind);
void words_add_text(struct node *map, const char *key, const char *text);
/* Cuts each "key=value" from the word `first` on in two, and adds it. */
MUST_CHECK bool words_add_pairs(struct node *map, const struct words *words, size_t first,
                                struct error *error);

/* Takes the file and line, which such nodes lack, out of a message. Always false. */
bool words_failure(struct error *error);
