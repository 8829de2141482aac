/* bmssim stands in for a cabinet of battery packs. */
#include "cmd/bmssim/cabinet_files.h"
#include "cmd/bmssim/console.h"
#include "cmd/bmssim/options.h"
#include "lib/base/text.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>

/* Call it before any thread starts, so that all of them block these signals. */
static int end_on_signals(sd_event *loop)
{
    static const int endings[] = {SIGINT, SIGTERM, SIGHUP};
    sigset_t set;
    sigemptyset(&set);
    int result = 0;
    for (size_t i = 0; result >= 0 && i < COUNT_OF(endings); i++) {
        sigaddset(&set, endings[i]);
        sigprocmask(SIG_BLOCK, &set, NULL);
        result = sd_event_add_signal(loop, NULL, endings[i], NULL, NULL);
    }
    return result;
}

static bool serve(struct cabinet *cabinet, bool json, struct error *error)
{
    signal(SIGPIPE, SIG_IGN);
    /* In the background of a terminal, reading a command then fails, and does not stop the packs. */
    signal(SIGTTIN, SIG_IGN);

    sd_event *loop = NULL;
    int result = sd_event_new(&loop);
    if (result >= 0)
        result = end_on_signals(loop);
    bool started = result >= 0 && cabinet_start(cabinet, loop, error);
    if (started) {
        struct console console = {.cabinet = cabinet, .json = json};
        console_start(&console, loop);
        result = sd_event_loop(loop);
        console_stop(&console);
    }
    sd_event_unref(loop);
    return result < 0 ? failure(error, ERROR_FAILED, "the event loop failed: %s", strerror(-result))
                      : started;
}

static bool run(const struct options *options, struct error *error)
{
    if (options->help) {
        options_print_help();
        return true;
    }
    if (options->list)
        return cabinet_files_print(options->json, error);
    if (options->version) {
        puts("bmssim " BMSD_VERSION);
        return true;
    }
    struct cabinet *cabinet = options_make_cabinet(options, error);
    bool ok = cabinet && serve(cabinet, options->json, error);
    cabinet_free(cabinet);
    return ok;
}

int main(int argc, char **argv)
{
    struct options options;
    struct error error;
    bool ok = options_parse(argc, argv, &options, &error) && run(&options, &error);
    options_free(&options);
    if (ok)
        return EXIT_DONE;
    text_make_printable(error.message);
    fprintf(stderr, "bmssim: %s\n", error.message);
    return (int)error_exit_status(&error);
}
