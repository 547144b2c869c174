/* Rows for people. */
#include <ctype.h>
#include <stdlib.h>

#include "base/memory.h"
#include "shell/command.h"

enum { MOST_COLUMNS = 16 };

/* "outages.longest_us" is headed "longest". */
static struct text heading_of(const char *key)
{
    const char *dot = strchr(key, '.');
    struct text heading = text_format("%s", key);
    if (dot)
        heading = strcmp(dot, ".count") == 0 ? text_format("%.*s", (int)(dot - key), key)
                                             : text_format("%s", dot + 1);
    size_t length = strlen(heading.s);
    if (length > 3 && strcmp(heading.s + length - 3, "_us") == 0)
        heading.s[length - 3] = '\0';
    for (char *c = heading.s; *c; c++)
        *c = (char)toupper((unsigned char)*c);
    return heading;
}

static char *cell_of(json_t *row, const char *key)
{
    if (!row)
        return copy_string(heading_of(key).s);
    char *text = NULL;
    FILE *out = memory_stream_open(&text);
    row_print(row, key, out);
    fclose(out);
    return text;
}

static size_t width_of(const char *text)
{
    size_t width = 0;
    for (; *text; text++)
        width += (*text & 0xc0) != 0x80;
    return width;
}

/* A NULL row is the headings. */
static void print_row(struct shell *shell, json_t *row, const struct text *keys,
                      const size_t *widths, size_t count)
{
    char *line = NULL;
    FILE *out = memory_stream_open(&line);
    for (size_t i = 0; i < count; i++) {
        char *cell = cell_of(row, keys[i].s);
        fprintf(out, "%s%*s", cell, i + 1 < count ? (int)(widths[i] - width_of(cell) + 2) : 0, "");
        free(cell);
    }
    fclose(out);
    shell_say(shell, "%s", line);
    free(line);
}

void shell_print_table(struct shell *shell, json_t *rows, const char *columns)
{
    struct text keys[MOST_COLUMNS];
    size_t widths[MOST_COLUMNS] = {0};
    size_t count = 0;
    for (; count < MOST_COLUMNS && text_next_word(&columns, &keys[count]); count++) {
        for (size_t i = 0; i <= json_array_size(rows); i++) {
            char *cell = cell_of(json_array_get(rows, i), keys[count].s);
            widths[count] = width_of(cell) > widths[count] ? width_of(cell) : widths[count];
            free(cell);
        }
    }
    print_row(shell, NULL, keys, widths, count);
    for (size_t i = 0; i < json_array_size(rows) && !*shell->remote.interrupts; i++)
        print_row(shell, json_array_get(rows, i), keys, widths, count);
}

static void print_detail(struct shell *shell, json_t *row, const char *key)
{
    if (strchr(row_string(row, key), '\n')) {
        shell_say(shell, "\n%s", row_string(row, key));
        return;
    }
    char *cell = cell_of(row, key);
    shell_say(shell, "%-24s %s", key, cell);
    free(cell);
}

void shell_print_details(struct shell *shell, json_t *row)
{
    for (void *at = json_object_iter(row); at; at = json_object_iter_next(row, at)) {
        const char *key = json_object_iter_key(at);
        json_t *value = json_object_iter_value(at);
        for (void *inner = json_object_iter(value); inner;
             inner = json_object_iter_next(value, inner))
            print_detail(shell, row, text_format("%s.%s", key, json_object_iter_key(inner)).s);
        for (size_t i = 0; json_is_object(json_array_get(value, i)); i++) {
            json_t *one = json_pack("{s:O}", key, json_array_get(value, i));
            print_detail(shell, one, key);
            json_decref(one);
        }
        if (!json_is_object(value) && !json_is_object(json_array_get(value, 0)))
            print_detail(shell, row, key);
    }
}
