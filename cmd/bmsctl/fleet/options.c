#include "cmd/bmsctl/fleet/options.h"

#include "cmd/bmsctl/fleet/fleet.h"
#include "cmd/bmsctl/source/source.h"
#include "lib/base/clock.h"
#include "lib/base/endpoint.h"
#include "lib/base/text.h"

#include <inttypes.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define WAIT_MS (5 * MS_PER_S)
#define EXPIRY_MS (120 * MS_PER_S)
/* Well inside REMOTE_AHEAD_MAX_MS, so that the clocks may differ a little. */
#define DURATION_MAX_MS (600 * MS_PER_S)

const struct option_spec fleet_options[] = {
    {"broker", "HOST[:PORT]", "reach gateways through this MQTT broker"},
    {"gateway", "GLOB", "with --broker: which gateways; '*' for all"},
    {"prefix", "PREFIX", "the gateways' mqtt.prefix (default: bms)"},
    {"username", "NAME", "log in to the broker as this user"},
    {"password-file", "FILE", "with --broker: the file that holds that user's password"},
    {"tls", NULL, "use TLS, and trust the system's CAs"},
    {"ca-file", "FILE", "use TLS, and trust this CA"},
    {"cert-file", "FILE", "a client certificate, with --key-file"},
    {"key-file", "FILE", "that certificate's key"},
    {"wait", "TIME", "how long the broker or a gateway may take to respond (default: 5s)"},
    {"expiry", "TIME", "how long a remote command may queue and run (default: 2m)"},
    {0},
};

/* As option_any_of(). --password-file serves --port too, and so says nothing of which way is meant. */
static const char *telling_option(const struct invocation *invocation, const struct option_spec *list)
{
    for (; list->name; list++)
        if (option_given(invocation, list->name) && strcmp(list->name, "password-file") != 0)
            return list->name;
    return NULL;
}

bool fleet_wanted(const struct invocation *invocation)
{
    return telling_option(invocation, fleet_options) != NULL;
}

void fleet_make_id(const char *head, char *id, size_t size)
{
    snprintf(id, size, "%s%08" PRIx32 "%08" PRIx32, head, arc4random(), arc4random());
}

static bool check_company(const struct invocation *invocation, struct error *error)
{
    const struct option_spec *const local[] = {SOURCE_OPTIONS};
    static const struct {
        const char *option, *needs;
    } pairs[] = {{"password-file", "username"}, {"cert-file", "key-file"}, {"key-file", "cert-file"}};

    if (!option_given(invocation, "broker"))
        return failure(error, ERROR_INVALID, "--%s needs --broker",
                       telling_option(invocation, fleet_options));
    if (!option_given(invocation, "gateway"))
        return failure(error, ERROR_INVALID, "--broker needs --gateway: a name, a glob, or '*' for all");
    const char *stray = option_given(invocation, "backup-dir") ? "backup-dir" : NULL;
    for (size_t i = 0; !stray && i < COUNT_OF(local); i++)
        stray = telling_option(invocation, local[i]);
    if (stray)
        return failure(error, ERROR_INVALID, "--%s does not go with --broker", stray);
    for (size_t i = 0; i < COUNT_OF(pairs); i++)
        if (option_given(invocation, pairs[i].option) && !option_given(invocation, pairs[i].needs))
            return failure(error, ERROR_INVALID, "--%s needs --%s", pairs[i].option, pairs[i].needs);
    return true;
}

static bool take_texts(const struct invocation *invocation, struct mqtt_config *mqtt, struct error *error)
{
    struct mqtt_settings *broker = &mqtt->broker;
    const struct {
        const char *option;
        char *text;
        size_t size;
    } texts[] = {
        {"prefix", mqtt->prefix, sizeof mqtt->prefix},
        {"username", broker->username, sizeof broker->username},
        {"password-file", broker->password_file, sizeof broker->password_file},
        {"ca-file", broker->ca_file, sizeof broker->ca_file},
        {"cert-file", broker->cert_file, sizeof broker->cert_file},
        {"key-file", broker->key_file, sizeof broker->key_file},
    };

    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        const char *given = option_text(invocation, texts[i].option);
        if (given && !text_copy(texts[i].text, texts[i].size, given))
            return failure(error, ERROR_INVALID, "--%s is longer than %zu bytes", texts[i].option,
                           texts[i].size - 1);
    }
    return mqtt_prefix_tidy(mqtt->prefix, error);
}

static bool take_broker(const struct invocation *invocation, struct mqtt_settings *broker,
                        struct error *error)
{
    const char *text = option_text(invocation, "broker");
    struct endpoint endpoint;

    broker->tls = option_given(invocation, "tls") || *broker->ca_file || *broker->cert_file;
    if (strchr(text, '/') ||
        !endpoint_parse(text, broker->tls ? MQTT_TLS_PORT : MQTT_PORT, &endpoint, error) ||
        endpoint.port == 0)
        return failure(error, ERROR_INVALID, "--broker: \"%s\" is not HOST, HOST:PORT or [IPv6]:PORT", text);
    text_copy(broker->host, sizeof broker->host, endpoint.host);
    broker->port = endpoint.port;
    return mqtt_settings_check(broker, error);
}

/* "alice@laptop as operator" */
static void name_sender(struct fleet *fleet)
{
    const struct passwd *user = getpwuid(getuid());
    const char *login = fleet->mqtt.broker.username;
    char host[NAME_SIZE + 1] = "";

    gethostname(host, sizeof host - 1);
    text_append(fleet->who, sizeof fleet->who, "%s@%s%s%s", user ? user->pw_name : "unknown", host,
                *login ? " as " : "", login);
}

bool fleet_from_options(struct fleet *fleet, const struct invocation *invocation, struct error *error)
{
    *fleet = (struct fleet){
        .mqtt = {.prefix = "bms", .broker.keepalive_s = MQTT_KEEPALIVE_S},
        .glob = option_text(invocation, "gateway"),
        .wait_ms = WAIT_MS,
        .expiry_ms = EXPIRY_MS,
    };
    if (!check_company(invocation, error) || !take_texts(invocation, &fleet->mqtt, error) ||
        !take_broker(invocation, &fleet->mqtt.broker, error) ||
        !option_duration(invocation, "wait", 100, DURATION_MAX_MS, &fleet->wait_ms, error) ||
        !option_duration(invocation, "expiry", MS_PER_S, DURATION_MAX_MS, &fleet->expiry_ms, error))
        return false;
    fleet_make_id("bmsctl-", fleet->mqtt.broker.client_id, sizeof fleet->mqtt.broker.client_id);
    name_sender(fleet);
    return true;
}
