#include "lib/mqtt/settings.h"

#include "lib/base/files.h"
#include "lib/base/text.h"

#include <stdlib.h>
#include <string.h>

#define PASSWORD_SIZE_MAX ((size_t)16 * 1024)
#define PEM_SIZE_MAX ((size_t)4 * 1024 * 1024)

/* Cuts the content down to the password in place. Returns what is wrong with it, or NULL. */
static const char *trim_password(char *text, size_t size)
{
    if (strlen(text) != size)
        return "is not plain text: save it as UTF-8";
    while (size > 0 && strchr("\r\n", text[size - 1]))
        text[--size] = '\0';
    size_t mark = strlen(BYTE_ORDER_MARK);
    if (strncmp(text, BYTE_ORDER_MARK, mark) == 0)
        memmove(text, text + mark, size - mark + 1);
    if (strpbrk(text, "\r\n"))
        return "has several lines: it must hold the password alone";
    return text[0] ? NULL : "is empty";
}

char *mqtt_password_read(const char *path, struct error *error)
{
    size_t size = 0;
    char *password = file_read(path, PASSWORD_SIZE_MAX, &size, error);
    if (password) {
        const char *fault = trim_password(password, size);
        if (!fault)
            return password;
        error_set(error, ERROR_INVALID, "%s %s", path, fault);
        free(password);
    }
    error_prefix(error, "password_file: ");
    return NULL;
}

static bool check_pem(const char *key, const char *path, const char *label, struct error *error)
{
    if (!path[0])
        return true;

    size_t size = 0;
    char *text = file_read(path, PEM_SIZE_MAX, &size, error);
    if (!text) {
        error_prefix(error, "%s: ", key);
        return false;
    }
    char *boundary = xasprintf("%s-----", label);
    const char *begin = strstr(text, boundary);
    bool whole = begin && strstr(begin + 1, boundary);
    bool encrypted = strstr(text, "BEGIN ENCRYPTED") || strstr(text, "Proc-Type: 4,ENCRYPTED");
    free(boundary);
    free(text);

    if (!whole)
        return failure(error, ERROR_INVALID, "%s: %s holds no whole %s in PEM form", key, path, label);
    if (encrypted)
        return failure(error, ERROR_INVALID, "%s: %s needs a passphrase: remove it with \"openssl pkey\"",
                       key, path);
    return true;
}

bool mqtt_settings_check(const struct mqtt_settings *settings, struct error *error)
{
    if (settings->password_file[0]) {
        char *password = mqtt_password_read(settings->password_file, error);
        if (!password)
            return false;
        free(password);
    }
    return check_pem("ca_file", settings->ca_file, "CERTIFICATE", error) &&
           check_pem("cert_file", settings->cert_file, "CERTIFICATE", error) &&
           check_pem("key_file", settings->key_file, "PRIVATE KEY", error);
}

/* FNV-1a, with the text's NUL, so that two texts cannot run into each other. */
static uint64_t hash_text(uint64_t hash, const char *text)
{
    do
        hash = (hash ^ (uint8_t)*text) * UINT64_C(0x100000001B3);
    while (*text++);
    return hash;
}

uint64_t mqtt_settings_fingerprint(const struct mqtt_settings *settings)
{
    const char *files[] = {settings->password_file, settings->ca_file, settings->cert_file,
                           settings->key_file};
    char *plain = xasprintf("%s\n%d\n%d\n%s\n%s\n%d", settings->host, settings->port, settings->keepalive_s,
                            settings->client_id, settings->username, settings->tls);
    uint64_t hash = hash_text(UINT64_C(0xCBF29CE484222325), plain);
    free(plain);

    for (size_t i = 0; i < COUNT_OF(files); i++) {
        struct error unreadable; /* counts as empty; connecting will name the cause */
        size_t size = 0;
        char *content = files[i][0] ? file_read(files[i], PEM_SIZE_MAX, &size, &unreadable) : NULL;
        hash = hash_text(hash_text(hash, files[i]), content ? content : "");
        free(content);
    }
    return hash;
}
