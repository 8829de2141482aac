/*
 * Counts the energy into and out of a pack or bank. It reads no clock and no disk.
 *
 * What is shown never falls, even after a power cut, because it never passes a ceiling that is on the disk
 * already. A restart shows that ceiling until the count has caught up, so the margin never adds up.
 */
#pragma once

#include "lib/model/sample.h"

struct energy_counter {
    int64_t counted_mj;
    int64_t shown_wh;
    int64_t ceiling_wh; /* in force */
    int64_t offered_wh; /* the ceiling that was last handed out for saving */
};

/* Zeroed, it has counted nothing. */
struct energy {
    struct energy_counter charged, discharged;
    bool has_power;
    int64_t power_mw, seen_us; /* of the last sample that had a power */
};

/* Counts from the last sample to this one, unless they are more than `longest_step_us` apart. */
void energy_count(struct energy *energy, const struct sample *sample, int64_t now_us,
                  int64_t longest_step_us);
/* Nothing is counted from the last sample to the next. */
void energy_interrupt(struct energy *energy);

/* Sets the sample's two fields. While nothing can be saved, pass `capped` false to ignore the ceilings. */
void energy_show(struct energy *energy, struct sample *sample, bool capped);
/* Whether a ceiling holds the shown value back. */
bool energy_is_held_back(const struct energy *energy);

/* What to save: the counts, and ceilings that last for `ahead_us` at the present power. */
struct energy_saved {
    int64_t charged_mj, charged_ceiling_wh, discharged_mj, discharged_ceiling_wh;
};

struct energy_saved energy_to_save(struct energy *energy, int64_t ahead_us);
/* What energy_to_save() returned last is on the disk. */
void energy_confirm(struct energy *energy);
/* What has been counted so far comes on top. */
void energy_restore(struct energy *energy, const struct energy_saved *saved);
