/* Property: whatever state a simulated board is in, its driver reads that state. */
#include "lib/base/text.h"
#include "tests/support/specimen.h"
#include "tests/support/test.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define STATES 24

/*
 * One step on the wire, in thousandths. A value comes back within half of it, and a field that is not listed
 * exactly. The first row whose name starts the specimen's counts.
 */
static const struct resolution {
    const char *specimen;
    int64_t voltage, current, soc, soh, capacity, temperature, voltage_limit, current_limit;
    bool fixed_probes; /* the board always lists the same number */
} resolutions[] = {
    // clang-format off
    {"jbd/coarse",      10,  100, 1000,    0,  100,  100,   0,    0, false},
    {"jbd/",            10,   10, 1000,    0,   10,  100,   0,    0, false},
    {"jbd-can/",        10,   10, 1000,    0,   10,  100,   0,    0, false},
    {"jbd-up/relayed",  10,   10, 2000, 1000,   10,  100, 100,  100, false}, /* the master rounds down */
    {"jbd-up/master",   10,   10,   10, 1000,   10,  100, 100,  200, false}, /* it adds up two packs' limits */
    {"jbd-up/",         10,   10,   10, 1000,   10,  100, 100,  100, false},
    {"pace/",            1,   10, 1000, 1000,   10,  100,   0,    0, true},
    {"pylontech/",       1,  100,  200,    0,    1,  100,   1,  100, true}, /* its SOC follows from capacities */
    {"seplos/",         10,   10,  100,  100,   10,  100,   0,    0, true},
    {"daly",           100,  100,  100,    0,    1, 1000,   0,    0, false},
    {"eg4-modbus/",     10,   10, 1000, 1000, 1000, 1000,   0, 1000, false},
    {"jk-modbus/",       1,    1, 1000, 1000,    1,  100,   1,    1, false},
    {"pace-modbus/",    10,   10, 1000, 1000,   10,  100,   0,    0, false},
    {"pylontech-can/",  10,  100, 1000, 1000,    0,  100, 100,  100, true},
    {"seplos-modbus/",  10,   10,  100,  100,   10,  100,  10, 1000, false},
    // clang-format on
};

static bool is(const struct specimen *specimen, const char *start)
{
    return text_starts_with(specimen->name, start);
}

static const struct resolution *resolution_of(const struct specimen *specimen)
{
    size_t row = 0;
    while (row < COUNT_OF(resolutions) && !is(specimen, resolutions[row].specimen))
        row++;
    if (row == COUNT_OF(resolutions))
        fail_msg("%s needs a row of resolutions", specimen->name);
    return &resolutions[row];
}

static int64_t step_of(const struct resolution *resolution, enum field_id id)
{
    const int64_t steps[FIELD_COUNT] = {
        [FIELD_VOLTAGE] = resolution->voltage,
        [FIELD_CURRENT] = resolution->current,
        [FIELD_SOC] = resolution->soc,
        [FIELD_SOH] = resolution->soh,
        [FIELD_REMAINING] = resolution->capacity,
        [FIELD_FULL] = resolution->capacity,
        [FIELD_DESIGN] = resolution->capacity,
        [FIELD_TEMPERATURES] = resolution->temperature,
        [FIELD_MOS_TEMPERATURE] = resolution->temperature,
        [FIELD_AMBIENT_TEMPERATURE] = resolution->temperature,
        [FIELD_CHARGE_VOLTAGE_LIMIT] = resolution->voltage_limit,
        [FIELD_DISCHARGE_VOLTAGE_LIMIT] = resolution->voltage_limit,
        [FIELD_CHARGE_CURRENT_LIMIT] = resolution->current_limit,
        [FIELD_DISCHARGE_CURRENT_LIMIT] = resolution->current_limit,
    };
    return steps[id];
}

static struct sample read_back(const struct specimen *specimen, const struct sample *state)
{
    struct rig *rig = specimen_rig(specimen, state);
    struct sample sample;
    struct error error;
    if (!device_poll(&rig->device, &sample, &error))
        fail_msg("%s: %s", specimen->name, error.message);
    rig_free(rig);
    return sample;
}

/* A board that sleeps answers only while current flows. */
static struct sample usual_state(const struct specimen *specimen)
{
    struct sim_pack pack;
    sim_pack_init(&pack, specimen->driver, specimen->board, specimen->address);
    sim_pack_free(&pack);
    sample_set(&pack.now, FIELD_CURRENT, -5000);
    sample_derive(&pack.now);
    return pack.now;
}

/* The few states that a protocol has no way to say. */
static bool can_express(const struct specimen *specimen, const struct sample *state,
                        const struct sample *usual)
{
    const struct series *probes = &state->temperatures_mc;
    if (resolution_of(specimen)->fixed_probes && probes->count != usual->temperatures_mc.count)
        return false;
    /* It always lists two probes, and a further one at 0 °C looks like one that is not fitted. */
    if (is(specimen, "eg4-modbus/") && (probes->count < 2 || abs(probes->at[probes->count - 1]) < 500))
        return false;
    /* A limit of -0.1 A is FFFF, which means none. */
    if (is(specimen, "pylontech/") && llabs(state->value[FIELD_DISCHARGE_CURRENT_LIMIT] - 100) <= 50)
        return false;
    return !strstr(specimen->name, "/asleep") || state->value[FIELD_STATE] != STATE_IDLE;
}

