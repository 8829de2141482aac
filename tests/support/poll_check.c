#include "tests/support/poll_check.h"

#include "lib/base/text.h"

struct sample polled(struct rig *rig)
{
    struct sample sample = {0};
    struct error error;
    assert_ok(device_poll(&rig->device, &sample, &error), error);
    return sample;
}

struct sample last_poll(struct rig *rig)
{
    struct sample sample = polled(rig);
    rig_free(rig);
    return sample;
}

struct error failed_poll(struct rig *rig)
{
    struct sample sample;
    struct error error = {0};
    assert_false(device_poll(&rig->device, &sample, &error));
    return error;
}

struct error poll_fails_as(struct rig *rig, enum error_kind kind)
{
    struct sample sample;
    struct error error = {0};
    assert_false(device_poll(&rig->device, &sample, &error));
    assert_string_equal(error_kind_name(error.kind), error_kind_name(kind));
    assert_int_equal(sample.known, 0);
    return error;
}

void assert_poll_fails(struct rig *rig, enum error_kind kind, const char *part)
{
    struct error error = poll_fails_as(rig, kind);
    assert_contains(error.message, part);
}

struct identity identity_of(struct rig *rig)
{
    struct identity identity = {0};
    struct error error;
    assert_ok(device_identify(&rig->device, &identity, &error), error);
    return identity;
}

void assert_series_is(const struct sample *sample, enum field_id id, const int32_t expected[], size_t count)
{
    const struct series *series = sample_series(sample, id);
    assert_non_null(series);
    assert_int_equal(series->count, count);
    for (size_t i = 0; i < count; i++)
        assert_int_equal(series->at[i], expected[i]);
}

void assert_series_reads(const struct sample *sample, enum field_id id, const char *expected)
{
    const struct series *series = sample_series(sample, id);
    char text[512] = "";
    for (size_t i = 0; series && i < series->count; i++) {
        if (series->at[i] == ELEMENT_UNKNOWN)
            text_append(text, sizeof text, "%s?", i ? " " : "");
        else
            text_append(text, sizeof text, "%s%d", i ? " " : "", series->at[i]);
    }
    assert_string_equal(series ? text : "unknown", expected);
}

void assert_conditions(const struct sample *sample, enum field_id id, const char *expected)
{
    const struct conditions *set = sample_conditions(sample, id);
    char text[1024] = "";
    for (size_t i = 0; set && i < set->count; i++)
        text_append(text, sizeof text, "%s%s", i ? " " : "", set->names[i]);
    assert_string_equal(set ? text : "unknown", expected);
}
