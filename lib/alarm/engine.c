#include "lib/alarm/engine.h"

#include "lib/alarm/check_watches.h"
#include "lib/alarm/guard.h"
#include "lib/base/text.h"

#include <stdlib.h>
#include <string.h>

struct active {
    struct alarm alarm;
    bool judged_elsewhere; /* so no sample or change of rules clears it */
};

struct alarm_engine {
    struct rule_set rules;
    struct watch *watches; /* one a rule */
    struct check_watches checks;
    struct guard guard;
    alarm_change_fn *changed;
    void *context;

    struct active *active; /* oldest first */
    size_t count, capacity;

    size_t cells; /* as last known; 0 before that */
    bool has_current;
    int64_t current_ma;
    bool offline;
    int64_t offline_since_us;
};

static struct alarm alarm_named(const char *name, enum severity severity, enum alarm_source source)
{
    struct alarm alarm = {.severity = severity, .source = source};
    text_copy(alarm.name, sizeof alarm.name, name);
    return alarm;
}

static struct active *find_active(const struct alarm_engine *engine, const struct alarm *alarm)
{
    for (size_t i = 0; i < engine->count; i++)
        if (alarm_is_same(&engine->active[i].alarm, alarm))
            return &engine->active[i];
    return NULL;
}

static void add_active(struct alarm_engine *engine, struct active active)
{
    if (!engine->active || engine->count == engine->capacity) {
        engine->capacity = 2 * engine->capacity + 4;
        engine->active = xreallocarray(engine->active, engine->capacity, sizeof *engine->active);
    }
    engine->active[engine->count++] = active;
}

static void raise_alarm(struct alarm_engine *engine, struct active raised, struct moment now)
{
    if (find_active(engine, &raised.alarm))
        return;
    raised.alarm.since_wall_ms = now.wall_ms;
    add_active(engine, raised);
    engine->changed(&raised.alarm, true, now, engine->context);
}

/* `alarm` holds the values at the time of clearing. */
static void clear_alarm(struct alarm_engine *engine, struct alarm alarm, struct moment now)
{
    struct active *active = find_active(engine, &alarm);
    if (!active)
        return;
    alarm.since_wall_ms = active->alarm.since_wall_ms;
    engine->count--;
    memmove(active, active + 1, (size_t)(engine->active + engine->count - active) * sizeof *active);
    engine->changed(&alarm, false, now, engine->context);
}

static bool rule_is_for(const struct rule *rule, const char *name, enum severity severity)
{
    return rule->severity == severity && strcmp(rule->name, name) == 0;
}

static bool any_stage_is_tripped(const struct alarm_engine *engine, const struct alarm *alarm)
{
    for (size_t i = 0; i < engine->rules.count; i++)
        if (engine->watches[i].tripped && rule_is_for(&engine->rules.rules[i], alarm->name, alarm->severity))
            return true;
    return check_watches_tripped(&engine->checks, alarm);
}

static bool flag_is_enabled(const struct alarm_engine *engine, const char *name, enum severity severity)
{
    for (size_t i = 0; i < engine->rules.count; i++) {
        const struct rule *rule = &engine->rules.rules[i];
        if (rule->kind == RULE_BOARD && rule_is_for(rule, name, severity))
            return rule->enabled;
    }
    return true;
}

/* A cleared alarm names the cell or probe that raised it, so that its two events can be paired. */
static void read_value_of_same_element(struct alarm *alarm, const struct sample *sample)
{
    int position = alarm->cell ? alarm->cell : alarm->probe;
    const struct series *series = sample_series(sample, alarm->cell ? FIELD_CELLS : FIELD_TEMPERATURES);
    if (!position || alarm->field == FIELD_CELL_SPREAD) {
        alarm->has_value = alarm->has_value && sample_get(sample, alarm->field, &alarm->value);
        return;
    }
    alarm->has_value =
        series && (size_t)position <= series->count && series->at[position - 1] != ELEMENT_UNKNOWN;
    if (alarm->has_value)
        alarm->value = series->at[position - 1];
}

