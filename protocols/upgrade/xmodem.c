/*
 * XMODEM and YMODEM as published, for a receiver that the user has started. No board is told to become one.
 */
#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "protocols/upgrade/block.h"
#include "protocols/upgrade/line.h"
#include "protocols/upgrade/method.h"

#include <stdio.h>
#include <string.h>

#define PADDING 0x1A
#define PATIENCE_S 60
/* An EOT, unlike a block, is sent again after silence. */
#define END_TIMEOUT_S 6
/* The pause that sets a receiver's opening apart from the same byte in somebody's frame. */
#define OPENING_QUIET_MS 50

struct sender {
    struct upgrade *upgrade;
    struct line line;
    bool crc;
    bool acknowledged; /* until then, a further request for the CRC stands for a NAK */
    uint8_t frame[BLOCK_FRAME_MAX];
};

static bool check(struct upgrade *upgrade, UNUSED struct error *error)
{
    upgrade->image = upgrade->request.file;
    if (upgrade->request.version)
        text_copy(upgrade->version, sizeof upgrade->version, upgrade->request.version);
    task_warn(
        upgrade->task,
        "this method cannot tell whether the file fits the board; start the board's receiver as its maker "
        "says, before the transfer or within %d s",
        PATIENCE_S);
    return true;
}

/*
 * Waits a second for bytes. Returns the last if all of them ask for a block, or one of line_read()'s values.
 */
static int read_opening(struct line *line, struct error *error)
{
    int opening = LINE_SILENT;
    bool alone = true;
    int64_t deadline_us = line_deadline(line, MS_PER_S);
    int64_t limit_us = deadline_us + OPENING_QUIET_MS * US_PER_MS;
    for (int byte = 0; (byte = line_read(line, deadline_us, error)) != LINE_SILENT;) {
        if (byte == LINE_BROKEN)
            return byte;
        alone = alone && (byte == NAK || byte == WANT_CRC);
        opening = byte;
        deadline_us = MIN(line_deadline(line, OPENING_QUIET_MS), limit_us);
    }
    return alone ? opening : LINE_SILENT;
}

static bool await_receiver(struct sender *sender, bool needs_crc, struct error *error)
{
    const struct task *task = sender->upgrade->task;
    int64_t deadline_us = line_deadline(&sender->line, PATIENCE_S * MS_PER_S);
    while (line_deadline(&sender->line, 0) < deadline_us) {
        task_progress(task, "waiting", 0, 0);
        int opening = read_opening(&sender->line, error);
        if (opening == LINE_BROKEN || !task_goes_on(task, error))
            return false;
        if (opening == NAK && needs_crc)
            return failure(error, ERROR_REFUSED,
                           "the receiver asks for blocks with a plain sum: use --method xmodem");
        sender->crc = opening == WANT_CRC;
        if (opening != LINE_SILENT)
            return true;
    }
    return failure(error, ERROR_NO_ANSWER,
                   "no receiver asked for the file within %d s: check that it runs, and its baud rate",
                   PATIENCE_S);
}

/* Returns ACK, NAK or WANT_CRC, LINE_SILENT with that error, or LINE_BROKEN for any other failure. */
static int await_answer(struct sender *sender, int64_t deadline_us, struct error *error)
{
    for (int previous = 0;;) {
        int byte = line_read(&sender->line, deadline_us, error);
        if (byte == CAN && previous == CAN) {
            error_set(error, ERROR_BAD_REPLY, "the receiver cancelled the transfer");
            return LINE_BROKEN;
        }
        if (byte == LINE_SILENT)
            error_set(error, ERROR_NO_ANSWER, "the receiver has stopped answering");
        if (byte < 0 || byte == ACK || byte == NAK || (byte == WANT_CRC && !sender->acknowledged))
            return byte;
        previous = byte;
    }
}

static bool deliver(struct sender *sender, struct bytes frame, struct error *error)
{
    bool is_end = frame.size == 1;
    for (int repeats = 0; repeats <= BLOCK_REPEATS; repeats++) {
        if (!line_write(&sender->line, frame, error))
            return false;
        int64_t deadline_us = line_deadline(&sender->line, (is_end ? END_TIMEOUT_S : PATIENCE_S) * MS_PER_S);
        int answer = await_answer(sender, deadline_us, error);
        if (answer == ACK) {
            sender->acknowledged = true;
            return true;
        }
        if (answer == LINE_BROKEN || (answer == LINE_SILENT && !is_end))
            return false;
        if (answer != LINE_SILENT)
            error_set(error, ERROR_BAD_REPLY, "the receiver refused it %d times", repeats + 1);
    }
    return false;
}

