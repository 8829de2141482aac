/* The simulated PACE, Pylontech and Seplos boards, and what they share. */
#pragma once

#include "protocols/ascii/dialect.h"
#include "protocols/sim.h"

extern const struct sim_board pace_sim_board;
extern const struct sim_board pylontech_sim_board;
extern const struct sim_board seplos_sim_board;

/* Writes the INFO of the reply and returns its return code. */
typedef uint8_t sim_ascii_handler(struct sim_pack *pack, const struct ascii_frame *request,
                                  struct writer *info);

/* Frames what `handler` makes of the request, as coming from `address`. */
void sim_ascii_reply(struct sim_pack *pack, const struct ascii_frame *request, int address,
                     sim_ascii_handler *handler, struct writer *reply);
/* The same for a board that answers only at its own address. */
void sim_ascii_answer(struct sim_pack *pack, struct bytes request, sim_ascii_handler *handler,
                      struct writer *reply);

/* Sets the texts that are still empty. */
void sim_ascii_name(struct sim_pack *pack, const char *model, const char *firmware, const char *manufacturer);

/* A field in steps, held to what a word can carry. */
void sim_ascii_write_unsigned(struct writer *info, const struct sim_pack *pack, enum field_id id,
                              int64_t step);
void sim_ascii_write_signed(struct writer *info, const struct sim_pack *pack, enum field_id id, int64_t step);
void sim_ascii_write_temperature(struct writer *info, int64_t temperature_mc, int zero_celsius);

/* The start of an analog record. A pack with fewer probes than `count` repeats them. */
void sim_ascii_write_cells_and_probes(struct writer *info, const struct sim_pack *pack,
                                      const struct ascii_probes *probes, size_t count);
/* The start of a status record: a level for each cell, and for `probe_count` probes. */
void sim_ascii_write_levels(struct writer *info, const struct sim_pack *pack, size_t probe_count);

/* Sets the bits of the pack's conditions. `status` has room for every row of the table. */
void sim_ascii_set_flags(uint8_t *status, const struct sim_pack *pack, const struct ascii_flags *table);
/* The bits of the switches that are on. */
uint8_t sim_ascii_switches(const struct sim_pack *pack, uint8_t charge_on, uint8_t discharge_on);
/* Two bytes, cells 1 to 8 first. */
void sim_ascii_set_balancing(uint8_t *status, const struct sim_pack *pack);
/* The two bytes of a firmware version such as "16.06". */
void sim_ascii_write_version(struct writer *info, const struct sim_pack *pack);
