#include "protocols/jbd/layout.h"

struct jbd_place jbd_place_of(unsigned index)
{
    if (index < 40)
        return (struct jbd_place){(uint8_t)(0x10 + index), JBD_WHOLE};
    /* Register 0x38 alone has the earlier index in its second byte. */
    if (index < 42)
        return (struct jbd_place){0x38, index == 40 ? JBD_LOW_BYTE : JBD_HIGH_BYTE};
    if (index < 56)
        return (struct jbd_place){(uint8_t)(0x39 + (index - 42) / 2),
                                  index % 2 ? JBD_LOW_BYTE : JBD_HIGH_BYTE};
    if (index < 104)
        return (struct jbd_place){(uint8_t)(0xA0 + (index - 56) / JBD_TEXT_WORDS), JBD_TEXT};
    return (struct jbd_place){(uint8_t)(0x40 + index - 104), JBD_WHOLE};
}

uint16_t jbd_part_get(enum jbd_part part, uint16_t word)
{
    if (part == JBD_HIGH_BYTE)
        return word >> 8;
    return part == JBD_LOW_BYTE ? word & 0xFF : word;
}

uint16_t jbd_part_set(enum jbd_part part, uint16_t word, uint16_t value)
{
    if (part == JBD_HIGH_BYTE)
        return (uint16_t)(value << 8 | (word & 0xFF));
    return part == JBD_LOW_BYTE ? (uint16_t)((word & 0xFF00) | value) : value;
}
