#include "tests/support/params_check.h"

#include "lib/param/vocabulary.h"

#include <stdlib.h>

struct rig *polled_rig(const struct driver *driver, int address, const char *variant)
{
    struct rig *rig = rig_new(driver, address);
    struct sim_pack *pack = rig_add_pack(rig, sim_board_of(driver), address);
    if (variant)
        pack->variant = variant;
    polled(rig);
    return rig;
}

static const struct param_set *read_set(struct rig *rig, struct error *error)
{
    static struct param_set set;
    set.count = 0;
    return rig->device.driver->writes.params->read(&rig->device, &set, error) ? &set : NULL;
}

const struct param_set *params_of(struct rig *rig)
{
    struct error error;
    const struct param_set *set = read_set(rig, &error);
    assert_ok(set, error);
    assert_non_null(set);
    return set;
}

struct error failed_read(struct rig *rig, enum error_kind kind)
{
    struct error error = {0};
    assert_null(read_set(rig, &error));
    assert_int_equal(error.kind, kind);
    return error;
}

const struct param *param_named(const struct param_set *set, const char *name)
{
    const struct param *param = param_set_find(set, name);
    if (!param)
        print_error("there is no parameter %s\n", name);
    assert_non_null(param);
    return param;
}

void set_param(struct rig *rig, const char *name, int64_t value)
{
    const struct param_ops *ops = rig->device.driver->writes.params;
    const struct param *param = param_named(params_of(rig), name);
    struct error error;
    assert_ok(!ops->begin || ops->begin(&rig->device, &error), error);
    assert_ok(ops->write(&rig->device, param, value, &error), error);
    assert_ok(!ops->end || ops->end(&rig->device, true, &error), error);
}

void set_switch(struct rig *rig, enum pack_switch which, bool on)
{
    struct sample now = polled(rig);
    struct error error;
    assert_ok(rig->device.driver->writes.set_switch(&rig->device, &now, which, on, &error), error);
}

static void assert_in_vocabulary(const struct param *param)
{
    struct param_term term;
    if (!param_term_find(param->name, &term))
        fail_msg("%s is not in the vocabulary", param->name);
}

void assert_all_read_only(const struct param_set *set)
{
    assert_true(set->count > 0);
    for (size_t i = 0; i < set->count; i++) {
        assert_in_vocabulary(&set->at[i]);
        assert_int_equal(set->at[i].access, PARAM_READ_ONLY);
        assert_non_null(set->at[i].note);
    }
}

void assert_each_parameter_changes_alone(struct rig *rig)
{
    struct param_set *expected = xcalloc(1, sizeof *expected);
    *expected = *params_of(rig);
    for (struct param *param = expected->at; param < expected->at + expected->count; param++) {
        assert_in_vocabulary(param);
        if (param->access == PARAM_READ_ONLY)
            continue;
        assert_true(param->least <= param->value && param->value <= param->most);
        param->value = param->value == param->most ? param->least : param->most;
        set_param(rig, param->name, param->value);
        const struct param_set *after = params_of(rig);
        for (size_t i = 0; i < expected->count; i++)
            if (expected->at[i].access != PARAM_READ_ONLY)
                assert_param(after, expected->at[i].name, expected->at[i].value);
    }
    free(expected);
}

int64_t shown_by(const struct sim_pack *pack, const char *key)
{
    json_t *shown = json_object();
    pack->board->describe(pack, shown);
    const json_t *value = json_object_get(shown, key);
    assert_non_null(value);
    int64_t number = json_is_boolean(value) ? json_is_true(value) : json_integer_value(value);
    json_decref(shown);
    return number;
}

static void lose_reply(struct rig *rig, struct bytes request, struct writer *reply)
{
    if (bytes_equal(request, writer_bytes(rig->context)))
        reply->size = 0;
}

void lose_replies_to(struct rig *rig, struct bytes request)
{
    static uint8_t buffer[FRAME_MAX];
    static struct writer lost;
    lost = writer_of(buffer, sizeof buffer);
    write_bytes(&lost, request);
    rig->context = &lost;
    rig->tamper = lose_reply;
}
