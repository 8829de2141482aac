/* status, alarms and read through a broker. */
#include "cmd/bmsctl/fleet/fleet.h"

#include "cmd/bmsctl/fleet/round.h"
#include "cmd/bmsctl/print/bank_view.h"
#include "cmd/bmsctl/print/table.h"
#include "cmd/bmsctl/print/view.h"
#include "cmd/bmsctl/source/source.h"
#include "lib/base/text.h"
#include "lib/control/control.h"

#include <stdio.h>

static const struct column gateway_columns[] = {
    {"GATEWAY", false},
    {"STATE", false},
    {"PACKS ONLINE", true},
    {"ALARMS", true},
    {"BMSD", false},
    {"UP", true},
    {0},
};

/* {"gateway", "answered"}, and the gateway's status, its "alarms" or an "error". */
static json_t *report_of(const json_t *answer, bool is_status)
{
    json_t *result = json_object_get(answer, "result"),
           *cause = json_incref(json_object_get(answer, "error"));

    if (!cause && !json_is_array(is_status ? json_object_get(result, "packs") : result))
        cause = error_to_json(&(struct error){ERROR_BAD_REPLY, "the gateway's answer makes no sense"});
    json_t *report = json_pack("{s:O, s:b, s:o*}", "gateway", json_object_get(answer, "gateway"), "answered",
                               !cause, "error", cause);
    if (!cause && is_status)
        json_object_update_missing(report, result);
    else if (!cause)
        json_object_set(report, "alarms", result);
    return report;
}

static json_t *survey(const struct invocation *invocation, bool is_status, struct error *error)
{
    const char *glob = argument_at(invocation, 0);
    struct fleet fleet;

    if (!fleet_from_options(&fleet, invocation, error))
        return NULL;
    json_t *request = source_request(is_status ? "status" : "alarms", glob);
    json_t *reports = round_run(&(struct round){.fleet = &fleet, .request = request, .cancel_fd = -1}, error);
    for (size_t i = 0; i < json_array_size(reports); i++)
        json_array_set_new(reports, i, report_of(json_array_get(reports, i), is_status));
    json_decref(request);
    return reports;
}

static bool has_answered(const json_t *report)
{
    return json_get_flag(report, "answered");
}

static const char *reason_of(const json_t *report)
{
    return json_get_text(json_object_get(report, "error"), "message", NULL);
}

/* Takes the reports. Fails with the exit status of the gateways that did not answer, if they agree on one. */
static bool sum_up(json_t *reports, struct error *error)
{
    size_t count = json_array_size(reports), missing = 0;
    struct error first = {0}, own;

    for (size_t i = 0; i < count; i++) {
        if (has_answered(json_array_get(reports, i)))
            continue;
        error_from_json(json_object_get(json_array_get(reports, i), "error"), &own);
        first.kind =
            missing++ == 0 || error_exit_status(&own) == error_exit_status(&first) ? own.kind : ERROR_FAILED;
    }
    json_decref(reports);
    return missing == 0 ||
           failure(error, first.kind, "no report from %zu of %zu gateway%s", missing, count, plural_s(count));
}

/* Makes the name of a pack or bank, or of the gateway itself, one that is unique in the fleet. */
static void label(json_t *object, const char *gateway)
{
    const char *key = json_get_text(object, "pack", NULL) ? "pack" : "bank";
    const char *name = json_get_text(object, key, NULL);

    if (name)
        json_object_set_new(object, key, json_sprintf("%s/%s", gateway, name));
    else
        json_object_set_new(object, "gateway", json_string(gateway));
}

/* The "packs" or "alarms" of all gateways in one list. */
static json_t *merge(const json_t *reports, const char *key, bool for_people)
{
    json_t *merged = json_array();

    for (size_t i = 0; i < json_array_size(reports); i++) {
        const json_t *report = json_array_get(reports, i), *list = json_object_get(report, key);
        const char *gateway = json_get_text(report, "gateway", UNKNOWN_TEXT);

        for (size_t j = 0; j < json_array_size(list); j++) {
            json_t *item = json_deep_copy(json_array_get(list, j)), *sample = json_object_get(item, "sample");
            label(item, gateway);
            if (for_people)
                label(sample, gateway);
            else
                json_object_set_new(sample, "gateway", json_string(gateway));
            json_array_append_new(merged, item);
        }
    }
    return merged;
}

static void print_lines(const json_t *reports)
{
    for (size_t i = 0; i < json_array_size(reports); i++)
        print_json(json_array_get(reports, i));
}

