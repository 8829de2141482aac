#include "protocols/jbd/up_changes.h"

#include "protocols/block.h"
#include "protocols/jbd/up_request.h"
#include "protocols/jbd/up_status.h"

/* Discharge, charge, precharge, heater and fan. The status has more bits, which must not be written. */
#define WRITABLE_SWITCHES 0x1F
/* In the status block. */
#define PROTECTIONS_OFFSET 24

static const struct block_unit thousandths = {.step = 1};
static const struct block_unit hundredths = {.step = 10};
static const struct block_unit tenths = {.step = 100};
static const struct block_unit whole = {.step = 1000};
static const struct block_unit celsius = {100, .zero = JBD_UP_ZERO_CELSIUS};

/* The overcurrent groups have no release level: their fifth word is the delay. */
static const struct block_field limits[] = {
    {"cell_overvoltage.warn_v", 0, &thousandths, NULL},
    {"cell_overvoltage.warn_release_v", 2, &thousandths, NULL},
    {"cell_overvoltage.trip_v", 6, &thousandths, NULL},
    {"cell_overvoltage.release_v", 8, &thousandths, NULL},
    {"cell_overvoltage.delay_s", 10, &thousandths, NULL},
    {"cell_undervoltage.warn_v", 12, &thousandths, NULL},
    {"cell_undervoltage.warn_release_v", 14, &thousandths, NULL},
    {"cell_undervoltage.trip_v", 18, &thousandths, NULL},
    {"cell_undervoltage.release_v", 20, &thousandths, NULL},
    {"cell_undervoltage.delay_s", 22, &thousandths, NULL},
    {"pack_overvoltage.warn_v", 24, &hundredths, NULL},
    {"pack_overvoltage.warn_release_v", 26, &hundredths, NULL},
    {"pack_overvoltage.trip_v", 30, &hundredths, NULL},
    {"pack_overvoltage.release_v", 32, &hundredths, NULL},
    {"pack_overvoltage.delay_s", 34, &thousandths, NULL},
    {"pack_undervoltage.warn_v", 36, &hundredths, NULL},
    {"pack_undervoltage.warn_release_v", 38, &hundredths, NULL},
    {"pack_undervoltage.trip_v", 42, &hundredths, NULL},
    {"pack_undervoltage.release_v", 44, &hundredths, NULL},
    {"pack_undervoltage.delay_s", 46, &thousandths, NULL},
    {"charge_overcurrent.warn_a", 48, &tenths, NULL},
    {"charge_overcurrent.trip_a", 54, &tenths, NULL},
    {"charge_overcurrent.delay_s", 56, &thousandths, NULL},
    {"charge_overcurrent.trip2_a", 62, &tenths, NULL},
    {"charge_overcurrent.delay2_s", 64, &thousandths, NULL},
    {"discharge_overcurrent.warn_a", 68, &tenths, NULL},
    {"discharge_overcurrent.trip_a", 74, &tenths, NULL},
    {"discharge_overcurrent.delay_s", 76, &thousandths, NULL},
    {"discharge_overcurrent.trip2_a", 82, &tenths, NULL},
    {"discharge_overcurrent.delay2_s", 84, &thousandths, NULL},
    {"charge_overtemperature.warn_c", 88, &celsius, NULL},
    {"charge_overtemperature.warn_release_c", 90, &celsius, NULL},
    {"charge_overtemperature.trip_c", 94, &celsius, NULL},
    {"charge_overtemperature.release_c", 96, &celsius, NULL},
    {"charge_overtemperature.delay_s", 98, &thousandths, NULL},
    {"charge_undertemperature.warn_c", 100, &celsius, NULL},
    {"charge_undertemperature.warn_release_c", 102, &celsius, NULL},
    {"charge_undertemperature.trip_c", 106, &celsius, NULL},
    {"charge_undertemperature.release_c", 108, &celsius, NULL},
    {"charge_undertemperature.delay_s", 110, &thousandths, NULL},
    {"discharge_overtemperature.warn_c", 112, &celsius, NULL},
    {"discharge_overtemperature.warn_release_c", 114, &celsius, NULL},
    {"discharge_overtemperature.trip_c", 118, &celsius, NULL},
    {"discharge_overtemperature.release_c", 120, &celsius, NULL},
    {"discharge_overtemperature.delay_s", 122, &thousandths, NULL},
    {"discharge_undertemperature.warn_c", 124, &celsius, NULL},
    {"discharge_undertemperature.warn_release_c", 126, &celsius, NULL},
    {"discharge_undertemperature.trip_c", 130, &celsius, NULL},
    {"discharge_undertemperature.release_c", 132, &celsius, NULL},
    {"discharge_undertemperature.delay_s", 134, &thousandths, NULL},
    {"mos_overtemperature.warn_c", 136, &celsius, NULL},
    {"mos_overtemperature.warn_release_c", 138, &celsius, NULL},
    {"mos_overtemperature.trip_c", 142, &celsius, NULL},
    {"mos_overtemperature.release_c", 144, &celsius, NULL},
    {"mos_overtemperature.delay_s", 146, &thousandths, NULL},
    {"ambient_overtemperature.warn_c", 148, &celsius, NULL},
    {"ambient_overtemperature.warn_release_c", 150, &celsius, NULL},
    {"ambient_overtemperature.trip_c", 154, &celsius, NULL},
    {"ambient_overtemperature.release_c", 156, &celsius, NULL},
    {"ambient_overtemperature.delay_s", 158, &thousandths, NULL},
    {"cell_imbalance.warn_v", 184, &thousandths, NULL},
    {"cell_imbalance.warn_release_v", 186, &thousandths, NULL},
    {"cell_imbalance.trip_v", 190, &thousandths, NULL},
    {"cell_imbalance.release_v", 192, &thousandths, NULL},
    {"cell_imbalance.delay_s", 194, &thousandths, NULL},
    {"soc_low.warn_percent", 196, &whole, NULL},
    {"soc_low.warn_release_percent", 198, &whole, NULL},
    {"soc_low.trip_percent", 202, &whole, NULL},
    {"soc_low.release_percent", 204, &whole, NULL},
    {"soc_low.delay_s", 206, &thousandths, NULL},
    {0},
};

