#include "protocols/block.h"

#include <stdlib.h>
#include <string.h>

static size_t size_of(const struct block_field *field)
{
    return field->unit->width == BLOCK_BYTE ? 1 : 2;
}

bool block_get(const struct block_field *field, struct bytes block, int64_t *value)
{
    const struct block_unit *unit = field->unit;
    struct reader reader = reader_of(bytes_slice(block, field->offset, size_of(field)));
    int number = 0;
    if (unit->width == BLOCK_BYTE)
        number = read_u8(&reader);
    else
        number = unit->width == BLOCK_MAGNITUDE ? abs(read_s16(&reader)) : read_u16(&reader);
    *value = (number - unit->zero) * unit->step;
    return !reader.overrun;
}

bool block_set(const struct block_field *field, int64_t value, uint8_t *block, size_t size)
{
    static const int64_t most[] = {
        [BLOCK_WORD] = UINT16_MAX, [BLOCK_BYTE] = UINT8_MAX, [BLOCK_MAGNITUDE] = INT16_MAX};
    const struct block_unit *unit = field->unit;
    int64_t number = value / unit->step + unit->zero;
    if (value % unit->step != 0 || number < 0 || number > most[unit->width] ||
        field->offset + size_of(field) > size)
        return false;
    struct writer writer = writer_of(block + field->offset, size_of(field));
    (unit->width == BLOCK_BYTE ? write_u8 : write_u16)(&writer, number);
    return true;
}

const struct block_field *block_find(const struct block_field *table, const char *name)
{
    for (const struct block_field *field = table; field->name; field++)
        if (strcmp(field->name, name) == 0)
            return field;
    return NULL;
}

void block_add_params(struct param_set *set, const struct block_field *table, struct bytes block,
                      const char *note)
{
    for (const struct block_field *field = table; field->name; field++) {
        int64_t value = 0;
        struct param *param = block_get(field, block, &value) ? param_set_add(set, field->name) : NULL;
        if (!param)
            continue;
        param->value = value;
        if (field->range) {
            param->access = PARAM_WRITABLE;
            param->least = field->range->least;
            param->most = field->range->most;
            param->step = field->range->step;
        } else {
            param->note = note;
        }
    }
}
