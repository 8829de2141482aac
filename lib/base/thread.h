#pragma once

#include "lib/base/base.h"

#include <pthread.h>

/*
 * Starts a thread with every signal blocked: signals are the main thread's, and some libraries write with no
 * guard against SIGPIPE. Returns 0 or an error number, as pthread_create() does.
 */
MUST_CHECK int thread_start(pthread_t *thread, void *(*run)(void *context), void *context);
