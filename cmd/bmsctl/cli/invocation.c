/* The command line. getopt_long() would accept abbreviations, which each new option could break. */
#include "cmd/bmsctl/cli/command.h"

#include "lib/base/clock.h"
#include "lib/base/number.h"
#include "lib/base/text.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

const struct option_spec common_options[] = {
    {"json", NULL, "print JSON alone on standard output"},
    {"help", NULL, "explain bmsctl, or one command"},
    {"version", NULL, "print the version"},
    {0},
};

static const struct option_spec *find_in_list(const struct option_spec *list, struct near_miss *miss)
{
    for (; list && list->name; list++) {
        if (strcmp(list->name, miss->word) == 0)
            return list;
        near_miss_offer(miss, list->name);
    }
    return NULL;
}

static const struct option_spec *find_in_command(const struct command *command, struct near_miss *miss)
{
    const struct option_spec *spec = find_in_list(common_options, miss);

    for (size_t i = 0; !spec && i < OPTION_LISTS_MAX; i++)
        spec = find_in_list(command->options[i], miss);
    return spec;
}

static const struct option_spec *find_option(const char *word, struct error *error)
{
    char name[NAME_SIZE];
    struct near_miss miss = {.word = name};

    text_copy(name, sizeof name, strcmp(word, "-h") == 0 ? "help" : word + strspn(word, "-"));
    name[strcspn(name, "=")] = '\0';
    const struct option_spec *spec = find_in_list(common_options, &miss);
    for (size_t i = 0; !spec && commands[i]; i++)
        spec = find_in_command(commands[i], &miss);

    if (spec && (strspn(word, "-") == 2 || strcmp(word, "-h") == 0))
        return spec;
    int length = (int)strcspn(word, "=");
    if (spec || miss.best)
        error_set(error, ERROR_INVALID, "unknown option %.*s (did you mean --%s?)", length, word,
                  spec ? spec->name : miss.best);
    else
        error_set(error, ERROR_INVALID, "unknown option %.*s; see bmsctl --help", length, word);
    return NULL;
}

/* Takes the option at `*index`, and its value. */
static bool take_option(struct invocation *invocation, int argc, char *const argv[], int *index,
                        struct error *error)
{
    const struct option_spec *spec = find_option(argv[*index], error);
    if (!spec)
        return false;

    const char *equals = strchr(argv[*index], '=');
    const char *value = equals ? equals + 1 : NULL;
    if (!spec->value && value)
        return failure(error, ERROR_INVALID, "--%s takes no value", spec->name);
    if (spec->value && !value && *index + 1 < argc && strncmp(argv[*index + 1], "--", 2) != 0)
        value = argv[++*index];
    if (spec->value && (!value || !*value))
        return failure(error, ERROR_INVALID, "--%s needs a value: --%s %s", spec->name, spec->name,
                       spec->value);

    if (option_given(invocation, spec->name))
        return !spec->value || failure(error, ERROR_INVALID, "--%s is given twice", spec->name);
    if (invocation->option_count == OPTIONS_GIVEN_MAX)
        return failure(error, ERROR_INVALID, "more than %d options", OPTIONS_GIVEN_MAX);
    invocation->options[invocation->option_count].name = spec->name;
    invocation->options[invocation->option_count++].value = value;
    return true;
}

static bool take_command(struct invocation *invocation, const char *word, struct error *error)
{
    struct near_miss miss = {.word = word};

    if (strcmp(word, "help") == 0 && invocation->option_count < OPTIONS_GIVEN_MAX) {
        invocation->options[invocation->option_count++].name = "help";
        return true;
    }
    for (size_t i = 0; commands[i]; i++) {
        if (strcmp(commands[i]->name, word) == 0) {
            invocation->command = commands[i];
            return true;
        }
        near_miss_offer(&miss, commands[i]->name);
    }
    return failure(error, ERROR_INVALID, "unknown command \"%s\"%s; see bmsctl --help", word,
                   near_miss_hint(&miss));
}

