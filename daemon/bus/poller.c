#include "daemon/bus/poller_parts.h"
#include "lib/base/text.h"

#include <poll.h>
#include <stdlib.h>

/* The least time between two attempts to open the port. */
#define REOPEN_US US_PER_S
/*
 * A port on which nothing answers for this long is opened anew: adapters and serial servers hang without a
 * word.
 */
#define SERIAL_SILENCE_US (30 * US_PER_S)
#define TCP_SILENCE_US (5 * US_PER_S)
/* Another master has gone when it has been silent for this long. */
#define MASTER_GONE_MS 10000
/* On a listen-only bus with no `timeout`, a pack is offline when it has not been heard for this long. */
#define OVERHEAR_TIMEOUT_MS 30000
#define IDENTIFY_ATTEMPTS 3
/*
 * Waits that we cannot bound. A resolver tries 3 dead servers twice for 5 s, and again for each search
 * domain; the kernel gives a serial port 30 s to drain when it is closed.
 */
#define OPEN_PATIENCE_US (180 * US_PER_S)
#define CLOSE_PATIENCE_US (30 * US_PER_S)

static struct report *new_report(struct poller *poller, enum report_kind kind)
{
    struct link *link = poller->channel.link;
    struct report *report = xcalloc(1, sizeof *report);
    report->kind = kind;
    report->worker = poller->assignment->worker;
    report->when = clock_now();
    report->open = link != NULL;
    report->link_state = link ? link_state(link) : NULL;
    report->bus_traffic = poller->channel.traffic;
    return report;
}

struct report *poller_new_report(struct poller *poller, enum report_kind kind, size_t pack)
{
    struct report *report = new_report(poller, kind);
    report->pack = pack;
    report->shut_down = poller->boards[pack].marks[MARK_SHUT_DOWN];
    report->traffic = poller->boards[pack].device.traffic;
    report->impossible_values = poller->boards[pack].device.impossible_values;
    return report;
}

static void send_report(const struct poller *poller, struct report *report)
{
    if (!queue_push(poller->assignment->reports, report))
        free(report);
}

/* `trouble` is NULL when polling begins. */
static void report_bus(struct poller *poller, const struct error *trouble)
{
    struct report *report = new_report(poller, REPORT_BUS);
    if (trouble)
        report->trouble = *trouble;
    if (poller->channel.link)
        text_copy(report->link_advice, sizeof report->link_advice, poller->channel.link->advice);
    send_report(poller, report);
    if (trouble)
        poller_fail_jobs(poller, trouble);
}

void poller_report_sample(struct poller *poller, size_t pack, const struct sample *sample)
{
    struct report *report = poller_new_report(poller, REPORT_SAMPLE, pack);
    report->sample = *sample;
    send_report(poller, report);
}

void poller_forget_board(struct board *board)
{
    device_reset(&board->device);
    board->recover_attempts_left = RECOVER_ATTEMPTS;
    board->identify_attempts_left = IDENTIFY_ATTEMPTS;
}

static void report_miss(struct poller *poller, size_t pack, bool offline, const struct error *trouble)
{
    struct report *report = poller_new_report(poller, REPORT_MISS, pack);
    report->offline = offline;
    report->trouble = *trouble;
    send_report(poller, report);
}

/*
 * Sleeps, but notices at once a request to stop, or that the port has gone: a dead one must not be held open.
 */
static bool rest_until(const struct poller *poller, int64_t until_us, bool or_a_job, struct error *error)
{
    struct link *link = poller->channel.link;
    struct pollfd watched[] = {
        {.fd = poller->assignment->stop_fd, .events = POLLIN},
        {.fd = link ? link->fd : -1, .events = POLLRDHUP},
        {.fd = or_a_job ? queue_fd(poller->assignment->jobs) : -1, .events = POLLIN},
    };
    int64_t left_us = MAX(until_us - clock_mono_us(), 0);
    struct timespec left = {.tv_sec = (time_t)(left_us / US_PER_S),
                            .tv_nsec = (long)(left_us % US_PER_S) * 1000};
    pulse_beat(poller->assignment->pulse, until_us);
    ppoll(watched, COUNT_OF(watched), &left, NULL);
    pulse_beat(poller->assignment->pulse, 0);
    if (watched[0].revents)
        return failure(error, ERROR_CANCELLED, "stopping");
    return !watched[1].revents || failure(error, ERROR_LINK, "%s has gone", poller->bus->link.port);
}

