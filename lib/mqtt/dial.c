#include "lib/mqtt/dial.h"

#include "lib/base/clock.h"
#include "lib/base/thread.h"
#include "lib/mqtt/cause.h"

#include <errno.h>
#include <mosquitto.h>
#include <mqtt_protocol.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define SYSTEM_CA_FOLDER "/etc/ssl/certs"
#define NO_CONNACK (-1)

struct mqtt_dial {
    struct mqtt_settings settings;
    char *will_topic, *will_payload;
    pthread_t thread;
    int signal_fd;     /* raised by the thread when it has ended, or by the caller to end it */
    atomic_int owners; /* the thread and the caller: whoever lets go last frees it */

    /* The thread's, until it has ended. */
    struct mqtt_session session;
    int connack;
    bool cause_logged;
    struct error error;
};

static void release(struct mqtt_dial *dial)
{
    if (atomic_fetch_sub(&dial->owners, 1) > 1)
        return;
    mosquitto_destroy(dial->session.handle);
    if (dial->signal_fd >= 0)
        close(dial->signal_fd);
    free(dial->will_topic);
    free(dial->will_payload);
    free(dial);
}

static void on_log(UNUSED struct mosquitto *handle, void *context, int level, const char *line)
{
    struct mqtt_dial *dial = context;
    if (level == MOSQ_LOG_ERR && !dial->cause_logged)
        dial->cause_logged = mqtt_cause_from_log(line, &dial->error);
}

static void on_connack(UNUSED struct mosquitto *handle, void *context, int code, UNUSED int flags,
                       const mosquitto_property *properties)
{
    struct mqtt_dial *dial = context;
    uint16_t keepalive_s = 0;

    dial->connack = code;
    mosquitto_property_read_int16(properties, MQTT_PROP_SERVER_KEEP_ALIVE, &keepalive_s, false);
    if (keepalive_s > 0)
        dial->session.keepalive_s = keepalive_s;
}

/* Without this, OpenSSL would ask at the terminal. */
static int no_passphrase(UNUSED char *buffer, UNUSED int size, UNUSED int writing, UNUSED void *context)
{
    return 0;
}

static const char *or_null(const char *text)
{
    return text && text[0] ? text : NULL;
}

/* Call it straight after the library, while errno is still the library's. */
static bool succeeded(struct mqtt_dial *dial, int result)
{
    if (result != MOSQ_ERR_SUCCESS && !dial->cause_logged)
        mqtt_cause_from_result(result, errno, &dial->error);
    return result == MOSQ_ERR_SUCCESS;
}

static bool set_login(struct mqtt_dial *dial)
{
    const struct mqtt_settings *settings = &dial->settings;
    char *password = NULL;

    if (settings->password_file[0]) {
        password = mqtt_password_read(settings->password_file, &dial->error);
        if (!password)
            return false;
    }
    bool set = succeeded(
        dial, mosquitto_username_pw_set(dial->session.handle, or_null(settings->username), password));
    free(password);
    return set;
}

static bool set_tls(struct mqtt_dial *dial)
{
    const struct mqtt_settings *settings = &dial->settings;
    if (!settings->tls)
        return true;

    /* From a folder OpenSSL loads only the CA that it needs; the system's bundle would cost 1 MiB. */
    const char *folder = or_null(getenv("SSL_CERT_DIR"));
    if (!folder)
        folder = SYSTEM_CA_FOLDER;
    return succeeded(dial,
                     mosquitto_tls_set(dial->session.handle, or_null(settings->ca_file),
                                       settings->ca_file[0] ? NULL : folder, or_null(settings->cert_file),
                                       or_null(settings->key_file), no_passphrase));
}

/* A new handle each time: an old one would send its unacknowledged messages again, as if they were live. */
static bool prepare(struct mqtt_dial *dial, int protocol)
{
    mosquitto_destroy(dial->session.handle);
    struct mosquitto *handle = mosquitto_new(or_null(dial->settings.client_id), true, dial);
    dial->session = (struct mqtt_session){handle, protocol, dial->settings.keepalive_s};
    dial->connack = NO_CONNACK;
    dial->cause_logged = false;
    if (!handle)
        return succeeded(dial, MOSQ_ERR_ERRNO);

    mosquitto_threaded_set(handle, true); /* so that nothing is written before mosquitto_loop_write() */
    mosquitto_log_callback_set(handle, on_log);
    mosquitto_connect_v5_callback_set(handle, on_connack);
    return succeeded(dial, mosquitto_int_option(handle, MOSQ_OPT_PROTOCOL_VERSION, protocol)) &&
           succeeded(dial, mosquitto_int_option(handle, MOSQ_OPT_TCP_NODELAY, 1)) && set_login(dial) &&
           set_tls(dial) &&
           (!dial->will_topic ||
            succeeded(dial, mosquitto_will_set(handle, dial->will_topic, (int)strlen(dial->will_payload),
                                               dial->will_payload, 1, true)));
}