static void raise_by_rule(struct alarm_engine *engine, const struct rule *rule, const struct sample *sample,
                          struct moment now)
{
    struct alarm alarm = alarm_named(rule->name, rule->severity, SOURCE_RULE);
    watch_read_value(&alarm, sample, rule->field);
    alarm.has_limit = true;
    alarm.limit = rule_limit(rule, engine->cells);
    raise_alarm(engine, (struct active){.alarm = alarm}, now);
}

static void judge_rules(struct alarm_engine *engine, const struct sample *sample, struct moment now)
{
    for (size_t i = 0; i < engine->rules.count; i++) {
        const struct rule *rule = &engine->rules.rules[i];
        struct watch *watch = &engine->watches[i];
        if (rule->kind == RULE_LIMIT && rule->enabled &&
            watch_sample(watch, rule, sample, engine->cells, now.mono_us) && watch->tripped)
            raise_by_rule(engine, rule, sample, now);
    }
}

/* It only raises: clear_released() finds the alarms whose watches have let go. */
static void judge_finding(const struct finding *finding, struct moment now, void *context)
{
    struct alarm_engine *engine = context;
    for (size_t i = 0; i < engine->rules.count; i++) {
        const struct rule *rule = &engine->rules.rules[i];
        if (!rule_is_check(rule, finding->alarm.name))
            continue;
        struct alarm alarm = finding->alarm;
        alarm.severity = rule->severity;
        alarm.limit += rule->limit.value * finding->limit_scale / 1000;
        struct watch *watch = check_watch_of(&engine->checks, &alarm, rule->stage);
        if (watch_finding(watch, rule, finding, now.mono_us) && watch->tripped)
            raise_alarm(engine, (struct active){.alarm = alarm}, now);
    }
}

/* Clears an alarm for a reason that is no reading. */
static void withdraw(struct alarm_engine *engine, struct alarm alarm, const char *reason, struct moment now)
{
    alarm.has_value = alarm.has_limit = false;
    alarm.cell = alarm.probe = 0;
    text_copy(alarm.detail, sizeof alarm.detail, reason);
    clear_alarm(engine, alarm, now);
}

static enum severity flag_severity(enum field_id list, const char *name)
{
    /* Somebody opened the switch on purpose. */
    bool deliberate = strcmp(name, SOFTWARE_LOCK) == 0;
    return list == FIELD_PROTECTIONS && !deliberate ? SEVERITY_CRITICAL : SEVERITY_WARNING;
}

static void raise_flags(struct alarm_engine *engine, const struct sample *sample, enum field_id list,
                        struct moment now)
{
    const struct conditions *flags = sample_conditions(sample, list);
    for (size_t i = 0; flags && i < flags->count; i++) {
        struct alarm alarm = alarm_named(flags->names[i], flag_severity(list, flags->names[i]), SOURCE_BOARD);
        if (find_active(engine, &alarm) || !flag_is_enabled(engine, alarm.name, alarm.severity))
            continue;
        /* A flag names no cell, but the sample that carries it shows which one is meant. */
        const struct meaning *meaning = meaning_find(alarm.name);
        if (meaning)
            watch_read_value(&alarm, sample, meaning->field);
        raise_alarm(engine, (struct active){.alarm = alarm}, now);
    }
}

static bool flag_has_gone(const struct alarm *alarm, const struct sample *sample)
{
    const struct conditions *protections = sample_conditions(sample, FIELD_PROTECTIONS);
    const struct conditions *warnings = sample_conditions(sample, FIELD_WARNINGS);
    if (flag_severity(FIELD_PROTECTIONS, alarm->name) != alarm->severity)
        return warnings && !conditions_has(warnings, alarm->name);
    if (alarm->severity == SEVERITY_WARNING && warnings && conditions_has(warnings, alarm->name))
        return false;
    return protections && !conditions_has(protections, alarm->name);
}

