/* What all pages share. A page has no script and loads nothing. */
#ifndef EVPNPROBE_REPORT_HTML_PAGE_H
#define EVPNPROBE_REPORT_HTML_PAGE_H

#include "report/record.h"

struct profile;

/* The names by which the reader knows addresses and interfaces. */
struct page_names {
    const struct profile *profile; /* or NULL */
    char *const *interfaces;       /* may be NULL */
    size_t interface_count;
};

struct text page_interface_name(const struct page_names *names, uint32_t interface);
/* The name of the device or node with this address, or an empty string. */
const char *page_owner_name(const struct page_names *names, const struct ip_addr *ip);

#define HTML(out, ...) RECORD(record_of_markup(out), __VA_ARGS__)
/* For a sentence. The fact {verdict} is one of our words, such as "fail", and picks the colour. */
#define BADGE "<span class='badge {verdict}'>{verdict}</span>"

void page_begin(FILE *out, const char *title);
void page_end(FILE *out);
void page_field(FILE *out, const char *name, const char *value);
void page_tile(FILE *out, size_t count, const char *word);

#endif
