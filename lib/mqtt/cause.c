#include "lib/mqtt/cause.h"

#include <errno.h>
#include <mosquitto.h>
#include <mqtt_protocol.h>
#include <netdb.h>
#include <string.h>

static const struct {
    const char *sign;
    const char *cause;
} tls_causes[] = {
    {"host name verification failed", "the broker's certificate is for another host name: check \"host\""},
    {"certificate verify failed",
     "the broker's certificate is not trusted: check \"ca_file\", the certificate's dates and this clock"},
    {"certificate required", "the broker requires a client certificate: set \"cert_file\" and \"key_file\""},
    {"unknown ca", "the broker does not trust our client certificate: check \"cert_file\""},
    {"bad certificate", "the broker rejects our client certificate: check \"cert_file\""},
    {"certificate expired", "our client certificate has expired: renew \"cert_file\""},
    {"certificate revoked", "our client certificate has been revoked: replace \"cert_file\""},
    {"wrong version number", "this port does not speak TLS: check \"port\""},
    {"Unable to load CA", "\"ca_file\" is damaged"},
    {"Unable to load client cert", "\"cert_file\" is damaged, or its key is too weak"},
    {"Unable to load client key", "\"key_file\" is damaged, or is not the key of \"cert_file\""},
    {"key are inconsistent", "\"key_file\" is not the key of \"cert_file\""},
};

bool mqtt_cause_from_log(const char *line, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(tls_causes); i++) {
        if (strstr(line, tls_causes[i].sign)) {
            error_set(error, ERROR_FAILED, "TLS: %s", tls_causes[i].cause);
            return true;
        }
    }
    /* An end of file is only the other side hanging up. */
    if (!strstr(line, "OpenSSL Error") || strstr(line, "unexpected eof"))
        return false;
    const char *colon = strrchr(line, ':');
    error_set(error, ERROR_FAILED, "TLS: %s", colon ? colon + 1 : line);
    return true;
}

void mqtt_cause_from_refusal(int code, struct error *error)
{
    switch (code) {
    case CONNACK_REFUSED_BAD_USERNAME_PASSWORD:
    case CONNACK_REFUSED_NOT_AUTHORIZED:
    case MQTT_RC_BAD_USERNAME_OR_PASSWORD:
    case MQTT_RC_NOT_AUTHORIZED:
        error_set(error, ERROR_REFUSED,
                  "the broker refused the login: check \"username\", \"password_file\" and the broker's ACL");
        break;
    case CONNACK_REFUSED_IDENTIFIER_REJECTED:
    case MQTT_RC_CLIENTID_NOT_VALID:
        error_set(error, ERROR_REFUSED, "the broker refused the client id: check \"client_id\"");
        break;
    default:
        error_set(error, ERROR_REFUSED, "the broker refused the connection: %s",
                  code >= MQTT_RC_UNSPECIFIED ? mosquitto_reason_string(code)
                                              : mosquitto_connack_string(code));
    }
}

void mqtt_cause_from_result(int result, int error_number, struct error *error)
{
    /* EPROTO is what the library makes of any end to a TLS stream. */
    if (result == MOSQ_ERR_ERRNO &&
        (error_number == ECONNRESET || error_number == EPIPE || error_number == EPROTO))
        result = MOSQ_ERR_CONN_LOST;

    switch (result) {
    case MOSQ_ERR_EAI: /* the library leaves getaddrinfo's result in errno */
        error_set(error, ERROR_NO_ANSWER, "cannot look up the host: %s", gai_strerror(error_number));
        break;
    case MOSQ_ERR_ERRNO:
        error_set(error, ERROR_NO_ANSWER, "%s", strerror(error_number));
        break;
    case MOSQ_ERR_KEEPALIVE: /* the library has no text for this one */
        error_set(error, ERROR_NO_ANSWER, "the broker has stopped answering");
        break;
    case MOSQ_ERR_TLS: /* any other cause has been in the log */
    case MOSQ_ERR_NO_CONN:
    case MOSQ_ERR_CONN_LOST:
        error_set(error, ERROR_LINK, "the broker closed the connection");
        break;
    case MOSQ_ERR_PROTOCOL:
    case MOSQ_ERR_MALFORMED_PACKET:
        error_set(error, ERROR_BAD_REPLY, "the answer is not MQTT: check \"port\" and \"tls\"");
        break;
    default:
        error_set(error, ERROR_FAILED, "%s", mosquitto_strerror(result));
    }
}
