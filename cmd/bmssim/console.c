#include "cmd/bmssim/console.h"

#include "cmd/bmssim/commands.h"
#include "lib/base/text.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static void print_json(const char *before, const json_t *value)
{
    char *text = json_dumps(value, JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
    printf("%s%s\n", before, text);
    free(text);
}

/* JSON's values are YAML's too. */
static void print_bus(json_t *bus)
{
    const char *indent = "  - ";
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach (bus, key, value) {
        printf("%s%s:", indent, key);
        indent = "    ";
        if (json_array_size(value) > 0)
            putchar('\n');
        else
            print_json(" ", value);
        for (size_t i = 0; i < json_array_size(value); i++)
            print_json("      - ", json_array_get(value, i));
    }
}

static void announce(const struct console *console)
{
    json_t *config = cabinet_to_config(console->cabinet);
    const json_t *buses = json_object_get(config, "buses");
    if (console->json) {
        print_json("", config);
    } else {
        puts("# Serving until interrupted. This configuration lets bmsd read the packs:\nbuses:");
        for (size_t i = 0; i < json_array_size(buses); i++)
            print_bus(json_array_get(buses, i));
    }
    json_decref(config);
    fflush(stdout);
}

static void print_answer(const struct console *console, json_t *answer)
{
    if (!console->json)
        json_object_del(answer, "ok");
    if (json_object_size(answer) == 0)
        puts("ok");
    else
        print_json("", answer);
    json_decref(answer);
}

static void finish_line(struct console *console)
{
    struct error error;
    json_t *answer = NULL;
    if (console->length > COMMAND_LENGTH_MAX) {
        error_set(&error, ERROR_INVALID, "the line is longer than %d bytes", COMMAND_LENGTH_MAX);
    } else {
        console->line[console->length] = '\0';
        answer = command_run(console->cabinet, console->line, &error);
    }
    console->length = 0;

    if (answer) {
        print_answer(console, answer);
    } else if (console->json) {
        print_answer(console, json_pack("{s:b, s:o}", "ok", false, "error", json_text(error.message)));
    } else {
        text_make_printable(error.message);
        printf("error: %s\n", error.message);
    }
    fflush(stdout);
}

/* False at the end of the input. */
static bool read_some(struct console *console)
{
    char data[512];
    ssize_t size = read(STDIN_FILENO, data, sizeof data);
    if (size < 0 && (errno == EAGAIN || errno == EINTR))
        return true;
    for (ssize_t i = 0; i < size; i++) {
        if (data[i] == '\n')
            finish_line(console);
        else if (console->length <= COMMAND_LENGTH_MAX)
            console->line[console->length++] = data[i];
    }
    if (size <= 0 && console->length > 0)
        finish_line(console);
    return size > 0;
}

static int on_input(sd_event_source *source, UNUSED int fd, UNUSED uint32_t events, void *context)
{
    return read_some(context) ? 0 : sd_event_source_set_enabled(source, SD_EVENT_OFF);
}

static int on_turn(sd_event_source *source, void *context)
{
    return sd_event_source_set_enabled(source, read_some(context) ? SD_EVENT_ONESHOT : SD_EVENT_OFF);
}

void console_start(struct console *console, sd_event *loop)
{
    announce(console);
    /* A file cannot be waited for, and need not be. */
    if (sd_event_add_io(loop, &console->source, STDIN_FILENO, EPOLLIN, on_input, console) == -EPERM)
        sd_event_add_defer(loop, &console->source, on_turn, console);
}

void console_stop(struct console *console)
{
    console->source = sd_event_source_disable_unref(console->source);
}
