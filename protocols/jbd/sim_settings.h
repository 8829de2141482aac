/* The part of a simulated JBD board that can be changed: settings, factory mode, switches and power. */
#pragma once

#include "protocols/jbd/frame.h"
#include "protocols/jbd/settings.h"
#include "protocols/sim.h"

/* In place of an enum jbd_result. */
#define JBD_SIM_SILENCE (-1)

struct jbd_sim_settings {
    bool made; /* it has been powered on before */
    uint16_t words[JBD_INDEX_COUNT], saved[JBD_INDEX_COUNT];
    uint16_t trips[JBD_TRIP_COUNTERS];
    bool factory_mode, password_given, storage;
    int writes, saves, shutdowns;
    int stray_writes; /* to anything that bmsd has no business with, such as a calibration */
};

/* `step` is that of its currents and capacities. */
void jbd_sim_settings_power_on(struct jbd_sim_settings *settings, const struct sim_pack *pack, int64_t step);
void jbd_sim_settings_describe(const struct jbd_sim_settings *settings, const struct sim_pack *pack,
                               json_t *shown);

/* Each returns an enum jbd_result or JBD_SIM_SILENCE. */
int jbd_sim_settings_read(const struct jbd_sim_settings *settings, const struct sim_pack *pack,
                          const struct jbd_frame *request, struct writer *data);
int jbd_sim_settings_write(struct jbd_sim_settings *settings, struct sim_pack *pack,
                           const struct jbd_frame *request);
