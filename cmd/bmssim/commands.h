/* The commands that change and show a running cabinet. */
#pragma once

#include "cmd/bmssim/cabinet.h"

/* Runs one line, which it overwrites. Returns the answer's object, or NULL with an error. */
MUST_CHECK json_t *command_run(struct cabinet *cabinet, char *line, struct error *error);
/*
 * The argument of --fault: as the fault command, but commas may part the words and the name may be left out.
 */
MUST_CHECK bool command_fault_option(struct cabinet *cabinet, char *text, struct error *error);

/* Lists them, for --help. */
void commands_print(void);
