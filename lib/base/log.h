/*
 * The log: standard error, with priorities that journald understands. Any thread may write.
 * Log changes, not polls.
 */
#pragma once

#include "lib/base/base.h"

#include <syslog.h> /* LOG_ERR, LOG_WARNING, LOG_INFO */

void log_write(int priority, const char *format, ...) PRINTF_LIKE(2, 3);

#define log_error(...) log_write(LOG_ERR, __VA_ARGS__)
#define log_warning(...) log_write(LOG_WARNING, __VA_ARGS__)
#define log_info(...) log_write(LOG_INFO, __VA_ARGS__)
