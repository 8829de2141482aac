#include "cmd/bmsctl/change/route.h"
#include "cmd/bmsctl/cli/interrupt.h"
#include "cmd/bmsctl/print/output.h"
#include "lib/base/text.h"

#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <sys/epoll.h>
#include <termios.h>
#include <unistd.h>

const struct option_spec change_options[] = {
    {"yes", NULL, "do not ask"},
    {"dry-run", NULL, "show what would be changed, and change nothing"},
    {"force", NULL, "lift the checks that say they can be lifted"},
    {"backup-dir", "DIR", "with --port: where backups go (default: ~/.local/state/bmsd/backups)"},
    {0},
};

struct change_flow {
    const struct invocation *invocation;
    const struct change *change;
    struct route route;
    int signal_fd;
    json_t *finished; /* the results that have come ahead of the answer */
};

bool change_take_pack(const struct invocation *invocation, size_t *index, const char **glob,
                      struct error *error)
{
    *glob = option_given(invocation, "port") ? NULL : argument_at(invocation, (*index)++);
    return *glob || option_given(invocation, "port") ||
           failure(error, ERROR_INVALID, "name a pack, or give --port; usage: bmsctl %s %s",
                   invocation->command->name, invocation->command->usage);
}

static void take_progress(json_t *progress, void *context)
{
    const struct change_flow *flow = context;
    if (json_object_get(progress, "result"))
        json_array_append(flow->finished, json_object_get(progress, "result"));
    else if (json_object_get(progress, "step") && flow->change->progress)
        flow->change->progress(progress, flow->change->context);
}

/* One descriptor that is readable after a signal, or once standard output has lost its reader. */
static void watch_for_the_end(struct change_flow *flow)
{
    int fd = epoll_create1(EPOLL_CLOEXEC);
    flow->route.cancel_fd = fd;
    flow->signal_fd = interrupt_catch();
    signal(SIGPIPE, SIG_IGN);
    epoll_ctl(fd, EPOLL_CTL_ADD, flow->signal_fd, &(struct epoll_event){.events = EPOLLIN});
    if (!flow->change->action->carries_on) {
        epoll_ctl(fd, EPOLL_CTL_ADD, STDOUT_FILENO, &(struct epoll_event){0});
    } else if (!option_given(flow->invocation, "port")) {
        /* Only Ctrl-C means "stop". When the session drops, bmsctl just goes, and the daemon carries on. */
        sigset_t signals;
        sigemptyset(&signals);
        sigaddset(&signals, SIGTERM);
        sigaddset(&signals, SIGHUP);
        sigprocmask(SIG_UNBLOCK, &signals, NULL);
    }
}

/* Call end_flow() after a failure too. */
static bool begin_flow(struct change_flow *flow, const struct invocation *invocation,
                       const struct change *change, struct error *error)
{
    *flow = (struct change_flow){
        .invocation = invocation,
        .change = change,
        .route = {.invocation = invocation,
                  .action = change->action,
                  .fallback_driver = change->fallback_driver,
                  .progress = take_progress,
                  .context = flow},
        .finished = json_array(),
    };
    watch_for_the_end(flow);
    json_object_set_new(change->request, "command", json_string(change->action->name));
    if (change->glob)
        json_object_set_new(change->request, "pack", json_text(change->glob));
    if (option_given(invocation, "force"))
        json_object_set_new(change->request, "force", json_true());
    return action_validate(change->action, change->request, error) && route_open(&flow->route, error);
}

static void end_flow(struct change_flow *flow)
{
    if (flow->route.close)
        flow->route.close(&flow->route);
    close(flow->route.cancel_fd);
    close(flow->signal_fd);
    json_decref(flow->finished);
    json_decref(flow->change->request);
}

static json_t *send_request(struct change_flow *flow, struct error *error)
{
    json_array_clear(flow->finished);
    return flow->route.send(&flow->route, flow->change->request, error);
}

static void show_results(const struct change_flow *flow, const json_t *results)
{
    for (size_t i = 0; i < json_array_size(results); i++) {
        const json_t *result = json_array_get(results, i);
        if (flow->invocation->json)
            print_json(result);
        else if (flow->change->show)
            flow->change->show(result, flow->change->context);
        else
            change_show(result);
    }
    fflush(stdout);
}

static size_t count_outcome(const json_t *results, enum outcome outcome)
{
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(results); i++)
        count += result_outcome(json_array_get(results, i)) == outcome;
    return count;
}

static bool ask(const struct change_flow *flow, const json_t *results, struct error *error)
{
    char what[ACTION_TEXT_SIZE], answer[16] = "";
    size_t count = count_outcome(results, OUTCOME_PLANNED);
    flow->change->action->describe(flow->change->request, what);
    text_make_printable(what);
    tcflush(STDIN_FILENO, TCIFLUSH); /* what was typed before the question is no answer to it */
    fprintf(stderr, "Carry out \"%s\" on %zu pack%s? [y/N] ", what, count, plural_s(count));

    struct pollfd watched[] = {{.fd = flow->route.cancel_fd, .events = POLLIN},
                               {.fd = STDIN_FILENO, .events = POLLIN}};
    poll(watched, COUNT_OF(watched), -1);
    if (watched[0].revents || !fgets(answer, sizeof answer, stdin))
        fputc('\n', stderr);
    return strcasecmp(answer, "y\n") == 0 || strcasecmp(answer, "yes\n") == 0 ||
           failure(error, ERROR_REFUSED, "not agreed to, so nothing was changed");
}

