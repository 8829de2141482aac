#include "daemon/web/metrics.h"
#include "tests/support/test.h"

#include <stdlib.h>
#include <string.h>

/* Takes the status. */
static char *render(json_t *status)
{
    assert_non_null(status);
    char *text = metrics_render(status);
    json_decref(status);
    return text;
}

TEST(an_unknown_cell_has_no_series_and_its_neighbours_keep_their_numbers)
{
    char *text = render(json_pack("{s[{ss s{s[fnf] sn sf}}]}", "packs", "pack", "a", "sample", "cells_v", 3.3,
                                  3.301, "soc_percent", "charged_kwh", 1.5));
    assert_contains(text, "bmsd_pack_cell_voltage_volts{pack=\"a\",cell=\"1\"} 3.3\n"
                          "bmsd_pack_cell_voltage_volts{pack=\"a\",cell=\"3\"} 3.301\n");
    assert_contains(text, " counter\nbmsd_pack_charged_joules_total{pack=\"a\"} 5400000\n");
    assert_null(strstr(text, "soc"));
    free(text);
}

TEST(alarms_of_one_name_stay_apart)
{
    char *text = render(json_pack("{s[{ss ss} {ss ss} {ss ss}]}", "alarms", "name", "x", "switch", "charge",
                                  "name", "x", "switch", "discharge", "name", "x", "member", "fan"));
    assert_contains(text, "bmsd_alarm_active{switch=\"charge\",name=\"x\"} 1\n"
                          "bmsd_alarm_active{switch=\"discharge\",name=\"x\"} 1\n"
                          "bmsd_alarm_active{member=\"fan\",name=\"x\"} 1\n");
    free(text);
}

TEST(a_can_controller_and_the_backlog_say_how_they_stand)
{
    char *text = render(json_pack("{s[{ss ss}] s{si ss}}", "buses", "bus", "can", "state", "bus-off",
                                  "storage", "backlog", 7, "backlog_since", "1970-01-02T00:00:00.500Z"));
    assert_contains(text, "bmsd_bus_can_state{bus=\"can\",state=\"bus-off\"} 1\n");
    assert_contains(text, "bmsd_backlog_messages 7\n");
    assert_contains(text, "bmsd_backlog_oldest_timestamp_seconds 86400.5\n");
    free(text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_unknown_cell_has_no_series_and_its_neighbours_keep_their_numbers),
        cmocka_unit_test(alarms_of_one_name_stay_apart),
        cmocka_unit_test(a_can_controller_and_the_backlog_say_how_they_stand),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
