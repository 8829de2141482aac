/* Whether packs are safe to join, for `bank check` and for the switch. */
#include "daemon/bank/bank.h"

#include "lib/base/text.h"
#include "lib/config/banks.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#define NAMES_MAX 256

struct joining bank_joining(const struct pack *pack)
{
    const struct gateway *gateway = pack->subject.gateway;
    const struct bank_layout *layout = banks_find(gateway->config, pack->config->bank);
    if (!layout)
        return (struct joining){0};
    struct survey survey = bank_survey(gateway, layout);
    struct joining joining = joining_of(&survey, bank_layout_find(layout, pack->subject.name));
    survey_free(&survey);
    return joining;
}

static void add_verdict(json_t *verdicts, const struct gateway *gateway, const struct bank_layout *layout)
{
    struct survey survey = bank_survey(gateway, layout);
    json_t *verdict = json_pack("{s:o}", "bank", json_text(layout->name));
    json_object_update_new(verdict, joining_verdict(&survey));
    json_array_append_new(verdicts, verdict);
    survey_free(&survey);
}

/* Marks the packs of the bank of that name, or else those that match it. */
static bool choose(const struct gateway *gateway, const char *name, bool chosen[], struct error *error)
{
    bool is_bank = banks_find(gateway->config, name) != NULL, any = false;
    for (size_t i = 0; i < gateway->pack_count; i++) {
        const struct pack_config *pack = gateway->packs[i]->config;
        if (is_bank ? strcmp(pack->bank, name) == 0 : fnmatch(name, pack->name, 0) == 0)
            any = chosen[i] = true;
    }
    struct near_miss miss = {.word = name};
    for (size_t i = 0; !any && i < gateway->pack_count; i++) {
        near_miss_offer(&miss, gateway->packs[i]->config->name);
        if (gateway->packs[i]->config->bank[0])
            near_miss_offer(&miss, gateway->packs[i]->config->bank);
    }
    return any ||
           failure(error, ERROR_INVALID, "no bank or pack matches \"%s\"%s", name, near_miss_hint(&miss));
}

/* The chosen packs in parallel, but for those that their own bank has in series. */
static struct bank_layout join(const struct gateway *gateway, bool chosen[])
{
    struct bank_layout joined = {.members = xcalloc(gateway->pack_count, sizeof *joined.members)};
    for (size_t i = 0; i < gateway->pack_count; i++) {
        if (!chosen[i])
            continue;
        const struct pack_config *pack = gateway->packs[i]->config;
        const struct bank_layout *bank = banks_find(gateway->config, pack->bank);
        size_t first = joined.count;
        size_t string = bank ? bank->members[bank_layout_find(bank, pack->name)].string : 0;
        if (!bank)
            joined.members[joined.count++] = banks_member_of(pack, 0, i);
        for (size_t j = 0; bank && j < bank->count; j++)
            if (bank->members[j].string == string)
                joined.members[joined.count++] = bank->members[j];
        for (struct bank_member *member = &joined.members[first]; member < joined.members + joined.count;
             member++) {
            chosen[member->pack] = false;
            member->string = joined.string_count;
            member->reports = REPORTS_ITSELF;
            member->master = NO_MEMBER;
        }
        joined.string_count++;
    }
    return joined;
}

static bool check_together(const struct gateway *gateway, const json_t *names, json_t *verdicts,
                           struct error *error)
{
    bool *chosen = xcalloc(gateway->pack_count + 1, sizeof *chosen), ok = true;
    for (size_t i = 0; ok && i < json_array_size(names); i++)
        ok = choose(gateway, json_string_value(json_array_get(names, i)), chosen, error);
    if (ok) {
        struct bank_layout joined = join(gateway, chosen);
        if (joined.string_count > 1)
            add_verdict(verdicts, gateway, &joined);
        else
            ok = failure(error, ERROR_INVALID,
                         "there is nothing to put in parallel: name a bank, or at least two packs");
        bank_layout_free(&joined);
    }
    free(chosen);
    return ok;
}

static bool are_names(const json_t *names)
{
    for (size_t i = 0; i < json_array_size(names); i++) {
        size_t length = json_string_length(json_array_get(names, i));
        if (length == 0 || length >= 2 * NAME_SIZE)
            return false;
    }
    return json_is_array(names) && json_array_size(names) <= NAMES_MAX;
}

static bool check(const struct gateway *gateway, const json_t *names, json_t *verdicts, struct error *error)
{
    const struct config *config = gateway->config;
    if (names && !are_names(names))
        return failure(error, ERROR_INVALID,
                       "give at most %d names of banks or packs, each of 1 to %d characters", NAMES_MAX,
                       2 * NAME_SIZE - 1);
    if (json_array_size(names) == 0) {
        for (size_t i = 0; i < config->bank_count; i++)
            add_verdict(verdicts, gateway, &config->banks[i]);
        return config->bank_count > 0 ||
               failure(error, ERROR_INVALID, "no pack has a \"bank\": name the packs to compare");
    }
    const struct bank_layout *bank = banks_find(config, json_string_value(json_array_get(names, 0)));
    if (!bank || json_array_size(names) > 1)
        return check_together(gateway, names, verdicts, error);
    add_verdict(verdicts, gateway, bank);
    return true;
}

void bank_handle_check(struct request *request)
{
    struct error error;
    json_t *verdicts = json_array();
    if (check(request->gateway, json_object_get(request->body, "names"), verdicts, &error)) {
        request_finish(request, verdicts);
        return;
    }
    json_decref(verdicts);
    request_fail(request, &error);
}
