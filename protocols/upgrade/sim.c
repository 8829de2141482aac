#include "protocols/upgrade/sim.h"

#include "lib/base/text.h"
#include "protocols/upgrade/request.h"
#include "protocols/upgrade/sim_loader.h"

#include <stdalign.h>
#include <string.h>

#define TROUBLED_BLOCK 3

static const char *const own_variants[] = {SIM_STUCK, SIM_REFUSES, SIM_DIES, SIM_NO_START, SIM_OLD_VERSION};
static const char *const mode_names[] = {"application", "boot_loader", "dead"};

struct wrapper {
    struct sim_board board; /* first, so that a pack's board leads here */
    const struct sim_board *application;
    const struct sim_loader *loader;
    struct wrapper *next;
    const char *variants[];
};

static const struct wrapper *wrapper_of(const struct sim_pack *pack)
{
    return (const struct wrapper *)pack->board;
}

/* It lies behind the application's state, so that the application finds its own where it expects it. */
static struct sim_flash *flash_of(const struct sim_pack *pack)
{
    return (struct sim_flash *)((uint8_t *)pack->state + pack->board->state_size - sizeof(struct sim_flash));
}

bool sim_flash_write(const struct sim_pack *pack, struct sim_flash *flash, struct bytes block)
{
    bool troubled = flash->blocks + 1 == TROUBLED_BLOCK;
    if (troubled && sim_variant_is(pack, SIM_DIES))
        flash->mode = SIM_DEAD;
    if (flash->mode == SIM_DEAD || (troubled && sim_variant_is(pack, SIM_REFUSES)) ||
        block.size > sizeof flash->data - flash->size)
        return false;
    memcpy(flash->data + flash->size, block.data, block.size);
    flash->size += block.size;
    flash->blocks++;
    flash->damaged = true;
    return true;
}

void sim_flash_start(struct sim_pack *pack, struct sim_flash *flash, const char *version)
{
    flash->mode = sim_variant_is(pack, SIM_NO_START) ? SIM_DEAD : SIM_APPLICATION;
    flash->damaged = false;
    flash->starts++;
    if (!sim_variant_is(pack, SIM_OLD_VERSION))
        text_copy(pack->identity.firmware, sizeof pack->identity.firmware, version);
}

static void power_on(struct sim_pack *pack)
{
    const struct wrapper *wrapper = wrapper_of(pack);
    struct sim_flash *flash = flash_of(pack);
    if (wrapper->application->power_on)
        wrapper->application->power_on(pack);
    if (wrapper->loader->model) {
        text_copy(pack->identity.model, sizeof pack->identity.model, wrapper->loader->model);
        text_copy(pack->identity.firmware, sizeof pack->identity.firmware, wrapper->loader->firmware);
    }
    flash->damaged = sim_variant_is(pack, SIM_STUCK);
    flash->mode = flash->damaged ? SIM_BOOT_LOADER : SIM_APPLICATION;
}

static void describe(const struct sim_pack *pack, json_t *shown)
{
    const struct sim_board *application = wrapper_of(pack)->application;
    const struct sim_flash *flash = flash_of(pack);
    char sha256[SHA256_TEXT_SIZE];
    if (application->describe)
        application->describe(pack, shown);
    sha256_text((struct bytes){flash->data, flash->size}, sha256);
    json_object_set_new(shown, "flash",
                        json_pack("{s:s, s:b, s:i, s:i, s:i, s:i, s:s?}", "running", mode_names[flash->mode],
                                  "damaged", flash->damaged, "entries", (int)flash->entries, "starts",
                                  (int)flash->starts, "blocks", (int)flash->blocks, "bytes", (int)flash->size,
                                  "sha256", flash->size > 0 ? sha256 : NULL));
}

static void answer(struct sim_pack *pack, struct bytes request, int64_t now_us, struct writer *reply)
{
    const struct wrapper *wrapper = wrapper_of(pack);
    struct sim_flash *flash = flash_of(pack);
    size_t size = 0;
    if (flash->mode != SIM_DEAD && wrapper->loader->answer(pack, flash, request, now_us, reply) &&
        wrapper->application->scan_request(request, &size) == SCAN_FRAME && size == request.size)
        wrapper->application->answer(pack, request, now_us, reply);
}

static struct wrapper *wrap(const struct sim_board *application, const struct sim_loader *loader)
{
    static const char *const only_usual[] = {"usual", NULL};
    const char *const *variants = application->variants ? application->variants : only_usual;
    size_t count = 0;
    while (variants[count])
        count++;

    struct wrapper *wrapper =
        xcalloc(1, sizeof *wrapper + (count + 1) * sizeof(char *) + sizeof own_variants);
    memcpy(wrapper->variants, variants, count * sizeof(char *));
    memcpy(wrapper->variants + count, own_variants, sizeof own_variants);
    wrapper->application = application;
    wrapper->loader = loader;
    wrapper->board = *application;
    wrapper->board.variants = wrapper->variants;
    wrapper->board.state_size =
        roundup(application->state_size, alignof(struct sim_flash)) + sizeof(struct sim_flash);
    wrapper->board.power_on = power_on;
    wrapper->board.describe = describe;
    wrapper->board.scan_request = loader->scan;
    wrapper->board.answer = answer;
    return wrapper;
}

const struct sim_board *sim_with_boot_loader(const struct driver *driver, const struct sim_board *board)
{
    static const struct sim_loader *const loaders[] = {&seplos_sim_loader, &jk_sim_loader};
    static struct wrapper *all;

    for (const struct wrapper *known = all; known; known = known->next)
        if (known->application == board)
            return &known->board;
    for (size_t i = 0; i < COUNT_OF(loaders); i++) {
        if (strcmp(loaders[i]->protocol, driver->name) != 0 || driver->can)
            continue;
        struct wrapper *wrapper = wrap(board, loaders[i]);
        wrapper->next = all;
        all = wrapper;
        return &wrapper->board;
    }
    return board;
}
