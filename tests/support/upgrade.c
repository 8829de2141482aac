#include "tests/support/upgrade.h"

#include "protocols/drivers.h"
#include "tests/support/test.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct upgrade_bench *upgrade_bench_new(const char *protocol, int address)
{
    struct error error;
    struct upgrade_bench *bench = xcalloc(1, sizeof *bench);
    bool bare = strcmp(protocol, "receiver") == 0;
    const struct driver *driver = bare ? &upgrade_receiver_driver : driver_find(protocol, NULL, &error);
    assert_non_null(driver);
    bench->rig = rig_new(driver, address);
    bench->rig->context = bench;
    bench->file = writer_of(bench->data, sizeof bench->data);
    if (!bare)
        bench->pack = rig_add_pack(bench->rig, sim_board_of(driver), address);
    return bench;
}

void upgrade_bench_free(struct upgrade_bench *bench)
{
    rig_free(bench->rig);
    json_decref(bench->request);
    json_decref(bench->result);
    free(bench);
}

static void add_hex(struct writer *file, struct bytes bytes)
{
    for (size_t i = 0; i < bytes.size; i++) {
        char digits[3];
        snprintf(digits, sizeof digits, "%02X", bytes.data[i]);
        write_bytes(file, chars(digits));
    }
}

void upgrade_add_record(struct writer *file, size_t address, uint8_t type, struct bytes data)
{
    uint8_t raw[UINT8_MAX + 5];
    struct writer record = writer_of(raw, sizeof raw);
    write_u8(&record, (int64_t)data.size);
    write_u16(&record, (int64_t)address);
    write_u8(&record, type);
    write_bytes(&record, data);
    write_u8(&record, -(int64_t)bytes_sum(writer_bytes(&record)));
    write_u8(file, ':');
    add_hex(file, writer_bytes(&record));
    write_bytes(file, chars("\r\n"));
}

/* Every value occurs, so also those that mean something in a frame. */
static void fill(uint8_t *code, size_t size)
{
    for (size_t i = 0; i < size; i++)
        code[i] = (uint8_t)(i * 7 + i / 256);
}

void upgrade_make_ehex(struct upgrade_bench *bench, size_t size, const char *version)
{
    uint8_t header[256];
    struct writer writer = writer_of(header, sizeof header);
    write_text(&writer, "SWM181RCT6_64_M0EMU1101_10D_HW16RS485Y19200N9600", sizeof header, 0x55);
    bench->file.size = 0;
    for (size_t offset = 0; offset < sizeof header; offset += 16) {
        write_bytes(&bench->file, chars(":10000000"));
        add_hex(&bench->file, (struct bytes){header + offset, 16});
        write_bytes(&bench->file, chars("AA\r\n"));
    }

    uint8_t *code = xcalloc(size, 1);
    fill(code, size);
    snprintf((char *)code, size, "bmssim version %s", version);
    for (size_t offset = 0; offset < size; offset += 16)
        upgrade_add_record(&bench->file, offset, 0, bytes_slice((struct bytes){code, size}, offset, 16));
    write_bytes(&bench->file, chars(":04000005000000C136\r\n:00000001FF\r\n"));
    free(code);
}

void upgrade_make_jk(struct upgrade_bench *bench, size_t size, const char *model, const char *version)
{
    fill(bench->data, size);
    bench->file.size = 0;
    write_bytes(&bench->file, hex("78 6F 00 20 45 21 00 08"));
    bench->file.size = 0x200;
    write_text(&bench->file, version, 16, 0);
    bench->file.size = 0x250;
    write_text(&bench->file, model, 16, 0);
    bench->file.size = size;
}

static bool is_cancelled(void *context)
{
    const struct upgrade_bench *bench = context;
    return bench->cancel_after > 0 && bench->rig->sent_count >= bench->cancel_after;
}

static void take_progress(void *context, json_t *progress)
{
    struct upgrade_bench *bench = context;
    if (bench->on_step)
        bench->on_step(bench, json_get_text(progress, "step", ""));
    json_decref(progress);
}

const char *upgrade_run(struct upgrade_bench *bench, const char *name, const char *keys)
{
    json_t *own = json_of(keys);
    json_decref(bench->request);
    json_decref(bench->result);
    bench->request = json_object();
    upgrade_attach_file(bench->request, name, writer_bytes(&bench->file));
    json_object_update_new(bench->request, own);

    static const char *backups;
    backups = backups ? backups : scratch_path("backups");
    struct action_host host = {.device = &bench->rig->device,
                               .pack = pack_facts_of("pack", NULL),
                               .backup_dir = backups,
                               .context = bench,
                               .progress = take_progress,
                               .cancelled = is_cancelled};
    bench->result = action_run(&upgrade_action, bench->request, &host);
    bench->message = json_get_text(json_object_get(bench->result, "error"), "message", "");
    return json_get_text(bench->result, "outcome", "");
}

int64_t upgrade_flash_count(const struct upgrade_bench *bench, const char *key)
{
    json_t *shown = json_object();
    bench->pack->board->describe(bench->pack, shown);
    const json_t *value = json_object_get(json_object_get(shown, "flash"), key);
    assert_true(json_is_integer(value));
    int64_t count = json_integer_value(value);
    json_decref(shown);
    return count;
}

size_t upgrade_count_sent(const struct upgrade_bench *bench, struct bytes start)
{
    size_t count = 0;
    for (size_t i = 0; i < bench->rig->sent_count; i++)
        count += bytes_equal(bytes_slice(bench->rig->sent[i], 0, start.size), start);
    return count;
}

bool upgrade_warned(const struct upgrade_bench *bench, const char *part)
{
    char *text = json_line(json_object_get(bench->result, "warnings"));
    bool found = strstr(text, part) != NULL;
    free(text);
    return found;
}
