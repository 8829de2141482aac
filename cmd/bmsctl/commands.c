#include "cmd/bmsctl/command.h"

extern const struct command read_command;
extern const struct command status_command;
extern const struct command alarms_command;
extern const struct command scan_command;
extern const struct command replay_command;

const struct command *const commands[] = {
    &read_command, &status_command, &alarms_command, &scan_command, &replay_command, NULL,
};
