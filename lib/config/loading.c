#include "lib/config/loading.h"

#include <ctype.h>
#include <search.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct claim {
    const struct node *node;
    char what[];
};

void loading_warn(struct loading *loading, const struct node *node, const char *format, ...)
{
    struct error warning;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(warning.message, sizeof warning.message, format, arguments);
    va_end(arguments);
    node_locate(node, &warning);

    struct config *config = loading->config;
    config->warnings = xreallocarray(config->warnings, config->warning_count + 1, sizeof *config->warnings);
    config->warnings[config->warning_count++] = xstrdup(warning.message);
}

static int compare_claims(const void *a, const void *b)
{
    return strcmp(((const struct claim *)a)->what, ((const struct claim *)b)->what);
}

const struct node *loading_claim(struct loading *loading, const struct node *node, const char *format, ...)
{
    char what[2 * PATH_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(what, sizeof what, format, arguments);
    va_end(arguments);

    size_t size = strlen(what) + 1;
    struct claim *claim = xcalloc(1, sizeof *claim + size);
    claim->node = node;
    memcpy(claim->what, what, size);
    struct claim **first = tsearch(claim, &loading->claims, compare_claims);
    if (!first)
        abort();
    if (*first == claim)
        return NULL;
    free(claim);
    return (*first)->node;
}

bool loading_claim_name(struct loading *loading, const struct node *node, const char *kind, const char *name,
                        struct error *error)
{
    char folded[NAME_SIZE] = "";
    for (size_t i = 0; name[i] && i + 1 < sizeof folded; i++)
        folded[i] = (char)tolower((unsigned char)name[i]);
    const struct node *first = loading_claim(loading, node, "%s %s", kind, folded);
    if (first)
        return node_failure(node, error, "duplicate %s name \"%s\" (first on line %u); give each %s its own",
                            kind, name, first->line, kind);
    return true;
}

void loading_free(struct loading *loading)
{
    tdestroy(loading->claims, free);
}
