/*
 * A map, once read. Its blocks (Modbus reads or CAN frames) lie end to end in one image of the board, and
 * every place that the file names has become an offset into that image. So decoding is the same for both
 * buses.
 */
#pragma once

#include "lib/driver/driver.h"
#include "lib/yaml/node.h"

#define BLOCKS_MAX 32
#define IMAGE_SIZE 4096
#define FLAGS_MAX 512
#define REJECTIONS_MAX 16
#define FILLERS_MAX 4
#define ORDERS_MAX 64
#define NOTE_SIZE 160
#define EVERY_ONCE INT64_MAX

/* The Modbus functions that read, each an address space of its own. */
enum function {
    FUNCTION_COILS = 1,
    FUNCTION_DISCRETE_INPUTS = 2,
    FUNCTION_HOLDING_REGISTERS = 3,
    FUNCTION_INPUT_REGISTERS = 4,
};

/* Consecutive registers or coils. In memory a register is two bytes, high first, and a coil is one. */
struct span {
    enum function function;
    uint32_t start;
    size_t count;
};

struct block {
    struct span span;    /* on Modbus */
    canid_t id;          /* on CAN */
    size_t least_length; /* a shorter frame is another maker's use of the identifier */
    size_t offset, size; /* in the image */
    int64_t every_ms;    /* 0 for each poll */
    bool optional;
    bool measures, identifies; /* a field, or the identity, lies in it */
    bool configures;           /* a parameter does */
};

/* Where a number lies, and how it is written. */
struct source {
    size_t block;
    size_t offset; /* in the image */
    size_t size;   /* in bytes; 0 if the map gives no such source */
    bool is_signed, little_endian, words_swapped;
    unsigned shift, width; /* the bits of it that count */
};

/* Raw values that stand for no measurement. */
struct fillers {
    size_t count;
    int64_t at[FILLERS_MAX];
};

/* One field of the pack model. A list or a set of cells has several sources, any other field one. */
struct mapping {
    size_t count; /* 0 if the map lacks the field */
    struct source sources[CELLS_MAX];

    double offset, factor; /* the field is (raw + offset) * factor */
    bool magnitude;
    struct fillers absent;
    int64_t least, most; /* outside these, the value is absent too */
    int64_t equals;      /* what a boolean is true at, or EQUALS_NOT_ZERO */

    struct fillers unused; /* absent only at the end of a list, and past its first `keep` elements */
    size_t keep;
    struct source length;
    size_t default_length; /* while `length` is unread; 0 for none */
    struct source present;
    unsigned present_bits[CELLS_MAX];
};

#define EQUALS_NOT_ZERO INT64_MIN

struct flag {
    enum field_id field; /* FIELD_PROTECTIONS or FIELD_WARNINGS */
    const char *name;
    struct source source;
    int64_t equals;
};

/* Values that show that the board serves another map. */
struct rejection {
    enum field_id field;
    enum field_id times;  /* the bounds are multiples of this field; FIELD_COUNT if they are absolute */
    int64_t above, below; /* thousandths; INT64_MIN and INT64_MAX where not given */
    char because[256];
};

enum text_id {
    TEXT_MODEL,
    TEXT_SERIAL,
    TEXT_FIRMWARE,
    TEXT_MANUFACTURER,
    TEXT_COUNT
};

struct parameter {
    char name[NAME_SIZE];
    char note[NOTE_SIZE];
    enum param_kind kind;
    enum param_access access;
    struct source source;
    int64_t offset, factor; /* the value is (raw + offset) * factor, exactly, so that it can be put back */
    int64_t least, most;
    int64_t simulated; /* or NOT_SIMULATED */
};

#define NOT_SIMULATED INT64_MIN

/* Registers that take a fixed value. No read need cover them. */
struct command {
    struct span span;     /* its count is 0 if the map lacks the command */
    struct source source; /* how a value is written, at offset 0 */
    int64_t values[2];    /* a switch's off and on; the shutdown has only the first */
};

/* What a map says about changing the board. */
struct changes {
    size_t parameter_count;
    struct parameter parameters[PARAMS_MAX];
    struct param_order orders[ORDERS_MAX];
    struct param_ops param_ops;

    struct command switches[2]; /* by enum pack_switch */

    struct command shutdown;
    int64_t least_firmware; /* for the shutdown; 0 for any */
    char caveat[NOTE_SIZE];
    struct shutdown_ops shutdown_ops;
};

struct map {
    struct driver driver;
    char name[NAME_SIZE];
    char boards[128];

    bool little_endian;    /* unless a source says otherwise */
    uint32_t address_step; /* from one register to the next */
    size_t most_registers; /* in one request */
    unsigned retries;
    int64_t expiry_ms; /* how long what was broadcast or overheard counts as live */

    size_t block_count;
    struct block blocks[BLOCKS_MAX];
    struct mapping mappings[FIELD_COUNT];
    size_t flag_count;
    struct flag flags[FLAGS_MAX];
    struct source texts[TEXT_COUNT];
    size_t rejection_count;
    struct rejection rejections[REJECTIONS_MAX];
    struct changes changes;
};

/* Fills a zeroed map, but for the driver's functions. */
MUST_CHECK bool map_parse(const struct node *root, struct map *map, struct error *error);

bool function_reads_bits(enum function function);
/* The bytes that a span takes in memory. */
size_t span_size(struct span span);
bool span_equal(struct span a, struct span b);
/* `count` of the span's registers or coils, from its `first`. */
struct span span_part(const struct map *map, struct span span, size_t first, size_t count);

/* What two spans share: `size` bytes in memory, from these offsets in each. */
struct overlap {
    size_t in_first, in_second, size;
};

struct overlap span_overlap(const struct map *map, struct span first, struct span second);

/* The whole registers in which a source lies, and in `*offset` where they start in the image. */
struct span source_span(const struct map *map, const struct source *source, size_t *offset);
/* Whether two spans of registers share an address, whichever functions read them. */
bool spans_collide(const struct map *map, struct span a, struct span b);

/* NULL if there is none. */
const struct parameter *parameter_find(const struct map *map, const char *name);

/* One of an identity's texts, of NAME_SIZE. */
char *identity_text(struct identity *identity, enum text_id id);
