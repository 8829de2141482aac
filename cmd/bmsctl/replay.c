/* bmsctl replay: the daemon's alarm engine over recorded samples. */
#include "cmd/bmsctl/cli/command.h"
#include "cmd/bmsctl/print/output.h"
#include "cmd/bmsctl/replay/samples.h"
#include "lib/alarm/engine.h"
#include "lib/base/text.h"
#include "lib/config/config.h"
#include "protocols/drivers.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct replayed_pack {
    struct replay *replay;
    char name[NAME_SIZE];
    struct alarm_engine *engine;
    int64_t last_wall_ms;
};

struct replay {
    bool json;
    struct config *config;         /* or NULL */
    struct rule_set profile_rules; /* for packs that are not configured; empty without --profile */
    struct replayed_pack *packs[CONFIG_PACKS_MAX];
    size_t pack_count;
    json_t *pack_indexes; /* by name */
    uint64_t fields_seen; /* a bit a field */
    unsigned long long samples, impossible_values, raised, events;
};

static void print_change(const struct alarm *alarm, bool raised, struct moment when, void *context)
{
    struct replayed_pack *pack = context;
    struct replay *replay = pack->replay;
    replay->events++;
    replay->raised += raised;
    if (replay->json) {
        json_t *event = alarm_event(alarm, raised, "pack", pack->name);
        json_object_set_new(event, "time", json_time(when.wall_ms));
        json_object_set_new(event, "seq", json_integer((json_int_t)replay->events));
        print_json_new(event);
        return;
    }
    char time[TIME_TEXT_SIZE];
    char text[ALARM_TEXT_SIZE];
    enum colour colour = alarm->severity == SEVERITY_CRITICAL ? COLOUR_BAD : COLOUR_WARNING;
    print_coloured(COLOUR_NONE, "%s  %s  ", time_format(when.wall_ms, time), pack->name);
    print_coloured(raised ? colour : COLOUR_GOOD, "%-7s  %-8s", raised ? "raised" : "cleared",
                   severity_name(alarm->severity));
    print_coloured(COLOUR_NONE, "  %s", alarm_describe(alarm, text));
    putchar('\n');
    fflush(stdout);
}

static const struct rule_set *rules_for(const struct replay *replay, const char *name, struct error *error)
{
    struct near_miss miss = {.word = name};
    for (size_t i = 0; replay->config && i < replay->config->bus_count; i++) {
        const struct bus_config *bus = &replay->config->buses[i];
        for (size_t j = 0; j < bus->pack_count; j++) {
            if (strcmp(bus->packs[j].name, name) == 0)
                return bus->packs[j].rules;
            near_miss_offer(&miss, bus->packs[j].name);
        }
    }
    if (replay->profile_rules.count)
        return &replay->profile_rules;
    error_set(error, ERROR_INVALID,
              "the configuration has no pack \"%s\"%s; --profile gives such packs their rules", name,
              near_miss_hint(&miss));
    return NULL;
}

/* For samples that name no pack, such as those of `bmsctl read --port`. */
static const char *default_name(const struct config *config)
{
    return config && config->bus_count == 1 && config->buses[0].pack_count == 1
               ? config->buses[0].packs[0].name
               : "pack";
}

/* Whether two names differ only in case, spaces and punctuation. */
static bool look_alike(const char *a, const char *b)
{
    for (;; a++, b++) {
        a += strspn(a, " \t._-");
        b += strspn(b, " \t._-");
        if (!*a || tolower((unsigned char)*a) != tolower((unsigned char)*b))
            return *a == *b;
    }
}

/*
 * A pack whose name is spelt in two ways has its samples split between two engines, which delays its alarms.
 */
static void mention_look_alike(const struct replay *replay, const char *name)
{
    for (size_t i = 0; i < replay->pack_count; i++) {
        if (look_alike(replay->packs[i]->name, name)) {
            print_notice("\"%s\" and \"%s\" are judged as two packs", replay->packs[i]->name, name);
            return;
        }
    }
    if (replay->pack_count && !name_is_valid(name))
        print_notice("\"%s\" is no name that bmsd gives, and is judged as a pack of its own", name);
}

static struct replayed_pack *find_pack(struct replay *replay, const char *name, struct error *error)
{
    const json_t *index = json_object_get(replay->pack_indexes, name);
    if (index)
        return replay->packs[json_integer_value(index)];
    if (replay->pack_count == CONFIG_PACKS_MAX) {
        error_set(error, ERROR_INVALID, "more than %d packs in one file", CONFIG_PACKS_MAX);
        return NULL;
    }
    const struct rule_set *rules = rules_for(replay, name, error);
    if (!rules)
        return NULL;
    mention_look_alike(replay, name);
    struct replayed_pack *pack = xcalloc(1, sizeof *pack);
    *pack = (struct replayed_pack){.replay = replay, .last_wall_ms = INT64_MIN};
    text_copy(pack->name, sizeof pack->name, name);
    pack->engine = alarm_engine_new(rules, print_change, pack);
    json_object_set_new(replay->pack_indexes, name, json_integer((json_int_t)replay->pack_count));
    replay->packs[replay->pack_count++] = pack;
    return pack;
}

