#include "lib/change/shutdown.h"

#include "cmd/bmsctl/change/change.h"

static const struct option_spec shutdown_options[] = {
    {"storage", NULL, "the deeper sleep for transport and storage, where the board has one"},
    {0},
};

static bool run(const struct invocation *invocation, struct error *error)
{
    struct change change = {.action = &shutdown_action};
    size_t next = 0;
    if (!change_take_pack(invocation, &next, &change.glob, error))
        return false;
    if (invocation->argument_count > next)
        return failure(error, ERROR_INVALID,
                       "\"%s\": with --port there are no pack names; choose with --address",
                       argument_at(invocation, next));
    change.request = json_pack("{s:b}", "storage", option_given(invocation, "storage"));
    return change_run(invocation, &change, error);
}

const struct command shutdown_command = {
    .name = "shutdown",
    .usage = "PACK",
    .summary = "power a pack down",
    .help =
        "Powers down every pack that matches PACK, which may be a glob. Only a charger or the pack's button "
        "wakes it again, and this gateway may be running from it. It shows what it would do and asks first. "
        "A pack that carries more than 0.5 A, or whose current is not known, is refused without --force.\n\n"
        "  bmsctl shutdown shed --storage\n"
        "  bmsctl shutdown --port /dev/ttyUSB0 --protocol pace --address 2",
    .options = {CHANGE_OPTIONS, shutdown_options},
    .most_arguments = 1,
    .run = run,
};
