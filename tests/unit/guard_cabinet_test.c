/* The second line against bmssim's physics, through the real drivers, in simulated time. */
#include "tests/support/test.h"

#include "cmd/bmssim/cabinet.h"
#include "lib/alarm/engine.h"
#include "lib/base/files.h"
#include "lib/base/text.h"
#include "protocols/drivers.h"
#include "tests/support/rig.h"

#include <stdlib.h>
#include <string.h>

#define HOUR_S INT64_C(3600)
#define STATIONS_MAX 32

/* A driver with its board, and the engine that judges what it reads. */
struct station {
    struct rig *rig; /* NULL for the readings as they are */
    struct alarm_engine *engine;
    char raised[512]; /* the names of all that was raised, each once */
    struct alarm last_check;
};

static void note(const struct alarm *alarm, bool raised, UNUSED struct moment when, void *context)
{
    struct station *station = context;
    if (!raised || strstr(station->raised, alarm->name))
        return;
    text_append(station->raised, sizeof station->raised, "%s%s", station->raised[0] ? " " : "", alarm->name);
    if (alarm->detail[0])
        station->last_check = *alarm;
}

static void open_station(struct station *station, const struct driver *driver, const char *profile_name)
{
    struct error error;
    struct rule_set rules;
    struct profile *profile = profile_load(profile_name, &error);
    assert_ok(profile, error);
    rule_set_init(&rules, profile);
    *station = (struct station){.engine = alarm_engine_new(&rules, note, station)};
    rule_set_free(&rules);
    profile_free(profile);
    if (!driver)
        return;
    int address = ADDRESS_NONE;
    assert_ok(driver_resolve_address(driver, &address, &error), error);
    station->rig = rig_new(driver, address);
    rig_add_pack(station->rig, sim_board_of(driver), address);
}

/* One for each protocol. */
static size_t open_stations(struct station stations[STATIONS_MAX], const char *profile_name)
{
    char **names = driver_names();
    size_t count = 0;
    for (; names[count]; count++) {
        struct error error;
        const struct driver *driver = driver_find(names[count], NULL, &error);
        assert_ok(driver, error);
        assert_true(count + 1 < STATIONS_MAX);
        open_station(&stations[count], driver, profile_name);
    }
    names_free(names);
    return count;
}

static void close_station(struct station *station)
{
    alarm_engine_free(station->engine);
    if (station->rig)
        rig_free(station->rig);
}

static const char *name_of(const struct station *station)
{
    return station->rig ? station->rig->device.driver->name : "no driver";
}

static void read_pack(struct station *station, const struct sample *truth, int64_t second)
{
    struct sample sample = *truth;
    struct error error;
    if (station->rig) {
        station->rig->packs[0].now = *truth;
        sample = (struct sample){0};
        assert_ok(device_poll(&station->rig->device, &sample, &error), error);
    }
    alarm_engine_sample(station->engine, &sample, (struct moment){second * US_PER_S, second * MS_PER_S});
}

static struct cabinet *load_scenario(const char *name)
{
    char *path = xasprintf("config/cabinets/%s.yaml", name);
    struct error error;
    struct node *root = node_load(path, &error);
    assert_ok(root, error);
    struct cabinet *cabinet = cabinet_read(root, &(struct cabinet_extras){0}, &error);
    assert_ok(cabinet, error);
    node_free(root);
    free(path);
    return cabinet;
}

static const struct scenario {
    const char *name;
    int64_t lasts_s, step_s;
    const char *raised; /* on the faulty pack, in this order */
    int cell, probe;
} scenarios[] = {
    {"protection-missed", 50, 1, "cell_overvoltage protection_missed", 7, 0},
    {"switch-fault", 600, 1, "switch_fault", 0, 0},
    {"cell-sum-mismatch", 600, 1, "cell_sum_mismatch", 0, 0},
    {"sense-wire-loose", 600, 1, "sense_wire_loose cell_imbalance", 8, 0},
    {"probe-open", 600, 1, "probe_open", 0, 2},
    {"probe-rising", 90, 1, "probe_rising", 0, 3},
    {"soc-jump", 600, 1, "soc_jump", 0, 0},
    {"pack-left-flat", 12 * HOUR_S - 300, 300, "soc_low", 0, 0},
    {"pack-left-flat", 12 * HOUR_S, 300, "soc_low pack_left_flat", 0, 0},
};

/* `driver` is NULL for the pack's own. */
static void run_scenario(const struct scenario *scenario, const char *pack_name, const struct driver *driver,
                         struct station *station)
{
    struct cabinet *cabinet = load_scenario(scenario->name);
    struct target target;
    struct error error;
    assert_ok(cabinet_find(cabinet, pack_name, &target, &error), error);
    open_station(station, driver ? driver : target.pack->board.driver, target.pack->profile);
    for (int64_t second = 0; second <= scenario->lasts_s; second += scenario->step_s) {
        pack_advance(target.pack, second * US_PER_S);
        read_pack(station, &target.pack->board.now, second);
    }
    close_station(station);
    cabinet_free(cabinet);
}

