/* Which alarm rules each pack gets. Packs that say the same share one profile and one set of rules. */
#pragma once

#include "lib/config/config.h"

/* Sets the pack's profile and rules from the "profile" and "alarms" keys of its entry. Only while loading. */
MUST_CHECK bool rule_book_assign(struct rule_book *book, const struct node *entry, struct pack_config *pack,
                                 struct error *error);
/* Checks the top-level list when there is no pack to apply it to. */
MUST_CHECK bool rule_book_check_alone(struct rule_book *book, struct error *error);
void rule_book_free(struct rule_book *book);
