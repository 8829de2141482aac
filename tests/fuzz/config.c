/* bmsd.yaml and profiles, and the rules that they give on a pack that goes out of its limits. */
#include "lib/config/config.h"
#include "lib/alarm/engine.h"
#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "lib/param/sheet.h"
#include "protocols/drivers.h"
#include "protocols/sim.h"
#include "tests/fuzz/fuzz.h"

enum kind {
    KIND_CONFIG,
    KIND_PROFILE,
    KINDS
};

static void seed(void)
{
    seed_add_files(KIND_CONFIG, "config/bmsd.yaml");
    seed_add_files(KIND_CONFIG, "tests/fuzz/seeds/bmsd*.yaml");
    seed_add_examples(KIND_CONFIG, "docs/*.md", "buses:", "buses: []\n");
    seed_add_files(KIND_PROFILE, "config/profiles/*.yaml");
    /* "buses: []" in UTF-16 of both orders, and with a comment in Latin-1. */
    seed_add(KIND_CONFIG, hex("FFFE 6200 7500 7300 6500 7300 3A00 2000 5B00 5D00 0D00 0A00"));
    seed_add(KIND_CONFIG, hex("FEFF 0062 0075 0073 0065 0073 003A 0020 005B 005D 000A"));
    seed_add(KIND_CONFIG, chars("buses: [] # \xB0\r\n"));
}

static void try_rules(const struct rule_set *rules)
{
    static const struct sim_board any_board = {0};
    struct alarm_engine *engine = checked_engine_new(rules);
    struct sim_pack pack;
    sim_pack_init(&pack, NULL, &any_board, ADDRESS_NONE);
    struct sample strained = pack.now;
    strained.cells_mv.at[0] = 4900;
    strained.cells_mv.at[1] = 100;
    strained.temperatures_mc.at[0] = 150000;
    sample_set(&strained, FIELD_CURRENT, -900000);
    sample_derive(&strained);
    for (int64_t minute = 0; minute < 6; minute++) {
        struct moment when = {.mono_us = minute * 60 * US_PER_S, .wall_ms = minute * 60 * MS_PER_S};
        alarm_engine_sample(engine, minute < 3 ? &strained : &pack.now, when);
    }
    sim_pack_free(&pack);
    alarm_engine_free(engine);
}

/* A driver that is made from a file is never freed, so the input may not be its own map. */
static const struct driver *find_shipped(const char *name, const char *map, struct error *error)
{
    return driver_find(map ? "eg4-modbus" : name, NULL, error);
}

static void check_config(const struct config *config)
{
    size_t packs = 0;
    require(name_is_valid(config->gateway), "the gateway is named %s", config->gateway);
    for (const struct bus_config *bus = config->buses;
         config->buses && bus < config->buses + config->bus_count; bus++) {
        require(name_is_valid(bus->name), "a bus is named %s", bus->name);
        for (size_t i = 0; i < bus->pack_count; i++) {
            const struct pack_config *pack = &bus->packs[i];
            struct error error;
            int address = pack->address;
            require(name_is_valid(pack->name), "a pack is named %s", pack->name);
            require(driver_resolve_address(pack->driver, &address, &error) &&
                        driver_check_port(pack->driver, bus->link.port, &error),
                    "%s", error.message);
            if (packs++ == 0)
                try_rules(pack->rules);
        }
    }
    require(packs == config->pack_count && packs <= CONFIG_PACKS_MAX, "there are %zu packs", packs);
}

static void read_config(const char *path)
{
    struct error error = {0};
    struct config *config = config_load(path, find_shipped, &error);
    if (config)
        check_config(config);
    else
        check_error(&error);
    config_free(config);
}

static void read_profile(const char *path)
{
    struct error error = {0};
    struct profile *profile = profile_load(path, &error);
    if (!profile) {
        check_error(&error);
        return;
    }
    try_rules(&profile->rules);
    json_t *values = param_sheet_values(profile, &error);
    if (values)
        check_json(values);
    json_decref(values);
    profile_free(profile);
}

static void run(struct bytes input)
{
    struct reader reader = reader_of(input);
    unsigned kind = read_u8(&reader) % KINDS;
    (kind == KIND_CONFIG ? read_config : read_profile)(input_file(reader.rest));
}

const struct fuzz_target config_target = {"config", seed, run};
