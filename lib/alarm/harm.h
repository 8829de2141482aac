/* Which current does the harm in an alarm, and so which switch helps. All results are FLOW_BITs. */
#pragma once

#include "lib/alarm/alarm.h"

/* What a board must stop when this limit is passed; 0 if the name is none of a board's limits. */
unsigned harm_flows_cut_by_board(const char *name);
/* What an action may stop for an alarm of this name. Both, unless the name says more. */
unsigned harm_flows_to_stop(const char *name);
