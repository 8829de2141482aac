#include "protocols/upgrade/upgrade.h"

#include "cmd/bmsctl/change/change.h"
#include "cmd/bmsctl/upgrade/meter.h"
#include "lib/base/files.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

static const struct option_spec upgrade_options[] = {
    {"method", "NAME", "xmodem, xmodem-1k or ymodem, in place of the board's own method"},
    {"sha256", "HEX", "refuse a file that does not have this SHA-256"},
    {"expect-version", "VERSION", "what the board must report afterwards, where the file does not say"},
    {"trailer", "yes|no", "whether a JK image still ends in its 12-byte trailer"},
    {"recover", NULL, "for a board that is stuck in its boot loader"},
    {0},
};

/* The options that go into the request as they are. */
static const struct {
    const char *option, *key;
} texts[] = {{"method", "method"}, {"sha256", "sha256"}, {"expect-version", "expect_version"}};

static json_t *build_request(const struct invocation *invocation, const char *path, struct error *error)
{
    const char *trailer = option_text(invocation, "trailer");
    if (trailer && strcmp(trailer, "yes") != 0 && strcmp(trailer, "no") != 0) {
        error_set(error, ERROR_INVALID, "--trailer takes yes or no, not \"%s\"", trailer);
        return NULL;
    }
    size_t size = 0;
    char *content = file_read(path, UPGRADE_FILE_MAX, &size, error);
    if (!content)
        return NULL;

    json_t *request = json_pack("{s:b}", "recover", option_given(invocation, "recover"));
    upgrade_attach_file(request, basename(path), (struct bytes){(const uint8_t *)content, size});
    free(content);
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        if (option_given(invocation, texts[i].option))
            json_object_set_new(request, texts[i].key, json_text(option_text(invocation, texts[i].option)));
    if (trailer)
        json_object_set_new(request, "trailer", json_boolean(strcmp(trailer, "yes") == 0));
    return request;
}

static enum meter_style choose_style(const struct invocation *invocation)
{
    if (invocation->json)
        return METER_JSON;
    return output_takes_escapes() ? METER_BAR : METER_LINES;
}

static void show_progress(const json_t *progress, void *context)
{
    meter_show(context, progress);
}

static void show_result(const json_t *result, void *context)
{
    meter_finish(context);
    change_show(result);
}

static bool run(const struct invocation *invocation, struct error *error)
{
    struct meter meter = {.style = choose_style(invocation)};
    struct change change = {
        .action = &upgrade_action, .context = &meter, .show = show_result, .progress = show_progress};
    size_t next = 0;
    if (!change_take_pack(invocation, &next, &change.glob, error))
        return false;
    if (invocation->argument_count != next + 1)
        return failure(error, ERROR_INVALID, "usage: bmsctl upgrade %s FILE",
                       change.glob ? "PACK" : "--port PORT --protocol NAME");
    change.request = build_request(invocation, argument_at(invocation, next), error);
    if (!change.request)
        return false;
    if (upgrade_is_generic(change.request))
        change.fallback_driver = &upgrade_receiver_driver;

    /* With --port this process is the transfer, and no key of the terminal may halt it. */
    if (!change.glob) {
        signal(SIGTSTP, SIG_IGN);
        signal(SIGTTOU, SIG_IGN);
        signal(SIGQUIT, SIG_IGN);
    }
    return change_run(invocation, &change, error);
}

const struct command upgrade_command = {
    .name = "upgrade",
    .usage = "PACK FILE",
    .summary = "replace a board's firmware",
    .help = "Checks FILE against every pack that matches PACK, asks, and then upgrades one pack after the "
            "other, up to the first failure. Seplos 2.0 boards take the vendor's .ehex file on socket "
            "RS485-1 or RS485-2. JK-PB boards take a plain image, alone on socket RS485-1. The methods of "
            "other makers are not public. No method has been run on a real board by bmsd's authors.\n\n"
            "The pack may switch off during the transfer, and a gateway that runs from it too. Once writing "
            "has begun, neither Ctrl-C nor a lost terminal stops it.\n\n"
            "  bmsctl upgrade rack-1 V16.06.13.ehex\n"
            "  bmsctl upgrade --port /dev/ttyUSB0 --protocol jk-modbus 19.36.bin\n"
            "  bmsctl upgrade --port /dev/ttyUSB0 --method ymodem app.bin",
    .options = {CHANGE_OPTIONS, upgrade_options},
    .least_arguments = 1,
    .most_arguments = 2,
    .run = run,
};
