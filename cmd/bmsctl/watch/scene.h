/* What there is to show: the daemon's last status, put in order, and where the user is in it. */
#pragma once

#include "cmd/bmsctl/watch/fetcher.h"

/* A bank or a pack. Its pointers are good until the next status. */
struct row {
    const char *name;
    bool is_bank, in_bank;
    const json_t *status;
    const json_t *sample; /* the last that was seen, be it stale; or NULL */
};

struct scene {
    json_t *status;
    int64_t status_us;
    struct error trouble; /* why there is no newer status; an empty message if nothing has failed */
    json_t *last_samples;
    size_t row_count;
    struct row *rows; /* each bank before its packs, then the packs in none */
    json_t *alarms;   /* the worst first */
    size_t selected, first_row, first_alarm;
    bool shows_alarms; /* in place of the packs */
    int page_lines;    /* how far a page moves in the list that was drawn last */
};

/* Takes the answer's status. A zeroed scene is ready for its first. The selection follows its name. */
void scene_take(struct scene *scene, const struct answer *answer);
void scene_free(struct scene *scene);

/* By that many lines of the list that is shown, as far as it goes. */
void scene_move(struct scene *scene, int64_t lines);

/* Whether the daemon is answering, so that the status is that of now. */
bool scene_is_live(const struct scene *scene, int64_t now_us);
bool row_is_live(const struct scene *scene, const struct row *row, int64_t now_us);
/* Of its last sample. False if it never had one. */
MUST_CHECK bool row_age(const struct scene *scene, const struct row *row, int64_t now_us, int64_t *age_ms);
