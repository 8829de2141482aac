#include "lib/config/contacts.h"

#include "lib/base/text.h"
#include "lib/config/alarm_filter.h"

#include <stdio.h>
#include <string.h>

#define HEARTBEAT_LEAST_MS 50
#define HEARTBEAT_MOST_MS (60 * MS_PER_S)

/* A path, or as the gpio tools have it: "gpiochip0" or "0". */
static bool read_chip(const struct node *node, char chip[PATH_SIZE], struct error *error)
{
    char name[NAME_SIZE] = "0";
    if (node && node->kind == NODE_SCALAR && strchr(node->text, '/'))
        return node_path(node, chip, error);
    if (!node_name(node, name, error))
        return false;
    const char *number = strncmp(name, "gpiochip", 8) == 0 ? name + 8 : name;
    if (node && (!*number || number[strspn(number, "0123456789")]))
        return node_mismatch(node, error, "a chip such as gpiochip0, or the path of its device");
    snprintf(chip, PATH_SIZE, "/dev/gpiochip%s", number);
    return true;
}

static bool read_line(struct loading *loading, const struct node *entry, struct contact_config *contact,
                      struct error *error)
{
    const struct node *node = node_require(entry, "line", error);
    int64_t line = 0;
    if (!node || !node_integer(node, 0, UINT16_MAX, &line, error) ||
        !read_chip(node_get(entry, "chip"), contact->chip, error))
        return false;
    contact->line = (uint32_t)line;
    const struct node *first = loading_claim(loading, node, "gpio %s %u", contact->chip, contact->line);
    return !first || node_failure(node, error, "GPIO line %u of %s already belongs to the contact on line %u",
                                  contact->line, contact->chip, first->line);
}

static bool read_sense(const struct node *entry, struct contact_config *contact, struct error *error)
{
    if (!node_duration(node_get(entry, "heartbeat"), HEARTBEAT_LEAST_MS, HEARTBEAT_MOST_MS,
                       &contact->heartbeat_ms, error))
        return false;
    contact->follows_alarms = alarm_filter_is_given(entry);
    contact->fail_safe = contact->heartbeat_ms > 0;
    if (!node_boolean(node_get(entry, "active_low"), &contact->active_low, error) ||
        !node_boolean(node_get(entry, "fail_safe"), &contact->fail_safe, error))
        return false;
    if (contact->heartbeat_ms && !contact->fail_safe)
        return node_failure(entry, error, "a heartbeat is always fail-safe: leave \"fail_safe\" out");
    if (!contact->follows_alarms && (!contact->heartbeat_ms || node_get(entry, "packs")))
        return node_failure(entry, error, "contact %s follows no alarm: add \"alarms\" or \"severity\"",
                            contact->name);
    return true;
}

static bool read_contact(struct loading *loading, const struct node *entry, struct contact_config *contact,
                         struct error *error)
{
    static const char *const keys[] = {
        "name", "chip", "line", "active_low", "fail_safe", "heartbeat", ALARM_FILTER_KEYS, NULL};
    const struct node *name = node_check_map(entry, keys, error) ? node_require(entry, "name", error) : NULL;
    return name && node_name(name, contact->name, error) &&
           loading_claim_name(loading, name, "contact", contact->name, error) &&
           read_line(loading, entry, contact, error) && read_sense(entry, contact, error) &&
           alarm_filter_read(loading, entry, &contact->filter, error);
}

bool section_contacts(struct loading *loading, const struct node *list, struct error *error)
{
    struct contacts_config *contacts = &loading->config->contacts;
    if (!node_check_list(list, error))
        return false;
    if (!list || list->count == 0)
        return true;
    if (list->count > CONTACTS_MAX)
        return node_failure(list, error, "there can be at most %d contacts", CONTACTS_MAX);
    *contacts = (struct contacts_config){list->count, xcalloc(list->count, sizeof *contacts->at)};
    for (size_t i = 0; i < list->count; i++)
        if (!read_contact(loading, &list->items[i], &contacts->at[i], error))
            return false;
    return true;
}
