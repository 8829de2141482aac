/* Steps and assertions that the tests of the three JBD drivers share. */
#pragma once

#include "tests/support/rig.h"
#include "tests/support/test.h"

/* Each fails the test if the call ends otherwise than its name says. */
struct sample good_poll(struct rig *rig);
struct error failed_poll(struct rig *rig);
struct identity identity_of(struct rig *rig);
/* A good poll, after which the rig is freed. */
struct sample last_poll(struct rig *rig);

#define assert_series(sample, id, ...)                                                                       \
    assert_series_is(sample, id, (const int32_t[]){__VA_ARGS__}, COUNT_OF(((const int32_t[]){__VA_ARGS__})))
void assert_series_is(const struct sample *sample, enum field_id id, const int32_t expected[], size_t count);
/* `names` are in the order of their bits, with spaces between. */
void assert_conditions(const struct sample *sample, enum field_id id, const char *names);

/* Gives the rig's first pack that many cells and a state in which no two fields agree, and reads it back. */
void assert_reports_its_pack(struct rig *rig, size_t cell_count);
