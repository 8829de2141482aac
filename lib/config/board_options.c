#include "lib/config/board_options.h"

#include "lib/base/text.h"
#include "lib/yaml/node.h"

#include <string.h>
#include <strings.h>

#define PASSWORD_DIGITS 6

bool board_options_set_variant(struct board_options *options, const struct driver *driver, const char *text,
                               struct error *error)
{
    if (!driver->variants)
        return failure(error, ERROR_INVALID, "%s has no variants: leave the variant out", driver->name);

    struct near_miss miss = {.word = text};
    char known[256] = "";
    for (const char *const *variant = driver->variants; *variant; variant++) {
        if (strcasecmp(*variant, text) == 0) {
            text_copy(options->variant, sizeof options->variant, *variant);
            return true;
        }
        near_miss_offer(&miss, *variant);
        text_append(known, sizeof known, "%s%s", *known ? ", " : ": it has ", *variant);
    }
    return failure(error, ERROR_INVALID, "%s has no variant \"%.64s\"%s", driver->name, text,
                   miss.best ? near_miss_hint(&miss) : known);
}

bool board_options_set_password(struct board_options *options, const struct driver *driver, const char *text,
                                struct error *error)
{
    /* A password guards the mode in which a board takes writes. */
    if (!driver->writes.params || !driver->writes.params->begin)
        return failure(error, ERROR_INVALID, "%s has no password: leave the password out", driver->name);
    if (strlen(text) != PASSWORD_DIGITS || text[strspn(text, "0123456789")])
        return failure(error, ERROR_INVALID,
                       "the password of a %s board is %d digits, with any leading zeros", driver->name,
                       PASSWORD_DIGITS);
    text_copy(options->password, sizeof options->password, text);
    return true;
}

bool board_options_load_password(struct board_options *options, const struct driver *driver, const char *path,
                                 struct error *error)
{
    /* A line of digits is YAML too, and that reader takes a file however an editor has saved it. */
    struct node *root = node_load(path, error);
    if (!root)
        return false;
    bool valid = board_options_set_password(options, driver, root->text, error);
    node_free(root);
    if (!valid)
        error_prefix(error, "%s: ", path);
    return valid;
}
