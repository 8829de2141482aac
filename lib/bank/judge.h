/*
 * A bank's alarms about its packs. Each pack has an alarm engine of its own, which sees how far that pack
 * deviates, so these alarms are ordinary rules. It reads no clock.
 */
#pragma once

#include "lib/alarm/engine.h"
#include "lib/bank/survey.h"

/* The rules that every bank starts with. */
void bank_rules_init(struct rule_set *rules);
/* Takes the rules, and deals them to the layout's two sets. */
void bank_rules_install(struct bank_layout *layout, struct rule_set *rules);
/* Whether it watches a field of which each pack has its own value. */
bool bank_rule_is_for_members(const struct rule *rule);

struct bank_judge;

/* Raises and clears in `alarms`, the bank's engine, and carries on with those that are active there. */
struct bank_judge *bank_judge_new(const struct bank_layout *layout, struct alarm_engine *alarms,
                                  struct moment now);
/* A pack that stays keeps its alarms and running delays. Those of a pack that has left are cleared. */
void bank_judge_set_layout(struct bank_judge *judge, const struct bank_layout *layout, struct moment now);
void bank_judge_free(struct bank_judge *judge);

/* Compares the packs, and adds the largest deviations to the bank's sample. */
void bank_judge_cycle(struct bank_judge *judge, const struct survey *survey, struct sample *sample,
                      struct moment now);
/* Call it every second or so, also while the whole bank is offline. */
void bank_judge_presence(struct bank_judge *judge, size_t member, bool missing, struct moment now);
