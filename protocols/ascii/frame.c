#include "protocols/ascii/frame.h"

#define START '~'
#define END '\r'

/* In characters. */
#define LENGTH_OFFSET 9
#define INFO_OFFSET 13
#define TRAILER_SIZE 5

/* LENGTH: a check digit, then the number of INFO characters. The check digit can be 0 for any length. */
static uint32_t length_field(size_t characters)
{
    uint32_t count = (uint32_t)characters & 0xFFF;
    uint32_t digit_sum = (count >> 8) + (count >> 4 & 0xF) + (count & 0xF);
    return (-digit_sum & 0xF) << 12 | count;
}

/* Of the characters, not of the bytes that they spell. */
static uint32_t checksum(struct bytes characters)
{
    return -bytes_sum(characters) & 0xFFFF;
}

/* The characters are known to be hexadecimal. */
static uint32_t number_at(struct bytes frame, size_t offset, size_t digits)
{
    struct bytes text = bytes_slice(frame, offset, digits);
    uint32_t number = 0;
    for (size_t i = 0; i < text.size; i++)
        number = number << 4 | (uint32_t)hex_digit(text.data[i]);
    return number;
}

enum scan_result ascii_scan(struct bytes bytes, size_t *size)
{
    if (bytes.data[0] != START)
        return SCAN_NOISE;
    size_t text_end = 1;
    while (text_end < bytes.size && hex_digit(bytes.data[text_end]) >= 0)
        text_end++;
    bool ended = text_end < bytes.size;
    if (text_end < INFO_OFFSET)
        return ended ? SCAN_NOISE : SCAN_SHORT;

    /* A '~' that cuts this frame short starts the next one, so it is not counted in. */
    *size = ended && bytes.data[text_end] == END ? text_end + 1 : text_end;
    uint32_t length = number_at(bytes, LENGTH_OFFSET, 4);
    size_t characters = length & 0xFFF;
    size_t whole = INFO_OFFSET + characters + TRAILER_SIZE;
    if (length != length_field(characters) || characters % 2 != 0 || text_end >= whole)
        return SCAN_DAMAGED;
    if (!ended)
        return SCAN_SHORT;
    if (*size != whole)
        return SCAN_DAMAGED;
    size_t info_end = INFO_OFFSET + characters;
    bool intact = number_at(bytes, info_end, 4) == checksum(bytes_slice(bytes, 1, info_end - 1));
    return intact ? SCAN_FRAME : SCAN_DAMAGED;
}

bool ascii_parse(struct bytes bytes, struct ascii_frame *frame)
{
    size_t size = 0;
    if (bytes.size == 0 || ascii_scan(bytes, &size) != SCAN_FRAME || size != bytes.size)
        return false;
    frame->header = (struct ascii_header){
        .version = (uint8_t)number_at(bytes, 1, 2),
        .address = (uint8_t)number_at(bytes, 3, 2),
        .device_type = (uint8_t)number_at(bytes, 5, 2),
        .code = (uint8_t)number_at(bytes, 7, 2),
    };
    frame->info_size = (size - INFO_OFFSET - TRAILER_SIZE) / 2;
    for (size_t i = 0; i < frame->info_size; i++)
        frame->info[i] = (uint8_t)number_at(bytes, INFO_OFFSET + 2 * i, 2);
    return true;
}

struct bytes ascii_info(const struct ascii_frame *frame)
{
    return (struct bytes){frame->info, frame->info_size};
}

/* PACE has commands where the other two have their high return codes. */
bool ascii_is_reply(struct ascii_header header)
{
    uint8_t code = header.code;
    bool high =
        code == ASCII_BAD_ADDRESS || code == ASCII_MODULE_UNREACHABLE || (code >= 0xE1 && code <= 0xE4);
    return code < 0x10 || (high && header.version != ASCII_VERSION_25);
}

bool ascii_is_request(struct bytes bytes)
{
    struct ascii_frame frame;
    return ascii_parse(bytes, &frame) && !ascii_is_reply(frame.header);
}

/* In upper case, because Seplos reads a lower-case letter as 0. */
static void write_number(struct writer *writer, uint32_t number, unsigned digits)
{
    while (digits-- > 0)
        write_u8(writer, "0123456789ABCDEF"[number >> 4 * digits & 0xF]);
}

void ascii_write(struct writer *writer, struct ascii_header header, struct bytes info)
{
    if (info.size > ASCII_INFO_MAX) {
        writer->overrun = true;
        return;
    }
    write_u8(writer, START);
    size_t first = writer->size;
    write_number(writer, header.version, 2);
    write_number(writer, header.address, 2);
    write_number(writer, header.device_type, 2);
    write_number(writer, header.code, 2);
    write_number(writer, length_field(2 * info.size), 4);
    for (size_t i = 0; i < info.size; i++)
        write_number(writer, info.data[i], 2);
    write_number(writer, checksum(bytes_slice(writer_bytes(writer), first, writer->size - first)), 4);
    write_u8(writer, END);
}

const char *ascii_return_code_meaning(uint8_t code)
{
    static const struct {
        uint8_t code;
        const char *meaning;
    } meanings[] = {
        {0x01, "wrong protocol version"},
        {0x02, "bad checksum"},
        {0x03, "bad length"},
        {0x04, "unknown command"},
        {0x05, "malformed request"},
        {0x06, "invalid data"},
        {0x07, "no such record"},
        {0x08, "storage or clock failure"},
        {0x09, "operation refused"},
        {0x90, "bad address"},
        {0x91, "the master cannot reach this module"},
        {0xE1, "wrong device type"},
        {0xE2, "execution failed"},
        {0xE3, "device fault"},
        {0xE4, "no permission"},
    };
    for (size_t i = 0; i < COUNT_OF(meanings); i++)
        if (meanings[i].code == code)
            return meanings[i].meaning;
    return "undocumented";
}
