#include "protocols/jbd/sim_common.h"

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "protocols/jbd/status.h"

#define DOZE_AFTER_US (60 * US_PER_S)

bool jbd_sim_wakes(struct jbd_sim_doze *doze, const struct sim_pack *pack, int64_t now_us)
{
    bool busy =
        sim_value(pack, FIELD_CURRENT, JBD_FINE_STEP) != 0 || sim_value(pack, FIELD_BALANCING, 1) != 0;
    bool dozing = !busy && now_us >= doze->awake_until_us;
    doze->awake_until_us = now_us + DOZE_AFTER_US;
    return dozing;
}

void jbd_sim_write_unsigned(struct writer *writer, int64_t value)
{
    write_u16(writer, MAX(0, MIN(value, UINT16_MAX)));
}

void jbd_sim_write_signed(struct writer *writer, int64_t value)
{
    write_u16(writer, MAX(INT16_MIN, MIN(value, INT16_MAX)));
}

void jbd_sim_write_temperature(struct writer *writer, int64_t temperature_mc, int zero)
{
    jbd_sim_write_unsigned(writer, (temperature_mc + zero * 100 + 50) / 100);
}

void jbd_sim_write_date(struct writer *writer)
{
    write_u16(writer, JBD_SIM_DATE);
}

void jbd_sim_write_balancing(struct writer *writer, const struct sim_pack *pack)
{
    int64_t cells = sim_value(pack, FIELD_BALANCING, 1);
    write_u16(writer, cells);
    write_u16(writer, cells >> 16);
}

unsigned jbd_sim_switches(const struct sim_pack *pack)
{
    return (sim_value(pack, FIELD_CHARGE_ENABLED, 1) ? JBD_CHARGE_ON : 0) |
           (sim_value(pack, FIELD_DISCHARGE_ENABLED, 1) ? JBD_DISCHARGE_ON : 0);
}

void jbd_sim_set_identity(struct sim_pack *pack, const char *model, uint8_t firmware)
{
    pack->identity = (struct identity){0};
    text_copy(pack->identity.model, sizeof pack->identity.model, model);
    jbd_format_firmware(firmware, &pack->identity);
}
