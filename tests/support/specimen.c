#include "tests/support/specimen.h"

#include "lib/base/files.h"
#include "lib/base/text.h"
#include "protocols/drivers.h"
#include "protocols/upgrade/sim_loader.h"
#include "tests/support/test.h"

#include <stdio.h>
#include <string.h>

#define SEED 1

static void try_variant(struct specimen specimen, void (*try)(struct specimen *specimen))
{
    /* It has no application to poll. */
    if (specimen.variant && strcmp(specimen.variant, SIM_STUCK) == 0)
        return;
    snprintf(specimen.name, sizeof specimen.name, "%s/%s at %d", specimen.driver->name,
             specimen.variant ? specimen.variant : "usual", specimen.address);
    specimen.chance = chance_of(SEED, crc16_modbus(chars(specimen.name)));
    try(&specimen);
}

static void try_variants(const struct driver *driver, int address, void (*try)(struct specimen *specimen))
{
    struct specimen specimen = {.driver = driver, .board = sim_board_of(driver), .address = address};
    if (!specimen.board->variants)
        try_variant(specimen, try);
    for (const char *const *variant = specimen.board->variants; variant && *variant; variant++) {
        specimen.variant = *variant;
        try_variant(specimen, try);
    }
}

void each_specimen(void (*try)(struct specimen *specimen))
{
    char **names = driver_names();
    for (char **name = names; *name; name++) {
        struct error error;
        int address = ADDRESS_NONE;
        const struct driver *driver = driver_find(*name, NULL, &error);
        assert_ok(driver && driver_resolve_address(driver, &address, &error), error);
        try_variants(driver, address, try);
        if (driver->addressing.use == ADDRESS_OPTIONAL)
            try_variants(driver, driver->addressing.least + 2, try);
    }
    names_free(names);
}

int64_t chance_between(struct chance *chance, int64_t least, int64_t most)
{
    int64_t number = 0;
    for (int i = 0; i < 5; i++)
        number = number << 8 | chance_byte(chance);
    return least + number % (most - least + 1);
}

/* Faults gather at the ends of a range. */
static int64_t pick(struct chance *chance, int64_t least, int64_t most)
{
    uint8_t where = chance_byte(chance) % 16;
    return where == 0 ? least : where == 1 ? most : chance_between(chance, least, most);
}

static int64_t fill_series(struct chance *chance, struct series *series, int64_t count, int64_t least,
                           int64_t most)
{
    int64_t sum = 0;
    for (int64_t i = 0; i < count; i++) {
        series_add(series, (int32_t)pick(chance, least, most));
        sum += series->at[i];
    }
    return sum;
}

struct sample specimen_any_state(struct specimen *specimen)
{
    struct chance *chance = &specimen->chance;
    struct sample state = {0};
    int64_t cells = pick(chance, 4, (int64_t)specimen->board->most_cells);
    int64_t probes = pick(chance, 1, (int64_t)MIN(specimen->board->most_probes, 16));
    int64_t design_mah = pick(chance, 20000, 320000), soh = pick(chance, 60000, 100000);
    int64_t full_mah = design_mah * soh / 100000, soc = pick(chance, 0, 100000);
    const struct {
        enum field_id id;
        int64_t least, most;
    } ranges[] = {
        {FIELD_CURRENT, -320000, 320000},
        {FIELD_SOC, soc, soc},
        {FIELD_SOH, soh, soh},
        {FIELD_REMAINING, full_mah * soc / 100000, full_mah * soc / 100000},
        {FIELD_FULL, full_mah, full_mah},
        {FIELD_DESIGN, design_mah, design_mah},
        {FIELD_CYCLES, 0, 30000},
        {FIELD_MOS_TEMPERATURE, -35000, 110000},
        {FIELD_AMBIENT_TEMPERATURE, -35000, 80000},
        {FIELD_CHARGE_ENABLED, false, true},
        {FIELD_DISCHARGE_ENABLED, false, true},
        {FIELD_BALANCING, 0, (INT64_C(1) << cells) - 1},
        {FIELD_CHARGE_VOLTAGE_LIMIT, cells * 3400, cells * 4000},
        {FIELD_DISCHARGE_VOLTAGE_LIMIT, cells * 2500, cells * 3000},
        {FIELD_CHARGE_CURRENT_LIMIT, 0, 300000},
        {FIELD_DISCHARGE_CURRENT_LIMIT, 0, 300000},
    };
    for (size_t i = 0; i < COUNT_OF(ranges); i++)
        sample_set(&state, ranges[i].id, pick(chance, ranges[i].least, ranges[i].most));
    sample_set(&state, FIELD_VOLTAGE,
               fill_series(chance, sample_fill_series(&state, FIELD_CELLS), cells, 2000, 4090));
    fill_series(chance, sample_fill_series(&state, FIELD_TEMPERATURES), probes, -35000, 90000);
    sample_fill_conditions(&state, FIELD_PROTECTIONS);
    sample_fill_conditions(&state, FIELD_WARNINGS);
    sample_derive(&state);
    return state;
}

struct rig *specimen_rig(const struct specimen *specimen, const struct sample *state)
{
    struct rig *rig = rig_new(specimen->driver, specimen->address);
    struct sim_pack *pack = rig_add_pack(rig, specimen->board, specimen->address);
    pack->variant = specimen->variant;
    pack->now = *state;
    for (const char *const *way = specimen->driver->variants; way && *way; way++)
        if (sim_variant_is(pack, *way))
            text_copy(rig->device.options.variant, NAME_SIZE, *way);
    return rig;
}
