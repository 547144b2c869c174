/* The evidence for one verdict. The first pass over the capture finds the key frames among those
 * that the verdict cites, and the second gathers the related frames around them. */
#ifndef EVPNPROBE_REPORT_HTML_EVIDENCE_H
#define EVPNPROBE_REPORT_HTML_EVIDENCE_H

#include "judge/findings.h"
#include "report/html/chart.h"

enum { MOST_KEY_FRAMES = MOST_MOMENTS, ARROWS_BEFORE = 4, ARROWS_AFTER = 3 };

struct key_frame {
    uint64_t frame;
    bool found;
    struct frame_facts facts;
    const char *role; /* or NULL */
    char *fields;     /* markup */
};

struct evidence {
    const struct frame_set *cited;
    struct key_frame key_frames[MOST_KEY_FRAMES];
    size_t key_frame_count;
    bool only_bfd;
    uint64_t last_key_frame;

    struct arrow recent[ARROWS_BEFORE]; /* a ring */
    uint64_t recent_count;
    size_t arrows_to_follow;
    struct ladder ladder;
    struct chart chart;
};

struct evidence *evidence_create(const struct frame_set *cited);
void evidence_scan(struct evidence *evidence, struct stored_frame *stored);
/* Between the passes. The capture ends at `end_ns`. */
void evidence_plan(struct evidence *evidence, int64_t end_ns);
void evidence_gather(struct evidence *evidence, struct stored_frame *stored);
void evidence_write(FILE *out, const struct evidence *evidence, const struct page_names *names);
void evidence_destroy(struct evidence *evidence);

#endif
