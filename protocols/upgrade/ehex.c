#include "protocols/upgrade/ehex.h"

#include "lib/base/text.h"

#include <ctype.h>
#include <string.h>

#define HEADER_LINE_SIZE 16
/* What stands in the place of a header line's checksum. */
#define HEADER_LINE_END 0xAA
#define HEADER_FILLER 0x55
/* Length, address, type and checksum. */
#define RECORD_OVERHEAD 5
#define START_ADDRESS 0xC1

/* Files for the 10E board say 10D too. */
static const char *const header_lines[] = {"SWM181RCT6_64_M0", "EMU1101_10D_HW16", "RS485Y19200N9600"};

enum record_type {
    RECORD_DATA = 0,
    RECORD_END = 1,
    RECORD_START_ADDRESS = 5,
};

struct record {
    uint16_t address;
    uint8_t type, checksum;
    bool adds_up;
    struct bytes data;
    uint8_t raw[UINT8_MAX + RECORD_OVERHEAD];
};

struct parser {
    struct writer *image;
    enum record_type last;
};

static bool decode_record(struct bytes line, struct record *record, struct error *error)
{
    struct reader text = reader_of(line);
    struct writer raw = writer_of(record->raw, sizeof record->raw);
    if (read_u8(&text) != ':')
        return failure(error, ERROR_INVALID,
                       "no ':' starts the line, so this is not an .ehex file as Seplos ships it");
    while (reader_left(&text) > 0) {
        int high = hex_digit(read_u8(&text));
        int low = hex_digit(read_u8(&text));
        if (high < 0 || low < 0)
            return failure(error, ERROR_INVALID,
                           "the line is not pairs of hexadecimal digits: the file is damaged");
        write_u8(&raw, high << 4 | low);
    }

    struct reader reader = reader_of(writer_bytes(&raw));
    size_t size = read_u8(&reader);
    record->address = read_u16(&reader);
    record->type = read_u8(&reader);
    record->data = read_bytes(&reader, size);
    record->checksum = read_u8(&reader);
    record->adds_up = (uint8_t)bytes_sum(writer_bytes(&raw)) == 0;
    if (raw.overrun || reader.overrun || reader_left(&reader) > 0)
        return failure(error, ERROR_INVALID, "the line is not as long as it says: the file is damaged");
    return true;
}

static bool check_header_line(const struct record *record, size_t index, struct error *error)
{
    const char *text = index < COUNT_OF(header_lines) ? header_lines[index] : "";
    uint8_t data[HEADER_LINE_SIZE];
    struct writer wanted = writer_of(data, sizeof data);
    write_text(&wanted, text, sizeof data, HEADER_FILLER);
    if (record->type != RECORD_DATA || record->address != 0 || record->checksum != HEADER_LINE_END)
        return failure(error, ERROR_INVALID,
                       "this is no line of an .ehex header (plain Intel HEX lacks one)");
    if (bytes_equal(record->data, writer_bytes(&wanted)))
        return true;
    char found[NAME_SIZE];
    text_from_board(found, sizeof found, record->data);
    return failure(error, ERROR_INVALID,
                   "the header says \"%s\", not \"%.*s\": the file is for another board", found,
                   HEADER_LINE_SIZE, (const char *)data);
}

static bool check_record(const struct parser *parser, const struct record *record, struct error *error)
{
    size_t address = parser->image->size - EHEX_HEADER_SIZE;
    struct reader start = reader_of(record->data);
    if (!record->adds_up)
        return failure(error, ERROR_INVALID, "wrong checksum: the file is damaged");
    if (record->type == RECORD_DATA && parser->last == RECORD_DATA)
        return record->address == address ||
               failure(error, ERROR_INVALID, "the address is %04X, not %04zX: a line is missing or repeated",
                       record->address, address);
    if (record->type == RECORD_START_ADDRESS && parser->last == RECORD_DATA && address > 0)
        return (read_u32(&start) == START_ADDRESS && reader_left(&start) == 0) ||
               failure(error, ERROR_INVALID, "the start address is not %08X, as in every file for this board",
                       START_ADDRESS);
    if (record->type == RECORD_END && parser->last == RECORD_START_ADDRESS && record->data.size == 0)
        return true;
    return failure(error, ERROR_INVALID,
                   "a record of type %02X does not belong here: data, one 05 and one 01 do", record->type);
}

static bool take_line(struct parser *parser, struct bytes line, struct error *error)
{
    struct writer *image = parser->image;
    struct record record;
    if (!decode_record(line, &record, error))
        return false;
    if (image->size < EHEX_HEADER_SIZE ? !check_header_line(&record, image->size / HEADER_LINE_SIZE, error)
                                       : !check_record(parser, &record, error))
        return false;
    parser->last = record.type;
    write_bytes(image, record.data);
    return !image->overrun || failure(error, ERROR_INVALID, "the image is larger than the board's %zu KiB",
                                      image->capacity / 1024);
}

static struct bytes next_line(struct reader *reader)
{
    while (reader_left(reader) > 0 && isblank(reader->rest.data[0]))
        read_u8(reader);
    size_t size = 0;
    while (size < reader_left(reader) && reader->rest.data[size] != '\r' && reader->rest.data[size] != '\n')
        size++;
    struct bytes line = read_bytes(reader, size);
    if (read_u8(reader) == '\r' && reader_left(reader) > 0 && reader->rest.data[0] == '\n')
        read_u8(reader);
    while (line.size > 0 && isblank(line.data[line.size - 1]))
        line.size--;
    return line;
}

static bool starts_with(struct bytes bytes, const char *text)
{
    return bytes.size >= strlen(text) && memcmp(bytes.data, text, strlen(text)) == 0;
}

bool ehex_parse(const char *name, struct bytes file, struct writer *image, struct error *error)
{
    struct parser parser = {.image = image, .last = RECORD_DATA};
    struct reader reader = reader_of(file);
    if (starts_with(file, "\xFF\xFE") || starts_with(file, "\xFE\xFF"))
        return failure(error, ERROR_INVALID, "%s has been saved as UTF-16: take the file as Seplos ships it",
                       name);
    if (starts_with(file, "PK\x03\x04") || starts_with(file, "Rar!"))
        return failure(error, ERROR_INVALID, "%s is an archive: unpack it, and give the .ehex file", name);
    if (starts_with(file, BYTE_ORDER_MARK))
        read_bytes(&reader, strlen(BYTE_ORDER_MARK));

    for (size_t number = 1; !reader.overrun; number++) {
        struct bytes line = next_line(&reader);
        if (line.size > 0 && !take_line(&parser, line, error)) {
            error_prefix(error, "%s:%zu: ", name, number);
            return false;
        }
    }
    return parser.last == RECORD_END ||
           failure(error, ERROR_INVALID, "%s has no end record: the file is cut short", name);
}
