#include "lib/store/record.h"

#include <stdlib.h>
#include <string.h>

struct record *record_new(enum record_kind kind, const char *subject, const char *line, struct moment when,
                          int64_t number)
{
    size_t line_size = strlen(line) + 1, subject_size = strlen(subject) + 1;
    struct record *record = xcalloc(1, sizeof *record + line_size + subject_size);
    record->kind = kind;
    record->when = when;
    record->number = number;
    memcpy(record->line, line, line_size);
    record->subject = memcpy(record->line + line_size, subject, subject_size);
    return record;
}

void records_init(struct records *records)
{
    TAILQ_INIT(&records->list);
    records->count = 0;
}

void records_clear(struct records *records)
{
    for (struct record *record = TAILQ_FIRST(&records->list), *next = NULL; record; record = next) {
        next = TAILQ_NEXT(record, link);
        free(record);
    }
    records_init(records);
}

void records_add(struct records *records, struct record *record)
{
    TAILQ_INSERT_TAIL(&records->list, record, link);
    records->count++;
}

struct record *records_take(struct records *records, struct record *record)
{
    TAILQ_REMOVE(&records->list, record, link);
    records->count--;
    return record;
}

struct record *records_pop(struct records *records)
{
    return records->count ? records_take(records, TAILQ_FIRST(&records->list)) : NULL;
}

void records_move(struct records *to, struct records *from)
{
    TAILQ_CONCAT(&to->list, &from->list, link);
    to->count += from->count;
    from->count = 0;
}