static bool send_block(struct sender *sender, size_t number, size_t size, struct bytes data,
                       struct error *error)
{
    struct writer frame = writer_of(sender->frame, sizeof sender->frame);
    block_write(&frame, (struct block_form){size, sender->crc, number == 0 ? 0 : PADDING}, number, data);
    if (deliver(sender, writer_bytes(&frame), error))
        return true;
    error_prefix(error, "block %zu: ", number);
    return false;
}

static bool send_data(struct sender *sender, size_t longest, struct error *error)
{
    static const uint8_t end = EOT;
    struct bytes image = sender->upgrade->image;
    for (size_t offset = 0, number = 1; offset < image.size; number++) {
        /* Short blocks at the end keep the padding, which an XMODEM receiver stores, below 128 bytes. */
        size_t size = image.size - offset > BLOCK_LONG - BLOCK_SHORT ? longest : BLOCK_SHORT;
        upgrade_report_sent(sender->upgrade, offset);
        if (!send_block(sender, number, size, bytes_slice(image, offset, size), error))
            return false;
        offset += size;
    }
    upgrade_report_sent(sender->upgrade, image.size);
    if (deliver(sender, (struct bytes){&end, 1}, error))
        return true;
    error_prefix(error, "after the last block: ");
    return false;
}

/* YMODEM's receiver asks anew for the data, and for the next file. */
static bool await_request(struct sender *sender, struct error *error)
{
    int64_t deadline_us = line_deadline(&sender->line, PATIENCE_S * MS_PER_S);
    int answer = ACK;
    sender->acknowledged = false;
    while (answer == ACK)
        answer = await_answer(sender, deadline_us, error);
    return answer >= 0;
}

static bool send_batch(struct sender *sender, struct error *error)
{
    const struct upgrade *upgrade = sender->upgrade;
    char header[BLOCK_SHORT];
    int size = snprintf(header, sizeof header, "%s%c%zu", upgrade->request.name, '\0', upgrade->image.size);
    return send_block(sender, 0, BLOCK_SHORT, (struct bytes){(const uint8_t *)header, (size_t)size}, error) &&
           await_request(sender, error) && send_data(sender, BLOCK_LONG, error) &&
           await_request(sender, error) && send_block(sender, 0, BLOCK_SHORT, (struct bytes){0}, error);
}

static bool transfer(struct upgrade *upgrade, size_t longest, bool batch, struct error *error)
{
    static const uint8_t cancel[] = {CAN, CAN};
    struct sender sender = {.upgrade = upgrade, .line.device = upgrade->task->device};
    if (!await_receiver(&sender, longest == BLOCK_LONG, error))
        return false;
    upgrade->written = true;
    if (batch ? send_batch(&sender, error) : send_data(&sender, longest, error))
        return true;

    struct error broken;
    if (!error_ends_exchange(error) &&
        !line_write(&sender.line, (struct bytes){cancel, sizeof cancel}, &broken))
        text_append(error->message, sizeof error->message, "; %s", broken.message);
    return false;
}

static bool transfer_xmodem(struct upgrade *upgrade, struct error *error)
{
    return transfer(upgrade, BLOCK_SHORT, false, error);
}

static bool transfer_xmodem_1k(struct upgrade *upgrade, struct error *error)
{
    return transfer(upgrade, BLOCK_LONG, false, error);
}

static bool transfer_ymodem(struct upgrade *upgrade, struct error *error)
{
    return transfer(upgrade, BLOCK_LONG, true, error);
}

static const char recovery[] = "Keep it powered, start its receiver again and repeat the command";

const struct upgrade_method xmodem_method = {
    .name = "xmodem", .recovery = recovery, .check = check, .transfer = transfer_xmodem};
const struct upgrade_method xmodem_1k_method = {
    .name = "xmodem-1k", .recovery = recovery, .check = check, .transfer = transfer_xmodem_1k};
const struct upgrade_method ymodem_method = {
    .name = "ymodem", .recovery = recovery, .check = check, .transfer = transfer_ymodem};
