/* A bank from a real configuration, fed with samples on a simulated clock. */
#pragma once

#include "lib/bank/judge.h"
#include "lib/config/config.h"
#include "tests/support/test.h"

#define BANK_RIG_PACKS 8

/* A configuration with these packs on one bus, and then `rest`. */
#define BANK_CONFIG(packs, rest) "buses:\n- {name: bus, port: /dev/ttyS9, packs: [\n" packs "]}\n" rest
/* The packs p1, p2 and so on, of the bank "main". */
#define BANK_PACKS(addresses, keys)                                                                          \
    "{name: 'p{address}', protocol: pace, bank: main, addresses: " addresses ", " keys "},"

struct bank_rig {
    struct config *config;
    const struct bank_layout *layout;
    struct sample packs[BANK_RIG_PACKS]; /* in the configuration's order */
    bool offline[BANK_RIG_PACKS];
    struct moment now;

    struct alarm_engine *alarms;
    struct bank_judge *judge;
    char changes[1024]; /* "+soc_drift p2, -soc_drift p2", and "p1|p2" for either of two */
    struct alarm last;  /* that was raised */

    /* Of the last cycle. */
    bool online;
    struct sample sum;
    char remarks[1024];
};

/* NULL if it is refused. */
struct config *bank_config_try(const char *text, struct error *error);

/* Each pack starts as 16 cells and 100 Ah, idle and half full at 53 V, with its switches closed. */
struct bank_rig *bank_rig_new(const char *config_text);
void bank_rig_reload(struct bank_rig *rig, const char *config_text);
void bank_rig_free(struct bank_rig *rig);

void bank_rig_set_charge(struct sample *pack, int64_t full_ah, int64_t percent);
struct survey bank_rig_survey(struct bank_rig *rig);
/* A cycle after that many seconds. */
void bank_rig_cycle(struct bank_rig *rig, int64_t seconds);
/* A cycle each second. */
void bank_rig_run(struct bank_rig *rig, int64_t seconds);
