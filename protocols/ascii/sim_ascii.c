#include "protocols/ascii/sim_ascii.h"

#include "lib/base/number.h"
#include "lib/base/text.h"

#include <stdio.h>
#include <stdlib.h>

void sim_ascii_reply(struct sim_pack *pack, const struct ascii_frame *request, int address,
                     sim_ascii_handler *handler, struct writer *reply)
{
    const struct ascii_dialect *dialect = pack->driver->data;
    uint8_t buffer[ASCII_INFO_MAX];
    struct writer info = writer_of(buffer, sizeof buffer);
    struct ascii_header header = {dialect->version, (uint8_t)address, ASCII_LITHIUM,
                                  handler(pack, request, &info)};
    ascii_write(reply, header, writer_bytes(&info));
}

void sim_ascii_answer(struct sim_pack *pack, struct bytes request, sim_ascii_handler *handler,
                      struct writer *reply)
{
    struct ascii_frame frame;
    if (ascii_parse(request, &frame) && frame.header.address == pack->address &&
        !ascii_is_reply(frame.header))
        sim_ascii_reply(pack, &frame, pack->reply_address, handler, reply);
}

static void default_text(char text[NAME_SIZE], const char *fallback)
{
    if (text[0] == '\0')
        text_copy(text, NAME_SIZE, fallback);
}

void sim_ascii_name(struct sim_pack *pack, const char *model, const char *firmware, const char *manufacturer)
{
    char serial[NAME_SIZE];
    snprintf(serial, sizeof serial, "SIM%013d", pack->address);
    default_text(pack->identity.model, model);
    default_text(pack->identity.firmware, firmware);
    default_text(pack->identity.manufacturer, manufacturer);
    default_text(pack->identity.serial, serial);
}

void sim_ascii_write_unsigned(struct writer *info, const struct sim_pack *pack, enum field_id id,
                              int64_t step)
{
    write_u16(info, clamp(sim_value(pack, id, step), 0, UINT16_MAX));
}

void sim_ascii_write_signed(struct writer *info, const struct sim_pack *pack, enum field_id id, int64_t step)
{
    write_u16(info, clamp(sim_value(pack, id, step), INT16_MIN, INT16_MAX));
}

void sim_ascii_write_temperature(struct writer *info, int64_t temperature_mc, int zero_celsius)
{
    write_u16(info, clamp(divide_rounded(temperature_mc, 100) + zero_celsius, 0, UINT16_MAX));
}

void sim_ascii_write_cells_and_probes(struct writer *info, const struct sim_pack *pack,
                                      const struct ascii_probes *probes, size_t count)
{
    const struct series *cells = &pack->now.cells_mv;
    write_u8(info, (int64_t)cells->count);
    for (size_t i = 0; i < cells->count; i++)
        write_u16(info, clamp(cells->at[i], 0, UINT16_MAX));

    const struct series *listed = &pack->now.temperatures_mc;
    write_u8(info, (int64_t)count);
    for (size_t i = 0; i < count; i++) {
        enum field_id field = ascii_probe_field(probes, i, count);
        int64_t temperature_mc =
            field == FIELD_TEMPERATURES ? listed->at[i % MAX(listed->count, 1)] : sim_value(pack, field, 1);
        sim_ascii_write_temperature(info, temperature_mc, probes->zero_celsius);
    }
}

void sim_ascii_write_levels(struct writer *info, const struct sim_pack *pack, size_t probe_count)
{
    const struct sample *now = &pack->now;
    int high = conditions_has(&now->protections, CELL_OVERVOLTAGE) ? series_highest(&now->cells_mv) : -1;
    int low = conditions_has(&now->protections, CELL_UNDERVOLTAGE) ? series_lowest(&now->cells_mv) : -1;
    write_u8(info, (int64_t)now->cells_mv.count);
    for (int i = 0; i < (int)now->cells_mv.count; i++)
        write_u8(info, i == high ? ASCII_HIGH : i == low ? ASCII_LOW : ASCII_NORMAL);

    bool cold = conditions_has(&now->protections, CHARGE_UNDERTEMPERATURE);
    write_u8(info, (int64_t)probe_count);
    for (size_t i = 0; i < probe_count; i++)
        write_u8(info, cold ? ASCII_LOW : ASCII_NORMAL);
}

void sim_ascii_set_flags(uint8_t *status, const struct sim_pack *pack, const struct ascii_flags *table)
{
    for (const struct ascii_flags *row = table; row->field != FIELD_COUNT; row++) {
        const struct conditions *set =
            row->field == FIELD_WARNINGS ? &pack->now.warnings : &pack->now.protections;
        status[row->offset] |= (uint8_t)conditions_to_bits(set, row->names, COUNT_OF(row->names));
    }
}

uint8_t sim_ascii_switches(const struct sim_pack *pack, uint8_t charge_on, uint8_t discharge_on)
{
    return (uint8_t)((sim_value(pack, FIELD_CHARGE_ENABLED, 1) ? charge_on : 0) |
                     (sim_value(pack, FIELD_DISCHARGE_ENABLED, 1) ? discharge_on : 0));
}

void sim_ascii_set_balancing(uint8_t *status, const struct sim_pack *pack)
{
    struct writer writer = writer_of(status, 2);
    write_u16le(&writer, sim_value(pack, FIELD_BALANCING, 1));
}

void sim_ascii_write_version(struct writer *info, const struct sim_pack *pack)
{
    char *end;
    write_u8(info, strtol(pack->identity.firmware, &end, 10));
    write_u8(info, *end == '.' ? strtol(end + 1, NULL, 10) : 0);
}
