/* Seplos BMS 2.0, hardware 16: a reset through the application, then blocks that can never be repeated. */
#include "lib/base/text.h"
#include "protocols/upgrade/ehex.h"
#include "protocols/upgrade/line.h"
#include "protocols/upgrade/method.h"
#include "protocols/upgrade/seplos_frame.h"

#include <stdio.h>
#include <string.h>

#define HARDWARE 16
#define BOARD_NAME_PART "1101"
/* Firmware with this in its file's name talks at 9600 baud, and nobody knows the rate of its boot loader. */
#define SLOW_BUILD "_9600"

#define SILENCE_MS 2000
#define RESET_MS 50
/* The boot loader listens for less than 0.8 s after a reset. */
#define HAIL_TIMEOUT_MS 120
#define HAIL_TRIES 6
#define WRITE_TIMEOUT_MS 10000
#define FRAME_GAP_MS 2

/* An image does not hold its version, so the vendor's own files are known by their SHA-256. */
static const struct {
    const char *version, *sha256;
} releases[] = {
    {"16.04.06" SLOW_BUILD, "2b00410571fcb9dac04c4cb8640a84ab583ee7536ab562a594325b45752f6198"},
    {"16.06.03", "246e1eca5637bcc1e16c27f64501c2024c57726ebd84d4a413dcb3e71b813d9e"},
    {"16.06.04", "d69f27c1650e31cf24260988945ed11631ea1ae0afd450dae823310457cca5f6"},
    {"16.06.05_SP80", "c8f0560b7d32df305b1115c21aa2016aa7c3f85e669a8c9c3ae4922a1bb5c240"},
    {"16.06.11", "2dae963fd5aa11aa3eb6b97e20528e62fd0475d9964a5dae1f6284af711653a0"},
    {"16.06.12", "46d25a5f565ae01445d34d05c35d5202d5fbe46dcf7dc474895e6a2c84109506"},
    {"16.06.13", "0ea75c9834cf19789a58f58db8cde1a2bbd722a8f5a7bde7f00106f59b91ccf6"},
};

static const char *release_of(const char *sha256)
{
    for (size_t i = 0; i < COUNT_OF(releases); i++)
        if (strcmp(releases[i].sha256, sha256) == 0)
            return releases[i].version;
    return NULL;
}

/* The vendor names them "CAN1101[V16.06.13_PN01_<date>].ehex". */
static const char *version_in_name(const char *name)
{
    struct version version;
    for (const char *letter = strpbrk(name, "Vv"); letter; letter = strpbrk(letter + 1, "Vv"))
        if (version_parse(letter + 1, &version))
            return letter + 1;
    return NULL;
}

static bool find_version(struct upgrade *upgrade, struct error *error)
{
    const struct upgrade_request *request = &upgrade->request;
    const char *release = release_of(request->sha256);
    const char *text = release            ? release
                       : request->version ? request->version
                                          : version_in_name(request->name);
    struct version version;
    if (strstr(release ? release : request->name, SLOW_BUILD))
        return failure(
            error, ERROR_REFUSED,
            "%s is a build for 9600 baud, after which the board could not be upgraded again from here",
            request->name);
    if (!text || !version_parse(text, &version))
        return failure(
            error, ERROR_INVALID,
            "an .ehex file does not hold its version: keep the vendor's name for %s, or say which it "
            "is, as in --expect-version 16.06",
            request->name);
    if (version.major != HARDWARE)
        return failure(error, ERROR_REFUSED,
                       "version %ld.%02ld is not for hardware %d, the only one whose method is known",
                       version.major, version.minor, HARDWARE);
    snprintf(upgrade->version, sizeof upgrade->version, "%ld.%02ld", version.major, version.minor);
    if (release)
        task_warn(upgrade->task, "by its SHA-256, this is Seplos's release %s", release);
    else
        task_warn(upgrade->task, "by its SHA-256, this is none of the Seplos releases that bmsd knows");
    return true;
}

static struct seplos_frame block_at(struct bytes image, size_t offset)
{
    return (struct seplos_frame){SEPLOS_WRITE_BLOCK, (uint16_t)(offset / SEPLOS_POSITION_UNIT),
                                 bytes_slice(image, offset, SEPLOS_BLOCK_SIZE)};
}

