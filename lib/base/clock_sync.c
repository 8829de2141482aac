#include "lib/base/clock_sync.h"

#include "lib/base/files.h"

#include <sys/timex.h>
#include <unistd.h>

/* In the runtime folder of bmsd-clock.service, so that it is gone after a boot. */
#define FLAG_PATH "/run/bmsd-clock/synchronised"
/* The kernel's error bound grows to this, and stays there, while nothing keeps the clock. */
#define ERROR_UNKNOWN_US 16000000
#define ASK_EVERY_S 2

/* STA_UNSYNC would not do: chrony leaves it set unless it is told to keep an RTC. */
bool clock_is_synchronised(void)
{
    struct timex state = {0};
    if (adjtimex(&state) < 0)
        return access(FLAG_PATH, F_OK) == 0;
    return state.maxerror < ERROR_UNKNOWN_US;
}

bool clock_sync_await(void (*waiting)(void), struct error *error)
{
    if (!clock_is_synchronised())
        waiting();
    while (!clock_is_synchronised())
        sleep(ASK_EVERY_S);
    return file_replace(FLAG_PATH, (struct bytes){(const uint8_t *)"", 0}, error);
}
