#include "lib/config/banks_wiring.h"

#include "lib/base/text.h"
#include "lib/config/loading.h"

#include <fnmatch.h>
#include <stdlib.h>

#define NO_STRING SIZE_MAX

typedef bool take_fn(struct bank_layout *bank, size_t member, size_t owner);

static bool fail_no_pack(const struct bank_layout *bank, const struct node *node, struct error *error)
{
    struct near_miss miss = {.word = node->text};
    for (size_t i = 0; i < bank->count; i++)
        near_miss_offer(&miss, bank->members[i].name);
    return node_failure(node, error, "bank \"%s\" has no pack \"%s\"%s; a pack joins it with \"bank: %s\"",
                        bank->name, node->text, near_miss_hint(&miss), bank->name);
}

/* Calls `take` for each pack that a name, a glob or a list of them matches. It fails if the pack is taken. */
static bool take_packs(struct bank_layout *bank, const struct node *list, take_fn *take, size_t owner,
                       struct error *error)
{
    for (size_t i = 0; i < node_item_count(list); i++) {
        const struct node *node = node_item(list, i);
        char glob[2 * NAME_SIZE];
        size_t matches = 0;
        if (!node_text(node, glob, sizeof glob, error))
            return false;
        for (size_t member = 0; member < bank->count; member++) {
            if (fnmatch(glob, bank->members[member].name, 0) != 0)
                continue;
            matches++;
            if (!take(bank, member, owner))
                return node_failure(node, error,
                                    "pack \"%s\" is named twice, but can stand in only one place",
                                    bank->members[member].name);
        }
        if (matches == 0)
            return fail_no_pack(bank, node, error);
    }
    return true;
}

static bool take_into_string(struct bank_layout *bank, size_t member, size_t string)
{
    bool is_free = bank->members[member].string == NO_STRING;
    bank->members[member].string = string;
    return is_free;
}

static bool read_strings(struct bank_layout *bank, const struct node *list, struct error *error)
{
    if (!node_check_list(list, error))
        return false;
    for (const struct node *string = list->items; string < list->items + list->count; string++) {
        /* [a, b] could mean one string or two. */
        if (string->kind != NODE_LIST || string->count == 0)
            return node_failure(
                string, error,
                "each string is a list of packs in series, as in \"strings: [[a, b], [c, d]]\"");
        if (!take_packs(bank, string, take_into_string, bank->string_count++, error))
            return false;
    }
    return true;
}

static bool take_into_stack(struct bank_layout *bank, size_t member, size_t master)
{
    struct bank_member *pack = &bank->members[member];
    if (member == master) /* a glob may well match it */
        return true;
    bool is_free = pack->reports == REPORTS_UNSTATED;
    pack->reports = REPORTS_ITSELF;
    pack->master = master;
    return is_free;
}

static bool read_stack(struct bank_layout *bank, const struct node *entry, struct error *error)
{
    static const char *const keys[] = {"master", "packs", "reports", NULL};
    static const char *const reports[] = {"limits", "totals", NULL};
    char name[NAME_SIZE];
    int report = 0;
    if (!node_check_map(entry, keys, error) || !node_require(entry, "master", error) ||
        !node_require(entry, "packs", error) || !node_name(node_get(entry, "master"), name, error) ||
        !node_choice(node_get(entry, "reports"), reports, &report, error))
        return false;
    const struct node *packs = node_get(entry, "packs");
    if (!node_get(entry, "reports") && (packs->kind != NODE_LIST || packs->count > 0))
        return node_failure(entry, error,
                            "say what %s reports for those packs: \"reports: totals\" (every value) or "
                            "\"reports: limits\" (only the current limits)",
                            name);
    size_t master = bank_layout_find(bank, name);
    if (master == NO_MEMBER)
        return fail_no_pack(bank, node_get(entry, "master"), error);
    if (bank->members[master].reports != REPORTS_UNSTATED)
        return node_failure(entry, error, "pack \"%s\" is in another stack already", name);
    bank->members[master].reports = report == 0 ? REPORTS_LIMITS : REPORTS_TOTALS;
    return take_packs(bank, packs, take_into_stack, master, error);
}

static bool read_stacks(struct bank_layout *bank, const struct node *list, struct error *error)
{
    if (!node_check_list(list, error))
        return false;
    for (size_t i = 0; i < list->count; i++)
        if (!read_stack(bank, &list->items[i], error))
            return false;
    return true;
}

static bool read_series(struct bank_layout *bank, const struct node *node, struct error *error)
{
    bool series = false;
    if (!node_boolean(node, &series, error))
        return false;
    for (size_t i = 0; series && i < bank->count; i++)
        bank->members[i].string = 0;
    bank->string_count = series;
    return true;
}

static int by_string(const void *a, const void *b)
{
    const struct bank_member *one = a, *other = b;
    if (one->string != other->string)
        return one->string < other->string ? -1 : 1;
    return one->pack < other->pack ? -1 : 1;
}

bool banks_read_wiring(struct bank_layout *bank, const struct node *entry, struct error *error)
{
    static const char *const keys[] = {"series", "strings", "stacks", NULL};
    const struct node *node = NULL;
    for (size_t i = 0; i < bank->count; i++)
        bank->members[i].string = NO_STRING;
    if (!node_one_of(entry, keys, &node, error))
        return false;
    if (node && node == node_get(entry, "series") && !read_series(bank, node, error))
        return false;
    if (node && node == node_get(entry, "strings") && !read_strings(bank, node, error))
        return false;
    if (node && node == node_get(entry, "stacks") && !read_stacks(bank, node, error))
        return false;

    for (size_t i = 0; i < bank->count; i++)
        if (bank->members[i].string == NO_STRING)
            bank->members[i].string = bank->string_count++;
    qsort(bank->members, bank->count, sizeof *bank->members, by_string);
    return true;
}
