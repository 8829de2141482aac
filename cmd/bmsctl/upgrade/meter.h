/* How far an upgrade has come: a bar on a terminal, plain lines elsewhere, or JSON. */
#pragma once

#include "cmd/bmsctl/print/output.h"

enum meter_style {
    METER_LINES,
    METER_BAR,
    METER_JSON,
};

/* Set `style`, and zero the rest. */
struct meter {
    enum meter_style style;
    char pack[NAME_SIZE], step[NAME_SIZE];
    int64_t start_us, start_done; /* of the step */
    int64_t tenths;               /* at the last plain line */
    bool line_open;
};

#define METER_TEXT_SIZE 512

/* What to print for an action's progress, which may be nothing. */
void meter_format(struct meter *meter, const json_t *progress, int64_t now_us, char text[METER_TEXT_SIZE]);
/* Prints that, unless standard output would make the transfer wait. */
void meter_show(struct meter *meter, const json_t *progress);
/* Leaves the cursor at the start of a line. */
void meter_finish(struct meter *meter);
