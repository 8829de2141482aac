#include "protocols/ascii/record.h"

#include "lib/base/number.h"

#define NAMED_PROBE_COUNT 6
/* Full capacity and cycles follow P in every dialect. */
#define ANALOG_REST_LEAST 4
/* Three levels and Pylontech's five status bytes. */
#define STATUS_REST_LEAST 8
#define SEPLOS_STATUS_COUNT 20

uint8_t ascii_byte_at(struct bytes status, size_t offset)
{
    struct reader reader = reader_of(bytes_slice(status, offset, 1));
    return read_u8(&reader);
}

uint16_t ascii_cells_at(struct bytes status, size_t offset)
{
    struct reader reader = reader_of(bytes_slice(status, offset, 2));
    return read_u16le(&reader);
}

uint8_t ascii_pack_byte(struct bytes info)
{
    return ascii_byte_at(info, 1);
}

struct bytes ascii_record(struct bytes info)
{
    return bytes_slice(info, 2, info.size);
}

/* A count, then as many elements. More than a sample can hold counts as an overrun. */
static struct bytes read_list(struct reader *reader, size_t element_size)
{
    size_t count = read_u8(reader);
    if (count > CELLS_MAX)
        reader->overrun = true;
    return read_bytes(reader, count * element_size);
}

static bool fits_status(struct bytes record, struct ascii_status *status)
{
    struct reader reader = reader_of(record);
    status->cell_levels = read_list(&reader, 1);
    status->probe_levels = read_list(&reader, 1);
    status->rest = reader.rest;
    return !reader.overrun && status->cell_levels.size > 0 && status->rest.size >= STATUS_REST_LEAST;
}

/*
 * Half of the bytes of live cells are no levels. A quarter may be, lest an undocumented level hide the flags.
 */
static bool are_levels(struct bytes levels)
{
    size_t odd = 0;
    for (size_t i = 0; i < levels.size; i++)
        odd += levels.data[i] > ASCII_HIGH && (levels.data[i] < 0x80 || levels.data[i] > ASCII_OTHER_FAULT);
    return levels.size > 0 && 4 * odd <= levels.size;
}

/*
 * By its counts alone, either kind of record can pass for the other, and a late reply would be read as flags
 * or as cells. The high byte of a live cell's voltage is no level, and that settles it.
 */
bool ascii_split_analog(struct bytes record, struct ascii_analog *analog)
{
    struct ascii_status status;
    if (fits_status(record, &status) && are_levels(status.cell_levels) && are_levels(status.probe_levels))
        return false;

    struct reader reader = reader_of(record);
    analog->cells = read_list(&reader, 2);
    analog->probes = read_list(&reader, 2);
    analog->current = read_s16(&reader);
    analog->voltage = read_u16(&reader);
    analog->remaining = read_u16(&reader);
    analog->items = read_u8(&reader);
    analog->rest = reader.rest;
    return !reader.overrun && analog->cells.size > 0 && analog->rest.size >= ANALOG_REST_LEAST;
}

bool ascii_split_status(struct bytes record, struct ascii_status *status)
{
    struct ascii_analog analog;
    return fits_status(record, status) && !ascii_split_analog(record, &analog) &&
           (are_levels(status->cell_levels) || are_levels(status->probe_levels));
}

bool ascii_is_record_of(uint8_t command, struct bytes record)
{
    struct ascii_analog analog;
    struct ascii_status status;
    return command == ASCII_ANALOG ? ascii_split_analog(record, &analog)
                                   : ascii_split_status(record, &status);
}

bool ascii_has_record(struct bytes info)
{
    struct bytes record = ascii_record(info);
    return ascii_is_record_of(ASCII_ANALOG, record) || ascii_is_record_of(ASCII_STATUS, record);
}

static const char *protocol_of(struct ascii_header header, const char *of_version_20)
{
    if (header.device_type != ASCII_LITHIUM)
        return NULL;
    if (header.version == ASCII_VERSION_25)
        return "pace";
    return header.version == ASCII_VERSION_20 ? of_version_20 : NULL;
}

const char *ascii_analog_protocol(struct ascii_header header, const struct ascii_analog *analog)
{
    if (analog->items == 2 || analog->items == 4)
        return protocol_of(header, "pylontech");
    return protocol_of(header, analog->items == 10 ? "seplos" : NULL);
}

/* Seplos has a count where Pylontech has its third level. */
const char *ascii_status_protocol(struct ascii_header header, const struct ascii_status *status)
{
    return protocol_of(header,
                       ascii_byte_at(status->rest, 2) == SEPLOS_STATUS_COUNT ? "seplos" : "pylontech");
}

bool ascii_analog_is_blank(const struct ascii_analog *analog)
{
    return bytes_sum(analog->cells) == 0 && analog->voltage == 0;
}

enum field_id ascii_probe_field(const struct ascii_probes *probes, size_t index, size_t count)
{
    if (count != NAMED_PROBE_COUNT || index < 4)
        return FIELD_TEMPERATURES;
    return index == 4 ? probes->fifth : probes->sixth;
}

void ascii_read_cells_and_probes(const struct ascii_analog *analog, const struct ascii_probes *probes,
                                 struct sample *sample)
{
    struct reader reader = reader_of(analog->cells);
    while (reader_left(&reader) > 0)
        series_add(sample_fill_series(sample, FIELD_CELLS), read_u16(&reader));

    reader = reader_of(analog->probes);
    size_t count = analog->probes.size / 2;
    for (size_t i = 0; i < count; i++) {
        int32_t temperature_mc = (read_u16(&reader) - probes->zero_celsius) * 100;
        enum field_id field = ascii_probe_field(probes, i, count);
        if (field == FIELD_TEMPERATURES)
            series_add(sample_fill_series(sample, field), temperature_mc);
        else
            sample_set(sample, field, temperature_mc);
    }
}

/* A counter may run a little past full. Further than a tenth, the result is left to be found impossible. */
void ascii_set_soc(struct sample *sample, int64_t remaining, int64_t full)
{
    if (remaining > full && 10 * remaining <= 11 * full)
        remaining = full;
    if (full > 0)
        sample_set(sample, FIELD_SOC, 100 * divide_rounded(1000 * remaining, full));
}

void ascii_read_flags(struct bytes status, const struct ascii_flags *table, struct sample *sample)
{
    for (const struct ascii_flags *row = table; row->field != FIELD_COUNT; row++)
        conditions_add_bits(sample_fill_conditions(sample, row->field), ascii_byte_at(status, row->offset),
                            row->names, COUNT_OF(row->names));
}
