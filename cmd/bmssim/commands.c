#include "cmd/bmssim/commands.h"

#include "cmd/bmssim/words.h"
#include "lib/base/text.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#define SKIP_MOST_MS (7 * MS_PER_DAY)

enum subject {
    OF_NOTHING,
    OF_PACK,
    OF_BUS,
    OF_EITHER,
};

struct call {
    struct cabinet *cabinet;
    struct target target;
    struct words words;
    size_t first; /* of the words, after the command and its subject */
    json_t *answer;
};

static struct faults *faults_of(struct target target)
{
    return target.pack ? &target.pack->faults : &target.bus->faults;
}

static bool run_set(struct call *call, struct error *error)
{
    struct node map = words_map();
    bool ok = words_add_pairs(&map, &call->words, call->first, error) &&
              pack_set(call->target.pack, &map, (const char *const[]){NULL}, error);
    words_free(&map);
    return ok;
}

static bool run_fault(struct call *call, struct error *error)
{
    struct target target = call->target;
    struct node map = words_map();
    words_add_text(&map, "fault", call->words.at[call->first]);
    bool ok = words_add_pairs(&map, &call->words, call->first + 1, error) &&
              faults_give(faults_of(target), &map, bus_fault_target(target.bus, target.pack),
                          timeline_now_us(&call->cabinet->timeline), error);
    words_free(&map);
    return ok;
}

static bool run_clear(struct call *call, struct error *error)
{
    struct faults *faults = faults_of(call->target);
    if (call->words.count == call->first) {
        *faults = (struct faults){0};
        return true;
    }
    struct node map = words_map();
    words_add_text(&map, "fault", call->words.at[call->first]);
    int kind = 0;
    bool ok = node_choice(node_get(&map, "fault"), fault_names, &kind, error);
    if (ok)
        faults->of[kind] = (struct fault){0};
    words_free(&map);
    return ok;
}

static bool run_show(struct call *call, UNUSED struct error *error)
{
    json_t *shown = call->target.pack ? pack_to_json(call->target.pack) : bus_to_json(call->target.bus);
    json_object_update(call->answer, shown);
    json_decref(shown);
    return true;
}

static bool run_requests(struct call *call, UNUSED struct error *error)
{
    json_object_set_new(call->answer, "requests", bus_requests(call->target.bus));
    return true;
}

static bool run_reset(struct call *call, UNUSED struct error *error)
{
    bus_reset_counters(call->target.bus);
    return true;
}

static bool run_unplug(struct call *call, UNUSED struct error *error)
{
    bus_unplug(call->target.bus);
    return true;
}

static bool run_plug(struct call *call, struct error *error)
{
    struct port *port = call->target.bus->port;
    if (!port_plug(port, error))
        return false;
    json_object_set_new(call->answer, "port", json_text(port_name(port)));
    return true;
}

static bool run_mute(struct call *call, struct error *error)
{
    const struct bus *bus = call->target.bus;
    return port_mute(bus->port) ||
           failure(error, ERROR_INVALID, "%s has no TCP connection to mute", bus->name);
}

static bool run_skip(struct call *call, struct error *error)
{
    const char *text = call->words.at[call->first];
    int64_t ms = 0;
    if (!duration_parse(text, &ms) || ms < 0 || ms > SKIP_MOST_MS)
        return failure(error, ERROR_INVALID, "\"%s\" is not a duration of up to 7d, such as 90s", text);
    call->cabinet->timeline.skipped_us += ms * US_PER_MS;
    cabinet_advance(call->cabinet);
    return true;
}

