/* What the simulated boot loaders share. */
#pragma once

#include "protocols/sim.h"

#define SIM_FLASH_SIZE ((size_t)120 * 1024)

/* The variants that every board with a boot loader gains. */
#define SIM_STUCK "upgrade-stuck"             /* it starts in its boot loader, with no application */
#define SIM_REFUSES "upgrade-refuses"         /* it refuses the third block, each time */
#define SIM_DIES "upgrade-dies"               /* it falls silent for good at the third block */
#define SIM_NO_START "upgrade-no-start"       /* it takes every block, and never answers again */
#define SIM_OLD_VERSION "upgrade-old-version" /* it takes every block, and reports its old version */

enum sim_mode {
    SIM_APPLICATION,
    SIM_BOOT_LOADER,
    SIM_DEAD,
};

struct sim_flash {
    enum sim_mode mode;
    bool damaged;     /* the application is not whole */
    int64_t until_us; /* the loader's own timer */
    unsigned entries, starts;
    size_t blocks, size;
    uint8_t data[SIM_FLASH_SIZE];
};

struct sim_loader {
    const char *protocol;
    const char *model, *firmware; /* of a board that can be upgraded; NULL to leave the application's */
    scan_fn *scan;                /* finds the requests of boot loader and application alike */
    /* Hears every request. Returns true if it is the application's to answer. */
    bool (*answer)(struct sim_pack *pack, struct sim_flash *flash, struct bytes request, int64_t now_us,
                   struct writer *reply);
};

extern const struct sim_loader seplos_sim_loader, jk_sim_loader;

/* Writes the next block. False if the variant or the size of the flash will not have it. */
bool sim_flash_write(const struct sim_pack *pack, struct sim_flash *flash, struct bytes block);
/* Leaves the boot loader for an application that reports `version`. */
void sim_flash_start(struct sim_pack *pack, struct sim_flash *flash, const char *version);
