#include "lib/driver/traffic_json.h"

json_t *traffic_to_json(const struct traffic *traffic)
{
    return json_pack("{s:I, s:I, s:I, s:I, s:I, s:I}", "requests", (json_int_t)traffic->requests, "timeouts",
                     (json_int_t)traffic->timeouts, "bad_frames", (json_int_t)traffic->bad_frames,
                     "stray_frames", (json_int_t)traffic->stray_frames, "echoes", (json_int_t)traffic->echoes,
                     "noise_bytes", (json_int_t)traffic->noise_bytes);
}
