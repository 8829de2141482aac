#pragma once

#include "lib/position/journey.h"

/* GPX 1.1 on standard output: a waypoint for each stop, and a track that is broken where the fix was lost. */
void track_print_gpx(const struct journey *journey);
