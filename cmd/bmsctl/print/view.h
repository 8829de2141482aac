/* Samples and alarms, in the JSON of the daemon's answers, shown to people. */
#pragma once

#include "cmd/bmsctl/print/table.h"
#include "lib/alarm/alarm.h"

#define VALUE_TEXT_SIZE 48

/* A scalar field of a sample (which may be NULL) as "53.21 V", "on" or UNKNOWN_TEXT. Returns `text`. */
const char *view_value(const json_t *sample, enum field_id id, bool with_unit, char text[VALUE_TEXT_SIZE]);
/* The same for one value of that field, or one element of it. */
const char *view_element(const json_t *value, enum field_id id, bool with_unit, char text[VALUE_TEXT_SIZE]);
/* Seconds as "2.5 s" or "5 min", or `otherwise` if it is no number. Returns the text. */
const char *view_seconds(const json_t *seconds, const char *otherwise, char text[TIME_TEXT_SIZE]);

/* A line of a pack's description: a label, and text that wraps beside it. */
void view_line(const char *label, enum colour colour, const char *text);
/* Everything that a sample holds but its alarms, in such lines. */
void view_sample(const json_t *sample);

/* "cell_overvoltage: cell 7 at 3.762 V, limit 3.75 V", and the colour of its severity. */
enum colour view_alarm(const json_t *alarm, char text[ALARM_TEXT_SIZE]);
#define ALARM_LINE_SIZE (ALARM_TEXT_SIZE + NAME_SIZE)
/* The same with the severity in front. */
enum colour view_alarm_line(const json_t *alarm, char line[ALARM_LINE_SIZE]);
/* Puts each of a list of alarms under the table's last row. */
void view_alarm_remarks(struct table *table, const json_t *alarms);

/* The "pack" or else the "bank" that a sample or a status is about. */
const char *view_subject_name(const json_t *object);
/* From a pack's or bank's status: a heading, its sample and its alarms. */
void view_subject(const json_t *status);
/* Adds a list of names to `text`. */
void view_append_names(char *text, size_t size, const json_t *names, const char *separator);
