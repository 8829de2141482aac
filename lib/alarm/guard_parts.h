/* The checks of guard.h, by subject. */
#pragma once

#include "lib/alarm/guard.h"

/* A current below this may be the offset of a shunt that is sized for hundreds of amperes. */
#define LEAK_MA 2000

void guard_inspect_protection(struct guard *guard, const struct inspection *inspection);
void guard_inspect_cells(const struct inspection *inspection);
void guard_inspect_probes(struct guard *guard, const struct inspection *inspection);
void guard_inspect_charge(struct guard *guard, const struct inspection *inspection);

void inspection_report(const struct inspection *inspection, const struct finding *finding);
/* Whether the board lists that flag in FIELD_PROTECTIONS or FIELD_WARNINGS. */
bool inspection_has_flag(const struct inspection *inspection, enum field_id list, const char *name);
/* Gives the finding a value and a limit: `base`, moved by `scale` for each unit of the rule's limit. */
void finding_set_evidence(struct finding *finding, enum field_id field, int64_t value, int64_t base,
                          int64_t scale);
