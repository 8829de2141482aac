#include "lib/base/queue.h"

#include "lib/base/log.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/queue.h>
#include <unistd.h>

struct entry {
    STAILQ_ENTRY(entry) link;
    void *item;
};

struct queue {
    pthread_mutex_t lock;
    STAILQ_HEAD(, entry) entries;
    size_t count, limit;
    int fd;
};

struct queue *queue_new(size_t limit)
{
    struct queue *queue = xcalloc(1, sizeof *queue);
    pthread_mutex_init(&queue->lock, NULL);
    STAILQ_INIT(&queue->entries);
    queue->limit = limit;
    queue->fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (queue->fd < 0) {
        log_error("cannot make a queue: %m");
        abort();
    }
    return queue;
}

void queue_free(struct queue *queue, void (*discard)(void *item))
{
    if (!queue)
        return;
    for (void *item = queue_pop(queue); item; item = queue_pop(queue))
        discard(item);
    close(queue->fd);
    pthread_mutex_destroy(&queue->lock);
    free(queue);
}

static bool push(struct queue *queue, void *item, size_t limit)
{
    pthread_mutex_lock(&queue->lock);
    bool room = queue->count < limit;
    if (room) {
        struct entry *entry = xcalloc(1, sizeof *entry);
        entry->item = item;
        STAILQ_INSERT_TAIL(&queue->entries, entry, link);
        if (queue->count++ == 0)
            eventfd_write(queue->fd, 1);
    }
    pthread_mutex_unlock(&queue->lock);
    return room;
}

bool queue_push(struct queue *queue, void *item)
{
    return push(queue, item, queue->limit);
}

void queue_push_always(struct queue *queue, void *item)
{
    push(queue, item, SIZE_MAX);
}

void *queue_pop(struct queue *queue)
{
    void *item = NULL;
    pthread_mutex_lock(&queue->lock);
    struct entry *entry = STAILQ_FIRST(&queue->entries);
    if (entry) {
        STAILQ_REMOVE_HEAD(&queue->entries, link);
        item = entry->item;
        free(entry);
        eventfd_t unused = 0;
        if (--queue->count == 0)
            eventfd_read(queue->fd, &unused);
    }
    pthread_mutex_unlock(&queue->lock);
    return item;
}

int queue_fd(const struct queue *queue)
{
    return queue->fd;
}
