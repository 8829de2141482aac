/*
 * JK-PB: one Modbus write, then something close to XMODEM. It pads with FF, joins the end to the last block
 * and heeds a single CAN. EOT is never a way to give up, because the boot loader would start half an image.
 */
#include "protocols/upgrade/jk.h"

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "protocols/map/client.h"
#include "protocols/upgrade/block.h"
#include "protocols/upgrade/jk_image.h"
#include "protocols/upgrade/line.h"
#include "protocols/upgrade/method.h"

#include <modbus.h>
#include <string.h>

#define ENTRY_REGISTER 0x1626
#define MODEL_REGISTER 0x1400
#define ADDRESS_MOST 15

#define SILENCE_MS 750
#define NEIGHBOUR_TIMEOUT_MS 150
#define BANNER_TIMEOUT_S 60
#define BANNER_WORD "bootloader"
#define BLOCK_TIMEOUT_S 10
/* The board needs this long to turn the line round. */
#define TURN_MS 1

void jk_write_entry(struct writer *writer, uint8_t address)
{
    write_u8(writer, address);
    write_u8(writer, MODBUS_FC_WRITE_MULTIPLE_REGISTERS);
    write_u16(writer, ENTRY_REGISTER);
    write_u16(writer, 1); /* register */
    write_u8(writer, 2);  /* bytes */
    write_u16(writer, 0);
    write_u16le(writer, crc16_modbus(writer_bytes(writer)));
}

static bool check(struct upgrade *upgrade, struct error *error)
{
    const struct identity *board = &upgrade->board;
    struct jk_image image;
    if (!jk_image_parse(&upgrade->request, clock_now().wall_ms, &image, error))
        return false;
    upgrade->image = image.code;
    text_copy(upgrade->version, sizeof upgrade->version, image.version);

    if (upgrade->task->device->address == 0)
        return failure(error, ERROR_REFUSED,
                       "a board at address 0 is the bus's master: set its switches to another address");
    if (upgrade->request.recover) {
        task_warn(upgrade->task, "the image is for the model %s: hold that against the board's label",
                  image.model);
        task_warn(upgrade->task,
                  "switch the board off and on within %d s of the start; nobody is known to have recovered "
                  "one this way",
                  BANNER_TIMEOUT_S);
        return true;
    }
    if (!jk_models_equal(image.model, board->model))
        return failure(error, ERROR_REFUSED, "%s is for the model %s, and this board is \"%s\"",
                       upgrade->request.name, image.model, board->model);
    upgrade->up_to_date = strcmp(image.version, board->firmware) == 0;
    return upgrade_check_version(upgrade, error);
}

/* To other boards the blocks are damaged Modbus requests, which some firmware answers. */
static bool check_alone(const struct task *task, struct error *error)
{
    struct device other = *task->device;
    other.any_address = false;
    other.gap_ms = 0;
    other.timeout_ms = NEIGHBOUR_TIMEOUT_MS;
    /* Empty addresses are no fault of the bus. */
    struct traffic traffic = other.channel->traffic;

    for (other.address = 1; other.address <= ADDRESS_MOST; other.address++) {
        uint8_t data[2];
        struct writer values = writer_of(data, sizeof data);
        struct client client = {0};
        struct span span = {FUNCTION_HOLDING_REGISTERS, MODEL_REGISTER, 1};
        if (other.address == task->device->address)
            continue;
        if (client_read(&client, &other, span, &values, error) || client.refused ||
            other.stranger != ADDRESS_NONE)
            return failure(
                error, ERROR_REFUSED,
                "another board answers at address %d, and the method is only known with one board on the "
                "wire: connect this pack alone",
                other.stranger != ADDRESS_NONE ? other.stranger : other.address);
        if (error_ends_exchange(error))
            return false;
        other.channel->traffic.timeouts = traffic.timeouts;
    }
    return true;
}

/* Noise at a restart can look like a NAK, so only one after the banner counts. */
static bool await_banner(const struct upgrade *upgrade, struct line *line, struct error *error)
{
    size_t matched = 0;
    for (int second = 0; second < BANNER_TIMEOUT_S; second++) {
        if (upgrade->request.recover && !task_goes_on(upgrade->task, error))
            return false;
        task_progress(upgrade->task, "waiting", 0, 0);
        int64_t deadline_us = line_deadline(line, MS_PER_S);
        for (int byte = 0; (byte = line_read(line, deadline_us, error)) != LINE_SILENT;) {
            if (byte == LINE_BROKEN)
                return false;
            if (matched < strlen(BANNER_WORD))
                matched = byte == BANNER_WORD[matched] ? matched + 1 : byte == BANNER_WORD[0];
            else if (byte == NAK)
                return true;
        }
    }
    return failure(
        error, ERROR_NO_ANSWER,
        "the boot loader did not come up within %d s (through RS485-2, a board may switch off instead)",
        BANNER_TIMEOUT_S);
}

