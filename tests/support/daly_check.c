#include "tests/support/daly_check.h"

#include <stdlib.h>
#include <string.h>

struct rig *daly_rig(const struct driver *driver, int address, const char *variant)
{
    struct rig *rig = rig_new(driver, address);
    struct sim_pack *pack = rig_add_pack(rig, driver->can ? &daly_can_sim_board : &daly_sim_board, address);
    if (variant)
        pack->variant = variant;
    return rig;
}

struct bytes daly_frames(const char *text)
{
    uint8_t buffer[256];
    struct writer all = writer_of(buffer, sizeof buffer);
    char *copy = xstrdup(text), *rest = NULL;
    for (char *part = strtok_r(copy, ",", &rest); part; part = strtok_r(NULL, ",", &rest)) {
        uint8_t given[10] = {0};
        struct writer fields = writer_of(given, sizeof given);
        assert_true(hex_parse(part, &fields));
        uint8_t frame[12] = {0xA5, given[0], given[1], 0x08};
        memcpy(frame + 4, given + 2, 8);
        write_bytes(&all, (struct bytes){frame, sizeof frame});
        write_u8(&all, bytes_sum((struct bytes){frame, sizeof frame}));
    }
    char *digits = hex_format(writer_bytes(&all));
    struct bytes frames = hex(digits);
    free(digits);
    free(copy);
    return frames;
}
