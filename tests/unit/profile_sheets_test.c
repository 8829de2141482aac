/* The shipped profiles, figure by figure against the boards' product sheets. */
#include "tests/support/test.h"

#include "lib/alarm/profile.h"
#include "lib/base/number.h"
#include "lib/base/text.h"

#include <string.h>

#define AP21 "jbd-ap21s002"
#define DP24 "jbd-dp24s002"
#define AP20 "jbd-ap20s004"
#define GINKGO "ginkgo-ss16m100"
#define BM_LFP "mingtang-bm210-lfp"
#define BM_NMC "mingtang-bm210-nmc"
#define BOARDS 6
#define TEXT_SIZE 256

static const char *const boards[BOARDS] = {AP21, DP24, AP20, GINKGO, BM_LFP, BM_NMC};

/*
 * "trip~tolerance/delay/release" for each stage. N is the cell count, and - is what the sheet does not state.
 */
static const struct {
    const char *condition, *limits[BOARDS];
} sheets[] = {
    // clang-format off
    {CELL_OVERVOLTAGE, {"3.75~0.05/2s/3.45 or discharging", "3.75~0.05/2s/3.6 or discharging",
                        "3.65~0.05/2s/3.45 or discharging", "3.65~0.05/2s/3.35",
                        "3.65/1s/3.5 or discharging", "4.25/1s/4.15 or discharging"}},
    {CELL_UNDERVOLTAGE, {"2.2~0.1/2s/2.7 or charging", "2.2~0.1/2s/2.7 or charging", "2.5~0.1/2s/3 or charging",
                         "2.7~0.05/3s/3.4", "2.5/1s/2.9 or charging", "2.75/1s/3 or charging"}},
    {PACK_OVERVOLTAGE, {"", "3.75N/2s/3.6N or discharging", "", "58.4~1/-/-",
                        "3.6N/1s/3.5N or discharging", "4.25N/1s/4N or discharging"}},
    {PACK_UNDERVOLTAGE, {"", "2.2N/2s/2.7N or charging", "", "43.2~1/3s/46.4",
                         "2.5N/1s/2.9N or charging", "2.8N/1s/3.1N or charging"}},
    {CHARGE_OVERCURRENT, {"300~15/10s/32s or discharging", "220~10/10s/32s or discharging",
                          "300~30/10s/32s or discharging", "150~10/5s/30s",
                          "125/120s/30s; 175/30s/30s; 225/10s/30s", "125/120s/30s; 175/30s/30s; 225/10s/30s"}},
    {DISCHARGE_OVERCURRENT, {"-300~15/10s/32s or charging; -1000~200/0.31s/32s or charging",
                             "-220~10/10s/32s or charging; -800~50/0.64s/32s or charging",
                             "-300~30/10s/32s or charging; -1000~200/1.2s/32s or charging", "-150~10/5s/30s",
                             "-275/60s/30s; -310/10s/30s; -375/5s/30s", "-275/60s/30s; -310/10s/30s; -375/5s/30s"}},
    {CHARGE_OVERTEMPERATURE,     {"65~3/-/55",   "65~3/-/55",   "65~3/-/55",   "55~4/-/50",   "60/-/50",   "60/-/50"}},
    {CHARGE_UNDERTEMPERATURE,    {"-10~5/-/-5",  "-10~3/-/-5",  "-5~3/-/0",    "0~4/-/5",     "-15/-/-10", "-15/-/-10"}},
    {DISCHARGE_OVERTEMPERATURE,  {"75~3/-/65",   "75~3/-/65",   "75~3/-/65",   "60~1/-/55",   "65/-/55",   "65/-/55"}},
    {DISCHARGE_UNDERTEMPERATURE, {"-20~5/-/-10", "-20~3/-/-10", "-20~5/-/-10", "-20~1/-/-10", "-20/-/-15", "-20/-/-15"}},
    {MOS_OVERTEMPERATURE,        {"90~5/-/70",   "90~5/-/70",   "",            "90~4/10s/80", "85/-/70",   "85/-/70"}},
    {MOS_UNDERTEMPERATURE,       {"",            "",            "",            "",            "-20/-/-15", "-20/-/-15"}},
    // clang-format on
};

