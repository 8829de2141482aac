/*
 * What the analog and status replies have in common in every dialect. Their INFO is a flag byte, a pack byte
 * and a record. The records start alike and differ in their units and their ends.
 */
#pragma once

#include "lib/model/sample.h"
#include "protocols/ascii/frame.h"

/* 0 °C in tenths of a kelvin. */
#define ASCII_ZERO_CELSIUS 2731

/* What a status record says of each cell and probe. */
enum ascii_level {
    ASCII_NORMAL = 0x00,
    ASCII_LOW = 0x01,
    ASCII_HIGH = 0x02,
    ASCII_OTHER_FAULT = 0xF0,
};

/* A condition of PACE and Pylontech that the pack model has no name for. */
#define CELL_FAULT "cell_fault"

/* In the dialect's own units. */
struct ascii_analog {
    struct bytes cells;  /* u16 each, mV */
    struct bytes probes; /* u16 each, 0.1 K */
    int16_t current;
    uint16_t voltage;
    uint16_t remaining;
    uint8_t items; /* "P": it tells the dialects apart, but is not the length of `rest` */
    struct bytes rest;
};

struct ascii_status {
    struct bytes cell_levels;
    struct bytes probe_levels;
    struct bytes rest;
};

uint8_t ascii_pack_byte(struct bytes info);
struct bytes ascii_record(struct bytes info);

/* Each is false for a record that is cut short, and for a record of the other kind. */
MUST_CHECK bool ascii_split_analog(struct bytes record, struct ascii_analog *analog);
MUST_CHECK bool ascii_split_status(struct bytes record, struct ascii_status *status);
/* `command` is ASCII_ANALOG or ASCII_STATUS. */
bool ascii_is_record_of(uint8_t command, struct bytes record);
/* Whether INFO holds a record of either kind. */
bool ascii_has_record(struct bytes info);

/* The protocol that sends such a record under this version, or NULL if it is none of ours. */
const char *ascii_analog_protocol(struct ascii_header header, const struct ascii_analog *analog);
const char *ascii_status_protocol(struct ascii_header header, const struct ascii_status *status);

/* A board that is asked for a pack that it does not have may send a valid record of zeros. */
bool ascii_analog_is_blank(const struct ascii_analog *analog);

/* The probes that a dialect names, when a pack has six: the fifth and sixth, each a field. */
struct ascii_probes {
    int zero_celsius;
    enum field_id fifth, sixth; /* FIELD_TEMPERATURES for one of the list */
};

enum field_id ascii_probe_field(const struct ascii_probes *probes, size_t index, size_t count);
void ascii_read_cells_and_probes(const struct ascii_analog *analog, const struct ascii_probes *probes,
                                 struct sample *sample);
/* For a board that sends no state of charge. Both are in one unit, whichever. */
void ascii_set_soc(struct sample *sample, int64_t remaining, int64_t full);

/* One status byte: the condition of each bit, bit 0 first, or NULL. */
struct ascii_flags {
    size_t offset;
    enum field_id field; /* FIELD_PROTECTIONS or FIELD_WARNINGS */
    const char *names[8];
};

/* Each table of them ends with this row. */
#define ASCII_FLAGS_END                                                                                      \
    {                                                                                                        \
        .field = FIELD_COUNT                                                                                 \
    }

void ascii_read_flags(struct bytes status, const struct ascii_flags *table, struct sample *sample);
/* The byte at `offset`, and the set of cells in the two from there, cells 1 to 8 first. 0 past the end. */
uint8_t ascii_byte_at(struct bytes status, size_t offset);
uint16_t ascii_cells_at(struct bytes status, size_t offset);
