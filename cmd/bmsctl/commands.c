#include "cmd/bmsctl/command.h"

extern const struct command read_command, status_command, alarms_command, scan_command, capture_command,
    replay_command, param_command, switch_command, shutdown_command;

const struct command *const commands[] = {
    &read_command,   &status_command, &alarms_command, &scan_command,     &capture_command,
    &replay_command, &param_command,  &switch_command, &shutdown_command, NULL,
};
