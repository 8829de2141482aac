/*
 * The fuzz targets, all in one program:
 *
 *   bmsfuzz --target=NAME [LIBFUZZER'S OPTIONS] [CORPUS FOLDER | INPUT FILES]
 *   bmsfuzz --list
 *
 * A target makes its own seeds at each start, so they follow the simulated boards and the shipped files.
 */
#pragma once

#include "lib/alarm/engine.h"
#include "lib/base/json.h"
#include "tests/support/test.h"

struct fuzz_target {
    const char *name;
    void (*seed)(void); /* calls seed_add() */
    void (*run)(struct bytes input);
};

extern const struct fuzz_target jbd_target, ascii_target, daly_target, modbus_target, upgrade_target,
    firmware_target, config_target, map_target, commands_target, replay_target, cabinet_target,
    encoding_target;

/* An input's first byte says what the rest is, where a target takes several kinds. */
void seed_add(int kind, struct bytes content);
/* Each file that matches a glob, from the top of the source tree. There must be one. */
void seed_add_files(int kind, const char *pattern);
/* Each line of such files as a seed of its own. */
void seed_add_lines(int kind, const char *pattern);
/* Each block of YAML in such Markdown files. One without the top-level key `needs` gets `filler` added. */
void seed_add_examples(int kind, const char *pattern, const char *needs, const char *filler);

/* Writes the scratch file that stands for the user's, and returns its path. */
const char *input_file(struct bytes content);

/*
 * While confined, our code can reach only the scratch folder and read the shipped files, whatever path an
 * input names. An attempt to open a network or named socket ends the run.
 */
void confine(bool confined);

/* What must hold whatever the input. A breach ends the run, and libFuzzer keeps the input. */
#define require(condition, ...) ((condition) ? (void)0 : breach(__VA_ARGS__))
_Noreturn void breach(const char *format, ...) PRINTF_LIKE(1, 2);

/* It says something, and is safe to print. */
void check_error(const struct error *error);
/* Its line is JSON. */
void check_json(const json_t *value);
/* No value is impossible, and every one reaches its JSON. */
void check_sample(const struct sample *sample);
void check_identity(const struct identity *identity);
/* An engine that checks the event and the words of each alarm. */
struct alarm_engine *checked_engine_new(const struct rule_set *rules);
