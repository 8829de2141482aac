/*
 * Builds the tree from libyaml's events, so that a limit stops the work where it is passed. An alias shares
 * the nodes of its anchor, but counts as a copy: those who walk the tree pay for it each time.
 */
#include "lib/base/files.h"
#include "lib/yaml/decode.h"
#include "lib/yaml/node.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <yaml.h>

/* Roughly the bytes that a value takes when written out, besides its text. */
#define NODE_WEIGHT 8

struct document {
    struct node root; /* first, so that node_free() finds the rest */
    size_t block_count;
    void **blocks;
};

/* A finished node, with what it amounts to once its aliases are written out. */
struct value {
    struct node node;
    size_t weight;
    size_t height;
};

/* A key of a map, or an anchor. */
struct binding {
    const char *name;
    struct value value;
};

/* A list or map that has not ended yet. */
struct level {
    struct value value;
    const char *anchor;
    const char *key; /* waiting for its value */
    unsigned key_line;
    void *keys;         /* a tsearch() tree of bindings */
    struct node merged; /* what stood under "<<" */
};

struct builder {
    struct document *document;
    const char *file;
    void *anchors; /* a tsearch() tree of bindings */
    size_t alias_weight;
    size_t depth;
    struct level levels[YAML_DEPTH_MAX];
    struct error *error;
};

static void *keep(struct document *document, void *block)
{
    document->blocks = xgrow(document->blocks, document->block_count, sizeof(*document->blocks));
    document->blocks[document->block_count++] = block;
    return block;
}

static const char *keep_text(struct builder *builder, const yaml_char_t *text)
{
    return text ? keep(builder->document, xstrdup((const char *)text)) : NULL;
}

static int compare_bindings(const void *a, const void *b)
{
    return strcmp(((const struct binding *)a)->name, ((const struct binding *)b)->name);
}

static struct binding *find_binding(void *const *tree, const char *name)
{
    struct binding **found = tfind(&(struct binding){.name = name}, tree, compare_bindings);
    return found ? *found : NULL;
}

static void set_binding(void **tree, const char *name, struct value value)
{
    struct binding *binding = find_binding(tree, name);
    if (!binding) {
        binding = xcalloc(1, sizeof(*binding));
        binding->name = name;
        if (!tsearch(binding, tree, compare_bindings))
            abort();
    }
    binding->value = value;
}

static void append(struct level *level, struct node item)
{
    struct node *parent = &level->value.node;
    parent->items = xgrow(parent->items, parent->count, sizeof(item));
    parent->items[parent->count++] = item;
    if (parent->kind == NODE_MAP)
        set_binding(&level->keys, item.key, (struct value){.node = item});
}

/* A node that starts here, under the key that is in force. */
static struct node new_node(const struct builder *builder, enum node_kind kind, const yaml_event_t *event)
{
    struct node node = {.kind = kind, .file = builder->file, .key = "", .text = ""};
    node.line = (unsigned)event->start_mark.line + 1;
    if (builder->depth > 0) {
        const struct level *level = &builder->levels[builder->depth - 1];
        node.key = level->key ? level->key : level->value.node.key;
        if (level->key)
            node.line = level->key_line;
    }
    return node;
}

static bool take_key(struct builder *builder, struct level *level, const struct node *key)
{
    if (key->kind == NODE_LIST || key->kind == NODE_MAP)
        return node_failure(key, builder->error, "a key must be a word, not a list or a map");
    const struct binding *first = find_binding(&level->keys, key->text);
    const struct node *earlier = first ? &first->value.node : NULL;
    if (strcmp(key->text, "<<") == 0 && level->merged.key)
        earlier = &level->merged;
    if (earlier)
        return node_failure(key, builder->error, "duplicate key \"%.64s\" (first on line %u)", key->text,
                            earlier->line);
    level->key = key->text;
    level->key_line = key->line;
    return true;
}

/* Gives a finished value to the list or map that it stands in. */
static bool place(struct builder *builder, struct value value, const char *anchor)
{
    if (anchor)
        set_binding(&builder->anchors, anchor, value);
    if (builder->depth == 0) {
        if (value.node.kind != NODE_NULL)
            builder->document->root = value.node;
        return true;
    }
    struct level *level = &builder->levels[builder->depth - 1];
    level->value.weight += value.weight;
    level->value.height = MAX(level->value.height, value.height + 1);
    if (level->value.node.kind == NODE_MAP && !level->key)
        return take_key(builder, level, &value.node);
    if (level->key && strcmp(level->key, "<<") == 0)
        level->merged = value.node;
    else
        append(level, value.node);
    level->key = NULL;
    return true;
}

