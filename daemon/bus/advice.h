/* What a pack's or bus's failures suggest, in words for the installer. The text is "" when all is well. */
#pragma once

#include "daemon/gateway.h"

#define ADVICE_SIZE 1024

const char *advice_for_pack(const struct pack *pack, char text[ADVICE_SIZE]);
const char *advice_for_bus(const struct bus *bus, char text[ADVICE_SIZE]);
