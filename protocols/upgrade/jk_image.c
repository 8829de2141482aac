#include "protocols/upgrade/jk_image.h"

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "protocols/upgrade/method.h"

#include <string.h>

#define LOAD_ADDRESS 0x08002000U
#define RAM_START 0x20000000U
#define RAM_END 0x20010000U
#define IMAGE_LEAST (JK_MODEL_OFFSET + JK_TEXT_SIZE + 1)
/* The sixteenth byte of a board's model may be its number of cells. */
#define MODEL_LENGTH_MAX 15

/* The time of the build, then the hours for which it is valid. It is never sent. */
#define TRAILER_SIZE 12
#define VALID_EARLY_MS (2 * MS_PER_HOUR)
/* The years 2015 and 2100. */
#define BUILT_LEAST_MS UINT64_C(1420070400000)
#define BUILT_MOST_MS UINT64_C(4102444800000)

static uint32_t read_u32le(struct reader *reader)
{
    uint32_t low = read_u16le(reader);
    return low | (uint32_t)read_u16le(reader) << 16;
}

bool jk_is_stack_pointer(struct bytes code)
{
    struct reader reader = reader_of(code);
    uint32_t address = read_u32le(&reader);
    return address >= RAM_START && address <= RAM_END && address % 4 == 0;
}

static bool check_validity(const char *name, int64_t built_ms, int32_t hours, int64_t now_ms,
                           struct error *error)
{
    char from[TIME_TEXT_SIZE], until[TIME_TEXT_SIZE];
    int64_t from_ms = built_ms - VALID_EARLY_MS;
    int64_t until_ms = built_ms + hours * MS_PER_HOUR;
    if (hours == 0 || (now_ms >= from_ms && now_ms <= until_ms))
        return true;
    return failure(error, ERROR_REFUSED,
                   "JK made %s for use from %s to %s only: ask for a current file, or check the clock", name,
                   time_format(from_ms, from), time_format(until_ms, until));
}

/* Cutting twelve bytes of code would corrupt the image, so only the user can say that they are a trailer. */
static bool cut_trailer(const struct upgrade_request *request, int64_t now_ms, struct bytes *code,
                        struct error *error)
{
    struct reader reader = reader_of(bytes_slice(*code, code->size - TRAILER_SIZE, TRAILER_SIZE));
    uint64_t built_ms = read_u32le(&reader);
    built_ms |= (uint64_t)read_u32le(&reader) << 32;
    int32_t hours = (int32_t)read_u32le(&reader);
    bool plausible = built_ms >= BUILT_LEAST_MS && built_ms <= BUILT_MOST_MS;

    if (request->trailer == TRAILER_UNSTATED && plausible)
        return failure(
            error, ERROR_INVALID,
            "the last %d bytes of %s may be JK's trailer, which must not be sent: say --trailer yes if "
            "the file is all that was decrypted, or --trailer no if it has been cut off",
            TRAILER_SIZE, request->name);
    if (request->trailer != TRAILER_PRESENT)
        return true;
    if (!plausible)
        return failure(error, ERROR_INVALID,
                       "the last %d bytes of %s hold no date, so they are not JK's trailer", TRAILER_SIZE,
                       request->name);
    code->size -= TRAILER_SIZE;
    return check_validity(request->name, (int64_t)built_ms, hours, now_ms, error);
}

static bool check_code(const char *name, struct bytes code, struct error *error)
{
    struct reader reader = reader_of(code);
    read_u32le(&reader);
    uint32_t reset = read_u32le(&reader);
    if (code.size < IMAGE_LEAST || code.size > JK_IMAGE_MAX)
        return failure(error, ERROR_INVALID, "%s has %zu bytes, and a JK image has %d to %d", name, code.size,
                       IMAGE_LEAST, JK_IMAGE_MAX);
    if (reset % 2 == 0 || reset < LOAD_ADDRESS || reset - LOAD_ADDRESS >= code.size)
        return failure(
            error, ERROR_INVALID,
            "%s would start at %08X, which is not in its code: it is cut short, or for another board", name,
            reset);
    return true;
}

bool jk_image_parse(const struct upgrade_request *request, int64_t now_ms, struct jk_image *image,
                    struct error *error)
{
    struct bytes code = request->file;
    struct version version;
    if (!jk_is_stack_pointer(code))
        return failure(error, ERROR_INVALID,
                       "%s is not a plain JK image (a .jkbms file is encrypted, and bmsd holds no key)",
                       request->name);
    if ((code.size >= TRAILER_SIZE && !cut_trailer(request, now_ms, &code, error)) ||
        !check_code(request->name, code, error))
        return false;

    image->code = code;
    text_from_board(image->version, sizeof image->version,
                    bytes_slice(code, JK_VERSION_OFFSET, JK_TEXT_SIZE));
    text_from_board(image->model, sizeof image->model, bytes_slice(code, JK_MODEL_OFFSET, JK_TEXT_SIZE));
    if (!version_parse(image->version, &version) || strncmp(image->model, "JK", 2) != 0)
        return failure(error, ERROR_INVALID, "%s names no JK model and version where a JK image does",
                       request->name);
    return true;
}

static void bare_model(const char *model, char bare[MODEL_LENGTH_MAX + 1])
{
    for (size_t i = 0; i < MODEL_LENGTH_MAX && model[i]; i++)
        if (model[i] != '-' && model[i] != '_')
            *bare++ = model[i];
    *bare = '\0';
}

bool jk_models_equal(const char *a, const char *b)
{
    char bare_a[MODEL_LENGTH_MAX + 1], bare_b[MODEL_LENGTH_MAX + 1];
    bare_model(a, bare_a);
    bare_model(b, bare_b);
    return strcmp(bare_a, bare_b) == 0;
}
