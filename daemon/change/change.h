/*
 * Requests for an action. Each becomes a job for every pack that it names; a bus runs one job at a time,
 * between polls, and buses work side by side. docs/changes.md describes requests, results and events.
 */
#pragma once

#include "daemon/change/job.h"
#include "daemon/request.h"
#include "daemon/service.h"

extern const struct service change_service;

/* The handler of every command that action_find() knows. */
void change_begin(struct request *request, const struct action *action);

/* For the crew. */

/* Starts whatever can be started now. */
void change_advance(const struct gateway *gateway);
void change_job_progress(struct job *job, json_t *progress);
/* Frees the job. */
void change_job_done(struct job *job);
/* Cancels every request and takes no more. They are all answered once the workers have ended. */
void change_wind_down(const struct gateway *gateway);
/* Sends everybody who waits a sign of life. False if nobody does. */
bool change_keep_alive(const struct gateway *gateway);
