#include "daemon/bank/bank.h"

#include "daemon/services.h"
#include "lib/bank/judge.h"
#include "lib/bank/sum.h"
#include "lib/base/log.h"

#include <stdlib.h>
#include <string.h>

#define TICK_US US_PER_S
/*
 * A pack that has neither answered nor been given up holds back its bank this long after the last that has.
 */
#define NEWCOMER_WAIT_US (10 * US_PER_S)

struct bank_cycle {
    struct bank_judge *judge;
    int64_t *used; /* for each member, the seq of its sample in the bank's last one; 0 if it was not in it */
    size_t judged; /* members */
    int64_t progress_us;
    bool stirred; /* one of its packs has had news since it was last attended to */
};

struct keeper {
    struct gateway *gateway;
    /* A bank is summed after the packs' own news has gone out, and once for a bus that fails as a whole. */
    sd_event_source *soon;
    sd_event_source *tick;
};

static const struct pack *pack_of(const struct bank *bank, size_t member)
{
    return bank->subject.gateway->packs[bank->layout->members[member].pack];
}

static bool is_live(const struct pack *pack)
{
    return pack->subject.online && pack->subject.message;
}

json_t *bank_silent_packs(const struct bank *bank, bool shut_down)
{
    json_t *names = json_array();
    for (size_t i = 0; i < bank->layout->count; i++)
        if (!is_live(pack_of(bank, i)) && pack_of(bank, i)->shut_down == shut_down)
            json_array_append_new(names, json_string(bank->layout->members[i].name));
    return names;
}

struct survey bank_survey(const struct gateway *gateway, const struct bank_layout *layout)
{
    const struct sample **samples = xcalloc(layout->count, sizeof(struct sample *));
    for (size_t i = 0; i < layout->count; i++) {
        const struct pack *pack = gateway->packs[layout->members[i].pack];
        samples[i] = is_live(pack) ? &pack->subject.sample : NULL;
    }
    struct survey survey = survey_take(layout, samples);
    free(samples);
    return survey;
}

static bool awaits_newcomer(const struct bank *bank, int64_t now_us)
{
    struct bank_cycle *cycle = bank->cycle;
    size_t judged = 0;
    for (size_t i = 0; i < bank->layout->count; i++)
        judged += pack_of(bank, i)->judged;
    if (judged != cycle->judged)
        cycle->progress_us = now_us;
    cycle->judged = judged;
    return judged < bank->layout->count && now_us - cycle->progress_us < NEWCOMER_WAIT_US;
}

/* When every live pack has been read anew, and at once when one of those in the last sample has gone. */
static bool is_due(const struct bank *bank, int64_t now_us)
{
    bool any_live = false, all_new = !awaits_newcomer(bank, now_us);
    for (size_t i = 0; i < bank->layout->count; i++) {
        const struct pack *pack = pack_of(bank, i);
        if (!is_live(pack) && bank->cycle->used[i])
            return true;
        any_live = any_live || is_live(pack);
        if (is_live(pack) && pack->subject.seq == bank->cycle->used[i])
            all_new = false;
    }
    return any_live ? all_new : bank->subject.online;
}

static void set_online(struct bank *bank, bool online)
{
    if (bank->subject.online == online)
        return;
    log_write(online ? LOG_INFO : LOG_WARNING, "bank %s: %s", bank->subject.name,
              online ? "online" : "offline: none of its packs answers");
    bank->subject.online = online;
    if (!online)
        alarm_engine_pause(bank->subject.alarms);
    services_bank_availability(bank);
}

/* The sums know only that a pack gives no sample. One that was shut down on purpose is merely left out. */
static void name_missing(const struct bank *bank, struct sample *sample, json_t *remarks)
{
    json_t *missing = bank_silent_packs(bank, false);
    sample_set(sample, FIELD_PACKS_MISSING, (int64_t)json_array_size(missing));
    json_object_set_new(remarks, "missing", missing);
}

static void take_sample(struct bank *bank, struct moment now)
{
    struct survey survey = bank_survey(bank->subject.gateway, bank->layout);
    struct sample sample;
    for (size_t i = 0; i < bank->layout->count; i++)
        bank->cycle->used[i] = survey.packs[i].sample ? pack_of(bank, i)->subject.seq : 0;
    set_online(bank, bank_sum(&survey, &sample));
    if (bank->subject.online) {
        bank_judge_cycle(bank->cycle->judge, &survey, &sample, now);
        bank->subject.extra = bank_sum_remarks(&survey);
        name_missing(bank, &sample, bank->subject.extra);
        subject_take_sample(&bank->subject, &sample, now);
        json_decref(bank->subject.extra);
        bank->subject.extra = NULL;
    }
    survey_free(&survey);
}

static void call_roll(struct bank *bank, struct moment now)
{
    for (size_t i = 0; i < bank->layout->count; i++) {
        const struct pack *pack = pack_of(bank, i);
        if (pack->judged && !pack->excused_until_us)
            bank_judge_presence(bank->cycle->judge, i, !is_live(pack) && !pack->shut_down, now);
    }
}

static void attend(struct gateway *gateway, bool tick)
{
    struct moment now = clock_now();
    for (size_t i = 0; i < gateway->bank_count; i++) {
        if (!tick && !gateway->banks[i]->cycle->stirred)
            continue;
        gateway->banks[i]->cycle->stirred = false;
        bool due = is_due(gateway->banks[i], now.mono_us);
        if (due || tick)
            call_roll(gateway->banks[i], now);
        if (due)
            take_sample(gateway->banks[i], now);
    }
    services_alarms(gateway);
}

static int on_soon(UNUSED sd_event_source *source, void *state)
{
    attend(((struct keeper *)state)->gateway, false);
    return 0;
}

