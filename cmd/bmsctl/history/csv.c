#include "cmd/bmsctl/history/csv.h"

#include "cmd/bmsctl/print/output.h"

#include <string.h>

/* What a row has beside the field table. A pack's has only those after the first BANK_KEYS. */
static const char *const later_keys[] = {"cell_min_pack",
                                         "cell_min_cell",
                                         "cell_max_pack",
                                         "cell_max_cell",
                                         "temperature_min_pack",
                                         "temperature_min_probe",
                                         "temperature_max_pack",
                                         "temperature_max_probe",
                                         "missing",
                                         "left_out",
                                         "alarms",
                                         "seq",
                                         "interval_s",
                                         "samples"};
#define BANK_KEYS 10

static bool is_of_banks(const struct history_csv *csv)
{
    return strcmp(csv->key, "bank") == 0;
}

static bool has_one_column(const struct history_csv *csv, enum field_id id)
{
    return field_of(id)->kind != KIND_LIST && (!field_is_of_bank(id) || is_of_banks(csv));
}

const char *history_element_column(enum field_id id, size_t index, char name[NAME_SIZE])
{
    snprintf(name, NAME_SIZE, id == FIELD_CELLS ? "cell_%zu_v" : "probe_%zu_c", index + 1);
    return name;
}

bool history_csv_widen(struct history_csv *csv, const json_t *sample)
{
    bool wider = false;
    for (enum field_id id = 0; id < FIELD_COUNT; id++) {
        if (field_of(id)->kind != KIND_LIST)
            continue;
        size_t length = json_array_size(json_object_get(sample, field_of(id)->name));
        wider |= length > csv->lengths[id];
        csv->lengths[id] = MAX(csv->lengths[id], length);
    }
    return wider;
}

void history_csv_heading(struct history_csv *csv)
{
    struct csv_writer *writer = &csv->writer;
    char name[NAME_SIZE];

    csv_put_text(writer, "time");
    csv_put_text(writer, csv->key);
    for (enum field_id id = 0; id < FIELD_COUNT; id++) {
        if (has_one_column(csv, id))
            csv_put_text(writer, field_of(id)->name);
        for (size_t i = 0; i < csv->lengths[id]; i++)
            csv_put_text(writer, history_element_column(id, i, name));
    }
    for (size_t i = is_of_banks(csv) ? 0 : BANK_KEYS; i < COUNT_OF(later_keys); i++)
        csv_put_text(writer, later_keys[i]);
    csv_put_text(writer, "statistic");
    csv_put_text(writer, "time_uncertain");
    csv_end_row(writer);
    csv->headed = true;
}

/* The last cell is never empty, so that a row that was cut short can be told from a whole one. */
static void put_row(struct history_csv *csv, const json_t *row, const json_t *values, const char *statistic)
{
    struct csv_writer *writer = &csv->writer;

    csv_put_value(writer, json_object_get(row, "time"));
    csv_put_value(writer, json_object_get(row, csv->key));
    for (enum field_id id = 0; id < FIELD_COUNT; id++) {
        const struct field *field = field_of(id);
        const json_t *value = json_object_get(field->kind == KIND_CONDITIONS ? row : values, field->name);
        if (has_one_column(csv, id))
            csv_put_value(writer, value);
        for (size_t i = 0; i < csv->lengths[id]; i++)
            csv_put_value(writer, json_array_get(value, i));
    }
    for (size_t i = is_of_banks(csv) ? 0 : BANK_KEYS; i < COUNT_OF(later_keys); i++)
        csv_put_value(writer, json_object_get(row, later_keys[i]));
    csv_put_text(writer, statistic);
    csv_put_value(writer, json_boolean(json_get_flag(row, "time_uncertain")));
    csv_end_row(writer);
}

void history_csv_page(const json_t *rows, void *context)
{
    struct history_csv *csv = context;
    bool wider = false;

    for (size_t i = 0; i < json_array_size(rows); i++)
        wider |= history_csv_widen(csv, json_array_get(rows, i));
    if (wider && csv->headed)
        print_notice("there are more cells or probes after %s, so a new heading stands there",
                     json_get_text(json_array_get(rows, 0), "time", UNKNOWN_TEXT));
    if (wider || !csv->headed)
        history_csv_heading(csv);

    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        if (json_object_get(row, "interval_s")) {
            put_row(csv, row, json_object_get(row, "min"), "min");
            put_row(csv, row, row, "mean");
            put_row(csv, row, json_object_get(row, "max"), "max");
        } else {
            put_row(csv, row, row, "");
        }
    }
}
