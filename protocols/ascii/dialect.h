/* What sets one dialect apart, and the driver functions that all three share. */
#pragma once

#include "lib/driver/driver.h"
#include "protocols/ascii/record.h"

/* The address of a master that `relays`. */
#define ASCII_RELAYING_MASTER 1

/* A further reply that a listener can use. */
struct ascii_extra {
    uint8_t command;
    uint8_t follows; /* the command whose sample it adds to; its own if it starts one; 0 if it gives none */
    bool (*fits)(struct bytes info);
    void (*read)(struct device *device, struct bytes info, struct sample *sample);
};

/* The `data` of the driver. */
struct ascii_dialect {
    uint8_t version;
    int64_t voltage_step_mv;
    bool relays;            /* a master answers for its slaves under its own address */
    bool status_is_unique;  /* the status reply alone proves the dialect */
    int master_address_low; /* the low digit of the address that answers for a whole bank; 0 if none does */

    /* The documented size of a record's `rest`. The functions below get at least that much. */
    size_t (*analog_rest_size)(uint8_t items);
    size_t status_rest_size;
    void (*read_analog)(struct device *device, const struct ascii_analog *analog, struct sample *sample);
    void (*read_status)(const struct ascii_status *status, struct sample *sample);

    const struct ascii_extra *extras;
    size_t extra_count;
};

/*
 * What a listener keeps between frames: see overhear.c.
 * The masks have a bit for each reply that adds to a sample.
 */
struct ascii_listener {
    struct ascii_header request; /* the last one heard, until it is answered */
    int selector;                /* its first INFO byte, or ADDRESS_NONE */
    uint8_t opener;              /* the command whose reply began the round; 0 before the first */
    int64_t opened_us;
    bool open; /* further replies may join `sample` */
    bool held; /* `sample` has not been given out */
    unsigned joined, expected, ever_heard;
    struct sample sample;
};

/* The start of every dialect's device->state. */
struct ascii_state {
    bool confirmed;     /* a reply has shown that the board speaks this dialect */
    bool asks_for_self; /* the board wants to be asked for pack 1, whatever its address */
    bool relayed;       /* the readings come through a master, which takes all other commands for itself */
    uint8_t answers_as; /* the address in the header of the last reading */
    struct ascii_listener listener;
};

static inline const struct ascii_dialect *ascii_dialect_of(const struct device *device)
{
    return device->driver->data;
}

/* The pack that a reply with one record is about. */
int ascii_subject(const struct ascii_dialect *dialect, const struct ascii_frame *reply);
/* Whether that is this device, which was asked with `selector` as INFO. */
bool ascii_is_subject(const struct device *device, const struct ascii_frame *reply, int selector);

/*
 * Finds record `index` (from 0) of a reply to ASCII_ALL_PACKS. False if there is none, or if INFO is not as
 * many records as it announces.
 */
MUST_CHECK bool ascii_bank_record(const struct ascii_dialect *dialect, uint8_t command, struct bytes info,
                                  size_t index, struct bytes *record);
/* Whether INFO holds the records of several packs. */
bool ascii_is_bank(const struct ascii_dialect *dialect, uint8_t command, struct bytes info);

/*
 * These add a record to the sample; an analog one confirms the dialect. They leave it alone and fail with
 * ERROR_BAD_REPLY for a record of another dialect, and with ERROR_NO_ANSWER for that of an absent pack.
 */
MUST_CHECK bool ascii_decode_analog(struct device *device, struct ascii_header header, struct bytes record,
                                    struct sample *sample, struct error *error);
MUST_CHECK bool ascii_decode_status(struct device *device, struct ascii_header header, struct bytes record,
                                    struct sample *sample, struct error *error);
/* Always false. `protocol` is the one that the board speaks, or NULL if that is none of ours. */
bool ascii_wrong_dialect(const struct device *device, struct ascii_header header, const char *protocol,
                         struct error *error);

/* For struct driver. The poll reads the analog values and the status. */
bool ascii_poll(struct device *device, struct sample *sample, struct error *error);
bool ascii_probe(struct device *device, struct error *error);
bool ascii_overhear(struct device *device, struct bytes bytes, struct sample *sample);