static void clear_released(struct alarm_engine *engine, const struct sample *sample, struct moment now)
{
    for (size_t i = 0; i < engine->count;) {
        struct alarm alarm = engine->active[i].alarm;
        bool released = alarm.source == SOURCE_BOARD ? flag_has_gone(&alarm, sample)
                                                     : !any_stage_is_tripped(engine, &alarm);
        if (!released || engine->active[i].judged_elsewhere) {
            i++;
            continue;
        }
        if (strcmp(alarm.name, PACK_OFFLINE) == 0)
            alarm = alarm_named(alarm.name, alarm.severity, alarm.source);
        alarm.detail[0] = '\0';
        read_value_of_same_element(&alarm, sample);
        clear_alarm(engine, alarm, now);
    }
}

void alarm_engine_sample(struct alarm_engine *engine, const struct sample *sample, struct moment now)
{
    const struct series *cells = sample_series(sample, FIELD_CELLS);
    if (cells && cells->count)
        engine->cells = cells->count;
    if (sample_get(sample, FIELD_CURRENT, &engine->current_ma))
        engine->has_current = true;
    engine->offline = false;

    /* Raising comes first, so that a pack that goes from one fault to another never looks healthy between. */
    judge_rules(engine, sample, now);
    guard_inspect(&engine->guard, &(struct inspection){sample, now, engine->cells, &engine->rules,
                                                       engine->watches, judge_finding, engine});
    raise_flags(engine, sample, FIELD_WARNINGS, now);
    raise_flags(engine, sample, FIELD_PROTECTIONS, now);
    clear_released(engine, sample, now);
}

static void judge_offline(struct alarm_engine *engine, struct moment now)
{
    for (size_t i = 0; engine->offline && i < engine->rules.count; i++) {
        const struct rule *rule = &engine->rules.rules[i];
        if (rule->kind != RULE_OFFLINE || !rule->enabled ||
            now.mono_us - engine->offline_since_us < rule->delay_ms * US_PER_MS)
            continue;
        struct alarm alarm = alarm_named(rule->name, rule->severity, SOURCE_RULE);
        alarm.field = FIELD_CURRENT;
        alarm.has_value = engine->has_current;
        alarm.value = engine->current_ma;
        raise_alarm(engine, (struct active){.alarm = alarm}, now);
    }
}

void alarm_engine_pause(struct alarm_engine *engine)
{
    engine->offline = false;
    check_watches_interrupt(&engine->checks);
    guard_interrupt(&engine->guard);
    for (size_t i = 0; i < engine->rules.count; i++)
        engine->watches[i].interrupted = true;
}

void alarm_engine_offline(struct alarm_engine *engine, struct moment now)
{
    if (!engine->offline)
        engine->offline_since_us = now.mono_us;
    alarm_engine_pause(engine);
    engine->offline = true;
    judge_offline(engine, now);
    /* A flat pack's board goes to sleep, which must not stop the clock. */
    if (guard_offline(&engine->guard))
        judge_finding(guard_offline(&engine->guard), now, engine);
}

void alarm_engine_set(struct alarm_engine *engine, const struct alarm *alarm, bool active, struct moment now)
{
    if (active)
        raise_alarm(engine, (struct active){.alarm = *alarm, .judged_elsewhere = true}, now);
    else
        clear_alarm(engine, *alarm, now);
}

static bool still_has_its_rule(const struct alarm_engine *engine, const struct alarm *alarm)
{
    if (alarm->source == SOURCE_BOARD)
        return flag_is_enabled(engine, alarm->name, alarm->severity);
    for (size_t i = 0; i < engine->rules.count; i++) {
        const struct rule *rule = &engine->rules.rules[i];
        if (rule->kind == RULE_OFFLINE && rule_is_for(rule, alarm->name, alarm->severity))
            return rule->enabled;
    }
    return any_stage_is_tripped(engine, alarm);
}

