#include "daemon/web/exposition.h"

#include "lib/base/text.h"

#include <fnmatch.h>

void exposition_family(struct exposition *exposition, const char *group, const char *name, const char *help)
{
    snprintf(exposition->name, sizeof exposition->name, "bmsd_%s%s%s", group, *group ? "_" : "", name);
    text_copy(exposition->help, sizeof exposition->help, help);
    exposition->announced = false;
}

static void write_escaped(FILE *out, const char *text)
{
    for (; *text; text++) {
        if (*text == '\\' || *text == '"' || *text == '\n')
            fputc('\\', out);
        fputc(*text == '\n' ? 'n' : *text, out);
    }
}

void exposition_series(struct exposition *exposition, const char *const labels[], double value)
{
    FILE *out = exposition->out;
    const char *name = exposition->name;
    if (!exposition->announced)
        fprintf(out, "# HELP %s %s\n# TYPE %s %s\n", name, exposition->help, name,
                fnmatch("*_total", name, 0) == 0 ? "counter" : "gauge");
    exposition->announced = true;

    bool any = false;
    fputs(name, out);
    for (; labels[0]; labels += 2) {
        if (!labels[1])
            continue;
        fprintf(out, "%c%s=\"", any ? ',' : '{', labels[0]);
        write_escaped(out, labels[1]);
        fputc('"', out);
        any = true;
    }
    fprintf(out, "%s %.15g\n", any ? "}" : "", value);
}

void exposition_json(struct exposition *exposition, const char *const labels[], const json_t *value,
                     double scale)
{
    if (json_is_boolean(value))
        exposition_series(exposition, labels, json_is_true(value));
    else if (json_is_number(value))
        exposition_series(exposition, labels, json_number_value(value) * scale);
}
