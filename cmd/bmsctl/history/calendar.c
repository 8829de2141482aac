#include "cmd/bmsctl/history/calendar.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#define SEPARATORS " -/.,"

struct date_part {
    int value;
    size_t digits;  /* 0 for the name of a month */
    char separator; /* the one after it */
};

/* Takes up to `most` digits, and returns how many there were. */
static size_t take_digits(const char **text, size_t most, int *value)
{
    size_t count = 0;
    for (*value = 0; count < most && isdigit((unsigned char)**text); count++)
        *value = *value * 10 + *(*text)++ - '0';
    return count;
}

static bool take_word(const char **text, const char *word)
{
    const char *start = *text + strspn(*text, " ");
    if (strncasecmp(start, word, strlen(word)) != 0)
        return false;
    *text = start + strlen(word);
    return true;
}

static bool take_date_part(const char **text, struct date_part *part)
{
    struct tm named = {0};
    const char *after_name = strptime(*text, "%b", &named);
    *part = (struct date_part){.value = named.tm_mon + 1};
    if (after_name)
        *text = after_name;
    else if ((part->digits = take_digits(text, 4, &part->value)) == 0)
        return false;
    part->separator = **text;
    size_t gap = strspn(*text, SEPARATORS);
    *text += gap;
    return gap > 0 || !isdigit((unsigned char)**text);
}

/* ORDER_UNKNOWN if the date itself does not say. Nobody writes the month first with dots. */
static enum date_order order_shown(const struct date_part parts[3])
{
    if (parts[0].digits == 0 || parts[1].digits == 0)
        return parts[0].digits ? ORDER_DAY_FIRST : ORDER_MONTH_FIRST;
    if (parts[0].value > 12 || parts[0].separator == '.')
        return ORDER_DAY_FIRST;
    return parts[1].value > 12 ? ORDER_MONTH_FIRST : ORDER_UNKNOWN;
}

static bool take_date(const char **text, enum date_order *order, int64_t *ms, bool *ambiguous)
{
    struct date_part parts[3];
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        if (!take_date_part(text, &parts[i]))
            return false;

    int year = parts[0].value, month = parts[1].value, day = parts[2].value;
    if (parts[0].digits != 4) {
        if (parts[2].digits != 2 && parts[2].digits != 4)
            return false;
        if (*order == ORDER_UNKNOWN)
            *order = order_shown(parts);
        bool named = parts[0].digits == 0 || parts[1].digits == 0;
        bool day_first = (named ? order_shown(parts) : *order) == ORDER_DAY_FIRST;
        /* 26-03-01 could also start with its year. */
        *ambiguous = *order == ORDER_UNKNOWN && parts[0].value != parts[1].value;
        if (!named && parts[2].digits == 2 && parts[0].separator == '-')
            return false;
        year = parts[2].value + (parts[2].digits == 2 ? 2000 : 0);
        month = parts[day_first].value;
        day = parts[!day_first].value;
    }
    struct tm date = {.tm_year = year - 1900, .tm_mon = month - 1, .tm_mday = day};
    *ms = timegm(&date) * MS_PER_S;
    return !*ambiguous && year >= 1970 && date.tm_mon == month - 1 && date.tm_mday == day;
}

static int take_fraction_ms(const char **text)
{
    int ms = 0;
    if ((**text != '.' && **text != ',') || !isdigit((unsigned char)(*text)[1]))
        return 0;
    ++*text;
    for (int weight = 100; isdigit((unsigned char)**text); weight /= 10)
        ms += (*(*text)++ - '0') * weight;
    return ms;
}

static bool take_clock(const char **text, struct written_time *time)
{
    int hour = 0, minute = 0, second = 0;
    if (!take_digits(text, 2, &hour) || !take_word(text, ":") || take_digits(text, 2, &minute) != 2)
        return false;
    time->has_seconds = take_word(text, ":");
    if (time->has_seconds && take_digits(text, 2, &second) != 2)
        return false;
    int ms = time->has_seconds ? take_fraction_ms(text) : 0;

    bool afternoon = take_word(text, "PM");
    if (afternoon || take_word(text, "AM")) {
        if (hour < 1 || hour > 12)
            return false;
        hour = hour % 12 + (afternoon ? 12 : 0);
    }
    time->ms += ((hour * 60 + minute) * 60 + second) * MS_PER_S + ms;
    return hour < 24 && minute < 60 && second <= 60;
}

static bool take_zone(const char *text, struct written_time *time)
{
    struct tm zone = {0};
    time->has_zone = take_word(&text, "UTC") || take_word(&text, "GMT") || take_word(&text, "Z");
    if (!*text)
        return true;
    time->has_zone = true;
    text = strptime(text, "%z", &zone);
    time->ms -= zone.tm_gmtoff * MS_PER_S;
    return text && !*text;
}

bool calendar_parse(const char *text, enum date_order *order, struct written_time *time, bool *ambiguous,
                    struct error *error)
{
    const char *rest = text;
    *time = (struct written_time){0};
    *ambiguous = false;
    if (take_date(&rest, order, &time->ms, ambiguous)) {
        time->has_clock = take_word(&rest, "T") || *rest;
        if (!time->has_clock || (take_clock(&rest, time) && take_zone(rest, time)))
            return true;
    }
    return failure(error, ERROR_INVALID,
                   *ambiguous ? "\"%s\" could start with the day or with the month" : "\"%s\" is not a time",
                   text);
}
