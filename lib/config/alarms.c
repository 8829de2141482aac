#include "lib/config/alarms.h"

#include "lib/base/text.h"
#include "lib/config/loading.h"

#include <stdlib.h>
#include <string.h>

struct loaded_profile {
    struct loaded_profile *next;
    struct profile *profile;
    char source[PATH_SIZE];
};

struct merged_rules {
    struct merged_rules *next;
    const struct profile *profile;
    const struct node *own; /* the items of the pack's list, which aliases of one list have in common */
    struct rule_set set;
};

/* Its nodes last only while the file is being loaded. */
struct rule_book {
    const struct node *shared; /* the top-level list */
    struct loaded_profile *profiles;
    struct merged_rules *merged;
};

static bool find_profile(struct rule_book *book, const struct node *node, const struct profile **profile,
                         struct error *error)
{
    char source[PATH_SIZE] = "";
    if (!node_text(node, source, sizeof source, error))
        return false;
    bool is_path = profile_is_path(source);
    if (is_path && !node_path(node, source, error))
        return false;

    struct loaded_profile *loaded = book->profiles;
    while (loaded && (is_path ? strcmp : strcasecmp)(loaded->source, source) != 0)
        loaded = loaded->next;
    if (!loaded) {
        struct profile *fresh = profile_load(source, error);
        if (!fresh)
            return node_locate(node, error);
        loaded = xcalloc(1, sizeof *loaded);
        loaded->next = book->profiles;
        loaded->profile = fresh;
        text_copy(loaded->source, sizeof loaded->source, source);
        book->profiles = loaded;
    }
    *profile = loaded->profile;
    return true;
}

static const struct rule_set *find_set(const struct rule_book *book, const struct profile *profile,
                                       const struct node *own)
{
    for (const struct merged_rules *merged = book->merged; merged; merged = merged->next)
        if (merged->profile == profile && merged->own == own)
            return &merged->set;
    return NULL;
}

static struct rule_set *add_set(struct rule_book *book, const struct profile *profile, const struct node *own)
{
    struct merged_rules *merged = xcalloc(1, sizeof *merged);
    *merged = (struct merged_rules){.next = book->merged, .profile = profile, .own = own};
    book->merged = merged;
    return &merged->set;
}

/* The profile's rules with the top-level list applied. */
static const struct rule_set *common_rules(struct rule_book *book, const struct profile *profile,
                                           struct error *error)
{
    const struct rule_set *known = find_set(book, profile, NULL);
    if (known)
        return known;
    struct rule_set *set = add_set(book, profile, NULL);
    rule_set_init(set, profile);
    return rule_set_apply(set, book->shared, true, error) ? set : NULL;
}

bool rule_book_assign(struct rule_book *book, const struct node *entry, struct pack_config *pack,
                      struct error *error)
{
    const struct node *profile = node_get(entry, "profile");
    const struct node *list = node_get(entry, "alarms");
    if (!node_check_list(list, error) || (profile && !find_profile(book, profile, &pack->profile, error)))
        return false;
    const struct rule_set *common = common_rules(book, pack->profile, error);
    if (!common) {
        /* The same entry can be right beside one profile's values and wrong beside another's. */
        if (profile)
            text_append(error->message, sizeof error->message,
                        " (with the profile %s of the pack on line %u)", profile_name(pack->profile),
                        entry->line);
        return false;
    }
    pack->rules = list && list->count ? find_set(book, pack->profile, list->items) : common;
    if (pack->rules)
        return true;
    struct rule_set *set = add_set(book, pack->profile, list->items);
    rule_set_copy(set, common);
    pack->rules = set;
    return rule_set_apply(set, list, false, error);
}

bool rule_book_check_alone(struct rule_book *book, struct error *error)
{
    return common_rules(book, NULL, error) != NULL;
}

bool section_alarms(struct loading *loading, const struct node *node, struct error *error)
{
    loading->config->rule_book = xcalloc(1, sizeof(struct rule_book));
    loading->config->rule_book->shared = node;
    return node_check_list(node, error);
}

void rule_book_free(struct rule_book *book)
{
    while (book && book->merged) {
        struct merged_rules *merged = book->merged;
        book->merged = merged->next;
        rule_set_free(&merged->set);
        free(merged);
    }
    while (book && book->profiles) {
        struct loaded_profile *loaded = book->profiles;
        book->profiles = loaded->next;
        profile_free(loaded->profile);
        free(loaded);
    }
    free(book);
}
