/* A simulated JK boot loader. Like the real one it checks each block, and nothing of the whole. */
#include "lib/base/text.h"
#include "protocols/map/rtu.h"
#include "protocols/upgrade/block.h"
#include "protocols/upgrade/jk.h"
#include "protocols/upgrade/jk_image.h"
#include "protocols/upgrade/sim_loader.h"

#include <string.h>

#define HEAD_SIZE 3
#define FRAME_SIZE (HEAD_SIZE + BLOCK_SHORT + 1)

static const char banner[] = "\r\nJKBMS STM32F103x  bootloader (Version 2.0.4)\r\n";
static const char farewell[] = "\r\n->Tran-End\r\n\r\n->Jump to app...\r\n";
static const uint8_t end[JK_END_SIZE] = {EOT, EOT, EOT};

static bool has_end(struct bytes bytes)
{
    return bytes_equal(bytes_slice(bytes, FRAME_SIZE, sizeof end), (struct bytes){end, sizeof end});
}

static bool starts_block(struct bytes bytes)
{
    struct reader reader = reader_of(bytes);
    bool opens = read_u8(&reader) == SOH;
    uint8_t number = read_u8(&reader);
    return opens && (number ^ read_u8(&reader)) == 0xFF && !reader.overrun;
}

/* A block starts as a request to address 1 does. */
static enum scan_result scan(struct bytes bytes, size_t *size)
{
    bool is_block = starts_block(bytes);
    if (is_block && bytes.size >= FRAME_SIZE) {
        *size = FRAME_SIZE + (has_end(bytes) ? sizeof end : 0);
        return SCAN_FRAME;
    }
    enum scan_result result = rtu_scan_request(bytes, size);
    return is_block && result != SCAN_FRAME ? SCAN_SHORT : result;
}

static void say(struct writer *reply, const char *text)
{
    write_text(reply, text, strlen(text), 0);
}

static bool take_block(const struct sim_pack *pack, struct sim_flash *flash, struct bytes frame)
{
    struct reader reader = reader_of(frame);
    read_u8(&reader);
    uint8_t number = read_u8(&reader);
    read_u8(&reader);
    struct bytes data = read_bytes(&reader, BLOCK_SHORT);
    return read_u8(&reader) == (uint8_t)bytes_sum(data) && number == (uint8_t)(flash->blocks + 1) &&
           sim_flash_write(pack, flash, data);
}

static void start(struct sim_pack *pack, struct sim_flash *flash)
{
    struct bytes code = {flash->data, flash->size};
    char version[JK_TEXT_SIZE + 1];
    text_from_board(version, sizeof version, bytes_slice(code, JK_VERSION_OFFSET, JK_TEXT_SIZE));
    if (jk_is_stack_pointer(code))
        sim_flash_start(pack, flash, version);
}

static void answer_block(struct sim_pack *pack, struct sim_flash *flash, struct bytes frame,
                         struct writer *reply)
{
    bool taken = take_block(pack, flash, frame);
    if (flash->mode == SIM_DEAD)
        return;
    write_u8(reply, taken ? ACK : NAK);
    if (!has_end(frame))
        return;
    write_u8(reply, ACK);
    say(reply, farewell);
    start(pack, flash);
}

static bool answer(struct sim_pack *pack, struct sim_flash *flash, struct bytes request,
                   UNUSED int64_t now_us, struct writer *reply)
{
    if (flash->mode == SIM_BOOT_LOADER) {
        if (starts_block(request) && request.size >= FRAME_SIZE)
            answer_block(pack, flash, request, reply);
        return false;
    }
    uint8_t data[JK_ENTRY_SIZE];
    struct writer entry = writer_of(data, sizeof data);
    jk_write_entry(&entry, (uint8_t)pack->address);
    if (!bytes_equal(request, writer_bytes(&entry)))
        return true;
    flash->mode = SIM_BOOT_LOADER;
    flash->blocks = flash->size = 0;
    flash->entries++;
    say(reply, banner);
    write_u8(reply, NAK);
    return false;
}

const struct sim_loader jk_sim_loader = {
    .protocol = "jk-modbus",
    .model = "JK_PB2A16S20P",
    .firmware = "19.26",
    .scan = scan,
    .answer = answer,
};
