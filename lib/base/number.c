#include "lib/base/number.h"

#include "lib/base/text.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool integer_parse(const char *text, int64_t *value)
{
    const char *digits = text + (*text == '-' || *text == '+');
    if (!isdigit((unsigned char)*digits))
        return false;
    bool hexadecimal = digits[0] == '0' && tolower((unsigned char)digits[1]) == 'x';
    char *end = NULL;
    errno = 0;
    long long parsed = strtoll(text, &end, hexadecimal ? 16 : 10);
    if (errno != 0 || *end)
        return false;
    *value = parsed;
    return true;
}

bool milli_from_double(double value, int64_t *milli)
{
    if (!isfinite(value) || fabs(value) > 1e12)
        return false;
    *milli = llround(value * 1000);
    return true;
}

bool milli_parse(const char *text, int64_t *milli)
{
    if (!*text || text[strspn(text, "0123456789.+-eE")])
        return false;
    char *end = NULL;
    double value = strtod(text, &end); /* no program of ours sets LC_NUMERIC */
    return !*end && milli_from_double(value, milli);
}

const char *milli_parse_before_unit(const char *text, int64_t *milli)
{
    char digits[NUMBER_TEXT_SIZE];
    size_t length = strspn(text, "0123456789.");
    if (length >= sizeof digits)
        return NULL;
    text_copy(digits, length + 1, text);
    return milli_parse(digits, milli) ? text + length + strspn(text + length, " ") : NULL;
}

const char *milli_format(int64_t milli, int decimals, char text[NUMBER_TEXT_SIZE])
{
    static const int64_t steps[] = {1000, 100, 10, 1};
    if (decimals == DECIMALS_AS_NEEDED)
        for (decimals = 0; milli % steps[decimals] != 0;)
            decimals++;
    decimals = (int)clamp(decimals, 0, 3);

    int64_t rounded = divide_rounded(milli, steps[decimals]);
    snprintf(text, NUMBER_TEXT_SIZE, "%.*f", decimals, (double)rounded * (double)steps[decimals] / 1000);
    return text;
}

int64_t divide_rounded(int64_t dividend, int64_t divisor)
{
    int64_t quotient = dividend / divisor, remainder = imaxabs(dividend % divisor);
    if (remainder >= imaxabs(divisor) - remainder)
        quotient += (dividend < 0) == (divisor < 0) ? 1 : -1;
    return quotient;
}

int64_t clamp(int64_t value, int64_t least, int64_t most)
{
    return MAX(least, MIN(value, most));
}
