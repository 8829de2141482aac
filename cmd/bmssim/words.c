#include "cmd/bmssim/words.h"

#include "lib/base/text.h"

#include <stdlib.h>
#include <string.h>

#define PLACE "words"
/* A few more than the words of one line, for the keys that the caller adds itself. */
#define ITEMS_MAX (WORDS_MAX + 16)

/* `*from` is just past the backslash. */
static char take_escape(char **from)
{
    char *at = *from;
    if (at[0] == 'x' && hex_digit(at[1]) >= 0 && hex_digit(at[2]) >= 0) {
        *from += 3;
        return (char)(hex_digit(at[1]) * 16 + hex_digit(at[2]));
    }
    return *(*from)++;
}

/* Ends the word at `*line` with a NUL, and moves on past it. False if a quote is left open. */
static bool take_word(char **line, const char *separators)
{
    char *to = *line;
    char *from = *line;
    int quote = 0;
    while (*from) {
        unsigned char character = (unsigned char)*from++;
        if (!quote && strchr(separators, character))
            break;
        if (character == '\\' && *from)
            *to++ = take_escape(&from);
        else if (quote ? character == quote : character == '"' || character == '\'')
            quote = quote ? 0 : character;
        else
            *to++ = (char)character;
    }
    *to = '\0';
    *line = from;
    return !quote;
}

bool words_split(char *line, const char *separators, struct words *words, struct error *error)
{
    words->count = 0;
    for (line += strspn(line, separators); *line; line += strspn(line, separators)) {
        if (words->count == WORDS_MAX)
            return failure(error, ERROR_INVALID, "more than %d words", WORDS_MAX);
        words->at[words->count++] = line;
        if (!take_word(&line, separators))
            return failure(error, ERROR_INVALID, "a quote is not closed");
    }
    return true;
}

struct node words_map(void)
{
    return (struct node){.kind = NODE_MAP, .file = PLACE, .key = ""};
}

/* NOLINTNEXTLINE(misc-no-recursion): we build these trees ourselves, five levels deep at most */
void words_free(struct node *root)
{
    for (size_t i = 0; i < root->count; i++)
        words_free(&root->items[i]);
    free(root->items);
}

struct node *words_add(struct node *parent, const char *key, enum node_kind kind)
{
    if (!parent->items)
        parent->items = xcalloc(ITEMS_MAX, sizeof *parent->items);
    const struct node *same = node_get(parent, key);
    size_t index = same ? (size_t)(same - parent->items) : MIN(parent->count, ITEMS_MAX - 1);
    parent->count = MAX(parent->count, index + 1);
    words_free(&parent->items[index]);
    parent->items[index] = (struct node){.kind = kind, .file = PLACE, .key = key};
    return &parent->items[index];
}

void words_add_text(struct node *map, const char *key, const char *text)
{
    words_add(map, key, NODE_SCALAR)->text = text;
}

bool words_add_pairs(struct node *map, const struct words *words, size_t first, struct error *error)
{
    for (size_t i = first; i < words->count; i++) {
        char *equals = strchr(words->at[i], '=');
        if (!equals)
            return failure(error, ERROR_INVALID, "\"%s\" is not of the form KEY=VALUE", words->at[i]);
        *equals = '\0';
        words_add_text(map, words->at[i], equals + 1);
    }
    return true;
}

bool words_failure(struct error *error)
{
    static const char place[] = PLACE ":0: ";
    char *message = error->message;
    if (text_starts_with(message, place))
        memmove(message, message + strlen(place), strlen(message) - strlen(place) + 1);
    return false;
}
