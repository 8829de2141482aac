/* cmocka, with the headers that it needs first, and assertions of our own. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "lib/base/bytes.h"
#include "lib/base/error.h"
#include "lib/base/json.h"
#include "lib/model/sample.h"

#define TEST(name) static void name(UNUSED void **state)

/* cmocka's assertions jump out on failure, but are not declared so. */
#ifdef __clang_analyzer__
#include <stdlib.h>
#undef assert_true
#undef assert_false
#undef assert_non_null
#undef fail
#define assert_true(condition) ((condition) ? (void)0 : abort())
#define assert_false(condition) assert_true(!(condition))
#define assert_non_null(pointer) assert_true((pointer) != NULL)
#define fail() abort()
#endif

/* Fails with the error's message if the call does. */
#define assert_ok(call, error)                                                                               \
    do {                                                                                                     \
        if (!(call))                                                                                         \
            fail_msg("%s", (error).message);                                                                 \
    } while (0)

#define assert_contains(text, part) assert_contains_at(text, part, __FILE__, __LINE__)
#define assert_field(sample, id, expected) assert_field_at(sample, id, expected, __FILE__, __LINE__)
void assert_contains_at(const char *text, const char *part, const char *file, int line);
void assert_field_at(const struct sample *sample, enum field_id id, int64_t expected, const char *file,
                     int line);

/* The bytes of "DD A5 03". They last for the next 15 calls. */
struct bytes hex(const char *text);
/* The characters of a text, less its NUL. */
struct bytes chars(const char *text);

/* JSON text in which ' stands for ". It must be valid. A new reference. */
json_t *json_of(const char *text);

/* Writes a file in a folder that is removed at exit, and returns its path, which lasts as long. */
const char *scratch_file(const char *name, struct bytes content);
/* A path in that folder, with no file yet. */
const char *scratch_path(const char *name);