static int64_t expected_value(const struct specimen *specimen, const struct sample *state, enum field_id id)
{
    bool charge = id == FIELD_CHARGE_CURRENT_LIMIT;
    if (!charge && id != FIELD_DISCHARGE_CURRENT_LIMIT)
        return state->value[id];
    if (is(specimen, "pylontech/") && !state->value[charge ? FIELD_CHARGE_ENABLED : FIELD_DISCHARGE_ENABLED])
        return 0;
    return is(specimen, "jbd-up/master") ? 2 * state->value[id] : state->value[id];
}

static void assert_near(const struct specimen *specimen, enum field_id id, int64_t read, int64_t expected)
{
    if (2 * llabs(read - expected) > step_of(resolution_of(specimen), id))
        fail_msg("%s: %s is %" PRId64 ", not %" PRId64, specimen->name, field_of(id)->name, read, expected);
}

static void assert_read_as(const struct specimen *specimen, const struct sample *sample,
                           const struct sample *state, enum field_id id)
{
    if (field_of(id)->kind == KIND_CONDITIONS) {
        assert_near(specimen, id, (int64_t)sample_conditions(sample, id)->count, 0);
    } else if (field_of(id)->kind == KIND_LIST) {
        const struct series *read = sample_series(sample, id), *truth = sample_series(state, id);
        if (read->count != truth->count)
            fail_msg("%s: %s has %zu elements, not %zu", specimen->name, field_of(id)->name, read->count,
                     truth->count);
        for (size_t i = 0; i < read->count; i++)
            assert_near(specimen, id, read->at[i], truth->at[i]);
    } else {
        assert_near(specimen, id, sample->value[id], expected_value(specimen, state, id));
    }
}

static void try_states(struct specimen *specimen)
{
    struct sample usual = usual_state(specimen);
    usual = read_back(specimen, &usual);
    assert_true(sample_has(&usual, FIELD_VOLTAGE) && sample_has(&usual, FIELD_SOC));
    for (int done = 0; done < STATES;) {
        struct sample state = specimen_any_state(specimen);
        if (!can_express(specimen, &state, &usual))
            continue;
        struct sample sample = read_back(specimen, &state);
        for (enum field_id id = 0; id < FIELD_POWER; id++) {
            if (sample_has(&usual, id) != sample_has(&sample, id))
                fail_msg("%s: %s comes and goes", specimen->name, field_of(id)->name);
            if (sample_has(&sample, id))
                assert_read_as(specimen, &sample, &state, id);
        }
        done++;
    }
}

TEST(any_state_is_read_within_the_protocols_resolution)
{
    each_specimen(try_states);
}

/* What is read of these conditions; none if the board has no such list. */
static struct conditions read_conditions(const struct specimen *specimen, enum field_id id,
                                         struct conditions active)
{
    struct sample state = usual_state(specimen);
    *sample_fill_conditions(&state, id) = active;
    struct sample sample = read_back(specimen, &state);
    return sample_has(&sample, id) ? *sample_conditions(&sample, id) : (struct conditions){0};
}

static void assert_among(const struct specimen *specimen, const struct conditions *some,
                         const struct conditions *all, const char *fault)
{
    for (size_t i = 0; i < some->count; i++)
        if (!conditions_has(all, some->names[i]))
            fail_msg("%s: %s %s", specimen->name, some->names[i], fault);
}

/* A board has no flag for some conditions, one flag for two of others, or one that no document explains. */
static void try_conditions(struct specimen *specimen)
{
    for (enum field_id id = FIELD_PROTECTIONS; id <= FIELD_WARNINGS; id++) {
        struct conditions chosen = {0}, singly = {0};
        for (const char *const *name = condition_names; *name; name++) {
            struct conditions read = read_conditions(specimen, id, (struct conditions){1, {*name}});
            if (read.count > 0 && !conditions_has(&read, *name) &&
                !conditions_has(&read, "unknown_protection"))
                fail_msg("%s: %s is read as %s", specimen->name, *name, read.names[0]);
            if (chance_between(&specimen->chance, 0, 2) > 0)
                continue;
            conditions_add(&chosen, *name);
            for (size_t i = 0; i < read.count; i++)
                conditions_add(&singly, read.names[i]);
        }
        struct conditions together = read_conditions(specimen, id, chosen);
        assert_among(specimen, &singly, &together, "is hidden by another condition");
        assert_among(specimen, &together, &singly, "is made up");
    }
}

TEST(conditions_keep_their_names_alone_and_together)
{
    each_specimen(try_conditions);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_state_is_read_within_the_protocols_resolution),
        cmocka_unit_test(conditions_keep_their_names_alone_and_together),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
