#include "lib/base/files.h"
#include "lib/base/text.h"
#include "tests/fuzz/fuzz.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const struct fuzz_target *const targets[] = {
    &jbd_target,    &ascii_target, &daly_target,     &modbus_target, &upgrade_target, &firmware_target,
    &config_target, &map_target,   &commands_target, &replay_target, &cabinet_target, &encoding_target,
};

/* libFuzzer's entry points take no context. */
static const struct fuzz_target *chosen;
static const char *seed_folder, *input_path;
static char **arguments;

static void write_file(const char *path, int kind, struct bytes content)
{
    FILE *file = fopen(path, "wbe");
    require(file, "cannot write %s: %m", path);
    if (kind >= 0)
        fputc(kind, file);
    if (content.size > 0)
        fwrite(content.data, 1, content.size, file);
    require(fclose(file) == 0, "cannot write %s: %m", path);
}

const char *input_file(struct bytes content)
{
    write_file(input_path, -1, content);
    return input_path;
}

void seed_add(int kind, struct bytes content)
{
    static unsigned count;
    char *path = xasprintf("%s/%04u", seed_folder, count++);
    write_file(path, kind, content);
    free(path);
}

static const struct fuzz_target *choose(const char *option)
{
    static const char prefix[] = "--target=";
    bool lists = strcmp(option, "--list") == 0;
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        if (lists)
            puts(targets[i]->name);
        else if (text_starts_with(option, prefix) && strcmp(option + strlen(prefix), targets[i]->name) == 0)
            return targets[i];
    }
    if (!lists)
        fputs("bmsfuzz: start with --target=NAME, where --list gives the names\n", stderr);
    exit(lists ? EXIT_DONE : EXIT_USAGE);
}

/* Another C library may open files under names that the linker does not redirect. */
static void check_confinement(void)
{
    struct error error;
    size_t size = 0;
    confine(true);
    require(!file_read("/dev/null", 1, &size, &error), "files are not confined");
    confine(false);
}

static bool names_an_input_file(int count, char **words)
{
    struct stat status;
    for (int i = 1; i < count; i++)
        if (words[i][0] != '-' && stat(words[i], &status) == 0 && S_ISREG(status.st_mode))
            return true;
    return false;
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    chosen = choose(*argc > 1 ? (*argv)[1] : "");
    input_path = scratch_path("input.yaml");
    check_confinement();
    if (names_an_input_file(*argc, *argv))
        return 0;

    seed_folder = scratch_path("seeds");
    require(mkdir(seed_folder, 0700) == 0, "cannot make %s: %m", seed_folder);
    chosen->seed();
    arguments = xcalloc((size_t)*argc + 2, sizeof *arguments);
    memcpy(arguments, *argv, (size_t)*argc * sizeof *arguments);
    arguments[(*argc)++] = (char *)seed_folder;
    *argv = arguments;
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    confine(true);
    chosen->run((struct bytes){data, size});
    confine(false);
    return 0;
}