static bool check_against_command(const struct invocation *invocation, struct error *error)
{
    const struct command *command = invocation->command;

    if (!command)
        return failure(error, ERROR_INVALID, "no command given; try bmsctl status, or see bmsctl --help");
    for (size_t i = 0; i < invocation->option_count; i++) {
        struct near_miss miss = {.word = invocation->options[i].name};
        if (!find_in_command(command, &miss))
            return failure(error, ERROR_INVALID, "%s does not take --%s; see bmsctl %s --help", command->name,
                           miss.word, command->name);
    }
    if (invocation->argument_count > command->most_arguments)
        return failure(error, ERROR_INVALID, "unexpected argument \"%s\"; usage: bmsctl %s %s",
                       invocation->arguments[command->most_arguments], command->name, command->usage);
    if (invocation->argument_count < command->least_arguments)
        return failure(error, ERROR_INVALID, "an argument is missing; usage: bmsctl %s %s", command->name,
                       command->usage);
    return true;
}

bool invocation_parse(struct invocation *invocation, int argc, char *const argv[], struct error *error)
{
    bool options_ended = false;

    *invocation = (struct invocation){.arguments = xcalloc((size_t)argc + 1, sizeof(char *))};
    for (int i = 1; i < argc; i++) {
        const char *word = argv[i];
        bool taken = true;

        if (!options_ended && strcmp(word, "--") == 0)
            options_ended = true;
        else if (!options_ended && word[0] == '-' && word[1])
            taken = take_option(invocation, argc, argv, &i, error);
        else if (!invocation->command)
            taken = take_command(invocation, word, error);
        else
            invocation->arguments[invocation->argument_count++] = word;
        if (!taken)
            return false;
    }
    invocation->json = option_given(invocation, "json");
    return option_given(invocation, "help") || option_given(invocation, "version") ||
           check_against_command(invocation, error);
}

void invocation_free(struct invocation *invocation)
{
    free(invocation->arguments);
}

static size_t option_index(const struct invocation *invocation, const char *name)
{
    size_t index = 0;

    while (index < invocation->option_count && strcmp(invocation->options[index].name, name) != 0)
        index++;
    return index;
}

bool option_given(const struct invocation *invocation, const char *name)
{
    return option_index(invocation, name) < invocation->option_count;
}

const char *option_text(const struct invocation *invocation, const char *name)
{
    return option_given(invocation, name) ? invocation->options[option_index(invocation, name)].value : NULL;
}

bool option_integer(const struct invocation *invocation, const char *name, int64_t least, int64_t most,
                    int64_t *value, struct error *error)
{
    const char *text = option_text(invocation, name);

    if (text && (!integer_parse(text, value) || *value < least || *value > most))
        return failure(error, ERROR_INVALID,
                       "--%s: \"%s\" is not a whole number from %" PRId64 " to %" PRId64, name, text, least,
                       most);
    return true;
}

bool option_duration(const struct invocation *invocation, const char *name, int64_t least_ms, int64_t most_ms,
                     int64_t *ms, struct error *error)
{
    const char *text = option_text(invocation, name);
    char least[TIME_TEXT_SIZE], most[TIME_TEXT_SIZE];

    if (text && (!duration_parse(text, ms) || *ms < least_ms || *ms > most_ms))
        return failure(error, ERROR_INVALID,
                       "--%s: \"%s\" is not a duration from %s to %s, written like 250ms or 2s", name, text,
                       duration_format(least_ms, least), duration_format(most_ms, most));
    return true;
}

const char *option_any_of(const struct invocation *invocation, const struct option_spec *list)
{
    for (; list->name; list++)
        if (option_given(invocation, list->name))
            return list->name;
    return NULL;
}

const char *argument_at(const struct invocation *invocation, size_t index)
{
    return index < invocation->argument_count ? invocation->arguments[index] : NULL;
}
