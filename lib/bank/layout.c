#include "lib/bank/layout.h"

#include <stdlib.h>
#include <string.h>

size_t bank_layout_find(const struct bank_layout *layout, const char *name)
{
    for (size_t i = 0; i < layout->count; i++)
        if (strcmp(layout->members[i].name, name) == 0)
            return i;
    return NO_MEMBER;
}

bool bank_layout_has_series(const struct bank_layout *layout)
{
    return layout->string_count < layout->count;
}

void bank_layout_free(struct bank_layout *layout)
{
    free(layout->members);
    rule_set_free(&layout->rules);
    rule_set_free(&layout->member_rules);
}
