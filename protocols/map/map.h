/* Drivers made from a YAML file that describes Modbus registers or fixed CAN frames: see docs/maps.md. */
#pragma once

#include "lib/driver/driver.h"

/*
 * The driver lasts for ever. The same path with the same content gives the same pointer, and changed content
 * a new one. A fault in the file is ERROR_INVALID, with its line. Only the main thread calls this.
 */
MUST_CHECK const struct driver *map_driver_load(const char *path, struct error *error);

struct map;
/* What that does with the file's content. It fills a zeroed map, whose driver lasts as long as the map. */
MUST_CHECK bool map_build(const char *path, struct bytes content, struct map *map, struct error *error);
