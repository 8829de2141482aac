#include "cmd/bmssim/mbap.h"

/* The transaction, the protocol (0) and the length of the rest, which starts with the address as RTU does. */
#define HEADER_SIZE 6
#define CRC_SIZE 2

void mbap_to_rtu(struct bytes request, struct writer *rtu)
{
    struct bytes body = bytes_slice(request, HEADER_SIZE, request.size);
    write_bytes(rtu, body);
    write_u16le(rtu, crc16_modbus(body));
}

void mbap_from_rtu(struct bytes request, struct bytes rtu, struct writer *reply)
{
    struct bytes body = bytes_slice(rtu, 0, MAX(rtu.size, CRC_SIZE) - CRC_SIZE);
    write_bytes(reply, bytes_slice(request, 0, HEADER_SIZE - 2));
    write_u16(reply, (int64_t)body.size);
    write_bytes(reply, body);
}