static bool check_tag(const struct node *node, const yaml_char_t *tag, struct error *error)
{
    static const char standard[] = "tag:yaml.org,2002:";
    if (!tag || strncmp((const char *)tag, standard, strlen(standard)) == 0)
        return true;
    return node_failure(node, error, "the tag \"%.64s\" has no meaning here; if it is text, put it in quotes",
                        (const char *)tag);
}

static bool take_scalar(struct builder *builder, const yaml_event_t *event)
{
    struct node node = new_node(builder, NODE_SCALAR, event);
    node.text = keep_text(builder, event->data.scalar.value);
    size_t length = strlen(node.text);
    bool plain = event->data.scalar.plain_implicit;
    if (!check_tag(&node, event->data.scalar.tag, builder->error))
        return false;
    if (length != event->data.scalar.length)
        return node_failure(&node, builder->error, "a value cannot hold a zero byte");
    if (strstr(node.text, DECODE_UNREADABLE))
        return node_failure(&node, builder->error,
                            "\"%.64s\" is not UTF-8 text: it has a control character, or the file is in a "
                            "legacy code page such as Windows-1252; save the file as UTF-8",
                            node.text);
    if (plain && decode_is_curly_quote(node.text))
        return node_failure(&node, builder->error, "%.64s has curly quotes; write straight ones (\")",
                            node.text);
    if (plain && (length == 0 || strcmp(node.text, "~") == 0 || strcasecmp(node.text, "null") == 0))
        node.kind = NODE_NULL;
    return place(builder, (struct value){.node = node, .weight = NODE_WEIGHT + length},
                 keep_text(builder, event->data.scalar.anchor));
}

static bool too_deep(const struct node *node, struct error *error)
{
    return node_failure(node, error, "lists and maps are nested deeper than the limit of %d", YAML_DEPTH_MAX);
}

static bool take_alias(struct builder *builder, const yaml_event_t *event)
{
    const char *name = (const char *)event->data.alias.anchor;
    struct node here = new_node(builder, NODE_NULL, event);
    const struct binding *anchor = find_binding(&builder->anchors, name);
    if (!anchor)
        return node_failure(&here, builder->error, "*%.64s refers to no complete &%.64s above it", name,
                            name);
    struct value value = anchor->value;
    value.node.key = here.key;
    value.node.line = here.line;
    builder->alias_weight += value.weight;
    if (builder->alias_weight > YAML_EXPANSION_MAX)
        return node_failure(&here, builder->error, "the aliases expand to more than the limit of %zu MiB",
                            YAML_EXPANSION_MAX >> 20);
    if (builder->depth + value.height > YAML_DEPTH_MAX)
        return too_deep(&here, builder->error);
    return place(builder, value, NULL);
}

static bool open_level(struct builder *builder, struct node node, const yaml_char_t *anchor,
                       const yaml_char_t *tag)
{
    if (builder->depth == YAML_DEPTH_MAX)
        return too_deep(&node, builder->error);
    builder->levels[builder->depth++] = (struct level){
        .value = {.node = node, .weight = NODE_WEIGHT, .height = 1},
        .anchor = keep_text(builder, anchor),
    };
    return check_tag(&node, tag, builder->error);
}

/* The map's own keys win, and then those of the earlier source. */
static bool merge(struct level *level, struct error *error)
{
    const struct node *merged = &level->merged;
    bool several = merged->kind == NODE_LIST;
    for (size_t i = 0; i < (several ? merged->count : 1); i++) {
        const struct node *source = several ? &merged->items[i] : merged;
        if (source->kind != NODE_MAP)
            return node_failure(merged, error, "\"<<\" takes a map or a list of maps, as in <<: *defaults");
        for (size_t k = 0; k < source->count; k++)
            if (!find_binding(&level->keys, source->items[k].key))
                append(level, source->items[k]);
    }
    return true;
}

static struct level *pop_level(struct builder *builder)
{
    struct level *level = &builder->levels[--builder->depth];
    tdestroy(level->keys, free);
    keep(builder->document, level->value.node.items);
    return level;
}

static bool close_level(struct builder *builder)
{
    struct level *level = &builder->levels[builder->depth - 1];
    if (level->merged.key && !merge(level, builder->error))
        return false;
    pop_level(builder);
    return place(builder, level->value, level->anchor);
}

