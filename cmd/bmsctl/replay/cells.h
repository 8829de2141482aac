/* Values from the cells of a CSV file that a spreadsheet may have saved again. Failures are ERROR_INVALID. */
#pragma once

#include "cmd/bmsctl/history/calendar.h"
#include "lib/base/json.h"
#include "lib/model/field.h"

enum time_number {
    TIME_NUMBER_UNKNOWN,
    TIME_NUMBER_SECONDS, /* since 1970 */
    TIME_NUMBER_DAYS,    /* as a spreadsheet counts them */
};

/* How a file writes its values, as far as its cells have shown. Zeroed, nothing is known. */
struct cell_style {
    char decimal_mark;
    enum date_order date_order;
    enum time_number time_number;
    bool zone_missed;
};

/* Learns the decimal mark from a cell that can be read in one way only. */
void cell_study(struct cell_style *style, const char *text, const struct field *field);
/* The value of the field, or of one of its elements, as the JSON of a sample has it. A new reference. */
MUST_CHECK json_t *cell_value(const struct cell_style *style, const char *text, const struct field *field,
                              struct error *error);
MUST_CHECK bool cell_time(struct cell_style *style, const char *text, int64_t *wall_ms, struct error *error);
