#include "lib/param/vocabulary.h"

#include "lib/base/text.h"
#include "lib/model/condition.h"

#include <stdio.h>
#include <string.h>

const struct param_limit param_limits[] = {
    {CELL_OVERVOLTAGE, "v", MEASURE_CELL_VOLTAGE, true, "a cell is too high"},
    {CELL_UNDERVOLTAGE, "v", MEASURE_CELL_VOLTAGE, false, "a cell is too low"},
    {PACK_OVERVOLTAGE, "v", MEASURE_PACK_VOLTAGE, true, "the pack is too high"},
    {PACK_UNDERVOLTAGE, "v", MEASURE_PACK_VOLTAGE, false, "the pack is too low"},
    {"charger_overvoltage", "v", MEASURE_PACK_VOLTAGE, true, "the charger is too high"},
    {CELL_IMBALANCE, "v", MEASURE_OTHER, true, "the cells are too far apart"},
    {CHARGE_OVERCURRENT, "a", MEASURE_CURRENT, true, "too much charge current"},
    {DISCHARGE_OVERCURRENT, "a", MEASURE_CURRENT, true, "too much discharge current"},
    {SHORT_CIRCUIT, "a", MEASURE_CURRENT, true, "a short circuit"},
    {CHARGE_OVERTEMPERATURE, "c", MEASURE_TEMPERATURE, true, "too hot to charge"},
    {CHARGE_UNDERTEMPERATURE, "c", MEASURE_TEMPERATURE, false, "too cold to charge"},
    {DISCHARGE_OVERTEMPERATURE, "c", MEASURE_TEMPERATURE, true, "too hot to discharge"},
    {DISCHARGE_UNDERTEMPERATURE, "c", MEASURE_TEMPERATURE, false, "too cold to discharge"},
    {MOS_OVERTEMPERATURE, "c", MEASURE_TEMPERATURE, true, "the MOSFETs are too hot"},
    {MOS_UNDERTEMPERATURE, "c", MEASURE_TEMPERATURE, false, "the MOSFETs are too cold"},
    {AMBIENT_OVERTEMPERATURE, "c", MEASURE_TEMPERATURE, true, "the air is too hot"},
    {AMBIENT_UNDERTEMPERATURE, "c", MEASURE_TEMPERATURE, false, "the air is too cold"},
    {SOC_LOW, "percent", MEASURE_OTHER, false, "little charge is left"},
};
const size_t param_limit_count = COUNT_OF(param_limits);

/* Any part goes with any condition. One that ends in '_' takes the condition's unit. */
static const struct {
    const char *name, *meaning;
} parts[] = {
    {"warn_", "the board warns"},
    {"warn_release_", "the warning ends"},
    {"trip_", "the protection trips"},
    {"release_", "the protection ends"},
    {"delay_s", "time before it trips"},
    {"delay_us", "time before it trips"},
    {"release_after_s", "time before it tries again"},
    {"trip2_", "the second, faster stage trips"},
    {"delay2_s", "time before the second stage trips"},
    {"hardware_trip_", "the front-end chip trips by itself"},
    {"hardware_delay_s", "time before the front-end chip trips"},
    {"enabled", "whether the protection works"},
    {"warn_enabled", "whether the warning works"},
};

#define OWN true
#define COPIED false

