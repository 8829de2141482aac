#include "cmd/bmsctl/upgrade/meter.h"

#include "lib/base/clock.h"
#include "lib/base/number.h"
#include "lib/base/text.h"

#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define BAR_COLUMNS 30
/* With the bar and its figures, a name this long still fits one line. */
#define NAME_COLUMNS 24

static const struct {
    const char *step, *words;
} steps[] = {
    {"preparing", "checking the bus"},
    {"waiting", "waiting for the boot loader"},
    {"writing", "writing; do not switch off or unplug"},
    {"restarting", "waiting for the new firmware to answer"},
};

struct headway {
    int64_t percent;
    int64_t left_s; /* -1 until it can be told */
};

static const char *words_of(const char *step)
{
    for (size_t i = 0; i < COUNT_OF(steps); i++)
        if (strcmp(steps[i].step, step) == 0)
            return steps[i].words;
    return step;
}

static struct headway locate(const struct meter *meter, int64_t done, int64_t total, int64_t now_us)
{
    struct headway headway = {.percent = done * 100 / total, .left_s = -1};
    int64_t elapsed_ms = (now_us - meter->start_us) / US_PER_MS;
    if (done > meter->start_done)
        headway.left_s = howmany(elapsed_ms * (total - done) / (done - meter->start_done), MS_PER_S);
    return headway;
}

static void add_figures(struct headway headway, char text[METER_TEXT_SIZE])
{
    text_append(text, METER_TEXT_SIZE, "%3" PRId64 " %%", headway.percent);
    if (headway.left_s >= 0 && headway.percent < 100)
        text_append(text, METER_TEXT_SIZE, ", %" PRId64 ":%02" PRId64 " left", headway.left_s / 60,
                    headway.left_s % 60);
}

static void add_bar(struct meter *meter, struct headway headway, char text[METER_TEXT_SIZE])
{
    text_append(text, METER_TEXT_SIZE, CLEAR_LINE "%.*s: [", NAME_COLUMNS, meter->pack);
    for (int64_t column = 0; column < BAR_COLUMNS; column++)
        text_append(text, METER_TEXT_SIZE, "%c", column < headway.percent * BAR_COLUMNS / 100 ? '#' : '-');
    text_append(text, METER_TEXT_SIZE, "] ");
    add_figures(headway, text);
    meter->line_open = true;
}

static void add_line(struct meter *meter, struct headway headway, char text[METER_TEXT_SIZE])
{
    if (headway.percent / 10 == meter->tenths)
        return;
    meter->tenths = headway.percent / 10;
    text_append(text, METER_TEXT_SIZE, "%s: ", meter->pack);
    add_figures(headway, text);
    text_append(text, METER_TEXT_SIZE, "\n");
}

static void add_json(const struct meter *meter, int64_t done, int64_t total, int64_t left_s,
                     char text[METER_TEXT_SIZE])
{
    json_t *object = json_pack("{s:{s:s, s:s, s:I, s:I, s:o?}}", "progress", "pack", meter->pack, "step",
                               meter->step, "done", (json_int_t)done, "total", (json_int_t)total, "left_s",
                               left_s < 0 ? NULL : json_integer(left_s));
    char *line = json_line(object);
    text_append(text, METER_TEXT_SIZE, "%s\n", line);
    free(line);
    json_decref(object);
}

/* Keeps a text of the progress. True if it is a new one. */
static bool keep(char kept[NAME_SIZE], const json_t *progress, const char *key)
{
    char text[NAME_SIZE];
    text_copy(text, sizeof text, json_get_text(progress, key, UNKNOWN_TEXT));
    text_make_printable(text);
    bool differs = strcmp(text, kept) != 0;
    text_copy(kept, NAME_SIZE, text);
    return differs;
}

void meter_format(struct meter *meter, const json_t *progress, int64_t now_us, char text[METER_TEXT_SIZE])
{
    int64_t total = clamp(json_get_integer(progress, "total"), 0, INT32_MAX);
    int64_t done = clamp(json_get_integer(progress, "done"), 0, total);
    bool new_pack = keep(meter->pack, progress, "pack");
    bool new_step = keep(meter->step, progress, "step") || new_pack;
    text[0] = '\0';
    if (new_step) {
        meter->start_us = now_us;
        meter->start_done = done;
        meter->tenths = 0;
    }
    struct headway headway = total > 0 ? locate(meter, done, total, now_us) : (struct headway){0, -1};
    if (meter->style == METER_JSON) {
        add_json(meter, done, total, headway.left_s, text);
        return;
    }
    if (new_step) {
        text_append(text, METER_TEXT_SIZE, "%s%s: %s\n", meter->line_open ? "\n" : "", meter->pack,
                    words_of(meter->step));
        meter->line_open = false;
    }
    if (total > 0)
        (meter->style == METER_BAR ? add_bar : add_line)(meter, headway, text);
}

void meter_show(struct meter *meter, const json_t *progress)
{
    /* A full pipe or a terminal held by Ctrl-S would stop the transfer with it. */
    struct pollfd output = {.fd = STDOUT_FILENO, .events = POLLOUT};
    if (poll(&output, 1, 0) != 1 || output.revents != POLLOUT)
        return;
    char text[METER_TEXT_SIZE];
    meter_format(meter, progress, clock_mono_us(), text);
    fputs(text, stdout);
    fflush(stdout);
}

void meter_finish(struct meter *meter)
{
    if (meter->line_open)
        putchar('\n');
    meter->line_open = false;
}
