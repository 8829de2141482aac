/*
 * What the readers of bmsd.yaml's sections share. A new section is a file with its reader, a member of
 * `struct config`, and a row in the table in config.c.
 */
#pragma once

#include "lib/config/config.h"

struct loading {
    struct config *config; /* zeroed, then filled by the sections in the table's order */
    driver_lookup_fn *lookup;
    const struct node *root;
    void *claims;
};

/* Reads the value of one top-level key, or fills in the defaults if `node` is NULL. */
typedef bool section_fn(struct loading *loading, const struct node *node, struct error *error);

section_fn section_gateway, section_control_socket, section_control_group, section_state_dir;
section_fn section_alarms, section_buses, section_contacts, section_actions;

/* Notes something that is allowed but probably not meant. */
void loading_warn(struct loading *loading, const struct node *node, const char *format, ...)
    PRINTF_LIKE(3, 4);

/*
 * Takes something that may stand only once in the file, such as "pack shed", for `node`. Returns NULL, or the
 * node that took it first.
 */
const struct node *loading_claim(struct loading *loading, const struct node *node, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* Claims the name of a `kind` of thing. Names that differ only in case count as the same. */
MUST_CHECK bool loading_claim_name(struct loading *loading, const struct node *node, const char *kind,
                                   const char *name, struct error *error);
void loading_free(struct loading *loading);
