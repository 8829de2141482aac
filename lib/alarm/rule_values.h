/* The values in one entry of an `alarms:` list. Which rule they are for is decided in rules.c. */
#pragma once

#include "lib/alarm/rule.h"
#include "lib/yaml/node.h"

/* Every key that an entry may have, NULL-terminated. */
extern const char *const rule_keys[];

/* The entry's `above`, `below` or one of their per-cell forms; or NULL. */
const struct node *rule_limit_node(const struct node *entry);

/* Lays the entry's values over those that the rule has, and checks that the result makes sense. */
MUST_CHECK bool rule_read_values(struct rule *rule, const struct node *entry, struct error *error);