TEST(each_scenario_raises_its_own_alarm_on_the_faulty_pack_and_no_false_one)
{
    for (const struct scenario *scenario = scenarios; scenario < scenarios + COUNT_OF(scenarios);
         scenario++) {
        struct station station;
        run_scenario(scenario, "faulty", NULL, &station);
        assert_string_equal(station.raised, scenario->raised);
        assert_int_equal(station.last_check.cell, scenario->cell);
        assert_int_equal(station.last_check.probe, scenario->probe);
        run_scenario(scenario, "healthy", NULL, &station);
        assert_string_equal(station.raised, "");
    }
}

TEST(an_open_probe_shows_however_the_protocol_codes_it)
{
    static const struct scenario scenario = {.name = "probe-open", .lasts_s = 40, .step_s = 5};
    char **names = driver_names();
    for (size_t i = 0; names[i]; i++) {
        struct error error;
        struct station station;
        const struct driver *driver = driver_find(names[i], NULL, &error);
        assert_ok(driver, error);
        run_scenario(&scenario, "faulty", driver, &station);
        /* A stack's broadcast has no single probes. */
        if (!driver->passive && (strcmp(station.raised, PROBE_OPEN) != 0 || station.last_check.probe != 2))
            fail_msg("%s raised \"%s\"", names[i], station.raised);
    }
    names_free(names);
}

static void assert_second_line_was_silent(const struct station *station)
{
    if (station->last_check.name[0]) {
        char text[ALARM_TEXT_SIZE];
        fail_msg("%s: %s", name_of(station), alarm_describe(&station->last_check, text));
    }
}

/*
 * Five seconds of a pack whose load changes now and then.
 * Its pack voltage is one reading older than its cells.
 */
static void live(struct cells *cells, struct chance *chance, int64_t second, struct sample *truth)
{
    int64_t older_mv = 0;
    for (size_t i = 0; i < truth->cells_mv.count; i++)
        older_mv += truth->cells_mv.at[i];
    if (chance_either_way(chance) > 0.96)
        cells->demand_a = (cells->demand_a > 0 ? 1 : -1) * (50 + 45 * chance_either_way(chance));
    cells_step(cells, 5);
    cells_measure(cells, second * MS_PER_S, truth);
    sample_set(truth, FIELD_VOLTAGE, older_mv);
    sample_derive(truth);
}

static void live_a_week(enum chemistry chemistry, size_t count, const char *profile_name, bool every_protocol)
{
    static struct station stations[STATIONS_MAX];
    size_t drivers = every_protocol ? open_stations(stations, profile_name) : 0;
    open_station(&stations[drivers], NULL, profile_name);
    struct chance chance = chance_of(1, 1);
    struct cells cells;
    cells_init(&cells, chance_of(1, 0));
    cells.chemistry = chemistry;
    cells.count = count;
    cells.cycling = cells.noisy = true;
    cells.demand_a = 50;

    struct sample truth = {0};
    sample_fill_conditions(&truth, FIELD_PROTECTIONS);
    sample_fill_conditions(&truth, FIELD_WARNINGS);
    cells_measure(&cells, 0, &truth);
    for (int64_t second = 0; second < 7 * 24 * HOUR_S; second += 5) {
        live(&cells, &chance, second, &truth);
        for (size_t i = second % 240 == 0 ? 0 : drivers; i <= drivers; i++)
            read_pack(&stations[i], &truth, second);
    }

    assert_true(cells.discharged_ah > 20 * cells.capacity_ah);
    for (size_t i = 0; i <= drivers; i++) {
        assert_contains(stations[i].raised, SOC_LOW);
        assert_second_line_was_silent(&stations[i]);
        close_station(&stations[i]);
    }
}

TEST(a_healthy_week_raises_nothing_through_any_protocol)
{
    live_a_week(CHEMISTRY_LFP, 16, "ginkgo-ss16m100", true);
}

TEST(a_healthy_week_of_a_small_nmc_pack_raises_nothing)
{
    live_a_week(CHEMISTRY_NMC, 3, "mingtang-bm210-nmc", false);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_scenario_raises_its_own_alarm_on_the_faulty_pack_and_no_false_one),
        cmocka_unit_test(an_open_probe_shows_however_the_protocol_codes_it),
        cmocka_unit_test(a_healthy_week_raises_nothing_through_any_protocol),
        cmocka_unit_test(a_healthy_week_of_a_small_nmc_pack_raises_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
