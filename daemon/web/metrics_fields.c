#include "daemon/web/metrics.h"

#include "lib/base/number.h"
#include "lib/base/text.h"
#include "lib/model/field.h"

#include <string.h>

/* A field's suffix, and Prometheus's base unit for it. */
static const struct unit {
    const char *suffix, *base;
    double scale;
} units[] = {
    {"_v", "_volts", 1},        {"_a", "_amperes", 1},
    {"_w", "_watts", 1},        {"_c", "_celsius", 1},
    {"_s", "_seconds", 1},      {"_percent", "_ratio", 0.01},
    {"_ah", "_coulombs", 3600}, {"_kwh", "_joules_total", 3.6e6},
};

/* Where the field's own name or label would mislead. `each` is the label that numbers a list. */
static const struct {
    const char *name, *help, *each;
} special[FIELD_COUNT] = {
    [FIELD_CURRENT] = {.help = "Current, positive while charging"},
    [FIELD_POWER] = {.help = "Power, positive while charging"},
    [FIELD_CELLS] = {"cell_voltage_v", "Voltage of a cell", "cell"},
    [FIELD_TEMPERATURES] = {"probe_temperature_c", "Temperature at a probe", "probe"},
    [FIELD_BALANCING] = {.help = "Cells that are being balanced"},
    [FIELD_PROTECTIONS] = {.help = "Protections by which the board has cut off"},
    [FIELD_WARNINGS] = {.help = "Warnings that the board reports"},
    [FIELD_STATE] = {.help = "1 for the present state, 0 for the others"},
    [FIELD_PACKS_TOTAL] = {.name = "packs"},
};

/* Returns the scale from the field's unit to the family's. */
static double begin_family(struct exposition *exposition, const char *key, const struct field *field)
{
    char name[METRIC_TEXT_SIZE];
    double scale = 1;
    text_copy(name, sizeof name, special[field->id].name ? special[field->id].name : field->name);
    char *suffix = strrchr(name, '_');
    for (size_t i = 0; suffix && i < COUNT_OF(units); i++) {
        if (strcmp(suffix, units[i].suffix) == 0) {
            *suffix = '\0';
            text_append(name, sizeof name, "%s", units[i].base);
            scale = units[i].scale;
            break;
        }
    }
    exposition_family(exposition, key, name,
                      special[field->id].help ? special[field->id].help : field->label);
    return scale;
}

static void write_value(struct exposition *exposition, const char *key, const char *name,
                        const struct field *field, const json_t *value, double scale)
{
    char number[NUMBER_TEXT_SIZE];
    switch (field->kind) {
    case KIND_LIST:
        for (size_t i = 0; i < json_array_size(value); i++) {
            snprintf(number, sizeof number, "%zu", i + 1);
            exposition_json(exposition, LABELS(key, name, special[field->id].each, number),
                            json_array_get(value, i), scale);
        }
        break;
    case KIND_STATE:
        for (enum pack_state state = STATE_IDLE; json_is_string(value) && state <= STATE_DISCHARGING; state++)
            exposition_series(exposition, LABELS(key, name, "state", pack_state_name(state)),
                              strcmp(json_string_value(value), pack_state_name(state)) == 0);
        break;
    case KIND_CELL_SET:
    case KIND_CONDITIONS:
        if (json_is_array(value))
            exposition_series(exposition, LABELS(key, name), (double)json_array_size(value));
        break;
    default:
        exposition_json(exposition, LABELS(key, name), value, scale);
    }
}

/* A subject that is offline has no "sample", and so no series. */
void metrics_write_fields(struct exposition *exposition, const char *key, const json_t *subjects)
{
    for (enum field_id id = 0; id < FIELD_COUNT; id++) {
        const struct field *field = field_of(id);
        double scale = begin_family(exposition, key, field);
        for (size_t i = 0; i < json_array_size(subjects); i++) {
            const json_t *subject = json_array_get(subjects, i);
            write_value(exposition, key, json_get_text(subject, key, NULL), field,
                        json_object_get(json_object_get(subject, "sample"), field->name), scale);
        }
    }
}
