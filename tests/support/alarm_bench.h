/* An alarm engine that is fed samples written as text, in simulated seconds. */
#pragma once

#include "tests/support/test.h"

#include "lib/alarm/engine.h"

/* An engine, and its changes written as "+name/severity@seconds ". */
struct bench {
    struct alarm_engine *engine;
    char changes[1024];
    struct alarm last;
};

#define BENCH_TEST(name) cmocka_unit_test_teardown(name, bench_stop)

struct moment at(int64_t second);
/* `profile_named` may be NULL, and `yaml` is an `alarms:` list. Free the set even on failure. */
bool build_rules(struct rule_set *set, const char *profile_named, const char *yaml, bool shared,
                 struct error *error);

struct bench *bench_start(void **state, const char *profile, const char *yaml);
int bench_stop(void **state);
void use_rules(struct bench *bench, const char *profile, const char *yaml, int64_t second);
/* The same sample each second. `fields` is the inside of a JSON object, with ' for ". */
void feed(struct bench *bench, int64_t first, int64_t last, const char *fields);

void assert_described(const struct alarm *alarm, const char *expected);
/* The changes since it was last called. */
void assert_changes(struct bench *bench, const char *expected);
