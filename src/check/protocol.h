/* What `check` knows of a protocol. Each has a line in protocols.def. */
#ifndef EVPNPROBE_CHECK_PROTOCOL_H
#define EVPNPROBE_CHECK_PROTOCOL_H

#include <stdarg.h>

#include "check/live.h"
#include "check/tasks.h"
#include "profile/bgp_config.h"

struct check_protocol {
    /* Either may be NULL. The first is called for each part of the device, and takes its own. */
    void (*describe_part)(struct tasks *tasks, const struct device_part *part);
    void (*describe)(struct tasks *tasks);
    /* For --live, or NULL. `start` begins to ask. Once the loop has run, `finish` gets what that
     * returned, notes the answers and frees it. The last to start finishes first. */
    void *(*start_probes)(struct live *live);
    void (*finish_probes)(struct live *live, void *probes);
};

#define PROTOCOL(name) extern const struct check_protocol name##_check_protocol;
#include "check/protocols.def"
#undef PROTOCOL

extern const struct check_protocol *const check_protocols[];
extern const size_t check_protocol_count;

/* A line of the printout, as a JSON string. */
json_t *check_line(const char *format, va_list arguments) PRINTF_LIKE(1, 0);

/* Values that several protocols share. */
void bfd_tasks_for_routes(struct tasks *tasks, const struct route_bfd_config *peers, bool is_vni,
                          bool unicast, bool bum);
void bfd_tasks_codepoints(struct tasks *tasks, bool is_vni, bool unicast, bool bum);
void evpn_tasks_vlans(struct tasks *tasks, uint16_t first, uint16_t last);
void evpn_tasks_lacp(struct tasks *tasks, const struct lacp_config *peers);

#endif
