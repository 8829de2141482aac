/* Who may do what to which pack. */
#pragma once

#include "daemon/request.h"
#include "lib/change/action.h"

/* The process at the other end of a Unix socket, as the kernel vouches for it. */
struct asker asker_of_socket(int fd, const struct config *config);

/* Asked anew just before the pack's job starts, and for a dry run too. Failures are ERROR_REFUSED. */
MUST_CHECK bool change_allowed(const struct request *request, const struct action *action,
                               const struct pack *pack, struct error *error);
