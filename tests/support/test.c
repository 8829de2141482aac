#include "tests/support/test.h"

#include <ftw.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void assert_contains_at(const char *text, const char *part, const char *file, int line)
{
    if (text && strstr(text, part))
        return;
    print_error("\"%s\" does not contain \"%s\"\n", text ? text : "(null)", part);
    _fail(file, line);
}

void assert_field_at(const struct sample *sample, enum field_id id, int64_t expected, const char *file,
                     int line)
{
    int64_t value = 0;
    if (!sample_get(sample, id, &value))
        print_error("%s is unknown, not %" PRId64 "\n", field_of(id)->name, expected);
    else if (value != expected)
        print_error("%s is %" PRId64 ", not %" PRId64 "\n", field_of(id)->name, value, expected);
    else
        return;
    _fail(file, line);
}

struct bytes hex(const char *text)
{
    static uint8_t ring[16][8192];
    static size_t next;
    struct writer writer = writer_of(ring[next++ % COUNT_OF(ring)], sizeof ring[0]);
    if (!hex_parse(text, &writer))
        fail_msg("not hexadecimal bytes: %s", text);
    return writer_bytes(&writer);
}

struct bytes chars(const char *text)
{
    return (struct bytes){(const uint8_t *)text, strlen(text)};
}

json_t *json_of(const char *text)
{
    char *quoted = xstrdup(text);
    for (char *quote = strchr(quoted, '\''); quote; quote = strchr(quote, '\''))
        *quote = '"';
    json_t *value = json_loads(quoted, 0, NULL);
    free(quoted);
    assert_non_null(value);
    return value;
}

static char *scratch_folder;
static char **scratch_paths;
static size_t scratch_count;

static int remove_entry(const char *path, UNUSED const struct stat *status, UNUSED int kind,
                        UNUSED struct FTW *walk)
{
    return remove(path);
}

static void remove_scratch(void)
{
    nftw(scratch_folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

const char *scratch_path(const char *name)
{
    if (!scratch_folder) {
        const char *parent = getenv("TMPDIR");
        scratch_folder = xasprintf("%s/bmsd-test-XXXXXX", parent ? parent : "/tmp");
        assert_non_null(mkdtemp(scratch_folder));
        atexit(remove_scratch);
    }
    scratch_paths = xreallocarray(scratch_paths, scratch_count + 1, sizeof *scratch_paths);
    return scratch_paths[scratch_count++] = xasprintf("%s/%s", scratch_folder, name);
}

const char *scratch_file(const char *name, struct bytes content)
{
    const char *path = scratch_path(name);
    FILE *file = fopen(path, "wb");
    assert_non_null(file);
    if (content.size > 0)
        assert_int_equal(fwrite(content.data, 1, content.size, file), content.size);
    assert_int_equal(fclose(file), 0);
    return path;
}
