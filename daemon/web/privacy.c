#include "daemon/web/privacy.h"

/*
 * A geofence has a name of the user's choosing and coordinates in its "detail". So of all that is about the
 * gateway itself only these keys pass, which holds for the events of later versions too.
 */
static const char *const harmless[] = {"type",   "gateway", "member", "name", "state",         "severity",
                                       "source", "since",   "time",   "seq",  "time_uncertain"};

void privacy_filter_rows(json_t *rows)
{
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        if (json_object_get(row, "pack") || json_object_get(row, "bank"))
            continue;
        json_t *kept = json_object();
        for (size_t k = 0; k < COUNT_OF(harmless); k++)
            if (json_object_get(row, harmless[k]))
                json_object_set(kept, harmless[k], json_object_get(row, harmless[k]));
        json_array_set_new(rows, i, kept);
    }
}

void privacy_filter_status(json_t *status)
{
    json_object_del(status, "position");
    privacy_filter_rows(json_object_get(status, "alarms"));
}
