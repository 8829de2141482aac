#include "cmd/bmssim/options.h"

#include "cmd/bmssim/cabinet_files.h"
#include "cmd/bmssim/commands.h"
#include "lib/base/files.h"
#include "lib/base/text.h"
#include "protocols/drivers.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define HELP_WIDTH 80
/* What getopt_long() returns for our first option: above any character. */
#define FIRST_OPTION 256

/* Most options stand for a key of the cabinet file. */
enum use {
    KEY_OF_PACK,
    KEY_OF_BUS,
    KEY_OF_CABINET,
    USE_SET,
    USE_FAULT,
    USE_REPLAY,
    USE_CASE,
    USE_LINK_FOLDER,
    USE_JSON,
    USE_LIST,
    USE_HELP,
    USE_VERSION,
};

static const struct flag {
    const char *name;
    const char *argument; /* NULL if it takes none */
    enum use use;
    const char *key;
    const char *purpose;
} flags[] = {
    {"protocol", "NAME", KEY_OF_PACK, "protocol", "what the packs speak"},
    {"map", "FILE", KEY_OF_PACK, "map", "or a map that describes it"},
    {"address", "N", KEY_OF_PACK, "address", "one pack, named \"pack\""},
    {"addresses", "LIST", KEY_OF_PACK, "addresses", "such as 2-9: packs named \"pack-2\" and so on"},
    {"variant", "NAME", KEY_OF_PACK, "variant", "firmware that behaves differently"},
    {"profile", "NAME", KEY_OF_PACK, "profile", "the limits at which the board cuts off"},
    {"cells", "N", KEY_OF_PACK, "cells", "cells in series"},
    {"soc", "PERCENT", KEY_OF_PACK, "soc_percent", "state of charge (50)"},
    {"current", "AMPERES", KEY_OF_PACK, "current_a", "of the charger, or of the load if negative (0)"},
    {"set", "KEY=VALUE", USE_SET, NULL, "any other key of a pack"},
    {"replay", "FILE", USE_REPLAY, NULL, "answer from a capture, in place of packs"},
    {"case", "ID", USE_CASE, NULL, "which of its cases"},
    {"baud", "N", KEY_OF_BUS, "baud", "the line's rate (the protocol's)"},
    {"link", "PATH", KEY_OF_BUS, "link", "make a symbolic link to the pseudo-terminal"},
    {"can", "INTERFACE", KEY_OF_BUS, "can", "serve on CAN"},
    {"tcp", "HOST:PORT", KEY_OF_BUS, "tcp", "be a serial server; port 0 takes a free one"},
    {"modbus-tcp", NULL, KEY_OF_BUS, "modbus_tcp", "with --tcp, speak Modbus TCP"},
    {"master", "INTERVAL", KEY_OF_BUS, "master", "another master polls the packs this often"},
    {"turnaround", "DURATION", KEY_OF_BUS, "turnaround", "from a request to its reply (the board's)"},
    {"fault", "'[NAME] KIND [KEY=VALUE...]'", USE_FAULT, NULL, "such as 'late delay=2s every=5'"},
    {"link-dir", "FOLDER", USE_LINK_FOLDER, NULL, "make links there, named after the buses"},
    {"speed", "N", KEY_OF_CABINET, "speed", "simulated seconds a second (1)"},
    {"seed", "N", KEY_OF_CABINET, "seed", "of the cells' differences and all noise (1)"},
    {"instant", NULL, KEY_OF_CABINET, "instant", "answer at once, whatever the baud rate"},
    {"json", NULL, USE_JSON, NULL, "print JSON, a line an object"},
    {"list", NULL, USE_LIST, NULL, "list the examples and scenarios"},
    {"help", NULL, USE_HELP, NULL, "print this"},
    {"version", NULL, USE_VERSION, NULL, "print the version"},
};

struct parser {
    struct options *options;
    struct node *bus, *pack;
    const char *bus_flag, *pack_flag; /* one that was given for each, or NULL */
};

static bool take_flag(struct parser *parser, const struct flag *flag, char *argument, struct error *error)
{
    struct options *options = parser->options;
    const char *value = argument ? argument : "true";
    switch (flag->use) {
    case KEY_OF_PACK:
        parser->pack_flag = flag->name;
        words_add_text(parser->pack, flag->key, value);
        break;
    case USE_SET:
        parser->pack_flag = flag->name;
        return words_add_pairs(parser->pack, &(struct words){1, {argument}}, 0, error);
    case KEY_OF_BUS:
        parser->bus_flag = flag->name;
        words_add_text(parser->bus, flag->key, value);
        break;
    case KEY_OF_CABINET:
        words_add_text(&options->overrides, flag->key, value);
        break;
    case USE_FAULT:
        if (options->faults.count == WORDS_MAX)
            return failure(error, ERROR_INVALID, "more than %d faults: use a cabinet file", WORDS_MAX);
        options->faults.at[options->faults.count++] = argument;
        break;
    case USE_REPLAY:
        parser->bus_flag = flag->name;
        options->extras.replay_path = value;
        break;
    case USE_CASE:
        options->extras.replay_case = value;
        break;
    case USE_LINK_FOLDER:
        options->extras.link_folder = value;
        break;
    case USE_JSON:
        options->json = true;
        break;
    case USE_LIST:
        options->list = true;
        break;
    case USE_HELP:
        options->help = true;
        break;
    case USE_VERSION:
        options->version = true;
        break;
    }
    return true;
}

