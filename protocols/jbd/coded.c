#include "protocols/jbd/coded.h"

#define CODES 16
#define NS_PER_MS 1000000

/* A code means its entry of the list, or without a list, first + code * step. */
struct scale {
    int32_t first, step;
    int32_t list[CODES];
};

static const struct {
    struct scale short_circuit_mv, short_circuit_ns, overcurrent_mv, overcurrent_ms;
} chips[] = {
    /* TI */
    {{.list = {22, 33, 44, 56, 67, 78, 89, 100}},
     {.list = {70000, 100000, 200000, 400000}},
     {.list = {8, 11, 14, 17, 19, 22, 25, 28, 31, 33, 36, 39, 42, 44, 47, 50}},
     {.list = {8, 20, 40, 80, 160, 320, 640, 1280}}},
    /* O2Micro */
    {{20, .step = 20}, {62500, .step = 62500}, {5, .step = 10}, {.list = {500, 1000, 1500, 2000, 2500}}},
    /* Panasonic */
    {{20, .step = 40}, {31250, .step = 62500}, {10, .step = 20}, {10, .step = 20}},
    /* Sino Wealth 309 */
    {{.list = {50, 80, 110, 140, 170, 200, 230, 260, 290, 320, 350, 400, 500, 600, 800, 1000}},
     {0, .step = 64000},
     {.list = {20, 30, 40, 50, 60, 70, 80, 90, 100, 110, 120, 130, 140, 160, 180, 200}},
     {.list = {50, 100, 200, 400, 600, 800, 1000, 2000, 4000, 6000, 8000, 10000, 15000, 20000, 30000,
               40000}}},
    /* Sino Wealth 303 */
    {{.list = {100, 200, 300, 400}},
     {.list = {50000, 100000, 300000, 500000}},
     {.list = {20, 30, 40, 50}},
     {.list = {50, 100, 200, 400}}},
    /* DC10xx */
    {{.list = {19, 30, 41, 53, 64, 75, 87, 98, 110, 120, 132, 143, 155, 166, 177, 190}},
     {.list = {560000, 800000, 1600000, 3200000}},
     {.list = {4, 10, 16, 21, 28, 33, 38, 44, 50, 55, 61, 67, 73, 78, 84, 90}},
     {.list = {32, 80, 160, 320, 640, 1280, 2560, 5120}}},
    /* OZ3714 */
    {{40, .step = 40}, {62500, .step = 62500}, {10, .step = 10}, {2, .step = 2}},
};

static int64_t meaning(const struct scale *scale, unsigned code)
{
    return scale->step ? scale->first + (int64_t)code * scale->step : scale->list[code];
}

struct jbd_coded_limits jbd_decode_limits(const struct jbd_settings *settings)
{
    if (settings->chip >= COUNT_OF(chips) || !settings->known[JBD_INDEX_SHORT_CIRCUIT])
        return (struct jbd_coded_limits){0};
    unsigned first = settings->words[JBD_INDEX_SHORT_CIRCUIT];
    unsigned second = settings->words[JBD_INDEX_SECOND_OVERCURRENT];

    /*
     * TI has the delay above the threshold, and a bit that doubles both thresholds. The others are reversed.
     */
    bool ti = settings->chip == 0;
    int64_t factor = ti && (first & 0x80) ? 2 : 1;
    unsigned short_level = ti ? first & 7 : first >> 4 & 15;
    unsigned short_delay = ti ? first >> 3 & 3 : first & 15;
    unsigned over_level = ti ? second & 15 : second >> 4 & 15;
    unsigned over_delay = ti ? second >> 4 & 7 : second & 15;
    return (struct jbd_coded_limits){
        {factor * meaning(&chips[settings->chip].short_circuit_mv, short_level),
         meaning(&chips[settings->chip].short_circuit_ns, short_delay)},
        {factor * meaning(&chips[settings->chip].overcurrent_mv, over_level),
         meaning(&chips[settings->chip].overcurrent_ms, over_delay) * NS_PER_MS},
    };
}
