/* The reverse of image_decode(). */
#pragma once

#include "protocols/map/image.h"
#include "protocols/sim.h"

/* Fills a zeroed image with what a board of this map would hold for the pack. */
void image_encode(struct image *image, const struct map *map, const struct sim_pack *pack);
