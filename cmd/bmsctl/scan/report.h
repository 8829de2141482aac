/* What a scan tells the user. */
#pragma once

#include "cmd/bmsctl/scan/search.h"

/*
 * On standard error: a line that is redrawn on a terminal, and otherwise a line for each protocol and rate.
 */
void report_progress(const struct search *search, uint32_t baud, const struct attempt *attempt);
void report_progress_end(void);

/* On standard error: that somebody else is talking, and in what. */
void report_other_master(const struct search *search);
void report_table(const struct findings *findings);
/* A line a pack. */
void report_json(const struct search *search);
/* Always false: the error of a scan that found no pack, with what to check. */
bool report_nothing_found(const struct search *search, struct error *error);
