/*
 * Finding Modbus RTU frames in a stream. libmodbus can only read the one reply that it expects, from its
 * first byte, so it is of no help among noise, echoes and other masters' traffic.
 */
#pragma once

#include "protocols/map/layout.h"

#define RTU_CRC_SIZE 2
#define EXCEPTION_FLAG 0x80

/* Requests and replies alike, of the standard functions that read and write. */
scan_fn rtu_scan;
/* Requests alone, also those that ask for an impossible count. */
scan_fn rtu_scan_request;

/* Of a frame from rtu_scan(). The answer to a single write equals its request, and counts as one. */
bool rtu_is_request(struct bytes frame);
/* False unless the frame has the form of a request of function 1 to 4. */
MUST_CHECK bool rtu_parse_read(struct bytes frame, int *unit, struct span *span);
/* Whether one request can ask for so many. */
bool rtu_count_is_valid(struct span span);

/* Whether a reply, from its function code to the end of its data, has the form of the answer to `span`. */
bool pdu_answers(struct bytes pdu, struct span span);
/* Writes the span's values as they lie in memory. False if the frame is not its answer from that unit. */
MUST_CHECK bool rtu_unpack_reply(struct bytes frame, int unit, struct span span, struct writer *values);
