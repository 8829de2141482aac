#include "protocols/ascii/pace.h"
#include "protocols/ascii/pace_groups.h"
#include "protocols/ascii/request.h"

#include <string.h>

/* Wide enough to take the longer group of another firmware for an answer, which is then left alone. */
static bool fits_group(struct bytes info)
{
    return info.size > 0 && info.size < PACE_TEXT_SIZE;
}

static bool has_known_layout(const struct pace_group *group, struct bytes info)
{
    return info.size == (size_t)(group->read_twice ? 2 : 1) * group->size &&
           (!group->has_zero || ascii_byte_at(info, group->zero_offset) == 0);
}

static bool ask(struct device *device, const struct pace_group *group, struct ascii_frame *reply,
                struct error *error)
{
    return ascii_read(device, &(struct ascii_request){.command = group->read, .fits = fits_group}, reply,
                      error);
}

/* Firmware lacks a group by refusing it, or by a silence that lasts beyond an answer to something else. */
static bool add_group(struct device *device, const struct pace_group *group, struct param_set *set,
                      struct error *error)
{
    struct ascii_frame reply;
    bool answered = ask(device, group, &reply, error);
    if (!answered && error->kind == ERROR_NO_ANSWER) {
        if (!pace_prove_board(device, error))
            return false;
        answered = ask(device, group, &reply, error);
    }
    if (answered && has_known_layout(group, ascii_info(&reply)))
        block_add_params(set, group->fields, ascii_info(&reply), "no safe way to write it is known");
    if (answered || error->kind == ERROR_REFUSED)
        return true;
    if (error->kind == ERROR_NO_ANSWER && set->count == 0)
        error_prefix(error, "parameters may need the pack's RS232 port: ");
    return error->kind == ERROR_NO_ANSWER && set->count > 0;
}

static bool read_params(struct device *device, struct param_set *set, struct error *error)
{
    /* A master would give its own parameters as those of any of its slaves. */
    if (!pace_prove_board(device, error))
        return false;
    for (size_t i = 0; i < PACE_GROUP_COUNT; i++)
        if (!add_group(device, &pace_groups[i], set, error))
            return false;
    if (set->count == 0)
        return failure(error, ERROR_UNSUPPORTED,
                       "the board gives no parameters on this port: try its RS232 port");
    return true;
}

/* Groups look alike, and a late reply about another would be written over this one. So two must agree. */
static bool read_for_writing(struct device *device, const struct pace_group *group, uint8_t *block,
                             struct error *error)
{
    struct ascii_frame first, second;
    if (!ask(device, group, &first, error) || !ask(device, group, &second, error))
        return false;
    if (!bytes_equal(ascii_info(&first), ascii_info(&second)) ||
        !has_known_layout(group, ascii_info(&second)))
        return failure(error, ERROR_BAD_REPLY,
                       "the board's replies to command %02X vary, so nothing was written back", group->read);
    memcpy(block, second.info, group->size);
    return true;
}

static bool write_group(struct device *device, const struct pace_group *group,
                        const struct block_field *changed, int64_t value, struct error *error)
{
    uint8_t block[PACE_GROUP_SIZE_MAX];
    struct bytes info = {block, group->size};
    if (!read_for_writing(device, group, block, error))
        return false;
    /* Every field is stored anew, since a discharge current is not written as it is read. */
    for (const struct block_field *field = group->fields; field->name; field++) {
        int64_t old = 0;
        if (!block_get(field, info, &old) ||
            !block_set(field, field == changed ? value : old, block, group->size))
            return failure(error, ERROR_INVALID, "the board has no way to hold that value of %s",
                           field->name);
    }
    struct ascii_frame reply;
    struct ascii_request request = {.command = group->write, .info = info, .fits = ascii_fits_nothing};
    return ascii_request(device, &request, &reply, error);
}

static bool write_param(struct device *device, const struct param *param, int64_t value, struct error *error)
{
    for (size_t i = 0; i < PACE_GROUP_COUNT; i++) {
        const struct block_field *field = block_find(pace_groups[i].fields, param->name);
        if (field && field->range)
            return write_group(device, &pace_groups[i], field, value, error);
    }
    return failure(error, ERROR_REFUSED, "%s is read-only", param->name);
}

const struct param_ops pace_params = {.read = read_params, .write = write_param};
