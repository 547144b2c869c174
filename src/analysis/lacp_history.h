/* What each LACP port said over time. */
#ifndef EVPNPROBE_ANALYSIS_LACP_HISTORY_H
#define EVPNPROBE_ANALYSIS_LACP_HISTORY_H

#include "analysis/timeline.h"
#include "base/table.h"
#include "wire/lacp.h"

struct lacp_history {
    struct mac_addr sender; /* PEs share a system and may share port numbers, but not this */
    struct lacp_info actor, partner; /* as last sent */
    uint64_t frames;
    struct moment last_seen;
    struct timeline timeline;
};

struct lacp_histories {
    struct table by_port;
    struct lacp_history **histories;
    size_t count;
    size_t finished; /* the first so many, which no table lists */
};

/* False if there is no room for another port. */
bool lacp_histories_take(struct lacp_histories *ports, const struct moment *now,
                         const struct mac_addr *sender, const struct lacp_pdu *pdu);
/* Notes the ports that went quiet before the capture's end. */
void lacp_histories_finish(struct lacp_histories *ports, const struct moment *end);
void lacp_histories_clear(struct lacp_histories *ports);
/* "in-use", "in-sync" or "out-of-sync" */
const char *lacp_standing(uint8_t state);

#endif