static bool unpack(struct upgrade *upgrade, struct error *error)
{
    upgrade->unpacked = xcalloc(SEPLOS_IMAGE_MAX, 1);
    struct writer image = writer_of(upgrade->unpacked, SEPLOS_IMAGE_MAX);
    if (!ehex_parse(upgrade->request.name, upgrade->request.file, &image, error))
        return false;
    upgrade->image = (struct bytes){upgrade->unpacked, roundup(image.size, (size_t)SEPLOS_BLOCK_SIZE)};

    /* The vendor's program sums modulo 65535. None of its files shows whether the board does, too. */
    for (size_t offset = 0; offset < upgrade->image.size; offset += SEPLOS_BLOCK_SIZE) {
        uint8_t data[SEPLOS_FRAME_MAX];
        struct writer writer = writer_of(data, sizeof data);
        struct seplos_frame block = block_at(upgrade->image, offset);
        if (seplos_frame_write(&writer, &block) >= UINT16_MAX)
            return failure(
                error, ERROR_REFUSED,
                "block %zu of %s is nearly all FF, and it is not known which checksum the board wants then",
                offset / SEPLOS_BLOCK_SIZE, upgrade->request.name);
    }
    return true;
}

static enum verdict judge(UNUSED struct device *device, struct bytes bytes, void *context)
{
    const struct seplos_frame *request = context;
    struct seplos_frame reply = seplos_frame_parse(bytes);
    /* The question for the size is the only one that is repeated, so only its answer can come twice. */
    return seplos_frame_is(&reply, SEPLOS_SIZE) && seplos_frame_is(request, SEPLOS_ALLOW_WRITING)
               ? REPLY_STALE
               : REPLY_DONE;
}

/* Sends the request once. Any answer but `wanted` is ERROR_BAD_REPLY. */
static bool ask(struct device *device, struct seplos_frame request, const struct seplos_frame *wanted,
                int64_t timeout_ms, struct error *error)
{
    uint8_t data[SEPLOS_FRAME_MAX];
    struct writer writer = writer_of(data, sizeof data);
    seplos_frame_write(&writer, &request);
    struct exchange exchange = {writer_bytes(&writer), seplos_frame_scan, judge, &request, timeout_ms};
    struct bytes bytes;

    int64_t gap_ms = device->gap_ms;
    device->gap_ms = FRAME_GAP_MS;
    bool answered = channel_exchange(device, &exchange, &bytes, error);
    device->gap_ms = gap_ms;
    if (!answered)
        return false;

    struct seplos_frame reply = seplos_frame_parse(bytes);
    if (seplos_frame_is(&reply, SEPLOS_ERROR))
        return failure(error, ERROR_BAD_REPLY, "the boot loader refused it (%s)", SEPLOS_ERROR);
    if (!seplos_frame_is(&reply, wanted->command) || reply.position != 0 ||
        !bytes_equal(reply.data, wanted->data))
        return failure(error, ERROR_BAD_REPLY, "the boot loader's answer (%s) is not the known one",
                       reply.command);
    return true;
}

/* Asks for the block size, which changes nothing. */
static bool hail(struct device *device, int tries, struct error *error)
{
    static const uint8_t size[] = {SEPLOS_BLOCK_SIZE >> 8, SEPLOS_BLOCK_SIZE & 0xFF};
    static const struct seplos_frame wanted = {SEPLOS_SIZE, 0, {size, sizeof size}};
    while (!ask(device, (struct seplos_frame){.command = SEPLOS_ASK_SIZE}, &wanted, HAIL_TIMEOUT_MS, error))
        if (--tries == 0 || error_ends_exchange(error))
            return false;
    return true;
}

static bool find_waiting_boot_loader(struct device *device, struct error *error)
{
    if (hail(device, HAIL_TRIES, error))
        return true;
    error_prefix(error,
                 "no boot loader is waiting on this bus (press the pack's reset button, and try again): ");
    return false;
}

