/* The store's records: damaged bytes are survived, and whatever is packed comes back as it was. */
#include "lib/store/encoding.h"
#include "tests/fuzz/fuzz.h"

#include <stdlib.h>

/* Far beyond any message. The encoding refuses what is nested much deeper. */
#define NESTING_MAX 16

enum kind {
    KIND_PACKED,
    KIND_JSON,
    KINDS
};

static void seed(void)
{
    static const char *const lines[] = {
        ("{\"pack\":\"shed\",\"time\":\"2026-03-01T12:00:02.000Z\",\"seq\":41,\"voltage_v\":52.8,\"own\":"
         "null,"
         "\"cells_v\":[3.301,3.3,null],\"temperatures_c\":[25.0,-2.5,4.0],\"charge_enabled\":true,\"alarms\":"
         "[]}"),
        "{\"latitude\":52.1234567,\"min\":{\"cells_v\":[3.3,3.31,3.2,3.0]},\"state\":\"idle\",\"x\":[false,"
        "1e300]}",
    };
    for (size_t i = 0; i < COUNT_OF(lines); i++) {
        json_t *value = json_loads(lines[i], 0, NULL);
        struct encoded packed = encoding_pack(value);
        seed_add(KIND_JSON, chars(lines[i]));
        seed_add(KIND_PACKED, (struct bytes){packed.data, packed.size});
        free(packed.data);
        json_decref(value);
    }
}

// NOLINTNEXTLINE(misc-no-recursion): the depth is limited
static bool is_shallow(json_t *value, int depth)
{
    bool shallow = depth <= NESTING_MAX;
    for (size_t i = 0; shallow && i < json_array_size(value); i++)
        shallow = is_shallow(json_array_get(value, i), depth + 1);
    for (void *at = json_object_iter(value); shallow && at; at = json_object_iter_next(value, at))
        shallow = is_shallow(json_object_iter_value(at), depth + 1);
    return shallow;
}

static void run(struct bytes input)
{
    struct reader reader = reader_of(input);
    json_t *value = read_u8(&reader) % KINDS == KIND_PACKED
                        ? encoding_unpack(reader.rest)
                        : json_loadb((const char *)reader.rest.data, reader.rest.size, 0, NULL);
    if (value && is_shallow(value, 0)) {
        struct encoded packed = encoding_pack(value);
        json_t *again = encoding_unpack((struct bytes){packed.data, packed.size});
        require(json_equal(value, again), "%s came back as %s", json_line(value), json_line(again));
        json_decref(again);
        free(packed.data);
    }
    json_decref(value);
}

const struct fuzz_target encoding_target = {"encoding", seed, run};
