/* What every upgrade goes through, whatever its method: the checks, the warnings, and the proof. */
#include "protocols/upgrade/upgrade.h"

#include "lib/base/clock.h"
#include "lib/base/number.h"
#include "lib/base/text.h"
#include "protocols/upgrade/line.h"
#include "protocols/upgrade/method.h"
#include "protocols/upgrade/settings.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define IDLE_MOST_MA 1000
#define SOC_LEAST_PERCENT 15
/* A Seplos application answers after 5 s, and a JK one must be left alone between requests. */
#define RESTART_TIMEOUT_S 20
#define RESTART_PAUSE_MS 750

static bool poll_receiver(UNUSED struct device *device, UNUSED struct sample *sample, struct error *error)
{
    return failure(error, ERROR_NO_ANSWER, "a plain receiver cannot be polled");
}

const struct driver upgrade_receiver_driver = {
    .name = "receiver", .default_baud = 115200, .poll = poll_receiver};

static const char *method_name(const json_t *request)
{
    return json_get_text(request, "method", NULL);
}

bool upgrade_is_generic(const json_t *request)
{
    struct error error;
    const struct upgrade_method *method =
        method_name(request) ? upgrade_method_named(method_name(request), &error) : NULL;
    return method && !method->protocol;
}

static bool validate(const json_t *json, struct error *error)
{
    struct upgrade_request request;
    bool valid = upgrade_request_parse(json, &request, error);
    upgrade_request_free(&request);
    return valid && (!method_name(json) || upgrade_method_named(method_name(json), error));
}

static void describe(const json_t *request, char text[ACTION_TEXT_SIZE])
{
    snprintf(text, ACTION_TEXT_SIZE, "upgrade with %s", json_get_text(request, "name", "a file"));
    if (method_name(request))
        text_append(text, ACTION_TEXT_SIZE, " by %s", method_name(request));
    if (json_get_flag(request, "recover"))
        text_append(text, ACTION_TEXT_SIZE, ", to recover");
    text_make_printable(text);
}

static bool supports(const struct driver *driver, const json_t *request, struct error *error)
{
    if (!upgrade_method_for(driver, method_name(request), error))
        return false;
    if (json_object_get(request, "expect_version") && !driver->identify)
        return failure(error, ERROR_INVALID,
                       "--expect-version needs a --protocol in which the board tells its version");
    return true;
}

static bool takes_silent_board(const json_t *request)
{
    return upgrade_is_generic(request) || json_get_flag(request, "recover");
}

static bool check_link(const struct upgrade_method *method, const struct link *link, struct error *error)
{
    const struct link_settings *settings = &link->settings;
    if (settings->modbus_tcp)
        return failure(error, ERROR_UNSUPPORTED,
                       "a Modbus TCP gateway does not pass a boot loader's bytes: use a serial port");
    if (method->baud && (settings->baud != method->baud || settings->parity != PARITY_NONE))
        return failure(error, ERROR_UNSUPPORTED,
                       "the method is only known at %u baud without parity, and this bus runs at %u baud%s",
                       method->baud, settings->baud, settings->parity != PARITY_NONE ? " with it" : "");
    return true;
}

static bool identify_board(struct upgrade *upgrade, const struct upgrade_method *method, struct error *error)
{
    struct task *task = upgrade->task;
    if (!task->answered)
        return true;
    if (upgrade->request.recover)
        return failure(error, ERROR_REFUSED,
                       "the board answers, so it is not stuck in its boot loader: leave out --recover");
    if (!device_identify(task->device, &upgrade->board, error))
        return false;
    return !method->protocol || (upgrade->board.model[0] && upgrade->board.firmware[0]) ||
           failure(error, ERROR_NO_ANSWER,
                   "the board does not say its model and version, so the file cannot be checked");
}

static bool check_expected_version(const struct upgrade *upgrade, struct error *error)
{
    const char *wanted = upgrade->request.version;
    size_t length = strlen(upgrade->version);
    if (!wanted ||
        (strncmp(wanted, upgrade->version, length) == 0 && (wanted[length] == '\0' || wanted[length] == '.')))
        return true;
    return failure(error, ERROR_REFUSED, "%s is version %s, not %s", upgrade->request.name, upgrade->version,
                   wanted);
}

/* Why the pack should not go unprotected just now, or "". */
static void find_risk(const struct sample *sample, char risk[ACTION_TEXT_SIZE])
{
    char number[NUMBER_TEXT_SIZE];
    int64_t current_ma = 0, soc_milli = 0;
    risk[0] = '\0';
    if (!sample_get(sample, FIELD_CURRENT, &current_ma) || !sample_get(sample, FIELD_SOC, &soc_milli) ||
        !sample_has(sample, FIELD_PROTECTIONS))
        text_append(risk, ACTION_TEXT_SIZE, "the pack's current, charge or protections are not known");
    else if (llabs(current_ma) > IDLE_MOST_MA)
        text_append(risk, ACTION_TEXT_SIZE, "the pack is under load (%s A)",
                    milli_format(current_ma, 1, number));
    else if (soc_milli < SOC_LEAST_PERCENT * 1000)
        text_append(risk, ACTION_TEXT_SIZE, "the pack is charged to less than %d %%", SOC_LEAST_PERCENT);
    else if (sample->protections.count > 0)
        text_append(risk, ACTION_TEXT_SIZE, "a protection of the pack has tripped");
}

static bool check_pack(struct task *task, struct error *error)
{
    char risk[ACTION_TEXT_SIZE] = "";
    if (task->answered)
        find_risk(&task->sample, risk);
    if (risk[0] && !task->force)
        return failure(
            error, ERROR_REFUSED,
            "%s, and a board in its boot loader protects nothing: see to that first, or give --force", risk);
    if (risk[0])
        task_warn(task, "%s", risk);
    return true;
}

