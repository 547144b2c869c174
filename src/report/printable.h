/* Text from a profile, a file or the wire, written so that it cannot act on what shows it. Control
 * characters, marks that reorder text and bytes that are no UTF-8 come out as \xNN. */
#ifndef EVPNPROBE_REPORT_PRINTABLE_H
#define EVPNPROBE_REPORT_PRINTABLE_H

#include <stdio.h>

void printable_text(FILE *out, const char *text);
/* The same, between words of our own. */
void print_between(FILE *out, const char *before, const char *text, const char *after);
/* As printable_text, but line ends stay. */
void printable_lines(FILE *out, const char *text);
/* For HTML and XML, in an element or a quoted attribute. Line ends stay. */
void printable_markup(FILE *out, const char *text);

/* The bytes of the UTF-8 character that the text begins with, or 0 if there is none. */
size_t utf8_size(const char *text);
/* The same, and 0 as well for a character that would be escaped. */
size_t printable_size(const char *text);

#endif
