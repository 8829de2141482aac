#include "protocols/upgrade/request.h"

#include "lib/base/text.h"
#include "protocols/upgrade/upgrade.h"

#include <openssl/evp.h>
#include <openssl/sha.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define BASE64_DIGITS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
#define BASE64_LENGTH(size) (((size) + 2) / 3 * 4)

void sha256_text(struct bytes bytes, char text[SHA256_TEXT_SIZE])
{
    uint8_t digest[SHA256_DIGEST_LENGTH];
    if (!SHA256(bytes.data, bytes.size, digest))
        abort(); /* out of memory */
    for (size_t i = 0; i < sizeof digest; i++)
        snprintf(text + 2 * i, 3, "%02x", digest[i]);
}

void upgrade_attach_file(json_t *request, const char *name, struct bytes content)
{
    char short_name[UPGRADE_NAME_MAX + 1];
    char *text = xcalloc(BASE64_LENGTH(content.size) + 1, 1);
    EVP_EncodeBlock((uint8_t *)text, content.data, (int)content.size);
    json_object_set_new(request, "image", json_string(text));
    text_copy(short_name, sizeof short_name, name);
    json_object_set_new(request, "name", json_text(short_name));
    free(text);
}

static bool decode_file(const char *text, struct bytes *file, struct error *error)
{
    size_t length = strlen(text);
    size_t padding = length - strspn(text, BASE64_DIGITS);
    if (length % 4 != 0 || padding > 2 || strspn(text + length - padding, "=") != padding)
        return failure(error, ERROR_INVALID, "\"image\" is not base64");
    if (length == 0)
        return failure(error, ERROR_INVALID, "the firmware file is empty");
    size_t size = length / 4 * 3 - padding;
    if (size > UPGRADE_FILE_MAX)
        return failure(error, ERROR_INVALID, "the firmware file is larger than the limit of %zu KiB",
                       UPGRADE_FILE_MAX / 1024);
    uint8_t *data = xcalloc(size + padding, 1);
    EVP_DecodeBlock(data, (const uint8_t *)text, (int)length);
    *file = (struct bytes){data, size};
    return true;
}

static bool check_types(const json_t *json, struct error *error)
{
    static const char *const texts[] = {"image", "name", "method", "sha256", "expect_version"};
    static const char *const booleans[] = {"recover", "trailer"};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        const json_t *value = json_object_get(json, texts[i]);
        if (value && !json_is_string(value))
            return failure(error, ERROR_INVALID, "\"%s\" must be text", texts[i]);
    }
    for (size_t i = 0; i < COUNT_OF(booleans); i++) {
        const json_t *value = json_object_get(json, booleans[i]);
        if (value && !json_is_boolean(value))
            return failure(error, ERROR_INVALID, "\"%s\" must be true or false", booleans[i]);
    }
    return json_object_get(json, "image") ||
           failure(error, ERROR_INVALID, "\"image\" is missing: it holds the firmware file, as base64");
}

static bool is_plain_text(const char *text, size_t most)
{
    char printable[UPGRADE_NAME_MAX + 1];
    if (text[0] == '\0' || !text_copy(printable, MIN(sizeof printable, most + 1), text))
        return false;
    text_make_printable(printable);
    return strcmp(printable, text) == 0;
}

static bool check_digest(const struct upgrade_request *request, const char *wanted, struct error *error)
{
    if (strlen(wanted) != SHA256_TEXT_SIZE - 1 || wanted[strspn(wanted, "0123456789abcdefABCDEF")] != '\0')
        return failure(error, ERROR_INVALID, "a SHA-256 is 64 hexadecimal digits, as sha256sum prints them");
    if (strcasecmp(wanted, request->sha256) != 0)
        return failure(error, ERROR_REFUSED, "%s has the SHA-256 %s, not %s: it is damaged, or another file",
                       request->name, request->sha256, wanted);
    return true;
}

bool upgrade_request_parse(const json_t *json, struct upgrade_request *request, struct error *error)
{
    const json_t *trailer = json_object_get(json, "trailer");
    *request = (struct upgrade_request){
        .name = json_get_text(json, "name", "firmware.bin"),
        .version = json_get_text(json, "expect_version", NULL),
        .recover = json_get_flag(json, "recover"),
    };
    if (trailer)
        request->trailer = json_is_true(trailer) ? TRAILER_PRESENT : TRAILER_ABSENT;
    if (!check_types(json, error))
        return false;
    if (!is_plain_text(request->name, UPGRADE_NAME_MAX) || strchr(request->name, '/'))
        return failure(error, ERROR_INVALID,
                       "the file's name must be 1 to %d printable bytes, with no folder", UPGRADE_NAME_MAX);
    if (request->version && !is_plain_text(request->version, NAME_SIZE - 1))
        return failure(error, ERROR_INVALID, "the expected version must be 1 to %d printable bytes",
                       NAME_SIZE - 1);
    if (!decode_file(json_get_text(json, "image", ""), &request->file, error))
        return false;
    sha256_text(request->file, request->sha256);
    return check_digest(request, json_get_text(json, "sha256", request->sha256), error);
}

void upgrade_request_free(struct upgrade_request *request)
{
    free((void *)request->file.data);
    request->file = (struct bytes){0};
}