static bool identify(struct poller *poller, size_t pack, struct error *error)
{
    struct board *board = &poller->boards[pack];
    struct identity identity;
    if (board->identify_attempts_left == 0)
        return true;
    board->identify_attempts_left--;
    if (!device_identify(&board->device, &identity, error))
        return !error_ends_exchange(error);

    board->identify_attempts_left = 0;
    struct report *report = poller_new_report(poller, REPORT_IDENTITY, pack);
    report->identity = identity;
    queue_push_always(poller->assignment->reports, report);
    return true;
}

bool poller_poll_pack(struct poller *poller, size_t pack, struct error *error)
{
    struct board *board = &poller->boards[pack];
    struct sample sample;
    bool answered = device_poll(&board->device, &sample, error);
    if (!answered && error->kind == ERROR_CANCELLED)
        return false;

    schedule_done(&poller->schedule, pack, answered, clock_mono_us());
    if (answered) {
        poller_report_sample(poller, pack, &sample);
        poller_settle_marks(poller, pack);
        return identify(poller, pack, error);
    }
    report_miss(poller, pack, schedule_is_offline(&poller->schedule, pack), error);
    if (poller->schedule.turns[pack].misses == MISSES_TO_OFFLINE)
        poller_forget_board(board);
    return error->kind != ERROR_LINK;
}

/* Returns when the link has failed, or should be opened anew. */
static void poll_packs(struct poller *poller, struct error *error)
{
    int64_t silence_us = poller->channel.link->kind == LINK_TCP ? TCP_SILENCE_US : SERIAL_SILENCE_US;
    int64_t heard_us = clock_mono_us();
    size_t misses = 0, polls_owed = 0; /* after a job, every pack that is due goes before the next job */
    schedule_restart(&poller->schedule, heard_us);
    while (misses < MISSES_TO_OFFLINE * poller->bus->pack_count || clock_mono_us() - heard_us < silence_us) {
        size_t pack = schedule_next(&poller->schedule, clock_mono_us());
        int64_t due_us = poller->schedule.turns[pack].due_us;
        bool takes_job = polls_owed == 0 || due_us > clock_mono_us();
        if (!rest_until(poller, due_us, takes_job, error))
            return;
        if (takes_job && poller_run_job(poller)) {
            polls_owed = poller->bus->pack_count;
            continue;
        }
        if (!poller_poll_pack(poller, pack, error))
            return;
        polls_owed -= polls_owed > 0;
        misses = poller->schedule.just_missed ? misses + 1 : 0;
        if (misses == 0)
            heard_us = clock_mono_us();
    }
    error_set(error, ERROR_NO_ANSWER, "nothing answers");
}

static struct device *first_that_may_have_master(const struct poller *poller)
{
    for (size_t i = 0; i < poller->bus->pack_count; i++)
        if (device_may_have_master(&poller->boards[i].device))
            return &poller->boards[i].device;
    return NULL;
}

/* We are the one to yield. */
static bool wait_for_free_line(struct poller *poller, struct error *error)
{
    static const struct error occupied = {
        ERROR_REFUSED,
        "another master, such as an inverter or a master pack, is polling this line, so bmsd stays "
        "silent: set listen_only: true, or use another socket of the packs"};
    struct device *device = first_that_may_have_master(poller);
    int heard = device ? device_hears_master(device, FIRST_LISTEN_MS, error) : 0;
    for (int64_t reported_us = 0; heard > 0; heard = device_hears_master(device, MASTER_GONE_MS, error)) {
        if (clock_mono_us() - reported_us > US_PER_S) {
            report_bus(poller, &occupied);
            reported_us = clock_mono_us();
        }
    }
    return heard == 0;
}

/* Reports the packs that have not been heard in time. Returns when the next could be so. */
static int64_t check_unheard(struct poller *poller, int64_t timeout_ms)
{
    int64_t now_us = clock_mono_us(), next_us = INT64_MAX;
    for (size_t pack = 0; pack < poller->bus->pack_count; pack++) {
        struct board *board = &poller->boards[pack];
        if (now_us - board->heard_us >= timeout_ms * US_PER_MS) {
            char timeout[TIME_TEXT_SIZE];
            struct error trouble;
            error_set(&trouble, ERROR_NO_ANSWER,
                      "not overheard for %s: does the other master poll this address?",
                      duration_format(timeout_ms, timeout));
            report_miss(poller, pack, true, &trouble);
            board->heard_us = now_us;
        }
        next_us = MIN(next_us, board->heard_us + timeout_ms * US_PER_MS);
    }
    return next_us;
}