static const struct {
    const char *name;
    enum param_measure measure;
    bool own;
    const char *meaning;
} settings[] = {
    {"balance.enabled", MEASURE_OTHER, COPIED, "whether cells are balanced"},
    {"balance.while_charging", MEASURE_OTHER, COPIED, "balance while charging, or else at rest"},
    {"balance.start_v", MEASURE_CELL_VOLTAGE, COPIED, "cells above this are balanced"},
    {"balance.spread_v", MEASURE_OTHER, COPIED, "spread at which balancing starts"},
    {"balance.stop_spread_v", MEASURE_OTHER, COPIED, "spread at which balancing stops"},
    {"balance.current_a", MEASURE_OTHER, COPIED, "current of an active balancer"},
    {"balance.idle_limit_s", MEASURE_OTHER, COPIED, "longest time of balancing at rest"},

    {"design_ah", MEASURE_CAPACITY, COPIED, "rated capacity of the cells"},
    {"cycle_ah", MEASURE_CAPACITY, COPIED, "discharge that counts as one cycle"},
    {"full_ah", MEASURE_CAPACITY, OWN, "capacity that the board has learned"},
    {"remaining_ah", MEASURE_CAPACITY, OWN, "charge that the board takes to be left"},

    {"full.cell_v", MEASURE_CELL_VOLTAGE, COPIED, "cell voltage that counts as full"},
    {"full.pack_v", MEASURE_PACK_VOLTAGE, COPIED, "pack voltage that counts as full"},
    {"full.current_a", MEASURE_OTHER, COPIED, "charge current below which the pack counts as full"},
    {"empty.cell_v", MEASURE_CELL_VOLTAGE, COPIED, "cell voltage that counts as empty"},
    {"soc.at_10_v", MEASURE_CELL_VOLTAGE, COPIED, "cell voltage at 10 %"},
    {"soc.at_20_v", MEASURE_CELL_VOLTAGE, COPIED, "cell voltage at 20 %"},
    {"soc.at_30_v", MEASURE_CELL_VOLTAGE, COPIED, "cell voltage at 30 %"},
    {"soc.at_40_v", MEASURE_CELL_VOLTAGE, COPIED, "cell voltage at 40 %"},
    {"soc.at_50_v", MEASURE_CELL_VOLTAGE, COPIED, "cell voltage at 50 %"},
    {"soc.at_60_v", MEASURE_CELL_VOLTAGE, COPIED, "cell voltage at 60 %"},
    {"soc.at_70_v", MEASURE_CELL_VOLTAGE, COPIED, "cell voltage at 70 %"},
    {"soc.at_80_v", MEASURE_CELL_VOLTAGE, COPIED, "cell voltage at 80 %"},
    {"soc.at_90_v", MEASURE_CELL_VOLTAGE, COPIED, "cell voltage at 90 %"},
    {"soc.at_100_v", MEASURE_CELL_VOLTAGE, COPIED, "cell voltage at 100 %"},
    {"soc.self_discharge_percent", MEASURE_OTHER, COPIED, "self-discharge that the gauge allows for"},
    {"soc.own_current_a", MEASURE_OTHER, COPIED, "the board's own consumption"},
    {"soc.least_current_a", MEASURE_OTHER, COPIED, "smallest current that is counted"},
    {"soc.correction_interval_s", MEASURE_OTHER, COPIED, "time between corrections of the gauge; 0 is never"},

    {"charge.cell_v", MEASURE_CELL_VOLTAGE, COPIED, "charge voltage asked of the inverter, a cell"},
    {"charge.float_cell_v", MEASURE_CELL_VOLTAGE, COPIED, "float voltage asked of the inverter, a cell"},
    {"charge.float_enabled", MEASURE_OTHER, COPIED, "whether the float voltage is asked for"},
    {"charge.least_cell_v", MEASURE_CELL_VOLTAGE, COPIED, "a cell below this is not charged"},
    {"charge.top_up_percent", MEASURE_OTHER, COPIED, "a full pack is charged again below this"},
    {"charge.pack_v", MEASURE_PACK_VOLTAGE, COPIED, "charge voltage asked of the inverter"},
    {"charge.current_a", MEASURE_CURRENT, COPIED, "charge current allowed to the inverter"},
    {"discharge.pack_v", MEASURE_PACK_VOLTAGE, COPIED, "lowest voltage allowed to the inverter"},
    {"discharge.current_a", MEASURE_CURRENT, COPIED, "discharge current allowed to the inverter"},
    {"overcurrent.release_after_s", MEASURE_OTHER, COPIED, "time before it tries again, in both directions"},
    {"limiter.enabled", MEASURE_OTHER, COPIED, "whether the charge limiter works"},
    {"limiter.start_a", MEASURE_CURRENT, COPIED, "charge current at which the limiter takes over"},
    {"limiter.low_gear", MEASURE_OTHER, COPIED, "whether the limiter passes the lower of its two currents"},
    {"precharge.time_s", MEASURE_OTHER, COPIED, "time for which the load is precharged"},
    {"heater.enabled", MEASURE_OTHER, COPIED, "whether the heater is used"},
    {"heater.on_c", MEASURE_TEMPERATURE, COPIED, "the heater starts below this"},
    {"heater.off_c", MEASURE_TEMPERATURE, COPIED, "the heater stops above this"},

    {"sleep.enabled", MEASURE_OTHER, COPIED, "whether the board sleeps by itself"},
    {"sleep.cell_v", MEASURE_CELL_VOLTAGE, COPIED, "an idle board sleeps with a cell below this"},
    {"sleep.delay_s", MEASURE_OTHER, COPIED, "idle time before the board sleeps"},
    {"power_off.cell_v", MEASURE_CELL_VOLTAGE, COPIED, "the board turns itself off with a cell below this"},
    {"power_off.delay_s", MEASURE_OTHER, COPIED, "idle time before the board turns itself off"},
    {"switch.delay_s", MEASURE_OTHER, COPIED, "the maker's switch time; perhaps a relay's idle time"},
    {"switch.input_enabled", MEASURE_OTHER, COPIED, "whether the switch input is obeyed"},
    {"short_circuit.load_detection", MEASURE_OTHER, COPIED, "whether the load must go before a new try"},
    {"led.enabled", MEASURE_OTHER, COPIED, "whether the LEDs are used"},
    {"led.time_s", MEASURE_OTHER, COPIED, "time for which the LEDs stay lit"},
    {"buzzer.enabled", MEASURE_OTHER, COPIED, "whether the buzzer sounds"},
    {"gps.off_cell_v", MEASURE_CELL_VOLTAGE, COPIED, "the tracker's supply is cut with a cell below this"},
    {"gps.off_delay_s", MEASURE_OTHER, COPIED, "time before the tracker's supply is cut"},

    {"rating.voltage_v", MEASURE_OTHER, OWN, "rated voltage"},
    {"rating.current_a", MEASURE_OTHER, OWN, "rated current"},
    {"rating.peak_power_w", MEASURE_OTHER, OWN, "rated peak power"},
    {"rating.charge_v", MEASURE_OTHER, OWN, "rated charge voltage"},
    {"rating.charge_a", MEASURE_OTHER, OWN, "rated charge current"},
    {"rating.discharge_a", MEASURE_OTHER, OWN, "rated discharge current"},
    {"rating.discharge_power_w", MEASURE_OTHER, OWN, "rated discharge power"},

    {"cell_count", MEASURE_OTHER, OWN, "cells in series"},
    {"probe_count", MEASURE_OTHER, OWN, "temperature probes"},
    {"probe_mask", MEASURE_OTHER, OWN, "probes in use, a bit each"},
    {"function_bits", MEASURE_OTHER, OWN, "the maker's options, a bit each"},
    {"shunt_mohm", MEASURE_OTHER, OWN, "resistance of the current shunt"},
    {"cycles", MEASURE_OTHER, OWN, "cycles so far"},
    {"address", MEASURE_OTHER, OWN, "address on the bus"},
    {"port.can_protocol", MEASURE_OTHER, OWN, "the maker's number for what the CAN port speaks"},
    {"port.rs485_protocol", MEASURE_OTHER, OWN, "the maker's number for what the RS485 port speaks"},
    {"port.manual", MEASURE_OTHER, OWN, "whether those protocols are chosen by hand"},
    {"serial_number", MEASURE_OTHER, OWN, "serial number"},
    {"manufacture_date", MEASURE_OTHER, OWN, "date of manufacture"},
    {"manufacturer", MEASURE_OTHER, OWN, "the maker's name"},
    {"device_name", MEASURE_OTHER, OWN, "the board's name"},
    {"model", MEASURE_OTHER, OWN, "the battery's model"},
    {"hardware", MEASURE_OTHER, OWN, "the name of the hardware"},
    {"barcode", MEASURE_OTHER, OWN, "barcode"},
    {"unique_id", MEASURE_OTHER, OWN, "the controller's unique number"},
};

