/* A command is one file that defines a `struct command`, and its entry in commands.c. */
#pragma once

#include "lib/base/error.h"

/* Options may stand before the command, so one name takes a value in every command or in none. */
struct option_spec {
    const char *name;  /* "port", for --port; NULL ends a list */
    const char *value; /* "PORT"; NULL if it takes none */
    const char *help;
};

#define OPTION_LISTS_MAX 8
#define OPTIONS_GIVEN_MAX 32

struct invocation;

struct command {
    const char *name;
    const char *usage;   /* what follows the name: "--profile NAME FILE" */
    const char *summary; /* a few words for the list of commands */
    const char *help;    /* paragraphs, which are wrapped; a line that starts with a space is left as it is */
    const struct option_spec *options[OPTION_LISTS_MAX]; /* beside `common_options` */
    size_t least_arguments, most_arguments;
    /* On failure main() prints the message and exits with error_exit_status(). */
    bool (*run)(const struct invocation *invocation, struct error *error);
};

/* The command line. Its texts are argv's. */
struct invocation {
    const struct command *command; /* NULL only with --help or --version */
    size_t argument_count;
    const char **arguments;
    size_t option_count;
    struct {
        const char *name, *value;
    } options[OPTIONS_GIVEN_MAX];
    bool json; /* print JSON alone on standard output */
};

/* NULL-terminated, in the order of --help. */
extern const struct command *const commands[];
/* Those that every command takes. */
extern const struct option_spec common_options[];

/* Failures are ERROR_INVALID. Free the invocation either way. */
MUST_CHECK bool invocation_parse(struct invocation *invocation, int argc, char *const argv[],
                                 struct error *error);
void invocation_free(struct invocation *invocation);

bool option_given(const struct invocation *invocation, const char *name);
/* NULL if it was not given. */
const char *option_text(const struct invocation *invocation, const char *name);
/* These leave the value as it is if the option was not given. */
MUST_CHECK bool option_integer(const struct invocation *invocation, const char *name, int64_t least,
                               int64_t most, int64_t *value, struct error *error);
MUST_CHECK bool option_duration(const struct invocation *invocation, const char *name, int64_t least_ms,
                                int64_t most_ms, int64_t *ms, struct error *error);
/* The name of the first option of the list that was given, or NULL. */
const char *option_any_of(const struct invocation *invocation, const struct option_spec *list);

/* The argument at `index`, or NULL. */
const char *argument_at(const struct invocation *invocation, size_t index);
