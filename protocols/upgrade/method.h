/*
 * A method is one way to get an image into a board. The checks and the proof that all share are action.c's.
 */
#pragma once

#include "lib/change/action.h"
#include "protocols/upgrade/request.h"

/* One upgrade of one board. */
struct upgrade {
    struct task *task;
    struct upgrade_request request;
    struct identity board; /* as it was before; empty if it is silent */

    /* The method fills these in. */
    struct bytes image;      /* what is sent: a part of the file, or of `unpacked` */
    uint8_t *unpacked;       /* freed at the end */
    char version[NAME_SIZE]; /* what the board must report afterwards; "" if nobody knows */
    bool up_to_date;         /* the board runs this very version */
    bool written;            /* the board's old firmware may be damaged */
    size_t reported;         /* upgrade_report_sent()'s */
};

struct upgrade_method {
    const char *name;
    const char *protocol; /* the driver whose boards it is for; NULL if it belongs to no vendor */
    uint32_t baud;        /* the one rate at which it is known to work; 0 for any */
    const char *socket;   /* where the cable must be, or NULL */
    const char *recovery; /* what to do after a transfer that broke off */

    /* Judges the file, alone and against `board`. Sends nothing that changes a board. */
    bool (*check)(struct upgrade *upgrade, struct error *error);
    /* Once it has set `written`, nothing but the board or the line may stop it. */
    bool (*transfer)(struct upgrade *upgrade, struct error *error);
};

extern const struct upgrade_method seplos_method, jk_method, xmodem_method, xmodem_1k_method, ymodem_method;

/* Fails with ERROR_INVALID. */
MUST_CHECK const struct upgrade_method *upgrade_method_named(const char *name, struct error *error);
/* The method of that name, or for NULL the protocol's own. Fails with ERROR_UNSUPPORTED and the reason. */
MUST_CHECK const struct upgrade_method *upgrade_method_for(const struct driver *driver, const char *name,
                                                           struct error *error);

/* Both vendors number their firmware "16.06". The major number names a line of hardware. */
struct version {
    long major, minor;
};

/* Further parts, as in "16.06.13", are passed over. */
MUST_CHECK bool version_parse(const char *text, struct version *version);
/* Refuses `version` if it is for other hardware than the board's, or older and not forced. */
MUST_CHECK bool upgrade_check_version(const struct upgrade *upgrade, struct error *error);

/* Reports that the board has taken that much of the image. Call it for each block. */
void upgrade_report_sent(struct upgrade *upgrade, size_t size);
