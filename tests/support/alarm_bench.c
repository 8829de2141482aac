#include "tests/support/alarm_bench.h"

#include "lib/alarm/profile.h"
#include "lib/base/text.h"
#include "lib/model/sample_json.h"

#include <stdlib.h>
#include <string.h>

static void note_change(const struct alarm *alarm, bool raised, struct moment when, void *context)
{
    struct bench *bench = context;
    bench->last = *alarm;
    text_append(bench->changes, sizeof bench->changes, "%c%s/%s%s@%lld ", raised ? '+' : '-', alarm->name,
                severity_name(alarm->severity), alarm->source == SOURCE_BOARD ? "/board" : "",
                (long long)(when.wall_ms / MS_PER_S));
}

struct moment at(int64_t second)
{
    return (struct moment){.mono_us = second * US_PER_S, .wall_ms = second * MS_PER_S};
}

bool build_rules(struct rule_set *set, const char *profile_named, const char *yaml, bool shared,
                 struct error *error)
{
    struct profile *profile = profile_named ? profile_load(profile_named, error) : NULL;
    assert_ok(profile || !profile_named, *error);
    rule_set_init(set, profile);
    profile_free(profile);
    struct node *list = node_parse("rules.yaml", chars(yaml), error);
    assert_ok(list, *error);
    bool ok = rule_set_apply(set, list, shared, error);
    node_free(list);
    return ok;
}

void use_rules(struct bench *bench, const char *profile, const char *yaml, int64_t second)
{
    struct rule_set set;
    struct error error;
    assert_ok(build_rules(&set, profile, yaml, false, &error), error);
    if (bench->engine)
        alarm_engine_set_rules(bench->engine, &set, at(second));
    else
        bench->engine = alarm_engine_new(&set, note_change, bench);
    rule_set_free(&set);
}

struct bench *bench_start(void **state, const char *profile, const char *yaml)
{
    struct bench *bench = xcalloc(1, sizeof *bench);
    *state = bench;
    use_rules(bench, profile, yaml, 0);
    return bench;
}

int bench_stop(void **state)
{
    struct bench *bench = *state;
    if (bench)
        alarm_engine_free(bench->engine);
    free(bench);
    *state = NULL;
    return 0;
}

void feed(struct bench *bench, int64_t first, int64_t last, const char *fields)
{
    char *text = xasprintf("{%s}", fields);
    json_t *object = json_of(text);
    free(text);
    struct sample sample = {0};
    struct error error;
    assert_ok(sample_from_json(object, &sample, &error), error);
    json_decref(object);
    sample_derive(&sample);
    for (int64_t second = first; second <= last; second++)
        alarm_engine_sample(bench->engine, &sample, at(second));
}

void assert_described(const struct alarm *alarm, const char *expected)
{
    char text[ALARM_TEXT_SIZE];
    assert_string_equal(alarm_describe(alarm, text), expected);
}

void assert_changes(struct bench *bench, const char *expected)
{
    assert_string_equal(bench->changes, expected);
    bench->changes[0] = '\0';
}
