/*
 * The framing of YD/T 1363, which PACE, Pylontech and Seplos share. All between '~' and CR is hexadecimal
 * text:
 *
 *     ~ VER ADR CID1 CID2 LENGTH INFO CHK CR
 *
 * In a reply, a return code stands in the place of CID2, so a reply never names the command that it answers.
 */
#pragma once

#include "lib/driver/channel.h"

#define ASCII_VERSION_20 0x20 /* Pylontech and Seplos */
#define ASCII_VERSION_25 0x25 /* PACE */
#define ASCII_LITHIUM 0x46    /* CID1 */
#define ASCII_INFO_MAX 2047

/* The only commands that are reads on every brand. Any other code may be a write on a sister dialect. */
enum ascii_command {
    ASCII_ANALOG = 0x42,
    ASCII_STATUS = 0x44,
    ASCII_PROTOCOL_VERSION = 0x4F,
    ASCII_MAKER = 0x51,
};

/* The reply to ASCII_MAKER is the model, two bytes of version, and the maker. */
#define ASCII_MODEL_SIZE 10
#define ASCII_MAKER_SIZE 20

/* As the INFO of ASCII_ANALOG or ASCII_STATUS. */
#define ASCII_ALL_PACKS 0xFF

enum ascii_return_code {
    ASCII_ACCEPTED = 0x00,
    ASCII_WRONG_VERSION = 0x01,
    ASCII_UNKNOWN_COMMAND = 0x04,
    ASCII_MALFORMED = 0x05,
    ASCII_OPERATION_REFUSED = 0x09,
    ASCII_BAD_ADDRESS = 0x90,
    ASCII_MODULE_UNREACHABLE = 0x91,
};

struct ascii_header {
    uint8_t version;
    uint8_t address;
    uint8_t device_type; /* CID1 */
    uint8_t code;        /* the command, or the return code */
};

struct ascii_frame {
    struct ascii_header header;
    size_t info_size;
    uint8_t info[ASCII_INFO_MAX];
};

/* Finds requests and replies alike. */
scan_fn ascii_scan;

/* False unless `bytes` is exactly one valid frame. */
MUST_CHECK bool ascii_parse(struct bytes bytes, struct ascii_frame *frame);
/* The decoded INFO, borrowed from the frame. */
struct bytes ascii_info(const struct ascii_frame *frame);

/* Nothing but the code tells the two apart. */
bool ascii_is_reply(struct ascii_header header);
bool ascii_is_request(struct bytes bytes);

/* Appends a frame. More than ASCII_INFO_MAX bytes of `info` overrun the writer. */
void ascii_write(struct writer *writer, struct ascii_header header, struct bytes info);

const char *ascii_return_code_meaning(uint8_t code);
