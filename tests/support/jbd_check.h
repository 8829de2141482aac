/* What the tests of the three JBD drivers share. */
#pragma once

#include "tests/support/poll_check.h"

/* Gives the rig's first pack that many cells and a state in which no two fields agree, and reads it back. */
void assert_reports_its_pack(struct rig *rig, size_t cell_count);
