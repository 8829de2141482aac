/* The faults of a pack's cells and sensors. Those of its replies are in reply.c. */
#pragma once

#include "cmd/bmssim/pack.h"

bool pack_has_fault(const struct pack *pack, enum fault_kind kind);
/* Before a step of the cells. */
void pack_faults_run_away(struct pack *pack);
/* On `board.now`, once the sensors have been read. */
void pack_faults_spoil_readings(struct pack *pack);
