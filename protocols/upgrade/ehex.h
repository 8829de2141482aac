/*
 * Seplos's firmware file: a header of 16 lines that only look like Intel HEX, then the application in the
 * real thing.
 */
#pragma once

#include "lib/base/bytes.h"
#include "lib/base/error.h"

#define EHEX_HEADER_SIZE 256

/*
 * Writes what the boot loader is sent: the data of every line, in order. Anything that the vendor's own files
 * do not have is ERROR_INVALID, with `name` and the line. So is an image that does not fit the writer.
 */
MUST_CHECK bool ehex_parse(const char *name, struct bytes file, struct writer *image, struct error *error);
