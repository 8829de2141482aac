#include "protocols/upgrade/block.h"

uint16_t crc16_xmodem(struct bytes bytes)
{
    uint32_t crc = 0;
    for (size_t i = 0; i < bytes.size; i++) {
        crc ^= (uint32_t)bytes.data[i] << 8;
        for (int bit = 0; bit < 8; bit++)
            crc = crc & 0x8000 ? crc << 1 ^ 0x1021 : crc << 1;
    }
    return (uint16_t)crc;
}

void block_write(struct writer *writer, struct block_form form, size_t number, struct bytes data)
{
    data = bytes_slice(data, 0, form.size);
    write_u8(writer, form.size == BLOCK_LONG ? STX : SOH);
    write_u8(writer, (uint8_t)number);
    write_u8(writer, (uint8_t)~number);
    size_t start = writer->size;
    write_bytes(writer, data);
    write_text(writer, "", form.size - data.size, form.pad);

    struct bytes padded = bytes_slice(writer_bytes(writer), start, form.size);
    if (form.crc)
        write_u16(writer, crc16_xmodem(padded));
    else
        write_u8(writer, bytes_sum(padded));
}
