#include "lib/base/bytes.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

bool bytes_equal(struct bytes a, struct bytes b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

struct bytes bytes_slice(struct bytes bytes, size_t offset, size_t size)
{
    if (offset >= bytes.size)
        return (struct bytes){bytes.data, 0};
    return (struct bytes){bytes.data + offset, MIN(size, bytes.size - offset)};
}

struct reader reader_of(struct bytes bytes)
{
    return (struct reader){.rest = bytes};
}

size_t reader_left(const struct reader *reader)
{
    return reader->rest.size;
}

struct bytes read_bytes(struct reader *reader, size_t size)
{
    if (size > reader->rest.size) {
        reader->overrun = true;
        reader->rest.size = 0;
    }
    struct bytes taken = bytes_slice(reader->rest, 0, size);
    reader->rest = bytes_slice(reader->rest, size, SIZE_MAX);
    return taken;
}

static uint32_t read_number(struct reader *reader, size_t size)
{
    struct bytes taken = read_bytes(reader, size);
    uint32_t value = 0;
    for (size_t i = 0; i < taken.size; i++)
        value = value << 8 | taken.data[i];
    return value;
}

uint8_t read_u8(struct reader *reader)
{
    return (uint8_t)read_number(reader, 1);
}

uint16_t read_u16(struct reader *reader)
{
    return (uint16_t)read_number(reader, 2);
}

int16_t read_s16(struct reader *reader)
{
    return (int16_t)read_u16(reader);
}

uint16_t read_u16le(struct reader *reader)
{
    return __builtin_bswap16(read_u16(reader));
}

uint32_t read_u24(struct reader *reader)
{
    return read_number(reader, 3);
}

uint32_t read_u32(struct reader *reader)
{
    return read_number(reader, 4);
}

struct writer writer_of(uint8_t *data, size_t capacity)
{
    return (struct writer){.data = data, .capacity = capacity};
}

struct bytes writer_bytes(const struct writer *writer)
{
    return (struct bytes){writer->data, writer->size};
}

void write_bytes(struct writer *writer, struct bytes bytes)
{
    if (bytes.size > writer->capacity - writer->size)
        writer->overrun = true;
    if (writer->overrun || bytes.size == 0)
        return;
    memmove(writer->data + writer->size, bytes.data, bytes.size);
    writer->size += bytes.size;
}

static void write_number(struct writer *writer, int64_t value, size_t size)
{
    uint8_t data[4];
    for (size_t i = 0; i < size; i++)
        data[i] = (uint8_t)((uint64_t)value >> 8 * (size - 1 - i));
    write_bytes(writer, (struct bytes){data, size});
}

void write_u8(struct writer *writer, int64_t value)
{
    write_number(writer, value, 1);
}

void write_u16(struct writer *writer, int64_t value)
{
    write_number(writer, value, 2);
}

void write_u16le(struct writer *writer, int64_t value)
{
    write_u16(writer, __builtin_bswap16((uint16_t)value));
}

void write_u24(struct writer *writer, int64_t value)
{
    write_number(writer, value, 3);
}

void write_u32(struct writer *writer, int64_t value)
{
    write_number(writer, value, 4);
}

void write_text(struct writer *writer, const char *text, size_t size, uint8_t pad)
{
    size_t length = strnlen(text, size);
    for (size_t i = 0; i < size; i++)
        write_u8(writer, i < length ? (uint8_t)text[i] : pad);
}

int hex_digit(int character)
{
    if (character >= '0' && character <= '9')
        return character - '0';
    if (character >= 'A' && character <= 'F')
        return character - 'A' + 10;
    if (character >= 'a' && character <= 'f')
        return character - 'a' + 10;
    return -1;
}

bool hex_parse(const char *text, struct writer *writer)
{
    while (*text) {
        if (isspace((unsigned char)*text)) {
            text++;
            continue;
        }
        int high = hex_digit(text[0]), low = hex_digit(text[1]);
        if (high < 0 || low < 0)
            return false;
        write_u8(writer, high * 16 + low);
        text += 2;
    }
    return !writer->overrun;
}

char *hex_format(struct bytes bytes)
{
    char *text = xcalloc(bytes.size + 1, 3);
    for (size_t i = 0; i < bytes.size; i++)
        snprintf(text + 3 * i, 4, i + 1 < bytes.size ? "%02X " : "%02X", bytes.data[i]);
    return text;
}

uint32_t bytes_sum(struct bytes bytes)
{
    uint32_t sum = 0;
    for (size_t i = 0; i < bytes.size; i++)
        sum += bytes.data[i];
    return sum;
}

uint16_t crc16_modbus(struct bytes bytes)
{
    unsigned crc = 0xFFFF;
    for (size_t i = 0; i < bytes.size; i++) {
        crc ^= bytes.data[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc & 1 ? crc >> 1 ^ 0xA001 : crc >> 1;
    }
    return (uint16_t)crc;
}