static void remark_alarm(struct table *table, const json_t *alarm)
{
    char line[ALARM_LINE_SIZE];
    enum colour colour = view_alarm_line(alarm, line);

    table_remark(table, colour, line);
}

static void add_gateway_row(struct table *table, const json_t *report)
{
    const json_t *packs = json_object_get(report, "packs"), *alarms = json_object_get(report, "alarms");
    size_t online = 0;
    char text[TIME_TEXT_SIZE];

    for (size_t i = 0; i < json_array_size(packs); i++)
        online += json_get_flag(json_array_get(packs, i), "online");
    table_add(table, COLOUR_NONE, "%s", json_get_text(report, "gateway", UNKNOWN_TEXT));
    if (has_answered(report)) {
        table_add(table, COLOUR_GOOD, "online");
        table_add(table, online < json_array_size(packs) ? COLOUR_BAD : COLOUR_NONE, "%zu of %zu", online,
                  json_array_size(packs));
        table_add(table, json_array_size(alarms) ? COLOUR_BAD : COLOUR_NONE, "%zu", json_array_size(alarms));
    } else {
        table_add(table, COLOUR_BAD, "no report");
        table_add(table, COLOUR_NONE, UNKNOWN_TEXT);
        table_add(table, COLOUR_NONE, UNKNOWN_TEXT);
    }
    table_add(table, COLOUR_NONE, "%s", json_get_text(report, "version", UNKNOWN_TEXT));
    table_add(table, COLOUR_NONE, "%s",
              view_seconds(json_object_get(report, "uptime_s"), UNKNOWN_TEXT, text));
    table_remark(table, COLOUR_BAD, reason_of(report));
    for (size_t i = 0; i < json_array_size(alarms); i++) {
        const json_t *alarm = json_array_get(alarms, i);
        if (!json_object_get(alarm, "pack") &&
            !json_object_get(alarm, "bank")) /* those stand under their row */
            remark_alarm(table, alarm);
    }
}

static void print_overview(const json_t *reports, void (*print_packs)(const json_t *packs))
{
    struct table *table = table_new(gateway_columns);
    json_t *packs = merge(reports, "packs", true), *banks = merge(reports, "banks", true);

    for (size_t i = 0; i < json_array_size(reports); i++)
        add_gateway_row(table, json_array_get(reports, i));
    table_finish(table);
    if (json_array_size(packs) + json_array_size(banks) > 0)
        putchar('\n');
    bank_view_table(banks);
    if (json_array_size(packs) > 0)
        print_packs(packs);
    json_decref(banks);
    json_decref(packs);
}

/* Returns how many have answered. */
static size_t name_the_missing(const json_t *reports)
{
    size_t answered = 0;

    fflush(stdout);
    for (size_t i = 0; i < json_array_size(reports); i++) {
        const json_t *report = json_array_get(reports, i);
        if (has_answered(report))
            answered++;
        else
            print_notice("%s: %s", json_get_text(report, "gateway", UNKNOWN_TEXT), reason_of(report));
    }
    return answered;
}

bool fleet_status(const struct invocation *invocation, void (*print_packs)(const json_t *packs),
                  struct error *error)
{
    json_t *reports = survey(invocation, true, error);

    if (!reports)
        return false;
    if (invocation->json)
        print_lines(reports);
    else
        print_overview(reports, print_packs);
    return sum_up(reports, error);
}

bool fleet_alarms(const struct invocation *invocation, void (*print_table)(const json_t *alarms, bool timed),
                  struct error *error)
{
    json_t *reports = survey(invocation, false, error);
    if (!reports)
        return false;

    json_t *alarms = merge(reports, "alarms", true);
    size_t answered = invocation->json ? 0 : name_the_missing(reports);
    if (invocation->json)
        print_lines(reports);
    else if (json_array_size(alarms) > 0)
        print_table(alarms, true);
    else if (answered > 0)
        printf("No active alarms on the %zu gateway%s that answered.\n", answered, plural_s(answered));
    json_decref(alarms);
    return sum_up(reports, error);
}

bool fleet_read(const struct invocation *invocation,
                bool (*print_readings)(const struct invocation *invocation, const json_t *packs,
                                       struct error *error),
                struct error *error)
{
    json_t *reports = survey(invocation, true, error);
    if (!reports)
        return false;

    json_t *packs = merge(reports, "packs", !invocation->json);
    if (argument_at(invocation, 0) && json_array_size(packs) == 0) { /* the name is a bank's */
        json_decref(packs);
        packs = merge(reports, "banks", !invocation->json);
    }
    bool all_read = print_readings(invocation, packs, error);
    json_decref(packs);
    name_the_missing(reports);
    return sum_up(reports, error) && all_read;
}