/*
 * The newest ACK, NAK or CAN of those that come together, or one of line_read()'s own values. After the last
 * block it is the first of them, since the rest answer the EOTs.
 */
static int await_answer(struct line *line, bool last, struct error *error)
{
    int answer = LINE_SILENT;
    int64_t deadline_us = line_deadline(line, BLOCK_TIMEOUT_S * MS_PER_S);
    for (int byte = 0; (byte = line_read(line, deadline_us, error)) != LINE_SILENT;) {
        if (byte == LINE_BROKEN)
            return byte;
        if (byte != ACK && byte != NAK && byte != CAN)
            continue;
        if (last)
            return byte;
        answer = byte;
        deadline_us = MIN(deadline_us, line_deadline(line, TURN_MS));
    }
    return answer;
}

/* It is not known what the board does with a block that it has taken already, so silence ends the attempt. */
static bool send_block(struct line *line, struct bytes frame, bool last, struct error *error)
{
    for (int repeats = 0; repeats <= BLOCK_REPEATS; repeats++) {
        int answer = line_write(line, frame, error) ? await_answer(line, last, error) : LINE_BROKEN;
        if (answer == ACK || answer == LINE_BROKEN)
            return answer == ACK;
        if (answer == LINE_SILENT)
            return failure(error, ERROR_NO_ANSWER, "no answer within %d s", BLOCK_TIMEOUT_S);
        if (answer == CAN)
            return failure(error, ERROR_BAD_REPLY, "the boot loader cancelled the transfer");
        if (last)
            return failure(
                error, ERROR_BAD_REPLY,
                "the boot loader refused it, and may have started the image without it: do not trust "
                "the board, even if it answers, until an upgrade with --force has succeeded");
    }
    return failure(error, ERROR_BAD_REPLY, "the boot loader refused it %d times", BLOCK_REPEATS + 1);
}

static bool write_image(struct upgrade *upgrade, struct error *error)
{
    static const struct block_form form = {.size = BLOCK_SHORT, .pad = 0xFF};
    struct line line = {.device = upgrade->task->device};
    size_t count = howmany(upgrade->image.size, BLOCK_SHORT);
    upgrade->written = true;
    for (size_t i = 0; i < count; i++) {
        uint8_t data[BLOCK_FRAME_MAX];
        struct writer frame = writer_of(data, sizeof data);
        bool last = i + 1 == count;
        block_write(&frame, form, i + 1, bytes_slice(upgrade->image, i * BLOCK_SHORT, BLOCK_SHORT));
        write_text(&frame, "", last ? JK_END_SIZE : 0, EOT);
        upgrade_report_sent(upgrade, i * BLOCK_SHORT);
        if (!send_block(&line, writer_bytes(&frame), last, error)) {
            error_prefix(error, "block %zu of %zu: ", i + 1, count);
            return false;
        }
    }
    upgrade_report_sent(upgrade, upgrade->image.size);
    return true;
}

static bool transfer(struct upgrade *upgrade, struct error *error)
{
    static const char advice[] = "use the socket RS485-1, and connect this pack alone";
    struct task *task = upgrade->task;
    struct line line = {.device = task->device};
    uint8_t data[JK_ENTRY_SIZE];
    struct writer entry = writer_of(data, sizeof data);
    jk_write_entry(&entry, (uint8_t)task->device->address);

    if (!check_alone(task, error))
        return false;
    /* The application takes the entry command, so a board that has none must be restarted by hand. */
    if (!upgrade->request.recover &&
        (!line_expect_silence(task->device, SILENCE_MS, advice, error) || !task_goes_on(task, error) ||
         !line_write(&line, writer_bytes(&entry), error)))
        return false;
    return await_banner(upgrade, &line, error) && line_rest(task->device, TURN_MS, error) &&
           write_image(upgrade, error);
}

const struct upgrade_method jk_method = {
    .name = "jk",
    .protocol = "jk-modbus",
    .baud = 115200,
    .socket =
        "RS485-1, beside the CAN socket, with no other pack on it; through RS485-2 a board has switched off",
    .recovery =
        "If it stays silent, try the same command with --recover; failing that, only a programmer on its "
        "microcontroller helps",
    .check = check,
    .transfer = transfer,
};
