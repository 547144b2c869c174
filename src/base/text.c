#include "base/text.h"

#include <ctype.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_QUOTE = 60, LONGEST_WORD = 63 };

struct text text_format(const char *format, ...)
{
    struct text text;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text.s, sizeof text.s, format, arguments);
    va_end(arguments);
    return text;
}

void text_append(char *buffer, size_t size, const char *format, ...)
{
    size_t used = strlen(buffer);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(buffer + used, size - used, format, arguments);
    va_end(arguments);
}

struct text text_quoted(const char *string)
{
    struct text text = {"'"};
    for (; *string && strlen(text.s) < LONGEST_QUOTE; string++) {
        unsigned char byte = (unsigned char)*string;
        if (byte < ' ' || byte > '~')
            text_append(text.s, sizeof text.s, "\\x%02x", byte);
        else
            text_append(text.s, sizeof text.s, "%c", byte);
    }
    text_append(text.s, sizeof text.s, "%s'", *string ? "..." : "");
    return text;
}

const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

static bool has_hex_prefix(const char *string)
{
    return strncasecmp(string, "0x", 2) == 0;
}

bool parse_number(const char *string, uint64_t *number)
{
    bool hex = has_hex_prefix(string);
    const char *digits = hex ? string + 2 : string;
    if (!*digits || digits[strspn(digits, hex ? "0123456789abcdefABCDEF" : "0123456789")])
        return false;
    errno = 0;
    *number = strtoull(digits, NULL, hex ? 16 : 10);
    return errno == 0;
}

bool parse_hex_bytes(const char *string, uint8_t *bytes, size_t capacity, size_t *size)
{
    if (has_hex_prefix(string))
        string += 2;
    for (*size = 0; *string; string += 2) {
        if (*size && (*string == ':' || *string == ' '))
            string++;
        if (*size == capacity || !isxdigit((unsigned char)string[0]) ||
            !isxdigit((unsigned char)string[1]))
            return false;
        bytes[(*size)++] = (uint8_t)strtoul((char[]){string[0], string[1], '\0'}, NULL, 16);
    }
    return *size > 0;
}

int word_index(const char *const *words, const char *word)
{
    for (int i = 0; words[i]; i++)
        if (strcasecmp(words[i], word) == 0)
            return i;
    return -1;
}

bool text_next_word(const char **list, struct text *word)
{
    size_t length = strcspn(*list, " ");
    *word = text_format("%.*s", (int)length, *list);
    *list += length + strspn(*list + length, " ");
    return length > 0;
}

struct text words_text(const char *const *words)
{
    struct text text = {""};
    for (size_t i = 0; words[i]; i++) {
        const char *separator = words[i + 1] ? ", " : " or ";
        text_append(text.s, sizeof text.s, "%s%s", i ? separator : "", words[i]);
    }
    return text;
}

/* Edits between two words, where swapping neighbours counts as one. */
static size_t edit_distance(const char *a, const char *b)
{
    size_t rows = strnlen(a, LONGEST_WORD);
    size_t columns = strnlen(b, LONGEST_WORD);
    size_t cost[LONGEST_WORD + 1][LONGEST_WORD + 1] = {{0}};
    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            size_t best = cost[i - 1][j - 1] + (tolower((unsigned char)a[i - 1]) != b[j - 1]);
            best = min_size(best, min_size(cost[i - 1][j], cost[i][j - 1]) + 1);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                best = min_size(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    }
    return cost[rows][columns];
}

void suggestion_offer(struct suggestion *suggestion, const char *candidate)
{
    size_t typed_length = strlen(suggestion->typed);
    size_t distance = edit_distance(suggestion->typed, candidate);
    bool abbreviates = typed_length >= 3 && strstr(candidate, suggestion->typed);
    if (distance > 1 + typed_length / 4 && !abbreviates)
        return;
    if (!suggestion->best || distance < suggestion->distance) {
        suggestion->best = candidate;
        suggestion->distance = distance;
    }
}

struct text suggestion_text(const struct suggestion *suggestion, const char *prefix)
{
    if (!suggestion->best)
        return (struct text){""};
    return text_format("; did you mean '%s%s'?", prefix, suggestion->best);
}
