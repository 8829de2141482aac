#include "cmd/bmsctl/command.h"

const struct command *const commands[] = {
    NULL,
};