static bool judge(struct replay *replay, struct recorded *recorded, struct error *error)
{
    struct replayed_pack *pack =
        find_pack(replay, recorded->pack[0] ? recorded->pack : default_name(replay->config), error);
    if (!pack)
        return false;
    if (recorded->wall_ms < pack->last_wall_ms) {
        char from[TIME_TEXT_SIZE];
        char to[TIME_TEXT_SIZE];
        return failure(
            error, ERROR_INVALID,
            "time runs backwards for %s, from %s to %s: sort the samples by time, or split the file here",
            pack->name, time_format(pack->last_wall_ms, from), time_format(recorded->wall_ms, to));
    }
    pack->last_wall_ms = recorded->wall_ms;
    replay->samples++;
    replay->impossible_values += sample_drop_impossible(&recorded->sample);
    sample_complete(&recorded->sample);
    replay->fields_seen |= recorded->sample.known;
    struct moment when = {.mono_us = recorded->wall_ms * US_PER_MS, .wall_ms = recorded->wall_ms};
    alarm_engine_sample(pack->engine, &recorded->sample, when);
    return true;
}

static void print_summary(const struct replay *replay)
{
    if (replay->impossible_values)
        print_notice("ignored %llu physically impossible value%s; are the units V, A and degrees Celsius?",
                     replay->impossible_values, plural_s(replay->impossible_values));
    if (!(replay->fields_seen >> FIELD_STATE & 1))
        print_notice("no sample has \"current_a\" or \"state\", so rules that depend on them, such as the "
                     "temperature limits, could not trip");
    if (!replay->json)
        printf("%llu sample%s of %zu pack%s: %llu alarm%s raised, %llu still active\n", replay->samples,
               plural_s(replay->samples), replay->pack_count, plural_s(replay->pack_count), replay->raised,
               plural_s(replay->raised), replay->raised - (replay->events - replay->raised));
}

static bool replay_lines(struct replay *replay, struct recording *recording, struct error *error)
{
    const struct lines *lines = recording->lines;
    for (;;) {
        struct recorded recorded;
        bool found = false;
        if (!recorded_next(recording, &recorded, &found, error))
            return false;
        if (!found)
            break;
        if (!judge(replay, &recorded, error))
            return lines_locate(lines, error);
    }
    /* "No alarms" must not be the answer to a file that was not understood. */
    if (!replay->fields_seen)
        return failure(
            error, ERROR_INVALID,
            "%s has no samples with usable values, under keys such as \"cells_v\" and \"current_a\"",
            lines_name(lines));
    print_summary(replay);
    return true;
}

static bool load_rules(struct replay *replay, const struct invocation *invocation, struct error *error)
{
    const char *name = option_text(invocation, "profile");
    const char *path = option_text(invocation, "config");
    if (!name && !path)
        return failure(error, ERROR_INVALID,
                       "replay needs rules: give --profile NAME, such as lfp, or --config FILE");
    if (name) {
        struct profile *profile = profile_load(name, error);
        if (!profile)
            return false;
        rule_set_init(&replay->profile_rules, profile);
        profile_free(profile);
    }
    if (path)
        replay->config = config_load(path, driver_find, error);
    return !path || replay->config;
}

static void replay_free(struct replay *replay)
{
    for (size_t i = 0; i < replay->pack_count; i++) {
        alarm_engine_free(replay->packs[i]->engine);
        free(replay->packs[i]);
    }
    json_decref(replay->pack_indexes);
    rule_set_free(&replay->profile_rules);
    config_free(replay->config);
    free(replay);
}

static bool read_date_order(const struct invocation *invocation, enum date_order *order, struct error *error)
{
    const char *text = option_text(invocation, "dates");
    if (!text)
        return true;
    *order = strcmp(text, "dmy") == 0 ? ORDER_DAY_FIRST : ORDER_MONTH_FIRST;
    return *order == ORDER_DAY_FIRST || strcmp(text, "mdy") == 0 ||
           failure(error, ERROR_INVALID, "--dates is \"%s\"; it must be dmy or mdy", text);
}

static bool run_replay(const struct invocation *invocation, struct error *error)
{
    struct replay *replay = xcalloc(1, sizeof *replay);
    replay->json = invocation->json;
    replay->pack_indexes = json_object();
    struct recording recording = {0};
    if (read_date_order(invocation, &recording.date_order, error) && load_rules(replay, invocation, error))
        recording.lines = lines_open(argument_at(invocation, 0), error);
    bool done = recording.lines && replay_lines(replay, &recording, error);
    csv_reader_free(recording.csv);
    lines_close(recording.lines);
    replay_free(replay);
    return done;
}

static const struct option_spec replay_options[] = {
    {"profile", "NAME", "use the rules of a shipped profile, or of a .yaml file"},
    {"config", "FILE", "use each pack's rules from this bmsd.yaml"},
    {"dates", "ORDER", "dmy or mdy: how to read a date such as 01/02/2026 in CSV"},
    {0},
};

const struct command replay_command = {
    .name = "replay",
    .usage = "--profile NAME | --config FILE  SAMPLES",
    .summary = "run alarm rules over recorded samples",
    .help =
        "Prints the alarms that would have been raised and cleared. SAMPLES is a file of JSON Lines, as bmsd "
        "publishes them, the CSV of bmsctl history, or - for standard input. It may hold many packs, each in "
        "order of time. With both options, the profile serves the packs that the configuration lacks.",
    .options = {replay_options},
    .least_arguments = 1,
    .most_arguments = 1,
    .run = run_replay,
};