static const struct ratings {
    const char *name;
    int64_t chemistry, cells_least, cells_most, continuous_charge_ma, continuous_discharge_ma, charge_cell_mv;
    int64_t balance_start_mv, balance_spread_mv, short_circuit_ma, short_circuit_delay_us;
    enum sheet_answer parallel, series, secondary_protection;
} facts[BOARDS] = {
    // clang-format off
    /*       chemistry      cells   continuous mA   charge  balance mV  short circuit  parallel   series          second line */
    {AP21,   CHEMISTRY_LFP, 7,  21, 200000, 200000, 3600,   3300, 15,   2000000, 400,  SHEET_NO,  SHEET_UNSTATED, SHEET_NO},
    {DP24,   CHEMISTRY_LFP, 4,  24, 200000, 200000, 3600,   3400, 15,   2000000, 400,  SHEET_NO,  SHEET_NO,       SHEET_NO},
    {AP20,   CHEMISTRY_LFP, 13, 20, 200000, 200000, 3650,   3350, 10,   0,       5000, SHEET_NO,  SHEET_YES,      SHEET_UNSTATED},
    {GINKGO, CHEMISTRY_LFP, 16, 16, 100000, 90000,  3650,   3400, 30,   570000,  400,  SHEET_YES, SHEET_UNSTATED, SHEET_UNSTATED},
    {BM_LFP, CHEMISTRY_LFP, 3,  4,  250000, 250000, 0,      3300, 20,   2000000, 600,  SHEET_NO,  SHEET_NO,       SHEET_UNSTATED},
    {BM_NMC, CHEMISTRY_NMC, 3,  4,  250000, 250000, 0,      3900, 20,   2000000, 600,  SHEET_NO,  SHEET_NO,       SHEET_UNSTATED},
    // clang-format on
};

static struct profile *load(const char *name)
{
    struct error error;
    struct profile *profile = profile_load(name, &error);
    assert_ok(profile, error);
    return profile;
}

static void add_figure(char *text, const char *before, int64_t milli, const char *unit, bool ours)
{
    char number[NUMBER_TEXT_SIZE];
    text_append(text, TEXT_SIZE, "%s%s%s", before,
                ours ? "-" : milli_format(milli, DECIMALS_AS_NEEDED, number), ours ? "" : unit);
}

static void add_limit(char *text, const struct rule *rule)
{
    add_figure(text, *text ? "; " : "", rule->limit.value, rule->limit.per_cell ? "N" : "",
               rule->ours & OURS_LIMIT);
    if (rule->tolerance)
        add_figure(text, "~", rule->tolerance, "", false);
    add_figure(text, "/", rule->delay_ms, "s", rule->ours & OURS_DELAY);
    if (rule->release.given)
        add_figure(text, "/", rule->release.value, rule->release.per_cell ? "N" : "",
                   rule->ours & OURS_RELEASE);
    if (rule->release_after_ms)
        add_figure(text, "/", rule->release_after_ms, "s", rule->ours & OURS_RELEASE);
    if (rule->release_states & STATE_BIT(STATE_CHARGING))
        text_append(text, TEXT_SIZE, " or charging");
    if (rule->release_states & STATE_BIT(STATE_DISCHARGING))
        text_append(text, TEXT_SIZE, " or discharging");
}

TEST(every_limit_is_the_sheets)
{
    for (size_t board = 0; board < BOARDS; board++) {
        struct profile *profile = load(boards[board]);
        for (size_t i = 0; i < COUNT_OF(sheets); i++) {
            char text[TEXT_SIZE] = "";
            for (int stage = 1; stage <= STAGES_MAX; stage++)
                if (profile_limit(profile, sheets[i].condition, stage))
                    add_limit(text, profile_limit(profile, sheets[i].condition, stage));
            if (strcmp(text, sheets[i].limits[board]) != 0)
                fail_msg("%s has %s at \"%s\"", boards[board], sheets[i].condition, text);
        }
        profile_free(profile);
    }
}

TEST(every_rating_is_the_sheets)
{
    for (const struct ratings *sheet = facts; sheet < facts + BOARDS; sheet++) {
        struct profile *profile = load(sheet->name);
#define SAME(member) assert_int_equal(profile->member, sheet->member)
        SAME(chemistry);
        SAME(cells_least);
        SAME(cells_most);
        SAME(continuous_charge_ma);
        SAME(continuous_discharge_ma);
        SAME(charge_cell_mv);
        SAME(balance_start_mv);
        SAME(balance_spread_mv);
        SAME(short_circuit_ma);
        SAME(short_circuit_delay_us);
        SAME(parallel);
        SAME(series);
        SAME(secondary_protection);
        profile_free(profile);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_limit_is_the_sheets),
        cmocka_unit_test(every_rating_is_the_sheets),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