/* Waits for the socket once, and lets the library take the TLS handshake or the login a step further. */
static bool step(struct mqtt_dial *dial, int64_t deadline_us)
{
    struct mosquitto *handle = dial->session.handle;
    struct pollfd waits[] = {
        {mosquitto_socket(handle), POLLIN | (mosquitto_want_write(handle) ? POLLOUT : 0), 0},
        {dial->signal_fd, POLLIN, 0},
    };
    int64_t left_ms = (deadline_us - clock_mono_us()) / US_PER_MS;

    if (waits[0].fd < 0)
        return succeeded(dial, MOSQ_ERR_CONN_LOST);
    if (left_ms <= 0 || poll(waits, COUNT_OF(waits), (int)left_ms) == 0)
        return failure(&dial->error, ERROR_NO_ANSWER, "the port is open, but the broker does not answer");
    if (waits[1].revents)
        return failure(&dial->error, ERROR_CANCELLED, "abandoned");
    if ((waits[0].revents & ~POLLOUT) && !succeeded(dial, mosquitto_loop_read(handle, 1)))
        return false;
    /* In a handshake the library takes a reset for "try again", and would spin. */
    if (waits[0].revents & (POLLHUP | POLLERR))
        return succeeded(dial, MOSQ_ERR_CONN_LOST);
    return !(waits[0].revents & POLLOUT) || succeeded(dial, mosquitto_loop_write(handle, 1));
}

static bool open_connection(struct mqtt_dial *dial)
{
    const struct mqtt_settings *settings = &dial->settings;
    mosquitto_property *properties = NULL;

    if (settings->packet_max && dial->session.protocol == MQTT_PROTOCOL_V5)
        mosquitto_property_add_int32(&properties, MQTT_PROP_MAXIMUM_PACKET_SIZE, settings->packet_max);
    bool good =
        succeeded(dial, mosquitto_connect_bind_v5(dial->session.handle, settings->host, settings->port,
                                                  settings->keepalive_s, NULL, properties));
    mosquitto_property_free_all(&properties);
    return good;
}

static bool log_in(struct mqtt_dial *dial, int protocol)
{
    const struct mqtt_settings *settings = &dial->settings;

    if (!prepare(dial, protocol) || !open_connection(dial))
        return false;

    int64_t deadline_us = clock_mono_us() + MIN(settings->keepalive_s, MQTT_KEEPALIVE_S) * US_PER_S;
    bool alive = true;
    while (alive && dial->connack == NO_CONNACK)
        alive = step(dial, deadline_us);
    if (dial->connack > 0)
        mqtt_cause_from_refusal(dial->connack, &dial->error);
    return alive && dial->connack == 0;
}

static bool log_in_with_best_protocol(struct mqtt_dial *dial)
{
    /*
     * Some old brokers hang up on MQTT 5 without a word, but so does a new one that is restarting. Version
     * 3.1.1 hides denials, so that has to happen twice before we settle for it. The same goes for an old
     * broker's refusal, which newer versions of libmosquitto take for a malformed packet.
     */
    for (int tries = 0; tries < 2; tries++) {
        if (log_in(dial, MQTT_PROTOCOL_V5))
            return true;
        if (dial->connack == MQTT_RC_UNSUPPORTED_PROTOCOL_VERSION ||
            dial->connack == CONNACK_REFUSED_PROTOCOL_VERSION)
            break;
        if (dial->error.kind != ERROR_LINK && dial->error.kind != ERROR_BAD_REPLY)
            return false;
    }
    if (log_in(dial, MQTT_PROTOCOL_V311))
        return true;
    if (dial->error.kind == ERROR_LINK)
        error_set(&dial->error, ERROR_NO_ANSWER, "the broker hung up before the login: %s",
                  dial->settings.tls ? "does this port speak TLS, and does it want a client certificate?"
                                     : "does this port need \"tls\"?");
    return false;
}

static void *run(void *context)
{
    struct mqtt_dial *dial = context;

    if (mqtt_settings_check(&dial->settings, &dial->error) && log_in_with_best_protocol(dial)) {
        mosquitto_log_callback_set(dial->session.handle, NULL);
        mosquitto_connect_v5_callback_set(dial->session.handle, NULL);
    } else {
        mosquitto_destroy(dial->session.handle);
        dial->session.handle = NULL;
    }
    eventfd_write(dial->signal_fd, 1);
    release(dial);
    return NULL;
}

static void start_library(void)
{
    mosquitto_lib_init();
}

struct mqtt_dial *mqtt_dial_start(const struct mqtt_settings *settings, const char *will_topic,
                                  const char *will_payload, struct error *error)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start_library);

    struct mqtt_dial *dial = xcalloc(1, sizeof *dial);
    dial->settings = *settings;
    if (will_topic) {
        dial->will_topic = xstrdup(will_topic);
        dial->will_payload = xstrdup(will_payload);
    }
    atomic_init(&dial->owners, 2);
    dial->signal_fd = eventfd(0, EFD_CLOEXEC);

    int error_number = dial->signal_fd < 0 ? errno : thread_start(&dial->thread, run, dial);
    if (error_number == 0)
        return dial;
    error_set(error, ERROR_FAILED, "cannot start a thread: %s", strerror(error_number));
    atomic_store(&dial->owners, 1);
    release(dial);
    return NULL;
}

int mqtt_dial_fd(const struct mqtt_dial *dial)
{
    return dial->signal_fd;
}

bool mqtt_dial_finish(struct mqtt_dial *dial, struct mqtt_session *session, struct error *error)
{
    pthread_join(dial->thread, NULL);
    *session = dial->session;
    *error = dial->error;
    dial->session.handle = NULL;
    release(dial);
    return session->handle != NULL;
}

void mqtt_dial_abandon(struct mqtt_dial *dial, int wait_ms)
{
    int64_t until_ms = clock_now().wall_ms + wait_ms;
    struct timespec until = {(time_t)(until_ms / MS_PER_S), (long)(until_ms % MS_PER_S) * 1000000};

    eventfd_write(dial->signal_fd, 1);
    if (pthread_timedjoin_np(dial->thread, NULL, &until) != 0)
        pthread_detach(dial->thread);
    release(dial);
}
