#include "daemon/bus/advice.h"

#include "lib/base/text.h"

#include <string.h>

/* A few faults are normal on any line: speak of those that come more than once in fifty requests. */
static bool is_frequent(uint64_t count, const struct traffic *traffic)
{
    return count >= 3 && count * 50 > traffic->requests;
}

static void add(char text[ADVICE_SIZE], const char *advice)
{
    if (*advice)
        text_append(text, ADVICE_SIZE, "%s%s", *text ? "; " : "", advice);
}

static bool any_pack_answers(const struct bus *bus)
{
    for (size_t i = 0; i < bus->config->pack_count; i++)
        if (bus->packs[i]->subject.online)
            return true;
    return false;
}

static const char *advice_on_silence(const struct pack *pack)
{
    if (pack->subject.message)
        return "it answered before, so it may be asleep, switched off or unplugged";
    if (any_pack_answers(pack->bus))
        return "others on its bus answer, so check its address switches and its own cable";
    return "it has never answered: check power, A and B, the baud rate, the protocol and the address";
}

const char *advice_for_pack(const struct pack *pack, char text[ADVICE_SIZE])
{
    const struct traffic *traffic = &pack->traffic;
    text[0] = '\0';
    if (pack->shut_down) {
        add(text, "shut down on purpose: a charger or its button wakes it");
        return text;
    }
    if (!pack->subject.online) {
        add(text, pack->trouble.message);
        if (*text && pack->trouble.kind == ERROR_NO_ANSWER && !pack->bus->config->link.listen_only)
            add(text, advice_on_silence(pack));
        return text;
    }
    if (*pack->trouble.message)
        text_append(text, ADVICE_SIZE, "the last poll failed: %s", pack->trouble.message);
    if (is_frequent(traffic->bad_frames, traffic))
        add(text, "replies arrive damaged: check termination and shielding, and use an isolated adapter");
    if (is_frequent(traffic->timeouts, traffic))
        add(text, "requests go unanswered now and then: try a longer gap or timeout");
    if (pack->impossible_values > 0)
        add(text, "it has sent impossible values, which count as unknown: check its probes and sense wires");
    return text;
}

const char *advice_for_bus(const struct bus *bus, char text[ADVICE_SIZE])
{
    const struct traffic *traffic = &bus->traffic;
    text[0] = '\0';
    add(text, bus->trouble.message);
    add(text, bus->link_advice);
    if (bus->link_state && strcmp(bus->link_state, "error-active") != 0)
        add(text,
            "the CAN controller sees errors: check termination and the bit rate, and that a board is there");
    if (*bus->trouble.message)
        return text;

    if (bus->config->link.listen_only) { /* with no requests to compare with, only the worst is told */
        if (!any_pack_answers(bus) && (traffic->noise_bytes > 0 || traffic->bad_frames > 0))
            add(text, "there is traffic, but none that we can read: check the baud rate, the protocol, and A "
                      "and B");
        return text;
    }
    if (is_frequent(traffic->stray_frames, traffic))
        add(text,
            "replies come late or from other addresses: try a longer timeout, and look for a second master");
    if (is_frequent(traffic->noise_bytes / 8, traffic))
        add(text, "there is noise between frames: check the bias resistors, shielding and ground");
    return text;
}
