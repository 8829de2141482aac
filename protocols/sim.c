#include "protocols/sim.h"

#include "lib/base/number.h"
#include "lib/link/can_frame.h"

#include <stdlib.h>
#include <string.h>

#define CELL_MV 3300

static void fill_healthy(struct sample *now, size_t cells, size_t probes)
{
    const struct {
        enum field_id id;
        int64_t value;
    } values[] = {
        {FIELD_VOLTAGE, (int64_t)cells * CELL_MV},
        {FIELD_CURRENT, 0},
        {FIELD_SOC, 50000},
        {FIELD_SOH, 100000},
        {FIELD_REMAINING, 50000},
        {FIELD_FULL, 100000},
        {FIELD_DESIGN, 100000},
        {FIELD_CYCLES, 12},
        {FIELD_MOS_TEMPERATURE, 27000},
        {FIELD_AMBIENT_TEMPERATURE, 23000},
        {FIELD_CHARGE_ENABLED, true},
        {FIELD_DISCHARGE_ENABLED, true},
        {FIELD_BALANCING, 0},
        {FIELD_CHARGE_VOLTAGE_LIMIT, (int64_t)cells * 3550},
        {FIELD_DISCHARGE_VOLTAGE_LIMIT, (int64_t)cells * 2900},
        {FIELD_CHARGE_CURRENT_LIMIT, 100000},
        {FIELD_DISCHARGE_CURRENT_LIMIT, 100000},
    };
    for (size_t i = 0; i < COUNT_OF(values); i++)
        sample_set(now, values[i].id, values[i].value);
    for (size_t i = 0; i < cells; i++)
        series_add(sample_fill_series(now, FIELD_CELLS), CELL_MV);
    for (size_t i = 0; i < probes; i++)
        series_add(sample_fill_series(now, FIELD_TEMPERATURES), 25000);
    sample_fill_conditions(now, FIELD_PROTECTIONS);
    sample_fill_conditions(now, FIELD_WARNINGS);
    sample_derive(now);
}

void sim_pack_init(struct sim_pack *pack, const struct driver *driver, const struct sim_board *board,
                   int address)
{
    *pack = (struct sim_pack){
        .driver = driver,
        .board = board,
        .address = address,
        .reply_address = address,
        .variant = board->variants ? board->variants[0] : NULL,
        .state = xcalloc(1, board->state_size),
    };
    fill_healthy(&pack->now, board->most_cells ? MIN(board->most_cells, 16) : 16,
                 board->most_probes ? MIN(board->most_probes, 4) : 4);
}

void sim_pack_power_on(struct sim_pack *pack)
{
    if (pack->board->power_on)
        pack->board->power_on(pack);
}

void sim_pack_free(struct sim_pack *pack)
{
    free(pack->state);
    pack->state = NULL;
}

void sim_pack_lock(struct sim_pack *pack, enum pack_switch which, bool locked)
{
    pack->locked[which] = locked;
    if (locked || pack->now.protections.count == 0)
        sample_set(&pack->now, which == SWITCH_CHARGE ? FIELD_CHARGE_ENABLED : FIELD_DISCHARGE_ENABLED,
                   !locked);
}

bool sim_variant_is(const struct sim_pack *pack, const char *variant)
{
    return pack->variant && strcmp(pack->variant, variant) == 0;
}

int64_t sim_value(const struct sim_pack *pack, enum field_id id, int64_t step)
{
    return divide_rounded(pack->now.value[id], step);
}

void sim_frames_add(struct sim_frames *frames, canid_t id, struct bytes data)
{
    if (frames->count < SIM_FRAMES_MAX)
        frames->at[frames->count++] = can_frame_of(id, data);
}
