#include "lib/base/log.h"

#include "lib/base/clock.h"
#include "lib/base/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* The variable is inherited by programs whose standard error leads elsewhere, so it names the stream. */
static bool writing_to_journal(void)
{
    const char *journal = getenv("JOURNAL_STREAM");
    struct stat status;
    if (!journal || fstat(STDERR_FILENO, &status) != 0)
        return false;
    char ours[48];
    snprintf(ours, sizeof ours, "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    return strcmp(journal, ours) == 0;
}

void log_write(int priority, const char *format, ...)
{
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    text_make_printable(message);

    if (writing_to_journal()) {
        fprintf(stderr, "<%d>%s\n", priority, message);
        return;
    }
    char time[TIME_TEXT_SIZE];
    const char *level = priority <= LOG_ERR ? "error: " : (priority == LOG_WARNING ? "warning: " : "");
    fprintf(stderr, "%s %s%s\n", time_format(clock_now().wall_ms, time), level, message);
}
