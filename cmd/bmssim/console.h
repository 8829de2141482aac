/* Standard input and output: the announcement, then one line in answer to each line. */
#pragma once

#include "cmd/bmssim/cabinet.h"

#define COMMAND_LENGTH_MAX 4095

struct console {
    struct cabinet *cabinet;
    bool json;
    sd_event_source *source;
    size_t length; /* of the line so far, even if too long to keep */
    char line[COMMAND_LENGTH_MAX + 1];
};

/* Set `cabinet` and `json` first. The end of the input ends the commands, and nothing else. */
void console_start(struct console *console, sd_event *loop);
void console_stop(struct console *console);
