/* Numbers at the edge. Inside, a quantity is an integer in thousandths of its unit. */
#pragma once

#include "lib/base/base.h"

/* Decimal, or hexadecimal after "0x". A leading zero does not mean octal. */
MUST_CHECK bool integer_parse(const char *text, int64_t *value);
/* "3.65" or "-1e2" as thousandths, rounded. Refuses magnitudes above 10^12. */
MUST_CHECK bool milli_parse(const char *text, int64_t *milli);
/* Reads the digits and point that start "1.5 MiB". Returns what follows them and any spaces, or NULL. */
MUST_CHECK const char *milli_parse_before_unit(const char *text, int64_t *milli);
MUST_CHECK bool milli_from_double(double value, int64_t *milli);

#define NUMBER_TEXT_SIZE 32
#define DECIMALS_AS_NEEDED (-1)
/* 3650 is "3.65" with DECIMALS_AS_NEEDED, and "3.7" with 1. Returns `text`. */
const char *milli_format(int64_t milli, int decimals, char text[NUMBER_TEXT_SIZE]);

/* Rounds halves away from zero. `divisor` is not 0. */
int64_t divide_rounded(int64_t dividend, int64_t divisor);
int64_t clamp(int64_t value, int64_t least, int64_t most);