static void wind_tick(struct keeper *keeper)
{
    sd_event_source_set_time(keeper->tick, (uint64_t)(clock_mono_us() + TICK_US));
    sd_event_source_set_enabled(keeper->tick, keeper->gateway->bank_count ? SD_EVENT_ONESHOT : SD_EVENT_OFF);
}

static bool misses_a_pack(const struct gateway *gateway)
{
    for (size_t i = 0; i < gateway->pack_count; i++)
        if (gateway->packs[i]->config->bank[0] && !is_live(gateway->packs[i]))
            return true;
    return false;
}

/* While every pack answers, their samples do all that a tick would. */
static int on_tick(UNUSED sd_event_source *source, UNUSED uint64_t time_us, void *state)
{
    struct keeper *keeper = state;
    attend(keeper->gateway, true);
    if (misses_a_pack(keeper->gateway))
        wind_tick(keeper);
    return 0;
}

static void stir(struct keeper *keeper, const struct pack *pack)
{
    for (size_t i = 0; i < keeper->gateway->bank_count; i++) {
        struct bank *bank = keeper->gateway->banks[i];
        if (strcmp(bank->subject.name, pack->config->bank) == 0) {
            bank->cycle->stirred = true;
            sd_event_source_set_enabled(keeper->soon, SD_EVENT_ONESHOT);
            return;
        }
    }
}

static void on_availability(void *state, const struct pack *pack)
{
    struct keeper *keeper = state;
    stir(keeper, pack);
    if (sd_event_source_get_enabled(keeper->tick, NULL) == 0)
        wind_tick(keeper);
}

static void on_sample(void *state, const struct subject *subject)
{
    if (subject->kind == SUBJECT_PACK)
        stir(state, (const struct pack *)subject);
}

static void free_bank(struct bank *bank, void (*release)(struct subject *subject))
{
    bank_judge_free(bank->cycle->judge);
    release(&bank->subject);
    free(bank->cycle->used);
    free(bank->cycle);
    free(bank);
}

/* Takes the bank of that name out of `before`, or makes a new one. */
static struct bank *place_bank(struct gateway *gateway, const struct bank_layout *layout,
                               struct bank **before, size_t count)
{
    struct bank *bank = NULL;
    for (size_t i = 0; !bank && i < count; i++) {
        if (before[i] && strcmp(before[i]->subject.name, layout->name) == 0) {
            bank = before[i];
            before[i] = NULL;
        }
    }
    if (!bank) {
        bank = xcalloc(1, sizeof *bank);
        bank->cycle = xcalloc(1, sizeof *bank->cycle);
        subject_init(&bank->subject, gateway, SUBJECT_BANK, layout->name, &layout->rules);
    }
    bank->layout = layout;
    free(bank->cycle->used);
    bank->cycle->used = xcalloc(layout->count, sizeof *bank->cycle->used);
    bank->cycle->progress_us = clock_mono_us();
    bank->cycle->stirred = true;
    return bank;
}

static void apply_rules(struct bank *bank, struct moment now)
{
    if (bank->cycle->judge) {
        alarm_engine_set_rules(bank->subject.alarms, &bank->layout->rules, now);
        bank_judge_set_layout(bank->cycle->judge, bank->layout, now);
    } else {
        bank->cycle->judge = bank_judge_new(bank->layout, bank->subject.alarms, now);
        services_bank_availability(bank);
    }
}

static void arrange(void *state, UNUSED const struct config *old)
{
    struct keeper *keeper = state;
    struct gateway *gateway = keeper->gateway;
    const struct config *config = gateway->config;
    struct bank **before = gateway->banks, **banks = xcalloc(config->bank_count + 1, sizeof(struct bank *));
    size_t count = gateway->bank_count;

    /* Other services hear of each step, and must not meet a list that is half made. */
    gateway->bank_count = 0;
    for (size_t i = 0; i < config->bank_count; i++)
        banks[i] = place_bank(gateway, &config->banks[i], before, count);
    gateway->banks = banks;
    gateway->bank_count = config->bank_count;
    for (size_t i = 0; i < count; i++)
        if (before[i])
            free_bank(before[i], subject_remove);
    free(before);

    for (size_t i = 0; i < gateway->bank_count; i++)
        apply_rules(banks[i], clock_now());
    sd_event_source_set_enabled(keeper->soon, SD_EVENT_ONESHOT);
    wind_tick(keeper);
}

void banks_free(struct gateway *gateway)
{
    for (size_t i = 0; i < gateway->bank_count; i++)
        free_bank(gateway->banks[i], subject_free);
    free(gateway->banks);
}

static void stop(void *state)
{
    struct keeper *keeper = state;
    sd_event_source_disable_unref(keeper->soon);
    sd_event_source_disable_unref(keeper->tick);
    free(keeper);
}

static void *start(struct gateway *gateway, struct error *error)
{
    struct keeper *keeper = xcalloc(1, sizeof *keeper);
    keeper->gateway = gateway;
    int result = sd_event_add_defer(gateway->loop, &keeper->soon, on_soon, keeper);
    if (result >= 0)
        result = sd_event_add_time(gateway->loop, &keeper->tick, CLOCK_MONOTONIC, 0, 0, on_tick, keeper);
    if (result < 0) {
        error_set(error, ERROR_FAILED, "cannot set the banks' timer: %s", strerror(-result));
        stop(keeper);
        return NULL;
    }
    arrange(keeper, NULL);
    return keeper;
}

static void add_status(void *state, json_t *status)
{
    json_object_set_new(status, "banks", bank_status_list(((struct keeper *)state)->gateway, "*"));
}

const struct service bank_service = {
    .start = start,
    .stop = stop,
    .reload = arrange,
    .sample = on_sample,
    .availability = on_availability,
    .status = add_status,
};
