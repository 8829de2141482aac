#include "cmd/bmsctl/cli/command.h"

extern const struct command read_command;
extern const struct command status_command;
extern const struct command watch_command;
extern const struct command alarms_command;
extern const struct command history_command;
extern const struct command events_command;
extern const struct command track_command;
extern const struct command bank_command;
extern const struct command param_command;
extern const struct command switch_command;
extern const struct command shutdown_command;
extern const struct command upgrade_command;
extern const struct command scan_command;
extern const struct command capture_command;
extern const struct command replay_command;

const struct command *const commands[] = {
    // clang-format off
    &read_command,
    &status_command,
    &watch_command,
    &alarms_command,
    &history_command,
    &events_command,
    &track_command,
    &bank_command,
    &param_command,
    &switch_command,
    &shutdown_command,
    &upgrade_command,
    &scan_command,
    &capture_command,
    &replay_command,
    NULL,
    // clang-format on
};
