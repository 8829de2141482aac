/* The client and the queues above it, against a real Mosquitto. The client listens to its own messages. */
#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "lib/mqtt/retained.h"
#include "tests/support/test.h"

#include <netinet/in.h>
#include <pwd.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

struct bench {
    int reservation; /* keeps the port ours while the broker is down */
    const char *broker_config;
    pid_t broker;
    sd_event *loop;
    struct mqtt_client *client;
    struct mqtt_retained *retained;

    int outcomes[MQTT_LOST + 1];
    int received, failures, notices;
    char first[64], last[64]; /* messages, as "topic payload" and " (retained)" */
};

#define run_until(bench, condition)                                                                          \
    for (int64_t deadline_us = clock_mono_us() + 60 * US_PER_S; !(condition);) {                             \
        assert_true(clock_mono_us() < deadline_us);                                                          \
        sd_event_run((bench)->loop, US_PER_S);                                                               \
    }

static void start_broker(struct bench *bench)
{
    bench->broker = fork();
    assert_true(bench->broker >= 0);
    if (bench->broker == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        execlp("mosquitto", "mosquitto", "-c", bench->broker_config, NULL);
        execl("/usr/sbin/mosquitto", "mosquitto", "-c", bench->broker_config, NULL);
        _exit(1);
    }
}

static void signal_broker(struct bench *bench, int number)
{
    assert_true(bench->broker > 0);
    kill(bench->broker, number);
    waitpid(bench->broker, NULL, WUNTRACED);
    if (number == SIGKILL)
        bench->broker = 0;
}

static void on_room(void *context)
{
    struct bench *bench = context;
    mqtt_retained_send(bench->retained);
}

static void on_connected(void *context)
{
    struct bench *bench = context;
    mqtt_retained_resend(bench->retained, "open/status");
    on_room(bench);
}

static void on_failed(void *context, UNUSED const struct error *cause)
{
    ((struct bench *)context)->failures++;
}

static void on_notice(void *context, UNUSED int priority, UNUSED const char *text)
{
    ((struct bench *)context)->notices++;
}

static void on_message(void *context, const struct mqtt_message *message)
{
    struct bench *bench = context;
    snprintf(bench->last, sizeof bench->last, "%s %s%s", message->topic, message->payload,
             message->retained ? " (retained)" : "");
    if (bench->received++ == 0)
        text_copy(bench->first, sizeof bench->first, bench->last);
}

static void on_done(void *item, enum mqtt_outcome outcome)
{
    ((struct bench *)item)->outcomes[outcome]++;
}

static enum mqtt_outcome publish(struct bench *bench, const char *topic, const char *payload)
{
    struct mqtt_message message = {topic, payload, strlen(payload), false};
    return mqtt_client_publish(bench->client, &message, on_done, bench);
}

static void connect_to_new_broker(struct bench *bench)
{
    start_broker(bench);
    run_until(bench, mqtt_client_status(bench->client).connected);
}

/* The broker keeps the order, so whatever was to come before this has come. It is not counted. */
static void await_marker(struct bench *bench)
{
    assert_int_equal(publish(bench, "open/marker", "x"), MQTT_PENDING);
    run_until(bench, strcmp(bench->last, "open/marker x") == 0);
    bench->received--;
}

static int reserve_port(struct bench *bench)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    int on = 1;

    bench->reservation = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    assert_int_equal(setsockopt(bench->reservation, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on), 0);
    assert_int_equal(bind(bench->reservation, (struct sockaddr *)&address, size), 0);
    assert_int_equal(getsockname(bench->reservation, (struct sockaddr *)&address, &size), 0);
    return ntohs(address.sin_port);
}

static int set_up(void **state)
{
    static const struct mqtt_handlers handlers = {on_connected, on_failed, on_room, on_message, on_notice};
    struct bench *bench = *state = xcalloc(1, sizeof *bench);
    struct mqtt_settings settings = {.host = "127.0.0.1", .port = reserve_port(bench), .keepalive_s = 30};
    struct error error;

    char *config = xasprintf(
        "user %s\nlistener %d 127.0.0.1\nallow_anonymous true\nlog_dest none\n"
        "set_tcp_nodelay true\nmax_queued_messages 0\nmax_packet_size 200000\nacl_file %s\n",
        getpwuid(geteuid())->pw_name, settings.port, scratch_file("acl", chars("topic readwrite open/#\n")));
    bench->broker_config = scratch_file("mosquitto.conf", chars(config));
    free(config);

    assert_true(sd_event_new(&bench->loop) >= 0);
    bench->client = mqtt_client_new(bench->loop, &handlers, bench, &error);
    assert_ok(bench->client, error);
    bench->retained = mqtt_retained_new(bench->client);
    mqtt_client_connect(bench->client, &settings, NULL, NULL);
    return 0;
}

static int tear_down(void **state)
{
    struct bench *bench = *state;

    mqtt_client_free(bench->client);
    mqtt_retained_free(bench->retained);
    sd_event_unref(bench->loop);
    if (bench->broker > 0)
        signal_broker(bench, SIGKILL);
    close(bench->reservation);
    free(bench);
    return 0;
}

static char *filler(size_t size)
{
    return memset(xcalloc(size + 1, 1), 'x', size);
}

