#include "cmd/bmsctl/cli/interrupt.h"
#include "cmd/bmsctl/source/source.h"
#include "cmd/bmsctl/watch/screen.h"
#include "cmd/bmsctl/watch/stream.h"
#include "lib/base/clock.h"

#include <curses.h>
#include <poll.h>
#include <unistd.h>

/* Ages run on, and a status goes stale, while nothing arrives. */
#define REDRAW_MS 1000
#define CONTROL(letter) ((letter)&0x1F)

/* False for the key that quits. */
static bool take_key(struct scene *scene, int key)
{
    const struct {
        int key, letter;
        int64_t lines;
    } moves[] = {
        {KEY_UP, 'k', -1},
        {KEY_DOWN, 'j', 1},
        {KEY_PPAGE, 'b', -scene->page_lines},
        {KEY_NPAGE, ' ', scene->page_lines},
        {KEY_HOME, 'g', -INT32_MAX},
        {KEY_END, 'G', INT32_MAX},
    };

    for (size_t i = 0; i < COUNT_OF(moves); i++)
        if (key == moves[i].key || key == moves[i].letter)
            scene_move(scene, moves[i].lines);
    if (key == 'a')
        scene->shows_alarms = !scene->shows_alarms;
    if (key == CONTROL('L'))
        clearok(curscr, true);
    return key != 'q' && key != 'Q';
}

static void show_until_quit(const struct terminal *terminal, struct scene *scene, struct fetcher *fetcher,
                            int signal_fd)
{
    struct pollfd watched[] = {{.fd = signal_fd, .events = POLLIN},
                               {.fd = STDIN_FILENO, .events = POLLIN},
                               {.fd = fetcher_fd(fetcher), .events = POLLIN}};

    while (!watched[0].revents && !(watched[1].revents & ~POLLIN)) {
        for (struct answer answer; fetcher_take(fetcher, &answer);)
            scene_take(scene, &answer);
        /* A change of size is a key too, which has woken poll() with its signal. */
        for (int key; (key = getch()) != ERR;)
            if (!take_key(scene, key))
                return;
        erase();
        screen_draw(terminal, scene, LINES, clock_mono_us());
        refresh();
        poll(watched, COUNT_OF(watched), REDRAW_MS);
    }
}

static bool show(const struct invocation *invocation, struct scene *scene, json_t *request,
                 struct error *error)
{
    struct fetcher *fetcher = fetcher_start(source_socket_path(invocation), request, error);
    struct terminal terminal;

    if (!fetcher)
        return false;
    int signal_fd = interrupt_catch();
    bool opened = terminal_open(&terminal, error);
    if (opened) {
        show_until_quit(&terminal, scene, fetcher, signal_fd);
        terminal_close(&terminal);
    }
    fetcher_stop(fetcher);
    if (signal_fd >= 0)
        close(signal_fd);
    return opened;
}

static bool run(const struct invocation *invocation, struct error *error)
{
    if (!source_check_options(invocation, error))
        return false;
    if (invocation->json)
        return watch_stream(invocation, error);
    if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO))
        return failure(error, ERROR_INVALID,
                       "watch needs a terminal: use ssh -t, or --json for a stream of samples");

    const char *glob = argument_at(invocation, 0);
    json_t *request = source_request("status", glob);
    struct answer first = {.status = source_call(invocation, json_incref(request), error)};
    struct scene scene = {0};
    if (!first.status) {
        json_decref(request);
        return false;
    }
    first.mono_us = clock_mono_us();
    scene_take(&scene, &first);
    bool shown = show(invocation, &scene, request, error);
    scene_free(&scene);
    return shown;
}

const struct command watch_command = {
    .name = "watch",
    .usage = "[PACK]",
    .summary = "show banks, packs, cells and alarms live",
    .help =
        "Fills the terminal with the banks and packs, or those packs that match PACK, which may be a glob; "
        "the selected one's cells, probes and switches; and all active alarms. What is stale is grey. The "
        "keys are on the screen.\n\n"
        "With --json it needs no terminal, and prints each sample as a line until it is interrupted.\n\n"
        "  bmsctl watch\n"
        "  bmsctl watch 'rack-*' --json",
    .options = {daemon_options},
    .most_arguments = 1,
    .run = run,
};
