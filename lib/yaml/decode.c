#include "lib/yaml/decode.h"

#include "lib/base/text.h"

#include <iconv.h>
#include <stdlib.h>
#include <string.h>

#define NOT_TEXT 0xFFFD
#define FULL_WIDTH_COLON "\uFF1A"
#define DOS_END_OF_FILE 0x1A

/*
 * A YAML file starts with an ASCII character, so its zero bytes give a wide encoding away even with no mark.
 */
static const char *wide_encoding(struct bytes content)
{
    struct reader reader = reader_of(content);
    uint16_t first = read_u16(&reader);
    uint16_t second = read_u16(&reader);
    if (content.size < 2)
        return NULL;
    bool little = first == 0xFFFE || (first != 0 && (first & 0xFF) == 0);
    if (little)
        return second == 0 && !reader.overrun ? "UTF-32LE" : "UTF-16LE";
    if (first == 0)
        return second != 0 ? "UTF-32BE" : NULL;
    return first == 0xFEFF || first <= 0xFF ? "UTF-16BE" : NULL;
}

/* Returns NULL if the content is not in that encoding after all. */
static char *to_utf8(const char *encoding, struct bytes content, size_t *size)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return NULL;
    size_t room = 2 * content.size;
    char *text = xcalloc(room, 1);
    char *in = (char *)content.data;
    char *out = text;
    bool converted = iconv(converter, &in, &content.size, &out, &room) != (size_t)-1;
    iconv_close(converter);
    *size = (size_t)(out - text);
    if (converted)
        return text;
    free(text);
    return NULL;
}

/* A byte that starts no valid UTF-8 sequence is taken alone, as NOT_TEXT. */
static uint32_t read_character(struct reader *reader)
{
    static const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
    uint8_t lead = read_u8(reader);
    if (lead < 0x80)
        return lead;
    if (lead < 0xC0 || lead > 0xF4)
        return NOT_TEXT;

    unsigned more = lead >= 0xF0 ? 3 : lead >= 0xE0 ? 2 : 1;
    uint32_t character = lead & (0x3FU >> more);
    struct reader ahead = *reader;
    for (unsigned i = 0; i < more; i++) {
        uint8_t next = read_u8(&ahead);
        if ((next & 0xC0) != 0x80)
            return NOT_TEXT;
        character = character << 6 | (next & 0x3FU);
    }
    if (character < least[more] || character > 0x10FFFF || (character >= 0xD800 && character <= 0xDFFF))
        return NOT_TEXT;
    *reader = ahead;
    return character;
}

/* What stands in for a character that people cannot see or libyaml would trip over; NULL to keep it. */
static const char *replacement(uint32_t character)
{
    static const struct {
        uint32_t first, last;
        const char *text;
    } rows[] = {
        {0x0001, 0x0008, DECODE_UNREADABLE},
        {0x000B, 0x000C, " "},
        {0x000D, 0x000D, "\n"},
        {0x000E, 0x001F, DECODE_UNREADABLE},
        {0x007F, 0x009F, DECODE_UNREADABLE},
        {0x00A0, 0x00A0, " "}, /* no-break space, from a web page */
        {0x2000, 0x200A, " "}, /* typographic spaces */
        {0x200B, 0x200B, ""},  /* zero-width space */
        {0x200E, 0x200F, ""},  /* direction marks */
        {0x2028, 0x2029, " "}, /* libyaml would end a comment here, where an editor shows no new line */
        {0x202F, 0x202F, " "},
        {0x2060, 0x2060, ""},
        {0x3000, 0x3000, " "}, /* the space of Chinese and Japanese keyboards */
        {0xFEFF, 0xFEFF, ""},  /* byte-order mark, also in the middle of joined files */
        {0xFFFD, 0xFFFF, DECODE_UNREADABLE},
    };
    if (character >= ' ' && character <= '~')
        return NULL;
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        if (character >= rows[i].first && character <= rows[i].last)
            return rows[i].text;
    return NULL;
}

