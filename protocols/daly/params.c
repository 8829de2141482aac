#include "protocols/daly/params.h"

#include "protocols/daly/decode.h"
#include "protocols/daly/request.h"

/* Each limit has the two levels of the flags. Of the current limits, it is not known which pair is charge. */
static const struct group {
    enum daly_command command;
    size_t value_size;
    int64_t step;
    const char *names[4];
} groups[] = {
    {DALY_CELL_LIMITS,
     2,
     1,
     {"cell_overvoltage.warn_v", "cell_overvoltage.trip_v", "cell_undervoltage.warn_v",
      "cell_undervoltage.trip_v"}},
    {DALY_PACK_LIMITS,
     2,
     DALY_STEP,
     {"pack_overvoltage.warn_v", "pack_overvoltage.trip_v", "pack_undervoltage.warn_v",
      "pack_undervoltage.trip_v"}},
    {DALY_RATING, 4, 1, {"design_ah"}},
};

static void add_group(const struct group *group, struct bytes data, struct param_set *set)
{
    struct reader reader = reader_of(data);
    for (size_t i = 0; i < COUNT_OF(group->names) && group->names[i]; i++) {
        struct param *param = param_set_add(set, group->names[i]);
        if (!param)
            return;
        param->kind = PARAM_NUMBER;
        param->access = PARAM_READ_ONLY;
        param->value = group->step * (group->value_size == 4 ? read_u32(&reader) : read_u16(&reader));
        param->step = group->step;
        param->note = "Daly does not publish how to write it; use the vendor's program";
    }
}

/* These commands are in no vendor's document, so a board may ignore any of them. */
static bool read_params(struct device *device, struct param_set *set, struct error *error)
{
    for (const struct group *group = groups; group < groups + COUNT_OF(groups); group++) {
        struct daly_reply reply;
        if (daly_request(device, &(struct daly_request){.command = group->command}, &reply, error))
            add_group(group, daly_reply_bytes(&reply), set);
        else if (error_ends_exchange(error))
            return false;
    }
    if (set->count == 0)
        error_prefix(error, "the board reports no parameters, as not all Daly firmware does: ");
    return set->count > 0;
}

const struct param_ops daly_params = {.read = read_params};
