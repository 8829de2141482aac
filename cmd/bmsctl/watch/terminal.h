/* The screen. Text goes to it through a pen, which keeps it on its line and makes it safe. */
#pragma once

#include "cmd/bmsctl/print/output.h"
#include "lib/base/error.h"

struct terminal {
    void *screen; /* ncurses' SCREEN */
    bool utf8, colour;
};

/* Until terminal_close(), a signal that ends the program restores the terminal first. */
MUST_CHECK bool terminal_open(struct terminal *terminal, struct error *error);
void terminal_close(struct terminal *terminal);

struct pen {
    const struct terminal *terminal;
    int row, column;
    int end;    /* the first column that is not its own */
    bool stale; /* grey, whatever the colour */
    bool reversed;
};

/* For the whole of that row. */
struct pen pen_at(const struct terminal *terminal, int row);
/* What does not fit is cut off, with a mark. */
void pen_print(struct pen *pen, enum colour colour, const char *format, ...) PRINTF_LIKE(3, 4);
/* Carries on below its start, breaking between words, in the rows above `bottom`. */
void pen_wrap(struct pen *pen, enum colour colour, const char *text, int bottom);
/* Repeats the symbol up to that column. */
void pen_fill(struct pen *pen, enum colour colour, const char *symbol, int column);
/* Whichever the terminal can show. */
const char *pen_symbol(const struct pen *pen, const char *utf8, const char *ascii);
