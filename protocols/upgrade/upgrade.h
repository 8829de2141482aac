/*
 * The action that replaces a board's firmware. docs/upgrade.md describes its request and its result.
 *
 * The file's bytes travel in the request, because the daemon never opens a path that a client names.
 */
#pragma once

#include "lib/change/action.h"

/* As base64, this still fits a request on the control socket. */
#define UPGRADE_FILE_MAX ((size_t)512 * 1024)

extern const struct action upgrade_action;

/*
 * Stands for an XMODEM or YMODEM receiver that speaks no protocol of ours, and so cannot be asked anything.
 */
extern const struct driver upgrade_receiver_driver;

/* Sets the request's "image" and "name". */
void upgrade_attach_file(json_t *request, const char *name, struct bytes content);
/* Whether the request names a method that belongs to no vendor. */
bool upgrade_is_generic(const json_t *request);