static bool is_same_pack(const json_t *a, const json_t *b)
{
    return strcmp(json_get_text(a, "pack", ""), json_get_text(b, "pack", "")) == 0 &&
           strcmp(json_get_text(a, "gateway", ""), json_get_text(b, "gateway", "")) == 0;
}

static json_t *find_pack(const json_t *list, const json_t *pack)
{
    for (size_t i = 0; i < json_array_size(list); i++)
        if (is_same_pack(json_array_get(list, i), pack))
            return json_array_get(list, i);
    return NULL;
}

/* Packs that go one at a time are not begun if one of them is known to fail. */
static bool skip_all_if_one_fails(const struct change_flow *flow, json_t *results)
{
    const json_t *culprit = NULL;
    for (size_t i = 0; flow->change->action->one_at_a_time && !culprit && i < json_array_size(results); i++)
        if (!result_is_good(json_array_get(results, i)))
            culprit = json_array_get(results, i);
    for (size_t i = 0; culprit && i < json_array_size(results); i++)
        if (result_outcome(json_array_get(results, i)) == OUTCOME_PLANNED)
            result_set_skipped(json_array_get(results, i), json_get_text(culprit, "pack", UNKNOWN_TEXT));
    return culprit != NULL;
}

/*
 * The packs of the real request. One whose dry run failed is among them, so that the daemon records the
 * refusal; if `pinned`, its empty plan keeps it from being written to should it pass now.
 */
static json_t *choose_packs(const json_t *results, bool pinned)
{
    json_t *only = json_array();
    for (size_t i = 0; i < json_array_size(results); i++) {
        const json_t *result = json_array_get(results, i);
        enum outcome outcome = result_outcome(result);
        if (json_get_text(result, "pack", NULL) &&
            (outcome == OUTCOME_PLANNED || outcome == OUTCOME_REFUSED || outcome == OUTCOME_FAILED))
            json_array_append_new(only,
                                  json_pack("{s:O, s:O*, s:s*}", "pack", json_object_get(result, "pack"),
                                            "gateway", json_object_get(result, "gateway"), "plan",
                                            pinned ? json_get_text(result, "plan", "") : NULL));
    }
    return only;
}

/* Puts the real results in the place of the dry run's. */
static void carry_out(struct change_flow *flow, json_t *results, bool pinned)
{
    struct error lost = {ERROR_FAILED, "no result came"};
    json_t *only = choose_packs(results, pinned);
    json_object_del(flow->change->request, "dry_run");
    json_object_set_new(flow->change->request, "only", only);
    json_t *real = json_array_size(only) ? send_request(flow, &lost) : NULL;
    if (error_exit_status(&lost) != EXIT_REFUSED)
        text_append(lost.message, sizeof lost.message, "; whether the change was made is not known");

    for (size_t i = 0; i < json_array_size(results); i++) {
        json_t *shown = json_array_get(results, i), *result = find_pack(real ? real : flow->finished, shown);
        if (result && (!pinned || result_is_good(shown))) {
            json_array_set(results, i, result);
        } else if (result_is_good(shown) && find_pack(only, shown)) {
            json_object_del(shown, "plan");
            result_set_error(shown, &lost);
        }
    }
    json_decref(real);
}

static bool get_consent(const struct change_flow *flow, const json_t *results, struct error *error)
{
    bool planned = count_outcome(results, OUTCOME_PLANNED) > 0;
    if (route_is_cancelled(&flow->route))
        return failure(error, ERROR_CANCELLED, "interrupted; nothing was changed");
    if (!planned || option_given(flow->invocation, "yes"))
        return true;
    if (!isatty(STDIN_FILENO))
        return failure(error, ERROR_REFUSED,
                       "nothing was changed: there is no terminal to ask on, so give --yes");
    if (flow->invocation->json)
        return failure(error, ERROR_REFUSED, "nothing was changed: --json asks no question, so give --yes");
    return ask(flow, results, error);
}

static bool agree_and_carry_out(struct change_flow *flow, json_t *results, struct error *error)
{
    bool yes = option_given(flow->invocation, "yes"), halted = skip_all_if_one_fails(flow, results);
    bool shown = !flow->invocation->json && count_outcome(results, OUTCOME_PLANNED) > 0;
    if (shown)
        show_results(flow, results);
    bool agreed = get_consent(flow, results, error);
    if (agreed)
        carry_out(flow, results, !yes || halted);
    if (agreed && shown)
        putchar('\n');
    if (agreed || !shown)
        show_results(flow, results);
    return agreed && results_sum_up(results, error);
}

static bool run_flow(struct change_flow *flow, struct error *error)
{
    bool changes = action_changes(flow->change->action, flow->change->request), good = false;
    if (changes)
        json_object_set_new(flow->change->request, "dry_run", json_true());
    json_t *results = send_request(flow, error);
    if (results && changes && !option_given(flow->invocation, "dry-run")) {
        good = agree_and_carry_out(flow, results, error);
    } else if (results) {
        show_results(flow, results);
        good = results_sum_up(results, error);
    }
    json_decref(results);
    return good;
}

bool change_run(const struct invocation *invocation, const struct change *change, struct error *error)
{
    struct change_flow flow;
    bool good = begin_flow(&flow, invocation, change, error) && run_flow(&flow, error);
    end_flow(&flow);
    return good;
}

json_t *change_read(const struct invocation *invocation, const struct change *change, struct error *error)
{
    struct change_flow flow;
    json_t *results = begin_flow(&flow, invocation, change, error) ? send_request(&flow, error) : NULL;
    end_flow(&flow);
    return results;
}
