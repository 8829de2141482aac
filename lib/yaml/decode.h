/* From a file as an editor saved it to text that libyaml takes. Private to lib/yaml. */
#pragma once

#include "lib/base/bytes.h"
#include "lib/base/error.h"

/* U+FFFD. It stands for whatever was not text, which does no harm in a comment and is refused in a value. */
#define DECODE_UNREADABLE "\xEF\xBF\xBD"

/* UTF-8 with "\n" line ends, plain spaces and the same line numbers. The caller frees it. */
MUST_CHECK char *decode_text(const char *file_name, struct bytes content, struct error *error);

/* Whether `text` starts with a curly quote, or with a dash or minus sign that is not ASCII's. */
bool decode_is_curly_quote(const char *text);
bool decode_is_long_dash(const char *text);

/* The likely cause, in a user's words, of a syntax error on that line (from 1) of the text; or NULL. */
const char *decode_explain_line(const char *text, size_t line);
