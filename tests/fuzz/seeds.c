/* Seeds from the project's own files. */
#include "lib/base/files.h"
#include "tests/fuzz/fuzz.h"

#include <glob.h>
#include <stdlib.h>
#include <string.h>

#define SEED_SIZE_MAX ((size_t)1024 * 1024)

/* NULL-terminated. Free with names_free(). */
static char **read_all(const char *pattern)
{
    /* In a build tree, the folder of shipped files is a link to config/. */
    char *relative = xasprintf("../%s", pattern), *whole = file_shipped(relative);
    glob_t found;
    require(glob(whole, 0, NULL, &found) == 0, "no seed matches %s", whole);
    char **texts = xcalloc(found.gl_pathc + 1, sizeof *texts);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        struct error error;
        size_t size = 0;
        texts[i] = file_read(found.gl_pathv[i], SEED_SIZE_MAX, &size, &error);
        require(texts[i], "%s", error.message);
    }
    globfree(&found);
    free(whole);
    free(relative);
    return texts;
}

static void add_parts(int kind, const char *pattern, const char *separators)
{
    char **texts = read_all(pattern), *rest = NULL;
    for (char **text = texts; *text; text++)
        for (char *part = strtok_r(*text, separators, &rest); part; part = strtok_r(NULL, separators, &rest))
            seed_add(kind, chars(part));
    names_free(texts);
}

void seed_add_files(int kind, const char *pattern)
{
    add_parts(kind, pattern, "");
}

void seed_add_lines(int kind, const char *pattern)
{
    add_parts(kind, pattern, "\n");
}

void seed_add_examples(int kind, const char *pattern, const char *needs, const char *filler)
{
    static const char opening[] = "```yaml\n";
    char **texts = read_all(pattern);
    for (char **text = texts; *text; text++) {
        for (char *start = strstr(*text, opening); start; start = strstr(start, opening)) {
            start += strlen(opening);
            char *block = xasprintf("%.*s", (int)strcspn(start, "`"), start);
            char *whole = xasprintf("%s%s", block, strstr(block, needs) ? "" : filler);
            seed_add(kind, chars(whole));
            free(whole);
            free(block);
        }
    }
    names_free(texts);
}
