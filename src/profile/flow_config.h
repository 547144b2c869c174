/* What a profile says under `flows`. */
#ifndef EVPNPROBE_PROFILE_FLOW_CONFIG_H
#define EVPNPROBE_PROFILE_FLOW_CONFIG_H

#include "profile/circuit_config.h"
#include "wire/test_payload.h"

enum { MAX_FLOWS = 16384, MAX_FLOW_FRAME = 9216, DEFAULT_FLOW_RATE = 1000 };

enum flow_kind { FLOW_UNICAST, FLOW_BROADCAST, FLOW_MULTICAST };
extern const char *const flow_kind_words[];

struct flow_end {
    size_t node;
    size_t circuit; /* NO_CIRCUIT: receive on any, and send on the first that is up */
};

struct flow_config {
    char name[NAME_SIZE];
    struct flow_end from;
    struct flow_end to;
    enum flow_kind kind;
    uint32_t rate; /* packets a second */
    struct test_frame frame;
    bool routed;            /* then the MACs are those of the link and of its gateway */
    struct ip_addr gateway; /* unset for each port's own */
    int64_t start_ns;       /* in `run` */
    int64_t length_ns;      /* or NEVER */
};

/* A bridged IPv4 flow with every default, for those who make flows while a lab runs. */
struct flow_config flow_config_between(const struct profile *profile, struct flow_end from,
                                       struct flow_end to, enum flow_kind kind);
/* The gateway of a routed flow that leaves by this port; NULL if it has none. */
const struct ip_addr *flow_config_gateway(const struct flow_config *config,
                                          const struct port_config *port);

#endif