bool alarm_engine_restore(struct alarm_engine *engine, const struct alarm *alarm, bool judged_elsewhere)
{
    /* Which stages had tripped is not known, so each must see its release. */
    for (size_t i = 0; i < engine->rules.count && !judged_elsewhere && alarm->source == SOURCE_RULE; i++) {
        const struct rule *rule = &engine->rules.rules[i];
        if (rule->kind == RULE_LIMIT && rule->enabled && rule_is_for(rule, alarm->name, alarm->severity))
            engine->watches[i] = (struct watch){.tripped = true, .culprit = MAX(alarm->cell, alarm->probe)};
        if (rule_is_check(rule, alarm->name) && rule->severity == alarm->severity)
            *check_watch_of(&engine->checks, alarm, rule->stage) = (struct watch){.tripped = true};
    }
    if (!judged_elsewhere && !still_has_its_rule(engine, alarm))
        return false;
    if (!find_active(engine, alarm))
        add_active(engine, (struct active){*alarm, judged_elsewhere});
    return true;
}

bool alarm_engine_judged_elsewhere(const struct alarm_engine *engine, const struct alarm *alarm)
{
    const struct active *active = find_active(engine, alarm);
    return active && active->judged_elsewhere;
}

/* A watch for each of the new rules, carried over from the present rule that watches the same thing. */
static struct watch *carry_watches(const struct alarm_engine *engine, const struct rule_set *rules)
{
    struct watch *watches = xcalloc(rules->count + 1, sizeof *watches);
    for (size_t i = 0; i < rules->count; i++) {
        const struct rule *rule = &rules->rules[i];
        const struct rule *old = rule_set_find(&engine->rules, rule->name, rule->severity, rule->stage);
        if (old && rule->kind == RULE_LIMIT && rule->enabled && old->field == rule->field &&
            old->above == rule->above)
            watches[i] = engine->watches[old - engine->rules.rules];
    }
    return watches;
}

void alarm_engine_set_rules(struct alarm_engine *engine, const struct rule_set *rules, struct moment now)
{
    struct watch *watches = carry_watches(engine, rules);
    free(engine->watches);
    engine->watches = watches;
    rule_set_free(&engine->rules);
    rule_set_copy(&engine->rules, rules);
    check_watches_keep(&engine->checks, rules);
    guard_interrupt(&engine->guard);

    judge_offline(engine, now);
    for (size_t i = 0; i < engine->count;) {
        const struct active *active = &engine->active[i];
        if (active->judged_elsewhere || still_has_its_rule(engine, &active->alarm)) {
            i++;
            continue;
        }
        withdraw(engine, active->alarm, "its rule was changed or turned off", now);
    }
}

struct alarm_engine *alarm_engine_new(const struct rule_set *rules, alarm_change_fn *changed, void *context)
{
    struct alarm_engine *engine = xcalloc(1, sizeof *engine);
    engine->changed = changed;
    engine->context = context;
    engine->watches = xcalloc(rules->count + 1, sizeof *engine->watches);
    rule_set_copy(&engine->rules, rules);
    return engine;
}

void alarm_engine_free(struct alarm_engine *engine)
{
    if (!engine)
        return;
    rule_set_free(&engine->rules);
    free(engine->watches);
    check_watches_free(&engine->checks);
    guard_free(&engine->guard);
    free(engine->active);
    free(engine);
}

size_t alarm_engine_count(const struct alarm_engine *engine)
{
    return engine->count;
}

const struct alarm *alarm_engine_at(const struct alarm_engine *engine, size_t index)
{
    return &engine->active[index].alarm;
}

json_t *alarm_engine_names(const struct alarm_engine *engine)
{
    json_t *names = json_array();
    for (size_t i = 0; i < engine->count; i++) {
        const char *name = engine->active[i].alarm.name;
        size_t first = 0;
        while (strcmp(engine->active[first].alarm.name, name) != 0)
            first++;
        if (first == i)
            json_array_append_new(names, json_text(name));
    }
    return names;
}
