#define NCURSES_WIDECHAR 1

#include "cmd/bmsctl/watch/terminal.h"

#include "lib/base/text.h"

#include <curses.h>
#include <langinfo.h>
#include <locale.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <term.h>
#include <wchar.h>

#define TEXT_SIZE 1024
/* How long an Escape may be the start of another key. */
#define ESCAPE_DELAY_MS 100

static const struct {
    short foreground; /* -1 for the terminal's own */
    attr_t attributes;
} looks[] = {
    [COLOUR_NONE] = {-1, A_NORMAL},
    [COLOUR_HEADING] = {-1, A_BOLD},
    [COLOUR_FAINT] = {-1, A_DIM},
    [COLOUR_GOOD] = {COLOR_GREEN, A_NORMAL},
    [COLOUR_WARNING] = {COLOR_YELLOW, A_BOLD},
    [COLOUR_BAD] = {COLOR_RED, A_BOLD},
};

/* SIGINT, SIGTERM and SIGHUP are the caller's, and ncurses sees to SIGTSTP. */
static const int fatal_signals[] = {SIGQUIT, SIGPIPE, SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU,
                                    SIGABRT, SIGSEGV, SIGBUS,  SIGFPE,  SIGILL};

static void restore_and_die(int number)
{
    endwin(); // NOLINT(bugprone-signal-handler,cert-sig30-c): as in ncurses' own handlers; nothing runs after
    raise(number);
}

static void handle_fatal_signals(void (*handler)(int))
{
    struct sigaction action = {.sa_handler = handler, .sa_flags = (int)SA_RESETHAND};

    for (size_t i = 0; i < COUNT_OF(fatal_signals); i++)
        sigaction(fatal_signals[i], &action, NULL);
}

static bool start_colours(void)
{
    const char *no_colour = getenv("NO_COLOR");

    if ((no_colour && *no_colour) || !has_colors() || start_color() == ERR || use_default_colors() == ERR)
        return false;
    for (size_t i = 1; i < COUNT_OF(looks); i++)
        init_pair((short)i, looks[i].foreground, -1);
    return true;
}

/* Asked first, since newterm() leaks when it fails, and takes a terminal that cannot be drawn on. */
static bool can_move_cursor(void)
{
    int status;

    if (setupterm(NULL, fileno(stdout), &status) == ERR)
        return false;
    bool can = tigetstr("cup") != NULL;
    del_curterm(cur_term);
    return can;
}

bool terminal_open(struct terminal *terminal, struct error *error)
{
    const char *name = getenv("TERM");

    setlocale(LC_CTYPE, ""); /* and no other category: numbers keep their decimal point */
    *terminal = (struct terminal){.utf8 = strcmp(nl_langinfo(CODESET), "UTF-8") == 0};
    terminal->screen = can_move_cursor() ? newterm(NULL, stdout, stdin) : NULL;
    if (!terminal->screen)
        return failure(error, ERROR_INVALID,
                       "cannot draw on a terminal of the type \"%s\": set TERM, such as to xterm, or use "
                       "bmsctl status",
                       name ? name : "");
    handle_fatal_signals(restore_and_die);
    terminal->colour = start_colours();
    cbreak();
    noecho();
    curs_set(0);
    keypad(stdscr, true);
    nodelay(stdscr, true);
    set_escdelay(ESCAPE_DELAY_MS);
    return true;
}

void terminal_close(struct terminal *terminal)
{
    endwin();
    handle_fatal_signals(SIG_DFL);
    delscreen(terminal->screen);
}

struct pen pen_at(const struct terminal *terminal, int row)
{
    return (struct pen){.terminal = terminal, .row = row, .end = COLS};
}

/* "°C" becomes "C", and any other character beyond ASCII a '?'. */
static void make_ascii(char *text)
{
    char *to = text;

    for (const char *from = text; *from; from++) {
        if ((*from & 0x80) == 0)
            *to++ = *from;
        else if ((*from & 0xC0) == 0xC0 && !text_starts_with(from, "°"))
            *to++ = '?';
    }
    *to = '\0';
}

static void choose_look(const struct pen *pen, enum colour colour)
{
    enum colour shown = pen->stale ? COLOUR_FAINT : colour;
    bool coloured = pen->terminal->colour && looks[shown].foreground >= 0;

    attr_set(looks[shown].attributes | (pen->reversed ? A_REVERSE : A_NORMAL), coloured ? (short)shown : 0,
             NULL);
}

void pen_print(struct pen *pen, enum colour colour, const char *format, ...)
{
    char text[TEXT_SIZE];
    wchar_t wide[TEXT_SIZE];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_make_printable(text);
    if (!pen->terminal->utf8)
        make_ascii(text);

    size_t length = mbstowcs(wide, text, COUNT_OF(wide));
    choose_look(pen, colour);
    for (size_t i = 0; length != (size_t)-1 && i < length; i++) {
        /* One without a width of its own, such as a mark of direction, would act on its neighbours. */
        wchar_t character = wcwidth(wide[i]) > 0 ? wide[i] : L'?';
        int width = wcwidth(character);

        if (pen->column + width > pen->end) {
            /* Or else half a number could pass for the whole. */
            if (wide[i + wcsspn(&wide[i], L" ")])
                mvaddstr(pen->row, pen->end - 1, pen_symbol(pen, "…", "~"));
            pen->column = pen->end;
            return;
        }
        mvaddnwstr(pen->row, pen->column, &character, 1);
        pen->column += width;
    }
}

void pen_wrap(struct pen *pen, enum colour colour, const char *text, int bottom)
{
    int left = pen->column;
    size_t room = (size_t)MAX(pen->end - left, 0);

    for (const char *space;
         pen->row + 1 < bottom && strlen(text) > room && (space = memrchr(text, ' ', room + 1));) {
        pen_print(pen, colour, "%.*s", (int)(space - text), text);
        text = space + 1;
        pen->row++;
        pen->column = left;
    }
    pen_print(pen, colour, "%s", text);
}

void pen_fill(struct pen *pen, enum colour colour, const char *symbol, int column)
{
    for (int left = MIN(column, pen->end) - pen->column; left > 0; left--)
        pen_print(pen, colour, "%s", symbol);
}

const char *pen_symbol(const struct pen *pen, const char *utf8, const char *ascii)
{
    return pen->terminal->utf8 ? utf8 : ascii;
}