static const struct command {
    const char *name;
    const char *arguments;
    enum subject subject;
    size_t least, most; /* words after the subject */
    bool (*run)(struct call *call, struct error *error);
    const char *purpose;
} commands[] = {
    {"set", "PACK KEY=VALUE...", OF_PACK, 1, WORDS_MAX, run_set, "such as current_a=-40 cell_7_v=3.8"},
    {"fault", "NAME KIND [KEY=VALUE...]", OF_EITHER, 1, WORDS_MAX, run_fault, "give a pack or a bus a fault"},
    {"clear", "NAME [KIND]", OF_EITHER, 0, 1, run_clear, "end its faults"},
    {"show", "NAME", OF_EITHER, 0, 0, run_show, "a pack's state, or a bus's counters"},
    {"requests", "BUS", OF_BUS, 0, 0, run_requests, "what the client has sent"},
    {"reset", "BUS", OF_BUS, 0, 0, run_reset, "forget that, and zero the counters"},
    {"unplug", "BUS", OF_BUS, 0, 0, run_unplug, "take the port away"},
    {"plug", "BUS", OF_BUS, 0, 0, run_plug, "bring it back"},
    {"mute", "BUS", OF_BUS, 0, 0, run_mute, "leave the TCP connection open but dead"},
    {"skip", "DURATION", OF_NOTHING, 1, 1, run_skip, "let simulated time pass at once"},
};

static const struct command *find_command(const char *name, struct error *error)
{
    char names[128] = "";
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcasecmp(commands[i].name, name) == 0)
            return &commands[i];
        text_append(names, sizeof names, "%s%s", i > 0 ? ", " : "", commands[i].name);
    }
    error_set(error, ERROR_INVALID, "unknown command \"%s\": there are %s", name, names);
    return NULL;
}

static bool find_subject(struct call *call, enum subject subject, struct error *error)
{
    const char *name = call->words.at[1];
    if (!cabinet_find(call->cabinet, name, &call->target, error))
        return false;
    struct pack *pack = call->target.pack;
    if (subject == OF_PACK && !pack)
        return failure(error, ERROR_INVALID, "%s is a bus, not a pack", name);
    if (subject == OF_BUS && pack)
        return failure(error, ERROR_INVALID, "%s is a pack: its bus is %s", name, call->target.bus->name);
    /* So that a count includes what a client sent before the command, and proves it if that is nothing. */
    if (call->target.bus->port)
        port_catch_up(call->target.bus->port);
    /* A change holds from now, not from when the pack was last asked. */
    if (pack)
        pack_advance(pack, timeline_now_us(&call->cabinet->timeline));
    return true;
}

static bool run(struct call *call, char *line, struct error *error)
{
    if (!words_split(line, " \t\r", &call->words, error))
        return false;
    const struct command *command = find_command(call->words.count > 0 ? call->words.at[0] : "", error);
    if (!command)
        return false;
    call->first = command->subject == OF_NOTHING ? 1 : 2;
    if (call->words.count < call->first + command->least || call->words.count > call->first + command->most)
        return failure(error, ERROR_INVALID, "usage: %s %s", command->name, command->arguments);
    return (command->subject == OF_NOTHING || find_subject(call, command->subject, error)) &&
           command->run(call, error);
}

json_t *command_run(struct cabinet *cabinet, char *line, struct error *error)
{
    struct call call = {.cabinet = cabinet, .answer = json_pack("{s:b}", "ok", true)};
    if (run(&call, line, error))
        return call.answer;
    words_failure(error);
    json_decref(call.answer);
    return NULL;
}

bool command_fault_option(struct cabinet *cabinet, char *text, struct error *error)
{
    struct call call = {.cabinet = cabinet, .target.bus = &cabinet->buses[0]};
    if (!words_split(text, " ,", &call.words, error))
        return false;
    if (call.words.count == 0)
        return failure(error, ERROR_INVALID, "give the kind of fault, such as silent");

    if (call.words.count > 1 && !strchr(call.words.at[1], '=')) {
        call.first = 1;
        if (!cabinet_find(cabinet, call.words.at[0], &call.target, error))
            return false;
    } else if (fault_needs_pack(call.words.at[0])) {
        call.target.pack = call.target.bus->packs;
    }
    return run_fault(&call, error) || words_failure(error);
}

void commands_print(void)
{
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        const struct command *command = &commands[i];
        printf("  %s %-*s %s\n", command->name, 31 - (int)strlen(command->name), command->arguments,
               command->purpose);
    }
}
