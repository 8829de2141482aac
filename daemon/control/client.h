/* One connection to the control socket: reads its request, and writes the answer without ever blocking. */
#pragma once

#include "daemon/gateway.h"

#include <sys/queue.h>

struct clients {
    LIST_HEAD(, client) all;
    size_t count;
};

/* Takes the descriptor. The client leaves the list by itself when it is done. */
void client_accept(struct clients *clients, struct gateway *gateway, int fd);
void clients_close(struct clients *clients);
