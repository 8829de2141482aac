/* The `address`, `addresses` and `dip` keys of a pack's entry. */
#pragma once

#include "lib/driver/driver.h"
#include "lib/yaml/node.h"

#define ADDRESS_LIST_MAX 256

struct address_list {
    const struct node *node; /* the key that gave them, or the entry if it has none */
    size_t count;
    int addresses[ADDRESS_LIST_MAX];
};

/* One or more different addresses that the driver takes. With no key, its fallback or ADDRESS_NONE. */
MUST_CHECK bool address_list_read(const struct node *entry, const struct driver *driver,
                                  struct address_list *list, struct error *error);

/* The name of the pack at list->addresses[index], with "{address}" filled in. `node` is not NULL. */
MUST_CHECK bool address_name_read(const struct node *node, const struct address_list *list, size_t index,
                                  char text[NAME_SIZE], struct error *error);
