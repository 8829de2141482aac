/* The side of a simulated Modbus board that keeps parameters and obeys commands. */
#pragma once

#include "protocols/map/image.h"
#include "protocols/sim.h"

/* The board's state. Like an EEPROM, it outlasts a shutdown. */
struct sim_writes {
    struct image written; /* known where a write has replaced the default */
    int64_t taken, refused;
};

/* Fills a zeroed image with all of the board's registers. */
void sim_writes_image(struct image *image, const struct sim_pack *pack);
/* Takes exactly one parameter's or command's registers. Returns 0, or the exception that the write earns. */
int sim_writes_take(struct sim_pack *pack, struct span span, struct bytes values);
/* "writes", "refused_writes", and "registers": those of the reads with parameters, as {"0x100C": 0}. */
void sim_writes_describe(const struct sim_pack *pack, json_t *shown);
