#include "lib/alarm/check_watches.h"

#include <stdlib.h>
#include <string.h>

struct watch *check_watch_of(struct check_watches *list, const struct alarm *alarm, int stage)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->at[i].stage == stage && alarm_is_same(&list->at[i].alarm, alarm))
            return &list->at[i].watch;
    list->at = xreallocarray(list->at, list->count + 1, sizeof *list->at);
    list->at[list->count] = (struct check_watch){.alarm = *alarm, .stage = stage};
    return &list->at[list->count++].watch;
}

bool check_watches_tripped(const struct check_watches *list, const struct alarm *alarm)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->at[i].watch.tripped && alarm_is_same(&list->at[i].alarm, alarm))
            return true;
    return false;
}

void check_watches_interrupt(struct check_watches *list)
{
    for (size_t i = 0; i < list->count; i++)
        list->at[i].watch.interrupted = true;
}

static bool has_rule(const struct check_watch *each, const struct rule_set *rules)
{
    for (size_t i = 0; i < rules->count; i++) {
        const struct rule *rule = &rules->rules[i];
        if (rule_is_check(rule, each->alarm.name) && rule->severity == each->alarm.severity &&
            rule->stage == each->stage)
            return true;
    }
    return false;
}

void check_watches_keep(struct check_watches *list, const struct rule_set *rules)
{
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++)
        if (has_rule(&list->at[i], rules))
            list->at[kept++] = list->at[i];
    list->count = kept;
}

void check_watches_free(struct check_watches *list)
{
    free(list->at);
    *list = (struct check_watches){0};
}
