/* Prometheus's text format. */
#pragma once

#include "lib/base/json.h"

#include <stdio.h>

#define METRIC_TEXT_SIZE 128

struct exposition {
    FILE *out;
    char name[METRIC_TEXT_SIZE], help[METRIC_TEXT_SIZE]; /* of the current family */
    bool announced;
};

/* Begins bmsd_<group>_<name>, a counter if that ends in "_total". A family without series leaves no trace. */
void exposition_family(struct exposition *exposition, const char *group, const char *name, const char *help);
/* `labels` are names and values in turn, ended by a NULL name. A label whose value is NULL is left out. */
void exposition_series(struct exposition *exposition, const char *const labels[], double value);
/* The same for a number or boolean, multiplied by `scale`. Anything else is unknown, and gives no series. */
void exposition_json(struct exposition *exposition, const char *const labels[], const json_t *value,
                     double scale);

#define LABELS(...) ((const char *const[]){__VA_ARGS__, NULL})
#define NO_LABELS ((const char *const[]){NULL})
