/* Parameters, switches and shutdown of a Modbus map. */
#pragma once

#include "protocols/map/layout.h"

/* Gives the map's driver the write operations that the map describes, and no others. */
void writes_attach(struct map *map);
