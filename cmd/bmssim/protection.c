#include "cmd/bmssim/protection.h"

static const struct cutoff {
    const char *condition;
    bool charge, discharge; /* the switches that it opens */
} cutoffs[] = {
    {CELL_OVERVOLTAGE, true, false},          {CELL_UNDERVOLTAGE, false, true},
    {PACK_OVERVOLTAGE, true, false},          {PACK_UNDERVOLTAGE, false, true},
    {CHARGE_OVERCURRENT, true, false},        {DISCHARGE_OVERCURRENT, false, true},
    {CHARGE_OVERTEMPERATURE, true, false},    {CHARGE_UNDERTEMPERATURE, true, false},
    {DISCHARGE_OVERTEMPERATURE, false, true}, {DISCHARGE_UNDERTEMPERATURE, false, true},
    {MOS_OVERTEMPERATURE, true, true},        {MOS_UNDERTEMPERATURE, true, true},
    {AMBIENT_OVERTEMPERATURE, true, true},    {AMBIENT_UNDERTEMPERATURE, true, true},
};

bool protection_init(struct protection *protection, const struct profile *profile, struct error *error)
{
    protection->count = 0;
    for (size_t i = 0; i < COUNT_OF(cutoffs); i++) {
        for (int stage = 1; stage <= STAGES_MAX; stage++) {
            const struct rule *rule = profile_limit(profile, cutoffs[i].condition, stage);
            if (!rule)
                continue;
            if (protection->count == LIMITS_MAX)
                return failure(error, ERROR_INVALID,
                               "profile %s has more than the %d limits of a simulated board", profile->name,
                               LIMITS_MAX);
            protection->limits[protection->count++] = (struct limit){.cutoff = &cutoffs[i], .rule = *rule};
        }
    }
    return true;
}

bool protection_watch(struct protection *protection, const struct sample *sample, int64_t now_us)
{
    bool changed = false;
    for (size_t i = 0; i < protection->count; i++) {
        struct limit *limit = &protection->limits[i];
        changed |= watch_sample(&limit->watch, &limit->rule, sample, sample->cells_mv.count, now_us);
    }
    return changed;
}

bool protection_release_all(struct protection *protection)
{
    bool changed = false;
    for (size_t i = 0; i < protection->count; i++) {
        changed |= protection->limits[i].watch.tripped;
        protection->limits[i].watch = (struct watch){0};
    }
    return changed;
}

bool protection_opens(const struct protection *protection, enum field_id which)
{
    for (size_t i = 0; i < protection->count; i++) {
        const struct limit *limit = &protection->limits[i];
        if (limit->watch.tripped &&
            (which == FIELD_CHARGE_ENABLED ? limit->cutoff->charge : limit->cutoff->discharge))
            return true;
    }
    return false;
}

void protection_add_flags(const struct protection *protection, struct conditions *flags)
{
    for (size_t i = 0; i < protection->count; i++) {
        if (protection->limits[i].watch.tripped)
            conditions_add(flags, protection->limits[i].cutoff->condition);
    }
}
