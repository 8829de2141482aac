/* Steps and assertions for the tests of any driver's readings. */
#pragma once

#include "tests/support/rig.h"
#include "tests/support/test.h"

/* Each fails the test if the call ends otherwise than its name says. */
struct sample polled(struct rig *rig);
struct identity identity_of(struct rig *rig);
/* The rig is freed afterwards. */
struct sample last_poll(struct rig *rig);
struct error failed_poll(struct rig *rig);
/* These two also check that the driver has put nothing into the sample. */
struct error poll_fails_as(struct rig *rig, enum error_kind kind);
void assert_poll_fails(struct rig *rig, enum error_kind kind, const char *part);

#define assert_series(sample, id, ...)                                                                       \
    assert_series_is(sample, id, (const int32_t[]){__VA_ARGS__}, COUNT_OF(((const int32_t[]){__VA_ARGS__})))
void assert_series_is(const struct sample *sample, enum field_id id, const int32_t expected[], size_t count);
/* "3300 ? 3301", with ? for an unknown element; "unknown" if the whole list is. */
void assert_series_reads(const struct sample *sample, enum field_id id, const char *expected);
/* The names in the driver's order, separated by spaces; "unknown" if the board has not said. */
void assert_conditions(const struct sample *sample, enum field_id id, const char *expected);
