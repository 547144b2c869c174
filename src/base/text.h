/* Short strings by value, and the parsing of numbers and words that users type. */
#ifndef EVPNPROBE_BASE_TEXT_H
#define EVPNPROBE_BASE_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/util.h"

/* Returned by value, so `ip_text(&address).s` is good until the end of the statement. */
struct text {
    char s[128];
};

struct text text_format(const char *format, ...) PRINTF_LIKE(1, 2);
/* A user's string made fit for a message: shortened, with control characters escaped. */
struct text text_quoted(const char *string);
/* Appends to a NUL-terminated buffer, cutting what does not fit. */
void text_append(char *buffer, size_t size, const char *format, ...) PRINTF_LIKE(3, 4);
const char *plural(uint64_t count);

/* Decimal, or hexadecimal after 0x. */
bool parse_number(const char *string, uint64_t *number);
bool parse_hex_bytes(const char *string, uint8_t *bytes, size_t capacity, size_t *size);

/* Word lists end with NULL. Returns the index, ignoring case, or -1. */
int word_index(const char *const *words, const char *word);
/* "a, b or c" */
struct text words_text(const char *const *words);

/* Takes the next word of a space-separated list. False at its end. */
bool text_next_word(const char **list, struct text *word);

/* Finds the candidate nearest to a mistyped word. */
struct suggestion {
    const char *typed;
    const char *best;
    size_t distance;
};

void suggestion_offer(struct suggestion *suggestion, const char *candidate);
/* "; did you mean 'x'?", or nothing when no candidate was close. */
struct text suggestion_text(const struct suggestion *suggestion, const char *prefix);

#endif
