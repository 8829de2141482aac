/* Did the board act, and did its switch obey? Each way of the current is judged alone. */
#include "lib/alarm/guard_parts.h"

#include "lib/alarm/harm.h"
#include "lib/base/text.h"

/* Limiters pass 10 or 20 A around the open charge switch. */
#define LIMITER_MOST_MA 25000

/* The current in one direction, and the switch that should stop it. */
struct way {
    enum flow flow;
    int64_t sign;
    int64_t flowing_ma; /* 0 if it goes the other way, which a MOSFET that is off still conducts */
    bool switch_known, switch_open;
    bool harmful; /* enough flows to be sure of it */
};

static struct way find_way(const struct sample *sample, enum flow flow)
{
    struct way way = {.flow = flow, .sign = flow == FLOW_CHARGE ? 1 : -1};
    int64_t closed = 1;
    way.flowing_ma = MAX(way.sign * sample->value[FIELD_CURRENT], 0);
    way.switch_known = sample_get(sample, flow_switch(flow), &closed);
    way.switch_open = !closed;
    way.harmful = way.switch_open ? way.flowing_ma > LEAK_MA
                                  : sample->value[FIELD_STATE] ==
                                        (flow == FLOW_CHARGE ? STATE_CHARGING : STATE_DISCHARGING);
    return way;
}

/* A board that does not report its limiter may still flag the overcurrent that starts it. */
static bool limiter_explains(const struct inspection *inspection, const struct way *way)
{
    int64_t on = 0;
    if (!sample_get(inspection->sample, FIELD_CHARGE_LIMITER, &on))
        on = inspection_has_flag(inspection, FIELD_PROTECTIONS, CHARGE_OVERCURRENT) ||
             inspection_has_flag(inspection, FIELD_WARNINGS, CHARGE_OVERCURRENT);
    return on && way->flow == FLOW_CHARGE && way->flowing_ma <= LIMITER_MOST_MA;
}

static void inspect_switch(const struct inspection *inspection, const struct way *way)
{
    /* A welded contact is not mended by a charger that stops, so the alarm lasts while the switch is open. */
    struct finding finding = {.alarm = {.name = SWITCH_FAULT, .flow = way->flow},
                              .lingers = way->switch_open};
    if (!way->switch_known)
        return;
    if (way->switch_open && !limiter_explains(inspection, way)) {
        finding.measure = way->flowing_ma;
        finding_set_evidence(&finding, FIELD_CURRENT, way->sign * way->flowing_ma, 0, way->sign * 1000);
        text_append(finding.alarm.detail, sizeof finding.alarm.detail,
                    "current flows though the %s switch is reported open", flow_name(way->flow));
    }
    inspection_report(inspection, &finding);
}

static unsigned flows_guarded_by(const struct rule *rule)
{
    bool limit = rule->kind == RULE_LIMIT && rule->enabled && rule->severity == SEVERITY_CRITICAL;
    return limit ? harm_flows_cut_by_board(rule->name) : 0;
}

/* The farthest that the board's own trip point may lie. */
static int64_t outer_limit(const struct rule *rule, size_t cells)
{
    return rule_limit(rule, cells) + (rule->above ? rule->tolerance : -rule->tolerance);
}

static bool is_beyond_tolerance(const struct rule *rule, const struct inspection *inspection)
{
    int64_t value = 0;
    if (!sample_get(inspection->sample, rule->field, &value) || (rule->limit.per_cell && !inspection->cells))
        return false;
    int64_t limit = outer_limit(rule, inspection->cells);
    return rule->above ? value > limit : value < limit;
}

static void time_overruns(struct guard *guard, const struct inspection *inspection, const struct way ways[2])
{
    if (!guard->overruns)
        guard->overruns = xcalloc(inspection->rules->count + 1, sizeof *guard->overruns);
    unsigned harmful = 0;
    for (size_t i = 0; i < 2; i++)
        harmful |= ways[i].harmful ? FLOW_BIT(ways[i].flow) : 0;
    for (size_t i = 0; i < inspection->rules->count; i++) {
        const struct rule *rule = &inspection->rules->rules[i];
        struct overrun *overrun = &guard->overruns[i];
        bool running = is_beyond_tolerance(rule, inspection) && (flows_guarded_by(rule) & harmful);
        if (!overrun->running)
            overrun->since_us = inspection->now.mono_us;
        /* An unknown value neither starts nor ends it. */
        overrun->running = sample_has(inspection->sample, rule->field) ? running : overrun->running;
    }
}

static void inspect_limits(const struct guard *guard, const struct inspection *inspection,
                           const struct way *way)
{
    struct finding finding = {.alarm = {.name = PROTECTION_MISSED, .flow = way->flow}};
    for (size_t i = 0; !finding.measure && i < inspection->rules->count; i++) {
        const struct rule *rule = &inspection->rules->rules[i];
        const struct overrun *overrun = &guard->overruns[i];
        /* The limit's own watch leaves gaps out of the delay. */
        if (!inspection->watches[i].tripped || !(flows_guarded_by(rule) & FLOW_BIT(way->flow)))
            continue;
        /* Whatever this alarm has cut off must stay off until the value is back, or it would only chatter. */
        finding.lingers = true;
        if (!way->harmful || !overrun->running ||
            inspection->now.mono_us - overrun->since_us < rule->delay_ms * US_PER_MS)
            continue;
        if (!sample_has(inspection->sample, rule->field))
            return;
        finding.measure = 1;
        watch_read_value(&finding.alarm, inspection->sample, rule->field);
        finding_set_evidence(&finding, rule->field, finding.alarm.value, outer_limit(rule, inspection->cells),
                             0);
        text_append(finding.alarm.detail, sizeof finding.alarm.detail,
                    "the board has not stopped the %s for %s", flow_name(way->flow), rule->name);
    }
    inspection_report(inspection, &finding);
}

void guard_inspect_protection(struct guard *guard, const struct inspection *inspection)
{
    if (!sample_has(inspection->sample, FIELD_CURRENT))
        return;
    const struct way ways[] = {find_way(inspection->sample, FLOW_CHARGE),
                               find_way(inspection->sample, FLOW_DISCHARGE)};
    time_overruns(guard, inspection, ways);
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        inspect_limits(guard, inspection, &ways[i]);
        inspect_switch(inspection, &ways[i]);
    }
}