/* Returns NULL on a zero byte. */
static char *normalise(struct bytes content)
{
    char *text = xcalloc(content.size + 1, sizeof(DECODE_UNREADABLE) - 1);
    char *end = text;
    struct reader reader = reader_of(content);
    for (uint32_t previous = 0, character = 0; reader_left(&reader) > 0; previous = character) {
        struct bytes from = reader.rest;
        character = read_character(&reader);
        if (character == 0) {
            free(text);
            return NULL;
        }
        if ((character == '\n' && previous == '\r') || (character == DOS_END_OF_FILE && from.size == 1))
            continue;
        const char *instead = replacement(character);
        end = instead ? stpcpy(end, instead) : mempcpy(end, from.data, from.size - reader_left(&reader));
    }
    return text;
}

/* libyaml refuses a tab at the start of a line even where nothing but a comment follows. */
static void blank_harmless_tabs(char *text)
{
    for (char *line = text; *line; line += *line == '\n') {
        size_t indent = strspn(line, " \t");
        if (strchr("#\n", line[indent]))
            memset(line, ' ', indent);
        line = strchrnul(line, '\n');
    }
}

char *decode_text(const char *file_name, struct bytes content, struct error *error)
{
    const char *encoding = wide_encoding(content);
    char *converted = NULL;
    if (encoding) {
        size_t size = 0;
        converted = to_utf8(encoding, content, &size);
        if (!converted) {
            error_set(error, ERROR_INVALID, "%s: the file starts like %s but is not; save it as UTF-8 text",
                      file_name, encoding);
            return NULL;
        }
        content = (struct bytes){(const uint8_t *)converted, size};
    }
    char *text = normalise(content);
    free(converted);
    if (!text) {
        error_set(error, ERROR_INVALID,
                  "%s: the file holds zero bytes, so it is damaged or not text; save it as UTF-8 text",
                  file_name);
        return NULL;
    }
    blank_harmless_tabs(text);
    return text;
}

static bool starts_with_any(const char *text, const char *const starts[], size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (strncmp(text, starts[i], strlen(starts[i])) == 0)
            return true;
    return false;
}

bool decode_is_curly_quote(const char *text)
{
    static const char *const quotes[] = {"\u2018", "\u2019", "\u201A", "\u201C",
                                         "\u201D", "\u201E", "\u00AB"};
    return starts_with_any(text, quotes, COUNT_OF(quotes));
}

bool decode_is_long_dash(const char *text)
{
    static const char *const dashes[] = {"\u2010", "\u2011", "\u2012", "\u2013", "\u2014", "\u2212"};
    return starts_with_any(text, dashes, COUNT_OF(dashes));
}

static const char *explain(const char *line)
{
    if (memchr(line, '\t', strspn(line, " \t-")))
        return "the line is indented with a tab; YAML takes only spaces";
    if (strncmp(line + strspn(line, " "), "```", 3) == 0)
        return "this is a Markdown fence, not YAML; remove the lines of ```";
    for (const char *at = line; *at && *at != '#'; at++) {
        if (text_starts_with(at, FULL_WIDTH_COLON))
            return "the line has a full-width colon; write a plain one (:) and a space";
        if (decode_is_curly_quote(at))
            return "the line has a curly quote; write a straight one (\")";
        if (decode_is_long_dash(at))
            return "the line has a typographic dash; write a plain one (-)";
        if (text_starts_with(at, DECODE_UNREADABLE))
            return "the line is not UTF-8 text; save the file as UTF-8";
    }
    const char *placeholder = strstr(line, "{address}");
    if (placeholder && !strpbrk(line, "\"'"))
        return "a value with {address} needs quotes, as in \"rack-{address}\"";
    const char *colon = strchr(line, ':');
    if (colon && colon[1] != ' ' && colon[1] != '\t' && colon[1] != '\0')
        return "a space must follow the colon after a key";
    return NULL;
}

const char *decode_explain_line(const char *text, size_t line)
{
    for (; line > 1 && *text; text++)
        line -= *text == '\n';
    char *copy = xasprintf("%.*s", (int)strcspn(text, "\n"), text);
    const char *cause = explain(copy);
    free(copy);
    return cause;
}
