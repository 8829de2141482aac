#include "lib/base/clock.h"

#include "lib/base/number.h"
#include "lib/base/text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <time.h>

static int64_t read_clock_us(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return (int64_t)time.tv_sec * US_PER_S + time.tv_nsec / 1000;
}

int64_t clock_mono_us(void)
{
    return read_clock_us(CLOCK_MONOTONIC);
}

struct moment clock_now(void)
{
    return (struct moment){.mono_us = clock_mono_us(), .wall_ms = read_clock_us(CLOCK_REALTIME) / US_PER_MS};
}

const char *time_format(int64_t wall_ms, char text[TIME_TEXT_SIZE])
{
    int64_t ms = (wall_ms % MS_PER_S + MS_PER_S) % MS_PER_S;
    time_t seconds = (time_t)((wall_ms - ms) / MS_PER_S);
    struct tm parts = {0};
    gmtime_r(&seconds, &parts);
    if (strftime(text, TIME_TEXT_SIZE, "%Y-%m-%dT%H:%M:%S", &parts) == 0)
        text[0] = '\0';
    text_append(text, TIME_TEXT_SIZE, ".%03dZ", (int)ms);
    return text;
}

/* Returns what follows the fraction of a second, if there is one. */
static const char *parse_fraction(const char *text, int64_t *ms)
{
    if (text[0] != '.' || !isdigit((unsigned char)text[1]))
        return text;
    text++;
    for (int64_t weight = 100; isdigit((unsigned char)*text); text++, weight /= 10)
        *ms += (*text - '0') * weight;
    return text;
}

bool time_parse(const char *text, int64_t *wall_ms)
{
    struct tm parts = {0};
    const char *rest = strptime(text, "%Y-%m-%d", &parts);
    if (!rest || rest - text != (ptrdiff_t)strlen("YYYY-MM-DD") || !*rest || !strchr("Tt ", *rest))
        return false;
    rest = strptime(rest + 1, "%H:%M:%S", &parts);
    if (!rest)
        return false;
    int64_t ms = 0;
    rest = parse_fraction(rest, &ms);

    struct tm zone = {0};
    rest = *rest == 'z' ? rest + 1 : strptime(rest, "%z", &zone);
    if (!rest || *rest)
        return false;

    /* timegm() would turn 30 February into March. The seconds stay out of it, as 60 is a leap second. */
    int day = parts.tm_mday, seconds = parts.tm_sec;
    parts.tm_sec = 0;
    int64_t minute = timegm(&parts);
    if (parts.tm_mday != day)
        return false;
    *wall_ms = (minute + seconds - zone.tm_gmtoff) * MS_PER_S + ms;
    return true;
}

static const struct {
    const char *spellings[6]; /* the first is the one we print */
    int64_t ms;
} units[] = {
    {{"ms", "msec"}, 1},
    {{"s", "sec", "secs", "second", "seconds"}, 1000},
    {{"min", "m", "mins", "minute", "minutes"}, 60 * 1000},
    {{"h", "hr", "hour", "hours"}, 3600 * 1000},
    {{"d", "day", "days"}, 86400 * 1000},
};

static int64_t unit_ms(const char *spelling)
{
    for (size_t i = 0; i < COUNT_OF(units); i++)
        for (const char *const *known = units[i].spellings; *known; known++)
            if (strcasecmp(*known, spelling) == 0)
                return units[i].ms;
    return 0;
}

bool duration_parse(const char *text, int64_t *ms)
{
    int64_t milli = 0;
    const char *spelling = milli_parse_before_unit(text, &milli);
    if (!spelling)
        return false;
    int64_t unit = !*spelling && milli == 0 ? 1 : unit_ms(spelling);
    if (unit == 0 || milli > INT64_MAX / US_PER_MS / unit)
        return false;
    *ms = divide_rounded(milli * unit, 1000);
    return true;
}

const char *duration_format(int64_t ms, char text[TIME_TEXT_SIZE])
{
    size_t unit = COUNT_OF(units) - 1;
    while (unit > 0 && ms < units[unit].ms)
        unit--;
    int64_t step = ms < 10 * units[unit].ms ? 100 : 1000;
    int64_t milli = divide_rounded(clamp(ms, 0, INT64_MAX / 2000) * 1000, units[unit].ms * step) * step;
    milli_format(milli, DECIMALS_AS_NEEDED, text);
    text_append(text, TIME_TEXT_SIZE, " %s", units[unit].spellings[0]);
    return text;
}
