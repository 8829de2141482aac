/* What a scan has learned of a line. */
#pragma once

#include "lib/base/clock.h"
#include "lib/driver/driver.h"

struct finding {
    const struct driver *driver;
    uint32_t baud;
    int address;
    bool every_address; /* the board answers whichever address is asked */
    struct sample sample;
    int64_t wall_ms;
    struct identity identity;
};

/* Zero it to start. */
struct findings {
    size_t count;
    struct finding *packs;

    bool occupied;               /* somebody else is talking, so the scan has sent nothing */
    const struct driver *master; /* a protocol whose frames were in that traffic, or NULL */
    uint32_t master_baud;

    bool echoes;
    struct error oddity; /* the first answer that was no pack's, or an empty message */
};

void findings_add(struct findings *findings, const struct finding *finding);
void findings_free(struct findings *findings);

/* Whether a board with a real battery could have sent this, as opposed to another protocol's registers. */
bool findings_is_plausible(const struct sample *sample);

/* The findings from `first` on came from asking `asked` addresses. If they are all one board, keeps one. */
void findings_merge_one_board(struct findings *findings, size_t first, size_t asked);
