/* The command line. */
#pragma once

#include "cmd/bmssim/cabinet.h"
#include "cmd/bmssim/words.h"

struct options {
    bool help, list, version, json;
    const char *cabinet_path;
    struct cabinet_extras extras;
    struct node overrides;
    struct node description; /* the cabinet of one bus that the options describe */
    struct words faults;
};

/* It borrows from `argv`, and overwrites some of it. Free the options even on failure. */
MUST_CHECK bool options_parse(int argc, char **argv, struct options *options, struct error *error);
void options_free(struct options *options);

MUST_CHECK struct cabinet *options_make_cabinet(const struct options *options, struct error *error);
void options_print_help(void);