/* What the board takes is not known, so these are held to what makes sense for a lithium cell. */
static const struct block_range balance_start = {3000, 4200, 1};
static const struct block_range balance_spread = {5, 500, 1};

static const struct block_field settings[] = {
    {"balance.start_v", 4, &thousandths, &balance_start},
    {"balance.spread_v", 6, &thousandths, &balance_spread},
    {"heater.on_c", 8, &celsius, NULL},
    {"heater.off_c", 10, &celsius, NULL},
    {"full.pack_v", 12, &hundredths, NULL},
    {"full.current_a", 14, &hundredths, NULL},
    {0},
};

static bool read_twice_if_lost(struct device *device, struct jbd_up_block block, struct bytes *payload,
                               struct error *error)
{
    return jbd_up_read(device, block, 0, payload, error) ||
           (!error_ends_exchange(error) && jbd_up_read(device, block, 0, payload, error));
}

/* Not the capacity block: reading it can drop the discharge limit to 0 for a moment. */
static bool read_params(struct device *device, struct param_set *set, struct error *error)
{
    struct bytes payload;
    if (!read_twice_if_lost(device, JBD_UP_LIMITS, &payload, error))
        return false;
    block_add_params(set, limits, payload, "no write to it is on record");
    if (!read_twice_if_lost(device, JBD_UP_SETTINGS, &payload, error))
        return false;
    block_add_params(set, settings, payload, "its safe range is not known");
    return true;
}

static bool write_param(struct device *device, const struct param *param, int64_t value, struct error *error)
{
    const struct block_field *field = block_find(settings, param->name);
    if (!field || !field->range)
        return failure(error, ERROR_REFUSED, "%s is read-only", param->name);
    uint8_t bytes[2];
    if (!block_set(&(struct block_field){.unit = field->unit}, value, bytes, sizeof bytes))
        return failure(error, ERROR_INVALID, "the board has no way to hold that value of %s", param->name);
    struct reader reader = reader_of((struct bytes){bytes, sizeof bytes});
    return jbd_up_write(device, (uint16_t)(JBD_UP_SETTINGS.start + field->offset), read_u16(&reader), error);
}

const struct param_ops jbd_up_params = {.read = read_params, .write = write_param};

/*
 * One word sets every switch, and reads as 0 whatever they are, so the others' states come from the status.
 */
bool jbd_up_set_switch(struct device *device, UNUSED const struct sample *now, enum pack_switch which,
                       bool on, struct error *error)
{
    struct bytes payload;
    if (!read_twice_if_lost(device, JBD_UP_STATUS, &payload, error))
        return false;
    /* The raw word, because a full pack stops charging by a bit that is no condition. */
    struct reader reader = reader_of(bytes_slice(payload, PROTECTIONS_OFFSET, JBD_UP_PAYLOAD_MAX));
    uint32_t protections = read_u32(&reader);
    read_u32(&reader); /* warnings */
    unsigned bits = read_u16(&reader) & WRITABLE_SWITCHES;
    if (reader.overrun)
        return failure(error, ERROR_BAD_REPLY, "the status block is cut short");

    unsigned bit = which == SWITCH_CHARGE ? JBD_UP_CHARGE_ON : JBD_UP_DISCHARGE_ON;
    unsigned other = bit ^ (JBD_UP_CHARGE_ON | JBD_UP_DISCHARGE_ON);
    if (!(bits & other) && protections != 0)
        return failure(error, ERROR_REFUSED,
                       "the other switch is off while the pack is full or a protection is active, and this "
                       "command would keep it off for good: wait until that has ended");
    return jbd_up_write(device, JBD_UP_SWITCHES, (uint16_t)(on ? bits | bit : bits & ~bit), error);
}
