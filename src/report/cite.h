/* How a report cites a clause and frames. */
#ifndef EVPNPROBE_REPORT_CITE_H
#define EVPNPROBE_REPORT_CITE_H

#include "base/text.h"
#include "judge/rules.h"

/* "RFC 5881 §4 (MUST)" */
struct text cite_clause(const struct rule *rule);
/* The section at the IETF. Empty for a document of another body. */
struct text cite_url(const struct rule *rule);
/* "frames 2, 4, 6 and 31 more" */
struct text cite_frames(const uint64_t *first, uint64_t count);

#endif
