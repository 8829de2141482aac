/* A bounded queue of pointers: the only thing that threads share. Pushing never blocks. */
#pragma once

#include "lib/base/base.h"

struct queue;

struct queue *queue_new(size_t limit);
/* Passes what is left to `discard`. */
void queue_free(struct queue *queue, void (*discard)(void *item));

/* False if the queue is full: the item is then still the caller's. */
MUST_CHECK bool queue_push(struct queue *queue, void *item);
/* Ignores the limit, for items whose number is bounded in another way and that must not be lost. */
void queue_push_always(struct queue *queue, void *item);
/* The oldest item, or NULL. */
void *queue_pop(struct queue *queue);
/* Readable exactly while the queue holds something. Poll it; do not read it. */
int queue_fd(const struct queue *queue);
