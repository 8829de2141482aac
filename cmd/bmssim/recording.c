#include "cmd/bmssim/recording.h"

#include "lib/base/files.h"
#include "lib/base/json.h"
#include "lib/base/text.h"
#include "lib/link/can_frame.h"
#include "protocols/drivers.h"
#include "protocols/map/sim.h"

#include <stdlib.h>
#include <string.h>

static json_t *load_json(const char *path, struct error *error)
{
    size_t size = 0;
    char *text = file_read(path, RECORDING_SIZE_MAX, &size, error);
    if (!text)
        return NULL;
    size_t mark = text_starts_with(text, BYTE_ORDER_MARK) ? strlen(BYTE_ORDER_MARK) : 0;
    json_error_t cause;
    json_t *root = json_loadb(text + mark, size - mark, JSON_REJECT_DUPLICATES, &cause);
    if (!root && memchr(text, 0, size))
        error_set(error, ERROR_INVALID, "%s: is UTF-16 or binary: save it as UTF-8", path);
    else if (!root)
        error_set(error, ERROR_INVALID, "%s:%d: is not valid JSON in UTF-8: %s", path, cause.line,
                  cause.text);
    free(text);
    return root;
}

static const json_t *choose_case(const json_t *root, const char *id, struct error *error)
{
    size_t count = json_is_array(root) ? json_array_size(root) : 1;
    char ids[sizeof error->message / 2] = "";
    for (size_t i = 0; i < count; i++) {
        const json_t *candidate = json_is_array(root) ? json_array_get(root, i) : root;
        const char *name = json_get_text(candidate, "id", "(no id)");
        if (id ? strcmp(name, id) == 0 : count == 1)
            return candidate;
        text_append(ids, sizeof ids, "%s%s", i > 0 ? ", " : "", name);
    }
    if (count == 0)
        error_set(error, ERROR_INVALID, "holds no case");
    else if (id)
        error_set(error, ERROR_INVALID, "has no case \"%s\", only %s", id, ids);
    else
        error_set(error, ERROR_INVALID, "holds %zu cases: choose one with --case from %s", count, ids);
    return NULL;
}

static bool read_frames(const json_t *list, struct writer *writer, struct error *error)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *text = json_string_value(json_array_get(list, i));
        struct can_frame frame = {0};
        if (!text || !can_frame_parse(text, &frame))
            return failure(error, ERROR_INVALID, "frame %zu is not of the form \"351#1402740E\"", i + 1);
        write_bytes(writer, (struct bytes){(const uint8_t *)&frame, sizeof frame});
    }
    return true;
}

/* `*bytes` is the caller's to free, also on failure. */
static bool read_side(const json_t *exchange, const char *key, bool can, struct bytes *bytes,
                      struct error *error)
{
    const json_t *value = json_object_get(exchange, key);
    if (!value)
        return failure(error, ERROR_INVALID, "\"%s\" is missing (write null if there is none)", key);
    if (json_is_null(value))
        return true;
    if (can ? !json_is_array(value) : !json_is_string(value))
        return failure(error, ERROR_INVALID, "\"%s\" must be %s", key,
                       can ? "a list of CAN frames, like the others" : "a text of hex bytes");

    size_t capacity = can ? json_array_size(value) * sizeof(struct can_frame) : json_string_length(value) / 2;
    struct writer writer = writer_of(xcalloc(capacity + 1, 1), capacity);
    bool ok = can ? read_frames(value, &writer, error)
                  : hex_parse(json_string_value(value), &writer) ||
                        failure(error, ERROR_INVALID, "is not hex bytes such as \"DD A5 03\"");
    *bytes = writer_bytes(&writer);
    if (!ok)
        error_prefix(error, "\"%s\" ", key);
    return ok;
}

static bool read_exchange(const json_t *exchange, bool can, struct recorded *recorded, struct error *error)
{
    if (!read_side(exchange, "request", can, &recorded->request, error) ||
        !read_side(exchange, "reply", can, &recorded->reply, error))
        return false;
    if (recorded->request.size > FRAME_MAX ||
        (recorded->request.size > 0 && recorded->reply.size > FRAME_MAX))
        return failure(error, ERROR_INVALID, "a request or its reply may have at most %zu %s",
                       can ? FRAME_MAX / sizeof(struct can_frame) : FRAME_MAX, can ? "frames" : "bytes");
    return true;
}

