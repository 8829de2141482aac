#include "cmd/bmsctl/cli/command.h"
#include "cmd/bmsctl/cli/help.h"
#include "cmd/bmsctl/print/output.h"

#include <stdio.h>

static void print_version(bool as_json)
{
    if (as_json)
        print_json_new(json_pack("{s:s}", "version", BMSD_VERSION));
    else
        puts("bmsctl " BMSD_VERSION);
}

static bool run(const struct invocation *invocation, struct error *error)
{
    if (option_given(invocation, "version"))
        print_version(invocation->json);
    else if (!invocation->command)
        help_overview();
    else if (option_given(invocation, "help"))
        help_command(invocation->command);
    else
        return invocation->command->run(invocation, error);
    return true;
}

int main(int argc, char *argv[])
{
    struct invocation invocation;
    struct error error = {0};
    bool done = invocation_parse(&invocation, argc, argv, &error) && run(&invocation, &error);

    invocation_free(&invocation);
    if ((fflush(stdout) != 0 || ferror(stdout)) && done)
        done = failure(&error, ERROR_FAILED, "cannot write to standard output: %m");
    if (done)
        return EXIT_DONE;
    print_notice("%s", error.message);
    return (int)error_exit_status(&error);
}