static void announce(const struct upgrade *upgrade, const struct upgrade_method *method)
{
    struct task *task = upgrade->task;
    task_add_change(task, "firmware", json_text(upgrade->board.firmware), json_text(upgrade->version));
    task_warn(task,
              "during the transfer the board protects nothing and may switch the pack off, and this gateway "
              "with it: take charger and load off, and power the gateway from elsewhere");
    if (method->socket)
        task_warn(task, "the cable must be in %s", method->socket);
    if (task->device->channel->link->kind == LINK_TCP)
        task_warn(task, "a break in the network to the serial server would break the transfer off");
    task_warn(task, "bmsd's authors have not run this method on a real board");
}

/* Fails unless the application answers, and says its version if it has one to show. */
static bool ask_version(struct upgrade *upgrade, struct identity *identity, struct error *error)
{
    struct task *task = upgrade->task;
    device_reset(task->device);
    task->device->failing = true; /* so that a board which is still starting gets a single request */
    if (!task_poll(task, error) || !device_identify(task->device, identity, error))
        return false;
    return identity->firmware[0] || !upgrade->version[0] ||
           failure(error, ERROR_NO_ANSWER, "it does not say its version");
}

/* No method checks the image as a whole, so the only proof is the new application's own word. */
static bool confirm(struct upgrade *upgrade, struct error *error)
{
    struct task *task = upgrade->task;
    struct link *link = task->device->channel->link;
    struct identity now = {0};
    int64_t deadline_us = link_now_us(link) + RESTART_TIMEOUT_S * US_PER_S;
    for (bool answered = false; !answered;) {
        task_progress(task, "restarting", 0, 0);
        answered = line_rest(task->device, RESTART_PAUSE_MS, error) && ask_version(upgrade, &now, error);
        if (!answered && (error_ends_exchange(error) || link_now_us(link) > deadline_us)) {
            error_prefix(error, "the board took the whole image, but has not come back: ");
            return false;
        }
    }
    json_object_set_new(task->result, "firmware", json_text(now.firmware));
    if (upgrade->version[0] && strcmp(now.firmware, upgrade->version) != 0)
        return failure(error, ERROR_FAILED, "the board took the whole image, but reports version %s, not %s",
                       now.firmware, upgrade->version);
    json_object_set_new(task->result, "confirmed", json_boolean(upgrade->version[0]));
    if (!upgrade->version[0])
        task_warn(task,
                  "NOT CONFIRMED: the board answers again (version %s), but only --expect-version can say "
                  "whether that is right",
                  now.firmware[0] ? now.firmware : "unknown");
    return true;
}

static bool flash(struct upgrade *upgrade, const struct upgrade_method *method, struct error *error)
{
    if (!method->transfer(upgrade, error))
        return false;
    if (upgrade->task->device->driver != &upgrade_receiver_driver)
        return confirm(upgrade, error);
    task_warn(upgrade->task, "NOT CONFIRMED: the receiver took the whole file, but without --protocol nobody "
                             "can ask whether it runs");
    return true;
}

static void explain_state(const struct upgrade *upgrade, const struct upgrade_method *method,
                          struct error *error)
{
    if (!upgrade->written)
        text_append(error->message, sizeof error->message, "; the firmware was not touched");
    else if (!json_object_get(upgrade->task->result, "firmware"))
        text_append(error->message, sizeof error->message,
                    ". The board may have no working firmware, and then protects nothing. %s",
                    method->recovery);
}

static bool carry_out(struct upgrade *upgrade, const struct upgrade_method *method, struct error *error)
{
    struct task *task = upgrade->task;
    bool saves = method->protocol && task->answered && task->device->driver->writes.params;
    task_progress(task, "preparing", 0, 0);
    json_t *settings = saves ? settings_save(task, error) : NULL;
    bool done = (settings || !saves) && flash(upgrade, method, error);
    json_object_set_new(task->result, "written", json_boolean(upgrade->written));
    if (!done)
        explain_state(upgrade, method, error);
    else if (settings)
        settings_compare(task, settings);
    json_decref(settings);
    return done;
}

static bool check_and_carry_out(struct upgrade *upgrade, const struct upgrade_method *method,
                                struct error *error)
{
    struct task *task = upgrade->task;
    json_object_update_new(task->result,
                           json_pack("{s:s, s:s, s:b, s:b}", "method", method->name, "sha256",
                                     upgrade->request.sha256, "written", false, "confirmed", false));
    if (!check_link(method, task->device->channel->link, error) || !identify_board(upgrade, method, error) ||
        !method->check(upgrade, error) || !check_expected_version(upgrade, error))
        return false;
    if (upgrade->up_to_date && !task->force)
        return true;
    if (!check_pack(task, error))
        return false;
    announce(upgrade, method);
    return task_approve(task, error) && (task->dry_run || carry_out(upgrade, method, error));
}

static bool run(struct task *task, struct error *error)
{
    struct upgrade upgrade = {.task = task};
    const struct upgrade_method *method =
        upgrade_method_for(task->device->driver, method_name(task->request), error);
    bool done = method && upgrade_request_parse(task->request, &upgrade.request, error) &&
                check_and_carry_out(&upgrade, method, error);
    upgrade_request_free(&upgrade.request);
    free(upgrade.unpacked);
    return done;
}

const struct action upgrade_action = {
    .name = "upgrade",
    .validate = validate,
    .describe = describe,
    .supports = supports,
    .takes_silent_board = takes_silent_board,
    .run = run,
    .one_at_a_time = true,
    .carries_on = true,
    .restarts_board = true,
};
