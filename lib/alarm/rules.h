/* Alarm rules and the profiles that hold a board's limits, as read from YAML. */
#pragma once

#include "lib/alarm/rule.h"
#include "lib/yaml/node.h"

#define RULES_MAX 256

struct profile; /* see profile.h */

/* A zeroed set is empty. */
struct rule_set {
    size_t count;
    struct rule *rules;
};

/* A shipped profile by name, in any case, or a file by a path (it has a '/' or ends in .yaml). */
MUST_CHECK struct profile *profile_load(const char *name_or_path, struct error *error);
bool profile_is_path(const char *name_or_path);
const char *profile_name(const struct profile *profile);
void profile_free(struct profile *profile);

/*
 * A pack's rules before the user has a say: the built-in ones, and those of the profile, which may be NULL.
 */
void rule_set_init(struct rule_set *set, const struct profile *profile);
/*
 * Applies an `alarms:` list, or NULL: an entry adds a rule, or changes or turns off those of its name.
 * `shared` says that the list serves many packs, so an entry may speak of a rule that this one lacks.
 */
MUST_CHECK bool rule_set_apply(struct rule_set *set, const struct node *list, bool shared,
                               struct error *error);
/* The enabled RULE_LIMIT of that name, severity and stage, or NULL. */
const struct rule *rule_set_find(const struct rule_set *set, const char *name, enum severity severity,
                                 int stage);
/* `to` is overwritten, not freed. */
void rule_set_copy(struct rule_set *to, const struct rule_set *from);
void rule_set_free(struct rule_set *set);
