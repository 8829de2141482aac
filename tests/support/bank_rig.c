#include "tests/support/bank_rig.h"

#include "lib/bank/sum.h"
#include "lib/base/text.h"
#include "protocols/drivers.h"

#include <stdlib.h>

static void note_change(const struct alarm *alarm, bool raised, UNUSED struct moment when, void *context)
{
    struct bank_rig *rig = context;
    text_append(rig->changes, sizeof rig->changes, "%s%c%s %s%s%s", *rig->changes ? ", " : "",
                raised ? '+' : '-', alarm->name, alarm->member, *alarm->or_member ? "|" : "",
                alarm->or_member);
    if (raised)
        rig->last = *alarm;
}

struct config *bank_config_try(const char *text, struct error *error)
{
    return config_load(scratch_file("bmsd.yaml", chars(text)), driver_find, error);
}

static void load(struct bank_rig *rig, const char *config_text)
{
    struct error error = {0};
    rig->config = bank_config_try(config_text, &error);
    assert_ok(rig->config, error);
    assert_true(rig->config->bank_count > 0 && rig->config->pack_count <= BANK_RIG_PACKS);
    rig->layout = &rig->config->banks[0];
}

void bank_rig_set_charge(struct sample *pack, int64_t full_ah, int64_t percent)
{
    sample_set(pack, FIELD_FULL, full_ah * 1000);
    sample_set(pack, FIELD_SOC, percent * 1000);
    sample_set(pack, FIELD_REMAINING, full_ah * percent * 10);
}

struct bank_rig *bank_rig_new(const char *config_text)
{
    struct bank_rig *rig = xcalloc(1, sizeof *rig);
    load(rig, config_text);
    rig->alarms = alarm_engine_new(&rig->layout->rules, note_change, rig);
    rig->judge = bank_judge_new(rig->layout, rig->alarms, rig->now);
    for (struct sample *pack = rig->packs; pack < rig->packs + BANK_RIG_PACKS; pack++) {
        sample_set(pack, FIELD_VOLTAGE, 53000);
        sample_set(pack, FIELD_CURRENT, 0);
        sample_set(pack, FIELD_CHARGE_ENABLED, true);
        sample_set(pack, FIELD_DISCHARGE_ENABLED, true);
        bank_rig_set_charge(pack, 100, 50);
        for (int cell = 0; cell < 16; cell++)
            series_add(sample_fill_series(pack, FIELD_CELLS), 3312);
    }
    return rig;
}

void bank_rig_reload(struct bank_rig *rig, const char *config_text)
{
    struct config *old = rig->config;
    load(rig, config_text);
    alarm_engine_set_rules(rig->alarms, &rig->layout->rules, rig->now);
    bank_judge_set_layout(rig->judge, rig->layout, rig->now);
    config_free(old);
}

void bank_rig_free(struct bank_rig *rig)
{
    bank_judge_free(rig->judge);
    alarm_engine_free(rig->alarms);
    config_free(rig->config);
    free(rig);
}

struct survey bank_rig_survey(struct bank_rig *rig)
{
    const struct sample *samples[BANK_RIG_PACKS] = {0};
    for (size_t i = 0; i < rig->layout->count; i++) {
        size_t pack = rig->layout->members[i].pack;
        sample_derive(&rig->packs[pack]);
        samples[i] = rig->offline[pack] ? NULL : &rig->packs[pack];
    }
    return survey_take(rig->layout, samples);
}

void bank_rig_cycle(struct bank_rig *rig, int64_t seconds)
{
    rig->now.mono_us += seconds * US_PER_S;
    struct survey survey = bank_rig_survey(rig);
    for (size_t i = 0; i < rig->layout->count; i++)
        bank_judge_presence(rig->judge, i, !survey.packs[i].sample, rig->now);
    rig->online = bank_sum(&survey, &rig->sum);
    if (rig->online) {
        bank_judge_cycle(rig->judge, &survey, &rig->sum, rig->now);
        alarm_engine_sample(rig->alarms, &rig->sum, rig->now);
    }
    json_t *remarks = bank_sum_remarks(&survey);
    rig->remarks[json_dumpb(remarks, rig->remarks, sizeof rig->remarks - 1, JSON_COMPACT)] = '\0';
    json_decref(remarks);
    survey_free(&survey);
}

void bank_rig_run(struct bank_rig *rig, int64_t seconds)
{
    for (int64_t i = 0; i < seconds; i++)
        bank_rig_cycle(rig, 1);
}
