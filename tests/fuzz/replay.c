/* The files of `bmsctl replay`: JSON Lines and CSV. The first byte is the order of dates. */
#include "cmd/bmsctl/replay/csv.h"
#include "cmd/bmsctl/replay/samples.h"
#include "lib/base/clock.h"
#include "tests/fuzz/fuzz.h"

static void seed(void)
{
    for (int order = ORDER_UNKNOWN; order <= ORDER_MONTH_FIRST; order++)
        seed_add_files(order, "tests/fuzz/seeds/samples*");
    /* "{}" in UTF-16. */
    seed_add(ORDER_UNKNOWN, hex("FFFE 7B00 7D00 0D00 0A00"));
}

static void judge_all(struct recording *recording, struct alarm_engine *engine)
{
    struct error error = {0};
    struct recorded recorded;
    bool found = false;
    for (int64_t last_ms = INT64_MIN; recorded_next(recording, &recorded, &found, &error);) {
        if (!found)
            return;
        sample_drop_impossible(&recorded.sample);
        sample_complete(&recorded.sample);
        check_sample(&recorded.sample);
        last_ms = MAX(last_ms, recorded.wall_ms);
        alarm_engine_sample(engine, &recorded.sample,
                            (struct moment){.mono_us = last_ms * US_PER_MS, .wall_ms = last_ms});
    }
    check_error(&error);
}

static void run(struct bytes input)
{
    static struct profile *profile;
    static struct rule_set rules;
    struct error error;
    if (!profile) {
        profile = profile_load("lfp", &error);
        require(profile, "%s", error.message);
        rule_set_init(&rules, profile);
    }
    struct reader reader = reader_of(input);
    struct recording recording = {.date_order = read_u8(&reader) % (ORDER_MONTH_FIRST + 1)};
    recording.lines = lines_open(input_file(reader.rest), &error);
    if (!recording.lines) {
        check_error(&error);
        return;
    }
    struct alarm_engine *engine = checked_engine_new(&rules);
    judge_all(&recording, engine);
    alarm_engine_free(engine);
    csv_reader_free(recording.csv);
    lines_close(recording.lines);
}

const struct fuzz_target replay_target = {"replay", seed, run};
