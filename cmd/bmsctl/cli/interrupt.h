/* Ctrl-C, for commands that have something to finish. */
#pragma once

/*
 * From now on SIGINT, SIGTERM and SIGHUP only make the result readable: it is a `cancel_fd` for link_open().
 */
int interrupt_catch(void);
