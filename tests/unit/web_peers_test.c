#include "daemon/web/peers.h"
#include "tests/support/test.h"

#include <sys/socket.h>
#include <unistd.h>

#define MEBIBYTES(count) ((size_t)(count)*1024 * 1024)

/* Peers on real sockets, so that a drop is seen as the client sees it. Peer n arrives at n microseconds. */
struct crowd {
    struct peers peers;
    size_t count;
    int sockets[PEERS_MAX][2];
};

static void gather(struct crowd *crowd, size_t count)
{
    *crowd = (struct crowd){.count = count};
    for (size_t i = 0; i < count; i++) {
        assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, crowd->sockets[i]), 0);
        assert_ptr_equal(peers_add(&crowd->peers, crowd->sockets[i][0], (int64_t)i), &crowd->peers.at[i]);
    }
}

/* A bit for each client that has been hung up on. */
static uint64_t dropped(const struct crowd *crowd)
{
    uint64_t bits = 0;
    char byte = 0;
    for (size_t i = 0; i < crowd->count; i++)
        bits |= (uint64_t)(read(crowd->sockets[i][1], &byte, 1) == 0) << i;
    return bits;
}

static void disperse(struct crowd *crowd)
{
    for (size_t i = 0; i < crowd->count; i++) {
        close(crowd->sockets[i][0]);
        close(crowd->sockets[i][1]);
    }
}

static void send_body(struct crowd *crowd, size_t peer, void *body, size_t size)
{
    peer_send(&crowd->peers.at[peer], &(struct reply){.response = body, .size = size}, (int64_t)peer);
}

TEST(reading_and_sending_each_have_a_deadline)
{
    struct crowd crowd;
    char body = 0;
    gather(&crowd, 2);
    send_body(&crowd, 1, &body, 1);
    assert_int_equal(peers_enforce(&crowd.peers, PEER_READING_US - 1), PEER_READING_US);
    assert_int_equal(dropped(&crowd), 0);
    assert_int_equal(peers_enforce(&crowd.peers, PEER_READING_US), PEER_SENDING_US + 1);
    assert_int_equal(dropped(&crowd), 1);
    assert_int_equal(peers_enforce(&crowd.peers, PEER_SENDING_US + 1), INT64_MAX);
    assert_int_equal(dropped(&crowd), 3);
    disperse(&crowd);
}

TEST(the_oldest_make_room_but_never_one_that_waits)
{
    struct crowd crowd;
    gather(&crowd, PEERS_KEPT + 2);
    peer_enter(&crowd.peers.at[0], PEER_WAITING, 0);
    peer_enter(&crowd.peers.at[1], PEER_READING, PEERS_MAX); /* a new request makes it no younger */
    peers_enforce(&crowd.peers, PEERS_MAX);
    assert_int_equal(dropped(&crowd), 2);
    peer_enter(&crowd.peers.at[0], PEER_SENDING, PEERS_MAX);
    peers_enforce(&crowd.peers, PEERS_MAX);
    assert_int_equal(dropped(&crowd), 3);
    disperse(&crowd);
}

TEST(a_shared_body_counts_once_against_the_memory)
{
    struct crowd crowd;
    char bodies[3] = {0};
    gather(&crowd, 4);
    send_body(&crowd, 0, &bodies[0], MEBIBYTES(7));
    send_body(&crowd, 1, &bodies[0], MEBIBYTES(7));
    send_body(&crowd, 2, &bodies[1], MEBIBYTES(7));
    peers_enforce(&crowd.peers, 4);
    assert_int_equal(dropped(&crowd), 0);
    send_body(&crowd, 3, &bodies[2], MEBIBYTES(7));
    peers_enforce(&crowd.peers, 4);
    assert_int_equal(dropped(&crowd), 3);
    disperse(&crowd);
}

TEST(one_body_may_be_of_any_size)
{
    struct crowd crowd;
    char body = 0;
    gather(&crowd, 1);
    send_body(&crowd, 0, &body, 2 * PEERS_BYTES_MAX);
    peers_enforce(&crowd.peers, 1);
    assert_int_equal(dropped(&crowd), 0);
    disperse(&crowd);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reading_and_sending_each_have_a_deadline),
        cmocka_unit_test(the_oldest_make_room_but_never_one_that_waits),
        cmocka_unit_test(a_shared_body_counts_once_against_the_memory),
        cmocka_unit_test(one_body_may_be_of_any_size),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
