#include "cmd/bmsctl/scan/proposal.h"

#include "cmd/bmsctl/source/direct.h"
#include "cmd/bmsctl/source/protocols.h"
#include "lib/base/files.h"
#include "lib/base/json.h"
#include "lib/base/text.h"

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A JSON string is a YAML string too, whatever is in it. */
static void print_quoted(FILE *out, const char *text)
{
    json_t *string = json_text(text);
    char *quoted = json_dumps(string, JSON_ENCODE_ANY);

    fputs(quoted, out);
    free(quoted);
    json_decref(string);
}

/* ttyUSB0 can be another adapter after the next boot; its name under /dev/serial/by-id cannot. */
static char *lasting_name(const char *port)
{
    char *name = NULL;
    glob_t links;

    if (!text_starts_with(port, "/dev/tty") || glob("/dev/serial/by-id/*", 0, NULL, &links) != 0)
        return xstrdup(port);
    for (size_t i = 0; i < links.gl_pathc && !name; i++) {
        char *device = realpath(links.gl_pathv[i], NULL);

        if (device && strcmp(device, port) == 0)
            name = xstrdup(links.gl_pathv[i]);
        free(device);
    }
    globfree(&links);
    return name ? name : xstrdup(port);
}

/* The daemon runs in another folder. */
static char *absolute(const char *path)
{
    char *whole = file_absolute(path);
    return whole ? whole : xstrdup(path);
}

static void print_bus(FILE *out, const struct link_settings *line, uint32_t baud, bool listen_only)
{
    enum link_kind kind = link_kind_of(line->port);
    char *path = kind == LINK_SERIAL ? absolute(line->port) : xstrdup(line->port);
    char *port = lasting_name(path);
    const char *last_part = kind == LINK_CAN ? strchr(path, ':') + 1 : basename(path);

    fputs("buses:\n  - name: ", out);
    print_quoted(out, name_is_valid(last_part) ? last_part : "bus-1");
    fputs("\n    port: ", out);
    print_quoted(out, port);
    fprintf(out, "\n    %s: %u\n", kind == LINK_CAN ? "bitrate" : "baud", baud);
    if (line->parity != PARITY_NONE)
        fprintf(out, "    parity: %s\n", parity_names[line->parity]);
    fputs(line->two_stop_bits ? "    stop_bits: 2\n" : "", out);
    fputs(line->rs485 ? "    rs485: true\n" : "", out);
    fputs(line->modbus_tcp ? "    modbus_tcp: true\n" : "", out);
    fputs(listen_only ? "    listen_only: true\n" : "", out);
    fputs("    packs:\n", out);
    free(port);
    free(path);
}

/* Why the pack cannot be on the bus of the first one, or NULL. */
static const char *conflict(const struct finding *first, const struct finding *pack)
{
    if (pack == first)
        return NULL;
    if (pack->baud != first->baud)
        return "it runs at another rate";
    if (pack->address == ADDRESS_NONE || first->address == ADDRESS_NONE)
        return "a board without an address must be alone";
    return NULL;
}

static void print_pack(FILE *out, const struct finding *pack, const char *why_not, const char *map)
{
    char name[NAME_SIZE], dip[DIP_TEXT_SIZE];

    direct_name(pack->driver, pack->address, name);
    if (why_not)
        fprintf(out, "      # Needs a port of its own (found at %u): %s.\n", pack->baud, why_not);
    fprintf(out, "      %s- {name: %s, ", why_not ? "# " : "", name);
    if (map) {
        char *path = absolute(map);
        fputs("map: ", out);
        print_quoted(out, path);
        free(path);
    } else {
        fprintf(out, "protocol: %s", pack->driver->name);
    }
    if (pack->address != ADDRESS_NONE)
        fprintf(out, ", address: %d", pack->address);
    fputc('}', out);
    if (pack->every_address)
        fputs("  # answers every address", out);
    else if (pack->address != ADDRESS_NONE && driver_dip_from_address(pack->driver, pack->address, dip))
        fprintf(out, "  # DIP %s", dip);
    fputc('\n', out);
}

/* The finding that the most others can share a bus with. */
static const struct finding *choose_leader(const struct findings *findings)
{
    const struct finding *best = findings->packs;
    size_t best_count = 0;

    for (size_t i = 0; i < findings->count; i++) {
        size_t count = 0;

        for (size_t j = 0; j < findings->count; j++)
            count += !conflict(&findings->packs[i], &findings->packs[j]);
        if (count > best_count) {
            best = &findings->packs[i];
            best_count = count;
        }
    }
    return best;
}

char *proposal_text(const struct link_settings *line, const struct findings *findings, const char *map)
{
    const struct finding *leader = choose_leader(findings);
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);

    if (!out)
        abort();
    print_bus(out, line, leader->baud, findings->occupied);
    for (size_t i = 0; i < findings->count; i++)
        print_pack(out, &findings->packs[i], conflict(leader, &findings->packs[i]), map);
    if (fclose(out) != 0)
        abort();
    return text;
}
