#include "cmd/bmsctl/history/records.h"

#include "lib/base/json.h"

const struct option_spec record_options[] = {
    {"bank", "BANK", "a bank, or a glob of banks, in place of PACK"},
    {"csv", NULL, "print CSV, for a spreadsheet"},
    {0},
};

const char *records_key(const struct invocation *invocation, struct error *error)
{
    bool bank = option_given(invocation, "bank");
    if (invocation->json && option_given(invocation, "csv"))
        error_set(error, ERROR_INVALID, "give --json or --csv, not both");
    else if (bank && argument_at(invocation, 0))
        error_set(error, ERROR_INVALID, "give a PACK or --bank, not both");
    else
        return bank ? "bank" : "pack";
    return NULL;
}

static json_t *request_for(const json_t *request, const char *key, const char *glob)
{
    json_t *copy = json_deep_copy(request);
    if (glob)
        json_object_set_new(copy, key, json_text(glob));
    return copy;
}

bool records_fetch(const struct invocation *invocation, json_t *request, const char **key, page_fn *take,
                   void *context, struct error *error)
{
    const char *pack = argument_at(invocation, 0), *glob = pack ? pack : option_text(invocation, "bank");
    bool done = range_fetch(invocation, request_for(request, *key, glob), take, context, error);
    if (!done && pack && error->kind == ERROR_INVALID) {
        struct error second;
        *key = "bank";
        done = range_fetch(invocation, request_for(request, *key, glob), take, context, &second);
        if (!done && second.kind != ERROR_INVALID)
            *error = second;
    }
    json_decref(request);
    return done;
}
