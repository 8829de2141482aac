/* Samples and summaries as CSV, with the columns of the field table. */
#pragma once

#include "cmd/bmsctl/print/csv.h"
#include "lib/model/sample.h"

struct history_csv {
    struct csv_writer writer;
    const char *key;             /* "pack" or "bank" */
    size_t lengths[FIELD_COUNT]; /* how many columns each list has */
    bool headed;
};

/* "cell_7_v" or "probe_2_c", for an element (from 0) of a KIND_LIST field. Returns `name`. */
const char *history_element_column(enum field_id id, size_t index, char name[NAME_SIZE]);

/* Makes room for the cells and probes of a sample. True if it needed more. */
bool history_csv_widen(struct history_csv *csv, const json_t *sample);
void history_csv_heading(struct history_csv *csv);
/* A page_fn. The heading comes first, and again if a later page needs more columns. */
void history_csv_page(const json_t *rows, void *context);
