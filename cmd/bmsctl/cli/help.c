#include "cmd/bmsctl/cli/help.h"

#include "cmd/bmsctl/print/output.h"

#include <stdio.h>

#define COMMAND_COLUMN 12
#define OPTION_COLUMN 24

static void print_options(const struct option_spec *list)
{
    for (; list && list->name; list++) {
        int width = printf("  --%s %s", list->name, list->value ? list->value : "");
        printf("%*s", MAX(OPTION_COLUMN - width, 1), "");
        print_wrapped(OPTION_COLUMN, COLOUR_NONE, list->help);
    }
}

void help_overview(void)
{
    puts("Usage: bmsctl COMMAND [ARGUMENTS] [OPTIONS]\n\n"
         "Reads and changes battery packs, through bmsd or directly on a port.\n\nCommands:");
    for (size_t i = 0; commands[i]; i++) {
        printf("  %-*s", COMMAND_COLUMN - 2, commands[i]->name);
        print_wrapped(COMMAND_COLUMN, COLOUR_NONE, commands[i]->summary);
    }
    puts("\nOptions of every command, before or after it:");
    print_options(common_options);
    puts("\nExamples:\n"
         "  bmsctl scan --port /dev/ttyUSB0                  find what is connected\n"
         "  bmsctl read --port /dev/ttyUSB0 --protocol jbd   read a pack without bmsd\n"
         "  bmsctl status                                    ask bmsd about every pack\n\n"
         "Exit status: 0 done, 1 failed, 2 wrong usage, 3 no answer, 4 refused.\n"
         "More: bmsctl COMMAND --help, and man bmsctl.");
}

void help_command(const struct command *command)
{
    printf("Usage: bmsctl %s %s%s[OPTIONS]\n\n", command->name, command->usage, *command->usage ? " " : "");
    print_wrapped(0, COLOUR_NONE, command->help);
    puts("\nOptions:");
    for (size_t i = 0; i < OPTION_LISTS_MAX; i++)
        print_options(command->options[i]);
    print_options(common_options);
}