static bool has_frames(const json_t *exchanges)
{
    for (size_t i = 0; i < json_array_size(exchanges); i++) {
        const json_t *exchange = json_array_get(exchanges, i);
        const json_t *request = json_object_get(exchange, "request");
        const json_t *first = json_is_null(request) ? json_object_get(exchange, "reply") : request;
        if (!json_is_null(first))
            return json_is_array(first);
    }
    return false;
}

static bool read_case(const json_t *chosen, struct recording *recording, struct error *error)
{
    const json_t *version = json_object_get(chosen, "version");
    if (version && json_number_value(version) != RECORDING_VERSION)
        return failure(error, ERROR_INVALID,
                       "\"version\" must be the number %d: a later one needs a newer bmssim",
                       RECORDING_VERSION);
    const json_t *exchanges = json_object_get(chosen, "exchanges");
    if (json_array_size(exchanges) == 0)
        return failure(error, ERROR_INVALID, "the case needs \"exchanges\", a list that is not empty");

    const json_t *address = json_object_get(chosen, "address");
    double number = json_number_value(address);
    if (address && !json_is_null(address) && (!json_is_number(address) || number < 0 || number > UINT8_MAX))
        return failure(error, ERROR_INVALID, "\"address\" must be null or a number from 0 to 255");
    recording->address = json_is_number(address) ? (int)number : ADDRESS_NONE;

    const char *protocol = json_get_text(chosen, "protocol", NULL);
    struct error unknown;
    recording->driver = protocol ? driver_find(protocol, NULL, &unknown) : NULL;
    recording->can = has_frames(exchanges);
    recording->count = json_array_size(exchanges);
    recording->exchanges = xcalloc(recording->count, sizeof *recording->exchanges);
    for (size_t i = 0; i < recording->count; i++) {
        if (!read_exchange(json_array_get(exchanges, i), recording->can, &recording->exchanges[i], error)) {
            error_prefix(error, "exchange %zu: ", i + 1);
            return false;
        }
    }
    return true;
}

struct recording *recording_load(const char *path, const char *id, struct error *error)
{
    json_t *root = load_json(path, error);
    if (!root)
        return NULL;
    struct recording *recording = xcalloc(1, sizeof *recording);
    const json_t *chosen = choose_case(root, id, error);
    if (!chosen || !read_case(chosen, recording, error)) {
        error_prefix(error, "%s: ", path);
        recording_free(recording);
        recording = NULL;
    }
    json_decref(root);
    return recording;
}

void recording_free(struct recording *recording)
{
    if (!recording)
        return;
    for (size_t i = 0; i < recording->count; i++) {
        free((void *)recording->exchanges[i].request.data);
        free((void *)recording->exchanges[i].reply.data);
    }
    free(recording->exchanges);
    free(recording);
}

enum scan_result recording_scan(const struct recording *recording, struct bytes bytes, size_t *size)
{
    enum scan_result result = SCAN_NOISE;
    size_t longest = 0;
    for (size_t i = 0; i < recording->count; i++) {
        struct bytes request = recording->exchanges[i].request;
        if (request.size == 0 || memcmp(request.data, bytes.data, MIN(request.size, bytes.size)) != 0)
            continue;
        if (request.size > bytes.size)
            result = SCAN_SHORT;
        else
            longest = MAX(longest, request.size);
    }
    if (longest > 0) {
        *size = longest;
        return SCAN_FRAME;
    }
    /* The protocol's framing also finds reads of a part of what was recorded. */
    if (result == SCAN_NOISE && recording->driver && !recording->can && !recording->driver->can)
        return sim_board_of(recording->driver)->scan_request(bytes, size);
    return result;
}

static bool answer_part(const struct recording *recording, struct bytes request, struct writer *reply)
{
    for (size_t i = 0; recording->driver && i < recording->count; i++) {
        const struct recorded *recorded = &recording->exchanges[i];
        if (map_sim_replay_part(recording->driver, recorded->request, recorded->reply, request, reply))
            return true;
    }
    return false;
}

bool recording_answer(struct recording *recording, struct bytes request, struct writer *reply)
{
    struct recorded *next = NULL;
    for (size_t i = 0; i < recording->count; i++) {
        struct recorded *recorded = &recording->exchanges[i];
        if (bytes_equal(recorded->request, request) && (!next || recorded->uses < next->uses))
            next = recorded;
    }
    if (!next)
        return answer_part(recording, request, reply);
    next->uses++;
    write_bytes(reply, next->reply);
    return true;
}
