/* What the tests of Daly's drivers share. */
#pragma once

#include "protocols/daly/daly.h"
#include "protocols/daly/sim.h"
#include "tests/support/rig.h"
#include "tests/support/test.h"

/* The driver and its simulated board at `address`. A NULL variant is the default. */
struct rig *daly_rig(const struct driver *driver, int address, const char *variant);
/* A poll that must succeed. */
struct sample daly_polled(struct rig *rig);
/* A poll that must fail in this way. */
void assert_daly_fails(struct rig *rig, enum error_kind kind, const char *message);

/*
 * Serial frames, built without the driver's code. "01 90 0210" is sender, command and data, which is filled
 * up with zeros; commas separate frames. They last as those of hex() do.
 */
struct bytes daly_frames(const char *text);
