#include "lib/yaml/node.h"

#include "lib/base/clock.h"
#include "lib/base/credential.h"
#include "lib/base/files.h"
#include "lib/base/number.h"
#include "lib/base/text.h"
#include "lib/yaml/decode.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define WORDS_TEXT_SIZE 400

void node_error(const struct node *node, struct error *error, const char *format, ...)
{
    char cause[sizeof(error->message)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof(cause), format, arguments);
    va_end(arguments);
    error_set(error, ERROR_INVALID, "%s:%u: %s", node->file, node->line, cause);
    text_make_printable(error->message);
}

bool node_locate(const struct node *node, struct error *error)
{
    return node_failure(node, error, "%s", error->message);
}

/* Slips of the keyboard that are hard to see in the text that we quote back. */
static const char *typing_hint(const char *text)
{
    for (const char *at = text; *at; at++)
        if (decode_is_long_dash(at))
            return " (write a plain - for the typographic dash)";
    return "";
}

bool node_mismatch(const struct node *node, struct error *error, const char *format, ...)
{
    char wanted[sizeof(error->message)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(wanted, sizeof(wanted), format, arguments);
    va_end(arguments);

    char subject[NAME_SIZE + 8] = "the file";
    if (node->key[0])
        snprintf(subject, sizeof(subject), "\"%.64s\"", node->key);
    if (node->kind == NODE_NULL)
        return node_failure(node, error, "%s has no value; it must be %s", subject, wanted);
    if (node->kind != NODE_SCALAR)
        return node_failure(node, error, "%s is a %s; it must be %s", subject,
                            node->kind == NODE_LIST ? "list" : "map", wanted);
    int shown = (int)strnlen(node->text, 80);
    while (shown > 0 && (node->text[shown] & 0xC0) == 0x80) /* not in the middle of a character */
        shown--;
    return node_failure(node, error, "%s is \"%.*s%s\"%s; it must be %s", subject, shown, node->text,
                        node->text[shown] ? "..." : "", typing_hint(node->text), wanted);
}

static const char *join_words(const char *const words[], char text[WORDS_TEXT_SIZE])
{
    text[0] = '\0';
    for (size_t i = 0; words[i]; i++)
        text_append(text, WORDS_TEXT_SIZE, "%s%s", i == 0 ? "" : words[i + 1] ? ", " : " or ", words[i]);
    return text;
}

static bool unknown_key(const struct node *item, const char *const keys[], struct error *error)
{
    struct near_miss miss = {.word = item->key};
    for (size_t i = 0; keys[i]; i++)
        near_miss_offer(&miss, keys[i]);

    char words[WORDS_TEXT_SIZE];
    if (item->kind == NODE_NULL && isdigit((unsigned char)item->key[0]))
        return node_failure(item, error,
                            "unknown key \"%.64s\": inside { } a comma ends the value, so write a decimal "
                            "number with a point, and put other values with commas in quotes",
                            item->key);
    if (strchr(item->key, ':'))
        return node_failure(item, error, "unknown key \"%.64s\": a space must follow the colon", item->key);
    if (miss.best)
        return node_failure(item, error, "unknown key \"%.64s\"%s", item->key, near_miss_hint(&miss));
    return node_failure(item, error, "unknown key \"%.64s\"%s; here it can be %s", item->key,
                        typing_hint(item->key), join_words(keys, words));
}

bool node_check_map(const struct node *node, const char *const keys[], struct error *error)
{
    if (!node || node->kind == NODE_NULL)
        return true;
    if (node->kind != NODE_MAP)
        return node_mismatch(node, error, "a map of \"key: value\" pairs, with a space after each colon");
    for (size_t i = 0; i < node->count; i++) {
        size_t k = 0;
        while (keys[k] && strcmp(keys[k], node->items[i].key) != 0)
            k++;
        if (!keys[k])
            return unknown_key(&node->items[i], keys, error);
    }
    return true;
}

bool node_check_list(const struct node *node, struct error *error)
{
    if (!node || node->kind == NODE_NULL || node->kind == NODE_LIST)
        return true;
    return node_mismatch(node, error, "a list, with \"- \" before each item");
}

const struct node *node_get(const struct node *map, const char *key)
{
    for (size_t i = 0; map && map->kind == NODE_MAP && i < map->count; i++)
        if (strcmp(map->items[i].key, key) == 0)
            return &map->items[i];
    return NULL;
}

const struct node *node_require(const struct node *map, const char *key, struct error *error)
{
    const struct node *node = node_get(map, key);
    if (!node && map)
        node_error(map, error, "the key \"%s\" is missing", key);
    else if (!node)
        error_set(error, ERROR_INVALID, "the key \"%s\" is missing", key);
    return node;
}

bool node_one_of(const struct node *map, const char *const keys[], const struct node **found,
                 struct error *error)
{
    *found = NULL;
    for (size_t i = 0; keys[i]; i++) {
        const struct node *node = node_get(map, keys[i]);
        if (node && *found)
            return node_failure(node, error, "give \"%s\" or \"%s\", not both", (*found)->key, node->key);
        if (node)
            *found = node;
    }
    return true;
}

size_t node_item_count(const struct node *node)
{
    return node->kind == NODE_LIST ? node->count : 1;
}

const struct node *node_item(const struct node *node, size_t index)
{
    return node->kind == NODE_LIST ? &node->items[index] : node;
}

bool node_text(const struct node *node, char *text, size_t size, struct error *error)
{
    if (!node)
        return true;
    if (node->kind != NODE_SCALAR)
        return node_mismatch(node, error, "text");
    if (strlen(node->text) >= size)
        return node_mismatch(node, error, "no longer than %zu bytes", size - 1);
    return text_copy(text, size, node->text);
}

bool node_name(const struct node *node, char name[NAME_SIZE], struct error *error)
{
    if (node && (node->kind != NODE_SCALAR || !name_is_valid(node->text)))
        return node_mismatch(node, error, NAME_RULE);
    return node_text(node, name, NAME_SIZE, error);
}

bool node_path(const struct node *node, char path[PATH_SIZE], struct error *error)
{
    if (!node)
        return true;
    if (node->kind != NODE_SCALAR || !node->text[0])
        return node_mismatch(node, error, "a path");
    const char *credential = credential_name(node->text);
    char *whole =
        credential ? credential_path(node->file, credential, error) : file_beside(node->file, node->text);
    if (!whole)
        return node_locate(node, error);
    bool fits = text_copy(path, PATH_SIZE, whole);
    free(whole);
    return fits || node_mismatch(node, error, "a path of at most %d bytes", PATH_SIZE - 1);
}

static int word_index(const struct node *node, const char *const words[])
{
    for (int i = 0; node->kind == NODE_SCALAR && words[i]; i++)
        if (strcasecmp(words[i], node->text) == 0)
            return i;
    return -1;
}

bool node_boolean(const struct node *node, bool *value, struct error *error)
{
    static const char *const pairs[] = {"false", "true", "no", "yes", "off", "on", "n", "y", "0", "1", NULL};
    if (!node)
        return true;
    int index = word_index(node, pairs);
    if (index < 0)
        return node_mismatch(node, error, "true or false");
    *value = index % 2 == 1;
    return true;
}

bool node_integer(const struct node *node, int64_t least, int64_t most, int64_t *value, struct error *error)
{
    int64_t number = 0;
    if (!node)
        return true;
    if (node->kind != NODE_SCALAR || !integer_parse(node->text, &number) || number < least || number > most)
        return node_mismatch(node, error, "a whole number from %" PRId64 " to %" PRId64, least, most);
    *value = number;
    return true;
}

bool node_milli(const struct node *node, int64_t least, int64_t most, int64_t *milli, struct error *error)
{
    char low[NUMBER_TEXT_SIZE];
    char high[NUMBER_TEXT_SIZE];
    int64_t number = 0;
    if (!node)
        return true;
    if (node->kind != NODE_SCALAR || !milli_parse(node->text, &number))
        return node_mismatch(node, error, "a number such as 3.65, with a decimal point and no unit");
    if (number < least || number > most)
        return node_mismatch(node, error, "from %s to %s", milli_format(least, DECIMALS_AS_NEEDED, low),
                             milli_format(most, DECIMALS_AS_NEEDED, high));
    *milli = number;
    return true;
}

bool node_duration(const struct node *node, int64_t least_ms, int64_t most_ms, int64_t *ms,
                   struct error *error)
{
    char low[TIME_TEXT_SIZE];
    char high[TIME_TEXT_SIZE];
    int64_t duration = 0;
    if (!node)
        return true;
    if (node->kind != NODE_SCALAR || !duration_parse(node->text, &duration))
        return node_mismatch(node, error, "a duration with its unit, such as 250ms, 2s, 1.5m, 12h or 30d");
    if (duration < least_ms || duration > most_ms)
        return node_mismatch(node, error, "from %s to %s", duration_format(least_ms, low),
                             duration_format(most_ms, high));
    *ms = duration;
    return true;
}

bool node_choice(const struct node *node, const char *const words[], int *index, struct error *error)
{
    if (!node)
        return true;
    int found = word_index(node, words);
    if (found >= 0) {
        *index = found;
        return true;
    }
    char list[WORDS_TEXT_SIZE];
    struct near_miss miss = {.word = node->text};
    for (size_t i = 0; node->kind == NODE_SCALAR && words[i]; i++)
        near_miss_offer(&miss, words[i]);
    return node_mismatch(node, error, "%s%s", join_words(words, list), near_miss_hint(&miss));
}

bool node_check_version(const struct node *root, int newest, struct error *error)
{
    const struct node *node = node_get(root, "version");
    int64_t version = 1;
    if (!node_integer(node, 1, INT32_MAX, &version, error))
        return false;
    if (version > newest)
        return node_failure(node, error,
                            "the file is of version %" PRId64 ", and this program reads up to version %d; "
                            "upgrade bmsd",
                            version, newest);
    return true;
}