/* Returns when the link has failed, or should be opened anew. */
static void overhear_packs(struct poller *poller, struct error *error)
{
    const struct bus_config *bus = poller->bus;
    int64_t timeout_ms = bus->timeout_ms == DRIVER_DEFAULT ? OVERHEAR_TIMEOUT_MS : bus->timeout_ms;
    int64_t silence_us = MAX(SERIAL_SILENCE_US, timeout_ms * US_PER_MS);
    for (int64_t heard_us = clock_mono_us(); clock_mono_us() - heard_us < silence_us;) {
        struct bytes frame;
        int result = channel_listen(&poller->channel, bus->packs[0].driver->scan_traffic,
                                    check_unheard(poller, timeout_ms), &frame, error);
        if (result < 0)
            return;
        for (size_t pack = 0; result > 0 && pack < bus->pack_count; pack++) {
            struct sample sample;
            heard_us = clock_mono_us();
            if (device_overhear(&poller->boards[pack].device, frame, &sample)) {
                poller->boards[pack].heard_us = heard_us;
                poller_report_sample(poller, pack, &sample);
                poller_settle_marks(poller, pack);
            }
        }
    }
    error_set(error, ERROR_NO_ANSWER, "nothing is heard");
}

static void use_link(struct poller *poller, struct error *error)
{
    const struct bus_config *bus = poller->bus;
    if (!bus->link.listen_only && !wait_for_free_line(poller, error))
        return;
    report_bus(poller, NULL);
    if (bus->pack_count == 0)
        while (rest_until(poller, clock_mono_us() + 3600 * US_PER_S, false, error))
            continue;
    else if (bus->link.listen_only && !bus->packs[0].driver->passive)
        overhear_packs(poller, error);
    else
        poll_packs(poller, error);
}

/*
 * A link that is back at the first attempt is not reported as gone, so that a dropped connection raises no
 * alarm.
 */
static void open_and_use_link(struct poller *poller, struct error *error)
{
    struct pulse *pulse = poller->assignment->pulse;
    if (link_kind_of(poller->bus->link.port) == LINK_TCP)
        pulse_beat(pulse, clock_mono_us() + OPEN_PATIENCE_US);
    struct link *link = link_open(&poller->bus->link, poller->assignment->stop_fd, error);
    pulse_beat(pulse, 0);
    if (link) {
        link->pulse = pulse;
        link->trace = poller->assignment->trace;
        channel_attach(&poller->channel, link);
        use_link(poller, error);
        channel_attach(&poller->channel, NULL);
        pulse_beat(pulse, clock_mono_us() + CLOSE_PATIENCE_US);
        link_close(link);
    } else if (error->kind != ERROR_CANCELLED) {
        report_bus(poller, error);
        for (size_t pack = 0; pack < poller->bus->pack_count; pack++)
            poller_forget_board(&poller->boards[pack]);
    }
}

static void init_board(struct poller *poller, struct board *board, const struct pack_config *pack)
{
    struct device *device = &board->device;
    device_init(device, pack->driver, &poller->channel, pack->address);
    device->any_address = pack->any_address;
    device->options = pack->options;
    if (poller->bus->gap_ms != DRIVER_DEFAULT)
        device->gap_ms = poller->bus->gap_ms;
    if (poller->bus->timeout_ms != DRIVER_DEFAULT)
        device->timeout_ms = poller->bus->timeout_ms;
    board->identify_attempts_left = IDENTIFY_ATTEMPTS;
    board->recover_attempts_left = RECOVER_ATTEMPTS;
    board->heard_us = clock_mono_us();
}

void poller_run(const struct assignment *assignment)
{
    const struct bus_config *bus = &assignment->bus;
    struct poller poller = {.assignment = assignment, .bus = bus};
    poller.boards = xcalloc(bus->pack_count, sizeof *poller.boards);
    schedule_init(&poller.schedule, bus->pack_count, bus->interval_ms * US_PER_MS);
    for (size_t i = 0; i < bus->pack_count; i++) {
        init_board(&poller, &poller.boards[i], &bus->packs[i]);
        poller_load_marks(&poller, i);
    }

    struct error error;
    for (int64_t opened_us = 0; rest_until(&poller, opened_us ? opened_us + REOPEN_US : 0, false, &error);) {
        opened_us = clock_mono_us();
        open_and_use_link(&poller, &error);
    }
    poller_fail_jobs(&poller, &(struct error){ERROR_CANCELLED, "not begun"});

    for (size_t i = 0; i < bus->pack_count; i++)
        device_free(&poller.boards[i].device);
    schedule_free(&poller.schedule);
    free(poller.boards);
}
