#include "lib/config/addresses.h"

#include "lib/base/number.h"
#include "lib/base/text.h"
#include "lib/config/loading.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#define PLACEHOLDER "{address}"

static bool add(struct address_list *list, const struct driver *driver, int address, struct error *error)
{
    if (!driver_resolve_address(driver, &address, error))
        return false;
    for (size_t i = 0; i < list->count; i++)
        if (list->addresses[i] == address)
            return failure(error, ERROR_INVALID, "duplicate address %d: it is in the list twice", address);
    if (list->count == ADDRESS_LIST_MAX)
        return failure(error, ERROR_INVALID, "one entry can have at most %d addresses", ADDRESS_LIST_MAX);
    list->addresses[list->count++] = address;
    return true;
}

/* One number, with any spaces around it. */
static bool parse_address(char *text, int *address)
{
    char *rest = NULL;
    const char *word = strtok_r(text, " \t", &rest);
    int64_t number = 0;
    if (!word || strtok_r(NULL, " \t", &rest) || !integer_parse(word, &number) || number < 0 ||
        number >= INT_MAX)
        return false;
    *address = (int)number;
    return true;
}

/* "4" or "4-6". */
static bool parse_range(char *text, int *first, int *last)
{
    if (!parse_address(strsep(&text, "-"), first))
        return false;
    *last = *first;
    return !text || parse_address(text, last);
}

static bool add_range(struct address_list *list, const struct driver *driver, const struct node *node,
                      char *text, struct error *error)
{
    int first = 0;
    int last = 0;
    if (!parse_range(text, &first, &last))
        return node_mismatch(node, error, "addresses and ranges, such as 2-9, \"2,4-6\" or [2, 4-6]");
    if (last < first)
        return node_failure(node, error, "the range %d-%d runs backwards; write %d-%d", first, last, last,
                            first);
    for (int address = first; address <= last; address++)
        if (!add(list, driver, address, error))
            return node_locate(node, error);
    return true;
}

static bool read_addresses(struct address_list *list, const struct driver *driver, struct error *error)
{
    size_t count = node_item_count(list->node);
    if (count == 0)
        return node_failure(list->node, error, "\"addresses\" is empty; give some, such as 2-9");
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        const struct node *node = node_item(list->node, i);
        char *copy = xstrdup(node->text);
        for (char *rest = copy; ok && rest;)
            ok = add_range(list, driver, node, strsep(&rest, ","), error);
        free(copy);
    }
    return ok;
}

static bool read_address(const struct node *node, int *address, struct error *error)
{
    char text[NUMBER_TEXT_SIZE];
    if (text_copy(text, sizeof text, node->text) && parse_address(text, address))
        return true;
    bool several = node->kind == NODE_LIST || (node->text[0] && strpbrk(node->text + 1, ",-"));
    return node_mismatch(node, error, "%s",
                         several ? "one number; for several packs write \"addresses\""
                                 : "a whole number from 0 up, such as 2 or 0x02");
}

static bool read_dip(const struct node *node, const struct driver *driver, int *address, struct error *error)
{
    if (node->kind != NODE_SCALAR)
        return node_mismatch(node, error, "the switches in order, 1 for ON, such as \"0101\"");
    return driver_address_from_dip(driver, node->text, address, error) || node_locate(node, error);
}

bool address_list_read(const struct node *entry, const struct driver *driver, struct address_list *list,
                       struct error *error)
{
    static const char *const keys[] = {"address", "addresses", "dip", NULL};
    const struct node *node = NULL;
    if (!node_one_of(entry, keys, &node, error))
        return false;
    *list = (struct address_list){.node = node ? node : entry};
    if (node && strcmp(node->key, "addresses") == 0)
        return read_addresses(list, driver, error);

    int address = ADDRESS_NONE;
    if (node && !(strcmp(node->key, "dip") == 0 ? read_dip(node, driver, &address, error)
                                                : read_address(node, &address, error)))
        return false;
    return add(list, driver, address, error) || node_locate(list->node, error);
}

bool address_name_read(const struct node *node, const struct address_list *list, size_t index,
                       char text[NAME_SIZE], struct error *error)
{
    int address = list->addresses[index];
    char pattern[2 * NAME_SIZE];
    if (!node_text(node, pattern, sizeof pattern, error))
        return false;
    bool numbered = strstr(pattern, PLACEHOLDER) != NULL;
    if (numbered && address == ADDRESS_NONE)
        return node_failure(node, error, "the name has " PLACEHOLDER ", but the pack has no address");
    if (!numbered && list->count > 1)
        return node_failure(node, error,
                            "%zu packs would all be named \"%s\"; write \"%.*s-" PLACEHOLDER "\"",
                            list->count, pattern, (int)strcspn(pattern, "{"), pattern);

    char name[2 * NAME_SIZE] = "";
    const char *rest = pattern;
    for (const char *at; (at = strstr(rest, PLACEHOLDER)); rest = at + strlen(PLACEHOLDER))
        text_append(name, sizeof name, "%.*s%d", (int)(at - rest), rest, address);
    text_append(name, sizeof name, "%s", rest);
    if (!name_is_valid(name))
        return node_mismatch(node, error, NAME_RULE "; " PLACEHOLDER " stands for the address");
    return text_copy(text, NAME_SIZE, name);
}
