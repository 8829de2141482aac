/*
 * Modbus TCP in front of boards that speak RTU, as a gateway does it. The MBAP header stands in for the CRC.
 */
#pragma once

#include "lib/base/bytes.h"

void mbap_to_rtu(struct bytes request, struct writer *rtu);
/* `request` is the Modbus TCP one that `rtu` answers. */
void mbap_from_rtu(struct bytes request, struct bytes rtu, struct writer *reply);
