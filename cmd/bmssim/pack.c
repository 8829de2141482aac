#include "cmd/bmssim/pack.h"

#include "cmd/bmssim/pack_faults.h"
#include "lib/base/clock.h"
#include "lib/model/sample_json.h"

/*
 * Short steps keep a protection's delay exact. When time is sped up they lengthen, as far as the cells allow.
 */
#define STEP_LEAST_US (50 * US_PER_MS)
#define STEP_MOST_US (5 * US_PER_S)
#define STEPS_WANTED 50

void pack_init(struct pack *pack, const struct driver *driver, int address, struct chance chance)
{
    *pack = (struct pack){.protects = true};
    const struct sim_board *board = sim_board_of(driver);
    sim_pack_init(&pack->board, driver, board, address);
    cells_init(&pack->cells, chance);
    pack->cells.count = MIN(pack->cells.count, board->most_cells > 0 ? board->most_cells : CELLS_MAX);
    pack->cells.probe_count = pack->board.now.temperatures_mc.count;
    for (size_t i = 0; i < CELLS_MAX; i++) {
        pack->pins.cells_mv[i] = ELEMENT_UNKNOWN;
        pack->pins.probes_mc[i] = ELEMENT_UNKNOWN;
    }
}

void pack_free(struct pack *pack)
{
    sim_pack_free(&pack->board);
}

static void pin_series(struct series *series, const int32_t pinned[CELLS_MAX])
{
    for (size_t i = 0; i < series->count; i++) {
        if (pinned[i] != ELEMENT_UNKNOWN)
            series->at[i] = pinned[i];
    }
}

static bool is_pinned(const struct pack *pack, enum field_id id)
{
    return (pack->pins.fields >> id & 1) != 0;
}

static bool is_switched_off(const struct pack *pack, enum pack_switch which, enum field_id id)
{
    if (pack->board.powered_down || pack->board.locked[which])
        return true;
    return is_pinned(pack, id) ? !pack->pins.value[id] : protection_opens(&pack->protection, id);
}

static void read_sensors(struct pack *pack)
{
    struct sample *now = &pack->board.now;
    *now = (struct sample){0};
    cells_measure(&pack->cells, pack->time_us / US_PER_MS, now);
    pin_series(&now->cells_mv, pack->pins.cells_mv);
    pin_series(&now->temperatures_mc, pack->pins.probes_mc);

    int64_t sum_mv = 0;
    for (size_t i = 0; i < now->cells_mv.count; i++)
        sum_mv += now->cells_mv.at[i];
    sample_set(now, FIELD_VOLTAGE, sum_mv);
    /* A board reports what it has told its switches to do. */
    sample_set(now, FIELD_CHARGE_ENABLED, !is_switched_off(pack, SWITCH_CHARGE, FIELD_CHARGE_ENABLED));
    sample_set(now, FIELD_DISCHARGE_ENABLED,
               !is_switched_off(pack, SWITCH_DISCHARGE, FIELD_DISCHARGE_ENABLED));
    sample_set(now, FIELD_CHARGE_LIMITER, false);
    pack_faults_spoil_readings(pack);

    for (enum field_id id = 0; id < FIELD_COUNT; id++) {
        if (is_pinned(pack, id))
            sample_set(now, id, pack->pins.value[id]);
    }
    *sample_fill_conditions(now, FIELD_PROTECTIONS) = pack->pins.protections;
    *sample_fill_conditions(now, FIELD_WARNINGS) = pack->pins.warnings;
    protection_add_flags(&pack->protection, &now->protections);
    sample_derive(now);
}

static void set_switches(struct pack *pack)
{
    bool obey = !pack_has_fault(pack, FAULT_WELDED);
    pack->cells.charge_open = obey && is_switched_off(pack, SWITCH_CHARGE, FIELD_CHARGE_ENABLED);
    pack->cells.discharge_open = obey && is_switched_off(pack, SWITCH_DISCHARGE, FIELD_DISCHARGE_ENABLED);
}

static void step(struct pack *pack, int64_t step_us)
{
    pack->time_us += step_us;
    pack_faults_run_away(pack);
    set_switches(pack);
    cells_step(&pack->cells, (double)step_us / US_PER_S);
    read_sensors(pack);

    bool changed = pack->protects ? protection_watch(&pack->protection, &pack->board.now, pack->time_us)
                                  : protection_release_all(&pack->protection);
    if (changed) {
        set_switches(pack);
        cells_step(&pack->cells, 0);
        read_sensors(pack);
    }
}

void pack_advance(struct pack *pack, int64_t time_us)
{
    int64_t step_us = MIN(MAX((time_us - pack->time_us) / STEPS_WANTED, STEP_LEAST_US), STEP_MOST_US);
    do
        step(pack, MIN(step_us, MAX(time_us - pack->time_us, 0)));
    while (pack->time_us < time_us);
}

void pack_read_impossible_values(struct pack *pack)
{
    struct sample *now = &pack->board.now;
    now->cells_mv.at[0] = 7900;
    sample_set(now, FIELD_CELL_MAX, now->cells_mv.at[0]);
    sample_set(now, FIELD_SOC, 250 * 1000);
    sample_set(now, FIELD_REMAINING, now->value[FIELD_FULL] * 5 / 2);
}

json_t *pack_to_json(const struct pack *pack)
{
    json_t *object = json_pack("{s:s, s:s}", "pack", pack->name, "protocol", pack->board.driver->name);
    int address = pack->board.address;
    json_object_set_new(object, "address", address == ADDRESS_NONE ? json_null() : json_integer(address));
    identity_add_to_json(&pack->board.identity, object);
    for (enum field_id id = 0; id < FIELD_COUNT; id++)
        json_object_set_new(object, field_of(id)->name, sample_field_to_json(&pack->board.now, id));
    const struct sim_pack *board = &pack->board;
    json_object_set_new(object, "locked",
                        json_pack("{s:b, s:b}", "charge", board->locked[SWITCH_CHARGE], "discharge",
                                  board->locked[SWITCH_DISCHARGE]));
    json_object_set_new(object, "powered_down", json_boolean(board->powered_down));
    if (board->board->describe)
        board->board->describe(board, object);
    json_object_set_new(object, "replies", json_integer((json_int_t)pack->replies));
    json_object_set_new(object, "faults", faults_to_json(&pack->faults));
    json_object_set_new(object, "time_s", json_milli(pack->time_us / US_PER_MS));
    return object;
}
