/* A bank at one moment: what each pack and string contributes, with nothing counted twice. */
#pragma once

#include "lib/bank/figures.h"

struct survey_pack {
    const struct sample *sample; /* NULL unless it is live */
    enum stack_report reports;   /* never REPORTS_UNSTATED */
    size_t master;               /* or NO_MEMBER */
    bool mirrors;                /* it only repeats, as totals, other members */
    bool in_totals;              /* a live master's totals include it */
};

struct survey_string {
    size_t first, count; /* of its members */
    struct figures figures;
};

struct survey {
    const struct bank_layout *layout;
    struct survey_pack *packs;     /* one a member */
    struct figures *figures;       /* likewise */
    struct survey_string *strings; /* one a string */
};

/* `samples` has one a member, NULL where it is not live; or is NULL if none is. It borrows the samples. */
struct survey survey_take(const struct bank_layout *layout, const struct sample *const samples[]);
void survey_free(struct survey *survey);

#define STRING_NAME_SIZE (NAME_SIZE + 16)
/* "rack-2", or "the string of rack-2". Returns `text`. */
const char *survey_string_name(const struct survey *survey, size_t string, char text[STRING_NAME_SIZE]);
