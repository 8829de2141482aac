#include "protocols/ascii/sim_pace_settings.h"

#include "protocols/ascii/pace.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CELL_OVERVOLTAGE_READ 0xD1
#define DISCHARGE_OVERCURRENT_READ 0xDB

/* For LFP cells, by group and field, in thousandths. Pack voltages are given for one cell. */
static const int64_t defaults[PACE_GROUP_COUNT][PACE_GROUP_FIELDS_MAX] = {
    {3550, 3650, 3400, 1000},
    {2800, 2500, 2900, 1000},
    {3550, 3650, 3400, 1000},
    {2800, 2500, 2900, 1000},
    {100000, 110000, 1000},
    {100000, 110000, 1000},
    {150000, 100},
    {300000},
    {52000, 55000, 50000, 57000, 60000, 55000},
    {3000, 0, 5000, -17000, -20000, -15000},
    {90000, 110000, 85000},
    {-20000, -25000, -20000, 65000, 70000, 65000},
    {3400, 30},
    {3100, 300000},
    {3500, 2000, 5000},
    {100000},
};

static int64_t default_of(const struct sim_pack *pack, const struct block_field *field, int64_t listed)
{
    if (field->unit->step == 10)
        return sim_value(pack, strcmp(field->name, "full_ah") == 0 ? FIELD_FULL : FIELD_DESIGN, 10) * 10;
    bool whole_pack = strstr(field->name, "pack_") && field->unit->step == 1;
    return whole_pack ? listed * (int64_t)pack->now.cells_mv.count : listed;
}

void pace_sim_power_on(struct sim_pack *pack)
{
    struct pace_sim_settings *settings = pack->state;
    for (size_t i = 0; i < PACE_GROUP_COUNT && !settings->made; i++) {
        const struct pace_group *group = &pace_groups[i];
        settings->groups[i][0] = !group->has_zero;
        for (size_t n = 0; group->fields[n].name; n++) {
            const struct block_field *field = &group->fields[n];
            /* Only a capacity can be too big, and then it stops at the end of its word. */
            if (!block_set(field, default_of(pack, field, defaults[i][n]), settings->groups[i], group->size))
                memset(&settings->groups[i][field->offset], 0xFF, 2);
        }
    }
    settings->made = true;
}

void pace_sim_describe(const struct sim_pack *pack, json_t *shown)
{
    const struct pace_sim_settings *settings = pack->state;
    json_t *groups = json_object();
    for (size_t i = 0; i < PACE_GROUP_COUNT; i++) {
        char key[4];
        snprintf(key, sizeof key, "%02X", pace_groups[i].read);
        char *text = hex_format((struct bytes){settings->groups[i], pace_groups[i].size});
        json_object_set_new(groups, key, json_string(text));
        free(text);
    }
    json_object_update_new(shown,
                           json_pack("{s:o, s:i, s:i, s:i}", "groups", groups, "writes", settings->writes,
                                     "shutdowns", settings->shutdowns, "restarts", settings->restarts));
}

static uint8_t read_group(const struct sim_pack *pack, const struct pace_group *group, struct bytes stored,
                          struct writer *info)
{
    if (group->read == DISCHARGE_OVERCURRENT_READ) {
        struct reader reader = reader_of(stored);
        write_u8(info, read_u8(&reader));
        write_u16(info, -read_u16(&reader));
        write_u16(info, -read_u16(&reader));
        stored = reader.rest;
    }
    write_bytes(info, stored);
    if (group->read_twice)
        write_bytes(info, stored);
    if (group->read == CELL_OVERVOLTAGE_READ && sim_variant_is(pack, "other-layout"))
        write_u8(info, 0);
    return ASCII_ACCEPTED;
}

static uint8_t handle_group(struct sim_pack *pack, const struct ascii_frame *request, struct writer *info)
{
    struct pace_sim_settings *settings = pack->state;
    for (size_t i = 0; i < PACE_GROUP_COUNT; i++) {
        const struct pace_group *group = &pace_groups[i];
        if (request->header.code == group->read)
            return read_group(pack, group, (struct bytes){settings->groups[i], group->size}, info);
        if (request->header.code != group->write)
            continue;
        if (request->info_size != group->size)
            return ASCII_OPERATION_REFUSED;
        settings->writes++;
        if (!sim_variant_is(pack, "reverting"))
            memcpy(settings->groups[i], request->info, group->size);
        return ASCII_ACCEPTED;
    }
    return ASCII_UNKNOWN_COMMAND;
}

static uint8_t set_switch(struct sim_pack *pack, enum pack_switch which, struct bytes asked,
                          struct writer *info)
{
    bool off = ascii_byte_at(asked, 0) == PACE_SWITCH_OFF;
    bool other_off = pack->locked[which == SWITCH_CHARGE ? SWITCH_DISCHARGE : SWITCH_CHARGE];
    bool allowed = asked.size == 1 && !(off && other_off);
    if (allowed)
        sim_pack_lock(pack, which, off);
    write_u8(info, sim_ascii_switches(pack, PACE_CHARGE_ON, PACE_DISCHARGE_ON));
    return allowed ? ASCII_ACCEPTED : ASCII_OPERATION_REFUSED;
}

/* Under load it is acknowledged all the same, and the board comes straight back. */
static uint8_t shut_down(struct sim_pack *pack, struct bytes asked)
{
    struct pace_sim_settings *settings = pack->state;
    if (asked.size != 1 || ascii_byte_at(asked, 0) != PACE_SHUTDOWN_KEY)
        return ASCII_OPERATION_REFUSED;
    settings->shutdowns++;
    pack->powered_down = sim_value(pack, FIELD_CURRENT, 10) == 0;
    settings->restarts += !pack->powered_down;
    return ASCII_ACCEPTED;
}

uint8_t pace_sim_handle(struct sim_pack *pack, const struct ascii_frame *request, struct writer *info)
{
    switch (request->header.code) {
    case PACE_CHARGE_SWITCH:
        return set_switch(pack, SWITCH_CHARGE, ascii_info(request), info);
    case PACE_DISCHARGE_SWITCH:
        return set_switch(pack, SWITCH_DISCHARGE, ascii_info(request), info);
    case PACE_SHUTDOWN:
        return shut_down(pack, ascii_info(request));
    default:
        return handle_group(pack, request, info);
    }
}