static bool refuse_option(int result, const char *word, struct error *error)
{
    if (result == ':')
        return failure(error, ERROR_INVALID, "%s needs a value", word);
    if (optopt >= FIRST_OPTION)
        return failure(error, ERROR_INVALID, "--%s takes no value", flags[optopt - FIRST_OPTION].name);
    if (optopt != 0)
        return failure(error, ERROR_INVALID, "unknown option -%c: see --help", optopt);
    struct near_miss miss = {.word = word + strspn(word, "-")};
    for (size_t i = 0; i < COUNT_OF(flags); i++)
        near_miss_offer(&miss, flags[i].name);
    return failure(error, ERROR_INVALID, "unknown option %s%s", word, near_miss_hint(&miss));
}

static bool take_flags(struct parser *parser, int argc, char **argv, struct error *error)
{
    struct option known[COUNT_OF(flags) + 1] = {0};
    for (size_t i = 0; i < COUNT_OF(flags); i++)
        known[i] = (struct option){flags[i].name, flags[i].argument != NULL, NULL, FIRST_OPTION + (int)i};
    for (int result = 0; (result = getopt_long(argc, argv, ":h", known, NULL)) != -1;) {
        if (result == 'h')
            parser->options->help = true;
        else if (result < FIRST_OPTION)
            return refuse_option(result, argv[optind - 1], error);
        else if (!take_flag(parser, &flags[result - FIRST_OPTION], optarg, error))
            return false;
    }
    if (argc - optind > 1)
        return failure(error, ERROR_INVALID, "give one cabinet file, not also \"%s\"", argv[optind + 1]);
    parser->options->cabinet_path = argv[optind];
    return true;
}

static bool check_combination(const struct parser *parser, struct error *error)
{
    const struct options *options = parser->options;
    const char *flag = parser->pack_flag ? parser->pack_flag : parser->bus_flag;
    if (options->cabinet_path && flag)
        return failure(error, ERROR_INVALID, "--%s does not go with a cabinet file: put it in the file",
                       flag);
    if (options->extras.replay_path && parser->pack_flag)
        return failure(error, ERROR_INVALID, "--%s does not go with --replay, which has no packs", flag);
    if (options->extras.replay_case && !options->extras.replay_path)
        return failure(error, ERROR_INVALID, "--case needs --replay");
    if (!options->cabinet_path && !options->extras.replay_path && !node_get(parser->pack, "protocol") &&
        !node_get(parser->pack, "map"))
        return failure(error, ERROR_INVALID,
                       "give a cabinet file, --protocol, --map or --replay: see --help");
    return true;
}

bool options_parse(int argc, char **argv, struct options *options, struct error *error)
{
    *options = (struct options){.overrides = words_map(), .description = words_map()};
    options->extras.overrides = &options->overrides;
    struct parser parser = {.options = options};
    parser.bus = words_add(words_add(&options->description, "buses", NODE_LIST), "buses", NODE_MAP);
    parser.pack = words_add(words_add(parser.bus, "packs", NODE_LIST), "packs", NODE_MAP);
    words_add_text(parser.bus, "name", "bus");

    if (!take_flags(&parser, argc, argv, error))
        return false;
    if (!node_get(parser.pack, "name"))
        words_add_text(parser.pack, "name", node_get(parser.pack, "addresses") ? "pack-{address}" : "pack");
    return options->help || options->list || options->version || check_combination(&parser, error);
}

void options_free(struct options *options)
{
    words_free(&options->overrides);
    words_free(&options->description);
}

struct cabinet *options_make_cabinet(const struct options *options, struct error *error)
{
    struct node *root = options->cabinet_path ? cabinet_file_load(options->cabinet_path, error) : NULL;
    if (options->cabinet_path && !root)
        return NULL;
    struct cabinet *cabinet = cabinet_read(root ? root : &options->description, &options->extras, error);
    if (root)
        node_free(root);
    if (!cabinet)
        words_failure(error);

    for (size_t i = 0; cabinet && i < options->faults.count; i++) {
        if (!command_fault_option(cabinet, options->faults.at[i], error)) {
            error_prefix(error, "--fault: ");
            cabinet_free(cabinet);
            return NULL;
        }
    }
    return cabinet;
}

static void print_names(const char *title, const char *const names[])
{
    int column = printf("\n%s:", title);
    for (size_t i = 0; names[i]; i++) {
        if (column + (int)strlen(names[i]) >= HELP_WIDTH)
            column = printf("\n ");
        column += printf(" %s", names[i]);
    }
}

static void print_and_free_names(const char *title, char **names)
{
    print_names(title, (const char *const *)names);
    names_free(names);
}

void options_print_help(void)
{
    puts("Usage: bmssim CABINET [OPTION...]\n"
         "       bmssim --protocol NAME [OPTION...]\n"
         "       bmssim --replay FILE [OPTION...]\n\n"
         "Simulates battery packs, and prints a configuration that lets bmsd read them.\n"
         "CABINET is a YAML file, or the name of an example from --list. See bmssim(1).\n");
    for (size_t i = 0; i < COUNT_OF(flags); i++) {
        int column = printf("  --%s %s", flags[i].name, flags[i].argument ? flags[i].argument : "");
        printf("%*s%s\n", MAX(26 - column, 2), "", flags[i].purpose);
    }
    puts("\nCommands, on standard input:");
    commands_print();
    print_and_free_names("Examples", file_shipped_names("cabinets"));
    print_and_free_names("Protocols", driver_names());
    print_names("Faults", fault_names);
    putchar('\n');
}
