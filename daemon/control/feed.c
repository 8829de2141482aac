#include "daemon/control/feed.h"

#include "daemon/services.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <sys/queue.h>

/* Well below the control socket's own limit, so that streams never keep a command out. */
#define FOLLOWERS_MAX 16

struct follower {
    LIST_ENTRY(follower) link;
    struct feed *feed;
    struct request *request;
    const char *glob; /* the request's; NULL for all packs and banks */
};

struct feed {
    LIST_HEAD(, follower) followers;
    size_t count;
};

static void offer(const struct follower *follower, const struct subject *subject)
{
    bool wanted =
        !follower->glob || (subject->kind == SUBJECT_PACK && fnmatch(follower->glob, subject->name, 0) == 0);

    if (wanted && subject->online && subject->message)
        request_progress(follower->request, json_loads(subject->message, 0, NULL));
}

static void finish(void *work, UNUSED bool abandoned)
{
    struct follower *follower = work;

    LIST_REMOVE(follower, link);
    follower->feed->count--;
    request_finish(follower->request, json_object());
    free(follower);
}

static bool has_room(const struct feed *feed, struct error *error)
{
    return (feed && feed->count < FOLLOWERS_MAX) ||
           failure(error, ERROR_REFUSED, "bmsd streams samples to at most %d clients at once", FOLLOWERS_MAX);
}

void feed_handle_samples(struct request *request)
{
    const struct gateway *gateway = request->gateway;
    struct feed *feed = service_state(gateway, &feed_service);
    struct error error;

    if (!request_pack_glob(request, &error) || !has_room(feed, &error)) {
        request_fail(request, &error);
        return;
    }
    struct follower *follower = xcalloc(1, sizeof *follower);
    *follower = (struct follower){
        .feed = feed, .request = request, .glob = json_get_text(request->body, "pack", NULL)};
    LIST_INSERT_HEAD(&feed->followers, follower, link);
    feed->count++;
    request->cancel = finish;
    request->work = follower;

    request_progress(request, json_object()); /* so that the client knows it is heard, if no pack is online */
    for (size_t i = 0; i < gateway->pack_count; i++)
        offer(follower, &gateway->packs[i]->subject);
    for (size_t i = 0; i < gateway->bank_count; i++)
        offer(follower, &gateway->banks[i]->subject);
}

static void on_sample(void *state, const struct subject *subject)
{
    const struct feed *feed = state;
    const struct follower *follower;

    LIST_FOREACH (follower, &feed->followers, link)
        offer(follower, subject);
}

static void *start(UNUSED struct gateway *gateway, UNUSED struct error *error)
{
    return xcalloc(1, sizeof(struct feed));
}

static void stop(void *state)
{
    struct feed *feed = state;

    for (struct follower *follower = LIST_FIRST(&feed->followers), *next = NULL; follower; follower = next) {
        next = LIST_NEXT(follower, link);
        finish(follower, false);
    }
    free(feed);
}

const struct service feed_service = {.start = start, .stop = stop, .sample = on_sample};