static bool check_board(struct upgrade *upgrade, struct error *error)
{
    const struct identity *board = &upgrade->board;
    struct version version;
    if (!strstr(board->model, BOARD_NAME_PART) || !version_parse(board->firmware, &version) ||
        version.major != HARDWARE)
        return failure(
            error, ERROR_UNSUPPORTED,
            "the method is only known for the EMU1101 with firmware %d, and this is \"%s\" with %s", HARDWARE,
            board->model, board->firmware);
    if (strcmp(board->firmware, upgrade->version) == 0)
        task_warn(
            upgrade->task,
            "the board says %s already, and tells no more of its version: it will say the same afterwards",
            board->firmware);
    return upgrade_check_version(upgrade, error);
}

static bool check(struct upgrade *upgrade, struct error *error)
{
    if (!unpack(upgrade, error) || !find_version(upgrade, error))
        return false;
    return upgrade->request.recover ? find_waiting_boot_loader(upgrade->task->device, error)
                                    : check_board(upgrade, error);
}

static bool enter_boot_loader(struct task *task, struct error *error)
{
    struct device *device = task->device;
    if (hail(device, 1, error))
        return failure(
            error, ERROR_REFUSED,
            "another pack on this bus is in its boot loader, and would take the same blocks: see to "
            "that one first, with --recover");
    if (error_ends_exchange(error) || !task_goes_on(task, error))
        return false;

    uint8_t data[SEPLOS_FRAME_MAX];
    struct writer reset = writer_of(data, sizeof data);
    seplos_write_reset(&reset, (uint8_t)device->address);
    if (link_write(device->channel->link, writer_bytes(&reset), error) &&
        line_rest(device, RESET_MS, error) && hail(device, HAIL_TRIES, error))
        return true;
    error_prefix(error, "the boot loader did not come up (is the cable in RS485-1 or RS485-2?): ");
    return false;
}

/* The answer names no block, and nobody knows what a second write does, so nothing is ever sent again. */
static bool command(struct device *device, struct seplos_frame request, const char *what, struct error *error)
{
    static const struct seplos_frame done = {.command = SEPLOS_DONE};
    if (ask(device, request, &done, WRITE_TIMEOUT_MS, error))
        return true;
    error_prefix(error, "%s: ", what);
    return false;
}

static bool write_image(struct upgrade *upgrade, struct error *error)
{
    struct device *device = upgrade->task->device;
    struct bytes image = upgrade->image;
    upgrade->written = true;
    if (!command(device, (struct seplos_frame){.command = SEPLOS_ALLOW_WRITING}, "before the first block",
                 error))
        return false;
    for (size_t offset = 0; offset < image.size; offset += SEPLOS_BLOCK_SIZE) {
        char what[NAME_SIZE];
        snprintf(what, sizeof what, "block %zu of %zu", offset / SEPLOS_BLOCK_SIZE + 1,
                 image.size / SEPLOS_BLOCK_SIZE);
        upgrade_report_sent(upgrade, offset);
        if (!command(device, block_at(image, offset), what, error))
            return false;
    }
    upgrade_report_sent(upgrade, image.size);
    return command(device, (struct seplos_frame){.command = SEPLOS_START}, "after the last block", error);
}

static bool transfer(struct upgrade *upgrade, struct error *error)
{
    struct task *task = upgrade->task;
    if (!line_expect_silence(task->device, SILENCE_MS,
                             "a master pack polls its slaves, so set its switches 5 to 8 off, turn automatic "
                             "addressing off, or take out the parallel cables",
                             error) ||
        !task_goes_on(task, error))
        return false;
    bool listening = upgrade->request.recover ? find_waiting_boot_loader(task->device, error)
                                              : enter_boot_loader(task, error);
    return listening && write_image(upgrade, error);
}

const struct upgrade_method seplos_method = {
    .name = "seplos",
    .protocol = "seplos",
    .baud = 19200,
    .socket = "RS485-1 or RS485-2; the RS485 pair in the CAN socket cannot upgrade",
    .recovery = "Keep it powered and, if it stays silent, run the same command with --recover",
    .check = check,
    .transfer = transfer,
};
