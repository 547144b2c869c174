#include "report/terminal.h"

#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "io/spool.h"
#include "report/printable.h"

enum { USUAL_WIDTH = 80 };

struct terminal terminal_open(FILE *out)
{
    const char *no_colour = getenv("NO_COLOR");
    const char *kind = getenv("TERM");
    bool capable = !kind || strcmp(kind, "dumb") != 0;
    return (struct terminal){
        .out = out,
        .colour = capable && isatty(spool_descriptor(out)) && !(no_colour && *no_colour),
        .shows_progress = capable && isatty(STDERR_FILENO),
    };
}

void terminal_progress(struct terminal *terminal, const char *activity)
{
    if (!terminal->shows_progress || (!activity && !terminal->progress_on_screen))
        return;
    /* A line that wraps could not be erased. */
    struct winsize size = {0};
    int width =
        ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col ? size.ws_col : USUAL_WIDTH;
    const char *shown = activity ? activity : "";
    size_t used = 0;
    for (int column = 1; column < width && printable_size(shown + used); column++)
        used += printable_size(shown + used);
    fprintf(stderr, "\r\033[K%.*s", (int)used, shown);
    fflush(stderr);
    terminal->progress_on_screen = activity != NULL;
}

struct text terminal_verdict(enum verdict verdict, bool colour)
{
    static const struct {
        const char *word;
        const char *colour;
    } labels[] = {
        {"SKIP", "2"}, {"PASS", "32"}, {"INCONCLUSIVE", "35"}, {"WARN", "33"}, {"FAIL", "1;31"}};
    return colour ? text_format("\033[%sm%s\033[0m  ", labels[verdict].colour, labels[verdict].word)
                  : text_format("%s  ", labels[verdict].word);
}
