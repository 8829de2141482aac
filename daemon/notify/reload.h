/*
 * A reload that reports its outcome. Only the running daemon can judge a configuration, for no other process
 * is shown its credentials, and a wrong file may not even say where its socket is. So the asker queues a
 * SIGHUP, and the answer is a signal too.
 */
#pragma once

#include "lib/base/error.h"

#include <sys/signalfd.h>

/* Has the bmsd with this process id reload. A refused configuration is ERROR_INVALID. */
MUST_CHECK bool reload_ask(const char *pid_text, struct error *error);
/* Does nothing for a plain SIGHUP. */
void reload_answer(const struct signalfd_siginfo *request, bool accepted);
