/*
 * The one way to read and build frames. Numbers are big-endian unless the name ends in "le".
 *
 * Neither the reader nor the writer ever leaves its buffer. Going past the end sets `overrun`, which stays
 * set: decode a whole record, then check it once before using any value.
 */
#pragma once

#include "lib/base/base.h"

/* Borrowed bytes. */
struct bytes {
    const uint8_t *data;
    size_t size;
};

bool bytes_equal(struct bytes a, struct bytes b);
/* Up to `size` bytes from `offset`; fewer if they end sooner. */
struct bytes bytes_slice(struct bytes bytes, size_t offset, size_t size);

struct reader {
    struct bytes rest;
    bool overrun;
};

struct reader reader_of(struct bytes bytes);
size_t reader_left(const struct reader *reader);
uint8_t read_u8(struct reader *reader);
uint16_t read_u16(struct reader *reader);
int16_t read_s16(struct reader *reader);
uint16_t read_u16le(struct reader *reader);
uint32_t read_u24(struct reader *reader);
uint32_t read_u32(struct reader *reader);
/* The next `size` bytes, or none on overrun. Also the way to skip. */
struct bytes read_bytes(struct reader *reader, size_t size);

struct writer {
    uint8_t *data;
    size_t capacity;
    size_t size;
    bool overrun;
};

struct writer writer_of(uint8_t *data, size_t capacity);
struct bytes writer_bytes(const struct writer *writer);
/* These keep the low bits of `value`, so negative numbers come out in two's complement. */
void write_u8(struct writer *writer, int64_t value);
void write_u16(struct writer *writer, int64_t value);
void write_u16le(struct writer *writer, int64_t value);
void write_u24(struct writer *writer, int64_t value);
void write_u32(struct writer *writer, int64_t value);
void write_bytes(struct writer *writer, struct bytes bytes);
/* Exactly `size` bytes: the text, cut short or filled up with `pad`. */
void write_text(struct writer *writer, const char *text, size_t size, uint8_t pad);

/* 0 to 15, or -1. Either case. */
int hex_digit(int character);
/* Appends the bytes of "DD A5 03" or "dda503". False on anything else, or if they do not fit. */
MUST_CHECK bool hex_parse(const char *text, struct writer *writer);
/* "DD A5 03". The caller frees it. */
char *hex_format(struct bytes bytes);

uint32_t bytes_sum(struct bytes bytes);
/* CRC-16/MODBUS. libmodbus keeps its own private, and protocols other than Modbus use it too. */
uint16_t crc16_modbus(struct bytes bytes);
