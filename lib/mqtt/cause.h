/* libmosquitto's failures in words that say what to try. */
#pragma once

#include "lib/base/error.h"

/* The cause of a TLS failure reaches us only as lines of the library's log. False if `line` names none. */
MUST_CHECK bool mqtt_cause_from_log(const char *line, struct error *error);
/* A CONNACK's code, of either protocol version. */
void mqtt_cause_from_refusal(int code, struct error *error);
/* A MOSQ_ERR_ result, with the errno that came with it. Every way of hanging up is ERROR_LINK. */
void mqtt_cause_from_result(int result, int error_number, struct error *error);
