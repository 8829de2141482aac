/* Each protocol's replies, through its driver. An input is a `struct plan` and the turns of a dialogue. */
#include "lib/base/text.h"
#include "protocols/ascii/frame.h"
#include "protocols/ascii/pylontech.h"
#include "protocols/drivers.h"
#include "protocols/map/rtu.h"
#include "tests/fuzz/dialogue.h"

#include <string.h>

#define SEED_SIZE 16384

enum use {
    USE_POLL,
    USE_PROBE,
    USE_OVERHEAR,
    USE_FIRST_REQUEST, /* and one more for each of `requests` */
};

static const char *const requests[] = {
    "{\"command\": \"param\", \"operation\": \"list\"}",
    ("{\"command\": \"param\", \"operation\": \"set\", \"chemistry\": \"lfp\","
     " \"values\": {\"cell_overvoltage.trip_v\": 3.64}}"),
    "{\"command\": \"switch\", \"switch\": \"charge\", \"on\": false}",
    "{\"command\": \"shutdown\"}",
    ("{\"command\": \"param\", \"operation\": \"set\", \"chemistry\": \"lfp\","
     " \"values\": {\"balance.start_v\": 3.45}}"),
};

#define USE_COUNT (USE_FIRST_REQUEST + COUNT_OF(requests))

enum setting {
    SETTING_ADDRESSED = 1 << 0,
    SETTING_TCP = 1 << 1,
    SETTING_ECHO = 1 << 2,
    SETTING_TRICKLE = 1 << 3,
    SETTING_ANY_ADDRESS = 1 << 4,
    SETTING_OPTIONS = 1 << 5,
};

struct plan {
    uint8_t protocol, variant, use, settings;
};

struct family {
    size_t count;
    const char *names[5];
    const struct driver *drivers[5];
};

static const struct driver *driver_at(struct family *family, size_t index)
{
    struct error error;
    index %= family->count;
    if (!family->drivers[index])
        family->drivers[index] = driver_find(family->names[index], NULL, &error);
    require(family->drivers[index], "%s", error.message);
    return family->drivers[index];
}

static void set_up(struct dialogue *dialogue, const struct driver *driver, struct plan plan)
{
    const struct addressing *addressing = &driver->addressing;
    int address = addressing->use == ADDRESS_ALWAYS ? addressing->fallback : ADDRESS_NONE;
    if (plan.settings & SETTING_ADDRESSED && addressing->use != ADDRESS_NEVER)
        address = addressing->least + 2;
    dialogue_begin(dialogue, driver, sim_board_of(driver), address, plan.variant);

    struct rig *rig = dialogue->rig;
    rig->link.settings.modbus_tcp = plan.settings & SETTING_TCP && driver->scan_traffic == rtu_scan;
    rig->echo = plan.settings & SETTING_ECHO;
    rig->chunk = plan.settings & SETTING_TRICKLE ? 7 : 0;
    rig->device.any_address = plan.settings & SETTING_ANY_ADDRESS;
    if (plan.settings & SETTING_OPTIONS) {
        rig->device.options = (struct board_options){.invert_current = true, .password = "123456"};
        text_copy(rig->device.options.variant, NAME_SIZE, driver->variants ? driver->variants[0] : "");
    }
}

static void carry_out(struct dialogue *dialogue, size_t use)
{
    if (use == USE_POLL || dialogue->transcribes_requests) {
        dialogue_poll(dialogue);
    } else if (use == USE_PROBE) {
        dialogue_probe(dialogue);
    } else if (use == USE_OVERHEAR) {
        dialogue_overhear(dialogue);
    } else {
        json_t *request = json_loads(requests[use - USE_FIRST_REQUEST], 0, NULL);
        dialogue_act(dialogue, request);
        json_decref(request);
    }
}

static void run(struct family *family, struct bytes input)
{
    struct plan plan;
    struct dialogue dialogue;
    if (input.size < sizeof plan)
        return;
    memcpy(&plan, input.data, sizeof plan);
    set_up(&dialogue, driver_at(family, plan.protocol), plan);
    dialogue.turns = bytes_slice(input, sizeof plan, input.size);
    carry_out(&dialogue, plan.use % USE_COUNT);
    dialogue_end(&dialogue);
}

/* An inverter asks a Pylontech stack for what our driver only ever overhears. */
static void ask_as_inverter(struct rig *rig)
{
    for (int code = PYLONTECH_STACK_ANALOG; code <= PYLONTECH_STACK_LIMITS; code++) {
        uint8_t room[32];
        struct writer request = writer_of(room, sizeof room);
        struct error error;
        ascii_write(&request,
                    (struct ascii_header){ASCII_VERSION_20, (uint8_t)rig->device.address, ASCII_LITHIUM,
                                          (uint8_t)code},
                    (struct bytes){0});
        require(link_write(&rig->link, writer_bytes(&request), &error), "%s", error.message);
    }
}

static void seed_plan(const struct driver *driver, struct plan plan)
{
    uint8_t room[SEED_SIZE];
    struct writer transcript = writer_of(room, sizeof room);
    struct dialogue dialogue;
    write_bytes(&transcript, (struct bytes){(const uint8_t *)&plan, sizeof plan});
    set_up(&dialogue, driver, plan);
    dialogue.transcript = &transcript;
    dialogue.transcribes_requests = plan.use == USE_OVERHEAR;
    carry_out(&dialogue, plan.use);
    if (plan.use == USE_OVERHEAR && driver == &pylontech_driver)
        ask_as_inverter(dialogue.rig);
    dialogue_end(&dialogue);
    seed_add(room[0], bytes_slice(writer_bytes(&transcript), 1, transcript.size));
}

static void seed(struct family *family)
{
    for (size_t i = 0; i < family->count; i++) {
        const struct driver *driver = driver_at(family, i);
        for (size_t use = 0; use < USE_COUNT; use++) {
            struct plan plan = {(uint8_t)i, 0, (uint8_t)use, SETTING_ADDRESSED | SETTING_TCP};
            seed_plan(driver, plan);
            for (; plan.variant < variant_count(sim_board_of(driver)); plan.variant++) {
                plan.settings = plan.variant > 0 && !driver->variants ? SETTING_OPTIONS : 0;
                seed_plan(driver, plan);
            }
        }
    }
}

#define FAMILY(name, ...)                                                                                    \
    static struct family name##_family = {COUNT_OF(((const char *[]){__VA_ARGS__})), {__VA_ARGS__}, {NULL}}; \
    static void seed_##name(void)                                                                            \
    {                                                                                                        \
        seed(&name##_family);                                                                                \
    }                                                                                                        \
    static void run_##name(struct bytes input)                                                               \
    {                                                                                                        \
        run(&name##_family, input);                                                                          \
    }                                                                                                        \
    const struct fuzz_target name##_target = {#name, seed_##name, run_##name}

FAMILY(jbd, "jbd", "jbd-up", "jbd-can");
FAMILY(ascii, "pace", "pylontech", "seplos");
FAMILY(daly, "daly", "daly-can");
FAMILY(modbus, "eg4-modbus", "jk-modbus", "pace-modbus", "seplos-modbus", "pylontech-can");