/* Any name may follow these. */
static const struct {
    const char *prefix, *meaning;
} own_families[] = {
    {"calibration.", "calibration of this board"},
    {"trips.", "times that this protection has tripped"},
};

static bool find_part(const struct param_limit *limit, const char *name, struct param_term *term)
{
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        bool has_unit = parts[i].name[strlen(parts[i].name) - 1] == '_';
        char whole[NAME_SIZE];
        snprintf(whole, sizeof whole, "%s.%s%s", limit->condition, parts[i].name,
                 has_unit ? limit->unit : "");
        if (strcmp(whole, name) == 0) {
            term->measure = has_unit ? limit->measure : MEASURE_OTHER;
            snprintf(term->meaning, sizeof term->meaning, "%s: %s", limit->meaning, parts[i].meaning);
            return true;
        }
    }
    return false;
}

bool param_term_find(const char *name, struct param_term *term)
{
    *term = (struct param_term){0};
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        if (strcmp(settings[i].name, name) == 0) {
            *term = (struct param_term){.measure = settings[i].measure, .own = settings[i].own};
            text_copy(term->meaning, sizeof term->meaning, settings[i].meaning);
            return true;
        }
    }
    for (size_t i = 0; i < COUNT_OF(own_families); i++) {
        if (text_starts_with(name, own_families[i].prefix)) {
            term->own = true;
            text_copy(term->meaning, sizeof term->meaning, own_families[i].meaning);
            return true;
        }
    }
    for (size_t i = 0; i < param_limit_count; i++)
        if (text_starts_with(name, param_limits[i].condition) && find_part(&param_limits[i], name, term))
            return true;
    return false;
}

const char *param_unit(const char *name)
{
    static const struct {
        const char *ending, *unit;
    } units[] = {
        {"_v", "V"},   {"_a", "A"}, {"_c", "C"},       {"_s", "s"},       {"_us", "us"},
        {"_ah", "Ah"}, {"_w", "W"}, {"_percent", "%"}, {"_mohm", "mohm"},
    };
    const char *ending = strrchr(name, '_');
    for (size_t i = 0; ending && i < COUNT_OF(units); i++)
        if (strcmp(ending, units[i].ending) == 0)
            return units[i].unit;
    return "";
}
