#include "daemon/notify/reload.h"

#include "lib/base/number.h"

#include <errno.h>
#include <signal.h>

/* Ignored by default, so an answer that comes too late harms no process that has taken over the id. */
#define ANSWER SIGURG
#define PATIENCE_S 60

bool reload_ask(const char *pid_text, struct error *error)
{
    int64_t pid = 0;
    if (!integer_parse(pid_text, &pid) || pid < 1 || pid > INT32_MAX)
        return failure(error, ERROR_INVALID, "--reload takes the process id of a bmsd, not \"%s\"", pid_text);

    sigset_t answers;
    sigemptyset(&answers);
    sigaddset(&answers, ANSWER);
    if (sigprocmask(SIG_BLOCK, &answers, NULL) != 0 || sigqueue((pid_t)pid, SIGHUP, (union sigval){0}) != 0)
        return failure(error, ERROR_FAILED, "cannot signal process %s: %m", pid_text);

    siginfo_t answer = {0};
    while (answer.si_pid != pid)
        if (sigtimedwait(&answers, &answer, &(struct timespec){.tv_sec = PATIENCE_S}) < 0 && errno != EINTR)
            return failure(error, ERROR_FAILED, "process %s did not answer within %d s", pid_text,
                           PATIENCE_S);
    return answer.si_value.sival_int ||
           failure(error, ERROR_INVALID,
                   "the configuration was refused, and the old one carries on: the log says why");
}

void reload_answer(const struct signalfd_siginfo *request, bool accepted)
{
    if (request->ssi_code == SI_QUEUE && request->ssi_pid > 0)
        sigqueue((pid_t)request->ssi_pid, ANSWER, (union sigval){.sival_int = accepted});
}
