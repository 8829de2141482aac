/* What --help prints, made from the commands' own descriptions. */
#pragma once

#include "cmd/bmsctl/cli/command.h"

void help_overview(void);
void help_command(const struct command *command);