TEST(each_message_learns_its_outcome)
{
    struct bench *bench = *state;

    assert_int_equal(publish(bench, "open/a", "1"), MQTT_NOT_SENT);
    connect_to_new_broker(bench);
    assert_int_equal(publish(bench, "open/a", "2"), MQTT_PENDING);
    assert_int_equal(publish(bench, "closed/a", "3"), MQTT_PENDING);
    char *oversized = filler(300000);
    assert_int_equal(publish(bench, "open/a", oversized), MQTT_DENIED);
    free(oversized);

    assert_true(mqtt_client_drain(bench->client, 60 * MS_PER_S));
    assert_int_equal(bench->outcomes[MQTT_ACCEPTED], 1);
    assert_int_equal(bench->outcomes[MQTT_DENIED], 1);
    assert_int_equal(mqtt_client_status(bench->client).denied, 2);
}

TEST(repeated_failure_is_logged_once)
{
    struct bench *bench = *state;

    run_until(bench, bench->failures == 3);
    assert_int_equal(bench->notices, 1);
    struct mqtt_status status = mqtt_client_status(bench->client);
    assert_contains(status.trouble.message, "Connection refused");
}

TEST(unanswered_messages_are_capped_and_never_sent_again)
{
    struct bench *bench = *state;

    mqtt_client_subscribe(bench->client, "open/#");
    connect_to_new_broker(bench);
    signal_broker(bench, SIGSTOP);
    for (int i = 0; i < MQTT_PENDING_MAX; i++)
        assert_int_equal(publish(bench, "open/old", "x"), MQTT_PENDING);
    assert_int_equal(publish(bench, "open/old", "x"), MQTT_NOT_SENT);
    assert_false(mqtt_client_drain(bench->client, 10));

    signal_broker(bench, SIGKILL);
    run_until(bench, !mqtt_client_status(bench->client).connected);
    assert_int_equal(bench->outcomes[MQTT_LOST], MQTT_PENDING_MAX);
    connect_to_new_broker(bench);
    await_marker(bench);
    assert_int_equal(bench->received, 0);
}

TEST(unanswered_bytes_are_capped)
{
    struct bench *bench = *state;
    char *payload = filler(MQTT_PENDING_BYTES_MAX / 8);

    connect_to_new_broker(bench);
    for (int i = 0; i < 8; i++)
        assert_int_equal(publish(bench, "open/large", payload), MQTT_PENDING);
    assert_int_equal(publish(bench, "open/large", payload), MQTT_NOT_SENT);
    run_until(bench, bench->outcomes[MQTT_ACCEPTED] == 8);
    assert_int_equal(publish(bench, "open/large", payload), MQTT_PENDING);
    free(payload);
}

TEST(receiver_is_told_what_was_retained)
{
    struct bench *bench = *state;

    mqtt_retained_set(bench->retained, "open/a", "stored");
    connect_to_new_broker(bench);
    mqtt_client_subscribe(bench->client, "open/#");
    run_until(bench, bench->received == 1);
    assert_string_equal(bench->last, "open/a stored (retained)");
    mqtt_retained_set(bench->retained, "open/a", "news");
    run_until(bench, bench->received == 2);
    assert_string_equal(bench->last, "open/a news (retained)");
    assert_int_equal(publish(bench, "open/b", "live"), MQTT_PENDING);
    run_until(bench, bench->received == 3);
    assert_string_equal(bench->last, "open/b live");
}

TEST(retained_topics_of_the_largest_gateway_return_after_a_restart)
{
    enum {
        TOPICS = 2 * 4096
    };
    struct bench *bench = *state;

    mqtt_client_subscribe(bench->client, "open/#");
    mqtt_retained_set(bench->retained, "open/status", "online");
    for (int i = 0; i < TOPICS; i++) {
        char topic[32];
        snprintf(topic, sizeof topic, "open/%d", i);
        mqtt_retained_set(bench->retained, topic, "x");
    }
    for (int round = 0; round < 2; round++) {
        bench->received = 0;
        connect_to_new_broker(bench);
        assert_int_equal(publish(bench, "open/live", "x"), MQTT_PENDING);
        run_until(bench, bench->received == TOPICS + 2);
        assert_string_equal(bench->last, "open/status online (retained)");
        signal_broker(bench, SIGKILL);
        run_until(bench, !mqtt_client_status(bench->client).connected);
    }
}

TEST(retained_topic_ends_at_its_latest_value)
{
    struct bench *bench = *state;

    connect_to_new_broker(bench);
    mqtt_retained_set(bench->retained, "open/a", "1");
    mqtt_retained_set(bench->retained, "open/a", "2");
    mqtt_retained_clear(bench->retained, "open/a");
    mqtt_retained_set(bench->retained, "open/a", "3");
    mqtt_retained_set(bench->retained, "open/b", "1");
    mqtt_retained_clear(bench->retained, "open/b");
    assert_true(mqtt_client_drain(bench->client, 60 * MS_PER_S));

    mqtt_client_subscribe(bench->client, "open/#");
    await_marker(bench);
    assert_int_equal(bench->received, 1);
    assert_string_equal(bench->first, "open/a 3 (retained)");
}

#define bench_test(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        bench_test(each_message_learns_its_outcome),
        bench_test(repeated_failure_is_logged_once),
        bench_test(unanswered_messages_are_capped_and_never_sent_again),
        bench_test(unanswered_bytes_are_capped),
        bench_test(receiver_is_told_what_was_retained),
        bench_test(retained_topics_of_the_largest_gateway_return_after_a_restart),
        bench_test(retained_topic_ends_at_its_latest_value),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
