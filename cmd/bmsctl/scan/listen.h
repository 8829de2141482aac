/* The scan's first step. Two masters on one pair corrupt each other, and the other one may be an inverter. */
#pragma once

#include "cmd/bmsctl/scan/search.h"

/*
 * Listens at every rate of the plan, sending nothing. If somebody is talking it sets `findings.occupied`,
 * names the framing if it can, and adds the packs whose answers it overheard.
 */
MUST_CHECK bool listen_to_line(struct search *search, struct error *error);
