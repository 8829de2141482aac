/* Requests from the control socket, from MQTT and from parameter files, carried out on a simulated board. */
#include "daemon/change/order.h"
#include "daemon/store/query_keys.h"
#include "lib/base/text.h"
#include "lib/fleet/command.h"
#include "lib/fleet/ledger.h"
#include "lib/param/file.h"
#include "protocols/actions.h"
#include "protocols/drivers.h"
#include "tests/fuzz/dialogue.h"

#include <stdlib.h>
#include <string.h>

#define NOW_MS INT64_C(1772366400000)

/* The rest of the input's first byte chooses the board. */
enum source {
    FROM_SOCKET,
    FROM_COMMAND_TOPIC,
    FROM_QUERY_TOPIC,
    FROM_PARAMETER_FILE,
    FROM_LEDGER, /* the file of the commands that have been taken */
    SOURCES
};

static const char *const protocols[] = {"jbd", "pace", "seplos", "daly", "jbd-up"};

static void seed(void)
{
    for (int board = 0; board < (int)COUNT_OF(protocols); board++) {
        seed_add_lines(board * SOURCES + FROM_SOCKET, "tests/fuzz/seeds/socket.jsonl");
        seed_add_files(board * SOURCES + FROM_PARAMETER_FILE, "tests/data/parameters-*.yaml");
    }
    seed_add_lines(FROM_COMMAND_TOPIC, "tests/fuzz/seeds/mqtt.jsonl");
    seed_add_lines(FROM_QUERY_TOPIC, "tests/fuzz/seeds/mqtt.jsonl");
    seed_add_files(FROM_LEDGER, "tests/fuzz/seeds/ledger.json");
}

/* Lets the daemon find the request's packs, on a gateway that has one and no threads. */
static bool is_ordered(json_t *body, const struct action *action)
{
    static struct config config = {.gateway = "cabinet"};
    static struct pack pack = {.subject.name = "pack"};
    static struct pack *packs[] = {&pack};
    static struct gateway gateway = {.config = &config, .pack_count = 1, .packs = packs};
    struct request request = {.gateway = &gateway, .body = body};
    struct error error = {0};
    struct order *order = order_new(&request, action, &error);
    if (!order) {
        check_error(&error);
        return false;
    }
    char text[ACTION_TEXT_SIZE];
    action->describe(body, text);
    free(order->targets);
    free(order);
    return true;
}

/* `may_write` is what the daemon believes of the request when it checks the sender's rights. */
static void carry_out(json_t *body, const char *protocol, bool may_write)
{
    struct error error;
    const struct action *action = action_find(json_get_text(body, "command", ""));
    if (!action || !is_ordered(body, action))
        return;
    bool writes = action_changes(action, body) && !json_get_flag(body, "dry_run");
    require(may_write || !writes, "a change passes for a read: %s", json_line(body));

    const struct driver *driver = driver_find(protocol, NULL, &error);
    struct dialogue dialogue;
    dialogue_begin(&dialogue, driver, sim_board_of(driver),
                   driver->addressing.use == ADDRESS_ALWAYS ? driver->addressing.fallback : ADDRESS_NONE, 0);
    dialogue_act(&dialogue, body);
    const struct sim_pack *truth = &dialogue.truth;
    require(writes ||
                !(truth->powered_down || truth->locked[SWITCH_CHARGE] || truth->locked[SWITCH_DISCHARGE]),
            "the board was changed by %s", json_line(body));
    dialogue_end(&dialogue);
}

static void check_query(const json_t *body, enum query_source source)
{
    struct query query = {.source = source};
    struct error error = {0};
    if (store_query_parse(body, &query, &error))
        require(query.limit > 0 && query.cursor >= 0 && query.points >= 0, "%s was taken", json_line(body));
    else
        check_error(&error);
    json_decref(query.fields);
}

static void take_local(struct bytes line, const char *protocol)
{
    json_t *body = json_loadb((const char *)line.data, line.size, JSON_REJECT_DUPLICATES, NULL);
    const char *command = json_get_text(body, "command", "");
    if (strcmp(command, "history") == 0)
        check_query(body, QUERY_HISTORY);
    else if (strcmp(command, "events") == 0)
        check_query(body, QUERY_EVENTS);
    else if (strcmp(command, "positions") == 0)
        check_query(body, QUERY_FIXES);
    else
        carry_out(body, protocol, true);
    json_decref(body);
}

static void take_remote(struct bytes payload, bool query, const char *protocol)
{
    struct remote_command command;
    struct error error = {0};
    bool parsed = remote_command_parse(payload, query, &command, &error);
    require(!*command.id || name_is_valid(command.id), "the id is %s", command.id);
    json_t *who = json_string(command.who);
    check_json(who);
    json_decref(who);
    if (!parsed || (!query && !command.cancel && !remote_check_expiry(command.expires_ms, NOW_MS, &error)))
        check_error(&error);
    require(!query || !parsed || command.right == 0, "a query needs a right");
    if (command.request)
        carry_out(command.request, protocol, command.writes && command.right & ~(unsigned)RIGHT_PARAM_READ);
    json_decref(command.request);
}

static void take_parameter_file(struct bytes content, const char *protocol)
{
    struct error error = {0};
    json_t *request = param_file_load(input_file(content), &error);
    if (!request) {
        check_error(&error);
        return;
    }
    json_object_update_new(request,
                           json_pack("{ss ss ss}", "command", "param", "operation", "apply", "pack", "*"));
    check_json(request);
    carry_out(request, protocol, true);
    json_decref(request);
}

static void take_ledger(struct bytes content)
{
    struct error error = {0};
    const char *answer = NULL;
    struct ledger *ledger = ledger_open(input_file(content), NOW_MS);
    if (ledger_find(ledger, "new", &answer) || ledger_add(ledger, "new", NOW_MS + 1000, NOW_MS, &error))
        require(ledger_find(ledger, "new", &answer), "an id was not kept");
    else
        check_error(&error);
    ledger_free(ledger);
}

static void run(struct bytes input)
{
    struct reader reader = reader_of(input);
    unsigned first = read_u8(&reader);
    enum source source = first % SOURCES;
    const char *protocol = protocols[first / SOURCES % COUNT_OF(protocols)];
    if (source == FROM_SOCKET)
        take_local(reader.rest, protocol);
    else if (source == FROM_PARAMETER_FILE)
        take_parameter_file(reader.rest, protocol);
    else if (source == FROM_LEDGER)
        take_ledger(reader.rest);
    else
        take_remote(reader.rest, source == FROM_QUERY_TOPIC, protocol);
}

const struct fuzz_target commands_target = {"commands", seed, run};
