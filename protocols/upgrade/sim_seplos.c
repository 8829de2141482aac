/*
 * A simulated Seplos 2.0 boot loader.
 * The real one's code is unknown: this one is strict, to show a sender's mistakes.
 */
#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "protocols/ascii/frame.h"
#include "protocols/upgrade/seplos_frame.h"
#include "protocols/upgrade/sim_loader.h"

#include <string.h>

#define WINDOW_US (800 * US_PER_MS)
/* How long a real one waits after it has been asked for the size is not known. */
#define ASKED_WINDOW_US (5 * US_PER_S)
/* A real image does not show its version. A made-up one may, after these words. */
#define VERSION_MARK "bmssim version "
#define USUAL_VERSION "16.06"

static enum scan_result scan(struct bytes bytes, size_t *size)
{
    enum scan_result result = seplos_frame_scan(bytes, size);
    return result == SCAN_NOISE ? ascii_scan(bytes, size) : result;
}

static bool is_reset(const struct sim_pack *pack, struct bytes request)
{
    uint8_t data[SEPLOS_FRAME_MAX];
    struct writer reset = writer_of(data, sizeof data);
    seplos_write_reset(&reset, (uint8_t)pack->address);
    return bytes_equal(request, writer_bytes(&reset));
}

static void start(struct sim_pack *pack, struct sim_flash *flash)
{
    char version[sizeof USUAL_VERSION] = USUAL_VERSION;
    const uint8_t *mark = memmem(flash->data, flash->size, VERSION_MARK, strlen(VERSION_MARK));
    if (mark) {
        struct bytes rest = {mark, (size_t)(flash->data + flash->size - mark)};
        text_from_board(version, sizeof version,
                        bytes_slice(rest, strlen(VERSION_MARK), strlen(USUAL_VERSION)));
    }
    sim_flash_start(pack, flash, version);
}

static bool obey(struct sim_pack *pack, struct sim_flash *flash, const struct seplos_frame *frame)
{
    if (seplos_frame_is(frame, SEPLOS_ALLOW_WRITING)) {
        flash->damaged = true;
        flash->blocks = flash->size = 0;
        return true;
    }
    if (!flash->damaged)
        return false;
    if (seplos_frame_is(frame, SEPLOS_WRITE_BLOCK))
        return frame->data.size == SEPLOS_BLOCK_SIZE && flash->size < SEPLOS_IMAGE_MAX &&
               (size_t)frame->position * SEPLOS_POSITION_UNIT == flash->size &&
               sim_flash_write(pack, flash, frame->data);
    if (!seplos_frame_is(frame, SEPLOS_START))
        return false;
    start(pack, flash);
    return true;
}

static void answer_frame(struct sim_pack *pack, struct sim_flash *flash, struct seplos_frame frame,
                         int64_t now_us, struct writer *reply)
{
    static const uint8_t size[] = {SEPLOS_BLOCK_SIZE >> 8, SEPLOS_BLOCK_SIZE & 0xFF};
    flash->until_us = now_us + ASKED_WINDOW_US;
    if (seplos_frame_is(&frame, SEPLOS_ASK_SIZE))
        seplos_frame_write(reply, &(struct seplos_frame){SEPLOS_SIZE, 0, {size, sizeof size}});
    else if (obey(pack, flash, &frame))
        seplos_frame_write(reply, &(struct seplos_frame){.command = SEPLOS_DONE});
    else if (flash->mode != SIM_DEAD)
        seplos_frame_write(reply, &(struct seplos_frame){.command = SEPLOS_ERROR});
}

static bool answer(struct sim_pack *pack, struct sim_flash *flash, struct bytes request, int64_t now_us,
                   struct writer *reply)
{
    size_t size = 0;
    if (!flash->damaged && now_us > flash->until_us)
        flash->mode = SIM_APPLICATION;
    if (flash->mode == SIM_BOOT_LOADER) {
        if (seplos_frame_scan(request, &size) == SCAN_FRAME)
            answer_frame(pack, flash, seplos_frame_parse(request), now_us, reply);
        return false;
    }
    if (!is_reset(pack, request))
        return true;
    flash->mode = SIM_BOOT_LOADER;
    flash->until_us = now_us + WINDOW_US;
    flash->entries++;
    return false;
}

const struct sim_loader seplos_sim_loader = {.protocol = "seplos", .scan = scan, .answer = answer};
