#include "daemon/status.h"
#include "daemon/bank/bank.h"

#include <fnmatch.h>

static json_t *bank_status(const struct bank *bank)
{
    const struct bank_layout *layout = bank->layout;
    json_t *packs = json_array(), *strings = json_array();
    for (size_t i = 0; i < layout->count; i++) {
        json_t *name = json_string(layout->members[i].name);
        if (layout->members[i].string == json_array_size(strings))
            json_array_append_new(strings, json_array());
        json_array_append(json_array_get(strings, layout->members[i].string), name);
        json_array_append_new(packs, name);
    }
    json_t *status = json_pack("{s:s, s:o, s:O, s:o, s:o}", "bank", layout->name, "packs", packs, "strings",
                               bank_layout_has_series(layout) ? strings : json_null(), "missing",
                               bank_silent_packs(bank, false), "shut_down", bank_silent_packs(bank, true));
    json_decref(strings);
    status_add_subject(&bank->subject, status);
    return status;
}

json_t *bank_status_list(const struct gateway *gateway, const char *glob)
{
    json_t *banks = json_array();
    for (size_t i = 0; i < gateway->bank_count; i++)
        if (fnmatch(glob, gateway->banks[i]->subject.name, 0) == 0)
            json_array_append_new(banks, bank_status(gateway->banks[i]));
    return banks;
}

json_t *bank_status_matching(const struct gateway *gateway, const char *glob)
{
    json_t *banks = bank_status_list(gateway, glob);
    json_t *status = json_array_size(banks) ? status_gateway(gateway, "") : NULL;
    if (status)
        json_object_set(status, "banks", banks);
    json_decref(banks);
    return status;
}
