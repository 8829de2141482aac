/* What the simulated JBD boards have in common. */
#pragma once

#include "protocols/sim.h"

/* 17 May 2024. */
#define JBD_SIM_DATE (24 << 9 | 5 << 5 | 17)

struct jbd_sim_doze {
    int64_t awake_until_us;
};

/* Notes the traffic. True if the board was dozing, as it is at first, so that this request is lost. */
bool jbd_sim_wakes(struct jbd_sim_doze *doze, const struct sim_pack *pack, int64_t now_us);

/* These stop at the ends of the word: a wrapped value would be a believable wrong one. */
void jbd_sim_write_unsigned(struct writer *writer, int64_t value);
void jbd_sim_write_signed(struct writer *writer, int64_t value);

/* In steps of 0.1 °C, where `zero` stands for 0 °C. */
void jbd_sim_write_temperature(struct writer *writer, int64_t temperature_mc, int zero);
void jbd_sim_write_date(struct writer *writer);
void jbd_sim_write_balancing(struct writer *writer, const struct sim_pack *pack);
unsigned jbd_sim_switches(const struct sim_pack *pack);

/* Sets the model, and the firmware from a digit to a nibble. */
void jbd_sim_set_identity(struct sim_pack *pack, const char *model, uint8_t firmware);