static bool take_event(struct builder *builder, const yaml_event_t *event)
{
    /*
     * A stray "---" with nothing after it loses nothing, so only a second document with content is refused.
     */
    bool empty = event->type == YAML_SCALAR_EVENT && event->data.scalar.length == 0;
    bool content = event->type >= YAML_ALIAS_EVENT && !empty;
    if (content && builder->depth == 0 && builder->document->root.kind != NODE_NULL) {
        struct node here = new_node(builder, NODE_NULL, event);
        return node_failure(&here, builder->error,
                            "a second document starts here; remove the \"---\" or \"...\" above this line");
    }
    switch (event->type) {
    case YAML_SCALAR_EVENT:
        return take_scalar(builder, event);
    case YAML_ALIAS_EVENT:
        return take_alias(builder, event);
    case YAML_SEQUENCE_START_EVENT:
        return open_level(builder, new_node(builder, NODE_LIST, event), event->data.sequence_start.anchor,
                          event->data.sequence_start.tag);
    case YAML_MAPPING_START_EVENT:
        return open_level(builder, new_node(builder, NODE_MAP, event), event->data.mapping_start.anchor,
                          event->data.mapping_start.tag);
    case YAML_SEQUENCE_END_EVENT:
    case YAML_MAPPING_END_EVENT:
        return close_level(builder);
    default:
        return true;
    }
}

static bool syntax_failure(const struct builder *builder, const yaml_parser_t *parser, const char *text)
{
    struct node here = {.file = builder->file, .line = (unsigned)parser->problem_mark.line + 1};
    const char *problem = parser->problem ? parser->problem : "unreadable";
    const char *cause = decode_explain_line(text, here.line);
    if (!cause && parser->context && strstr(parser->context, "simple key")) {
        /* A missing colon shows only on the next line. */
        here.line = (unsigned)parser->context_mark.line + 1;
        cause = decode_explain_line(text, here.line);
    }
    if (cause)
        return node_failure(&here, builder->error, "%s", cause);
    if (!parser->context)
        return node_failure(&here, builder->error,
                            "not valid YAML: %s; check the indentation and colons here and on the line above",
                            problem);
    return node_failure(&here, builder->error,
                        "not valid YAML: %s %s from line %zu; check the indentation, quotes and brackets",
                        problem, parser->context, parser->context_mark.line + 1);
}

static bool build(struct builder *builder, const char *text)
{
    /* libyaml compares each of these with all before it, and our files have no use for them. */
    if (strstr(text, "\n%TAG") || strncmp(text, "%TAG", 4) == 0)
        return failure(builder->error, ERROR_INVALID, "%s: %%TAG has no meaning here; remove it",
                       builder->file);

    yaml_parser_t parser;
    if (!yaml_parser_initialize(&parser))
        abort();
    yaml_parser_set_input_string(&parser, (const yaml_char_t *)text, strlen(text));
    bool ok = true;
    for (bool ended = false; ok && !ended;) {
        yaml_event_t event;
        ok = yaml_parser_parse(&parser, &event) ? take_event(builder, &event)
                                                : syntax_failure(builder, &parser, text);
        ended = event.type == YAML_STREAM_END_EVENT;
        yaml_event_delete(&event);
    }
    yaml_parser_delete(&parser);
    while (builder->depth > 0)
        pop_level(builder);
    tdestroy(builder->anchors, free);
    return ok;
}

struct node *node_parse(const char *file_name, struct bytes content, struct error *error)
{
    if (content.size > YAML_SIZE_MAX) {
        error_set(error, ERROR_INVALID, "%s: the file is larger than the limit of %zu MiB", file_name,
                  YAML_SIZE_MAX >> 20);
        return NULL;
    }
    char *text = decode_text(file_name, content, error);
    if (!text)
        return NULL;
    struct document *document = xcalloc(1, sizeof(*document));
    struct builder builder = {
        .document = document, .file = keep(document, xstrdup(file_name)), .error = error};
    document->root = (struct node){.kind = NODE_NULL, .file = builder.file, .line = 1, .key = "", .text = ""};
    bool built = build(&builder, text);
    free(text);
    if (built)
        return &document->root;
    node_free(&document->root);
    return NULL;
}

struct node *node_load(const char *path, struct error *error)
{
    size_t size = 0;
    char *content = file_read(path, YAML_SIZE_MAX, &size, error);
    if (!content)
        return NULL;
    struct node *root = node_parse(path, (struct bytes){(const uint8_t *)content, size}, error);
    free(content);
    return root;
}

void node_free(struct node *root)
{
    struct document *document = (struct document *)root;
    if (!document)
        return;
    for (size_t i = 0; i < document->block_count; i++)
        free(document->blocks[i]);
    free(document->blocks);
    free(document);
}
