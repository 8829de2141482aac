/* Reading a cabinet's description: what cabinet_read() shares with the reader of its packs. */
#pragma once

#include "cmd/bmssim/cabinet.h"

/* Adds a pack to the bus for each address of an entry of `packs`. The bus is the cabinet's last. */
MUST_CHECK bool description_read_packs(struct cabinet *cabinet, struct bus *bus, const struct node *entry,
                                       struct error *error);

/* Gives a bus, or a pack on it, the entry's `faults`. */
MUST_CHECK bool description_read_faults(const struct node *entry, struct bus *bus, struct pack *pack,
                                        struct error *error);
MUST_CHECK bool description_check_name(const struct cabinet *cabinet, const struct node *node,
                                       const char *name, struct error *error);
/* As node_path(), but absolute, so that the configuration that we print works from any folder. */
MUST_CHECK bool description_read_path(const struct node *node, char path[PATH_SIZE], struct error *error);
