/* The faults of the suite `egress`. Each is a set of seams of the egress protection, of its PE or
 * of its speaker. */
#ifndef EVPNPROBE_FAULTS_EGRESS_H
#define EVPNPROBE_FAULTS_EGRESS_H

#include "faults/fault.h"

struct egress_fault {
    struct egress_seams own;
    struct evpn_seams evpn;
    struct bgp_seams bgp;
};

extern const struct fault_list egress_route_faults;

static inline void egress_fault_install(const struct fault *fault, struct node_options *options)
{
    const struct egress_fault *seams = fault->detail;
    options->egress = seams->own;
    options->evpn = seams->evpn;
    options->bgp = seams->bgp;
}

#define FAULT(fault_name, ids, sentence, ...)                                                      \
    {                                                                                              \
        .name = (fault_name), .trips = (ids), .summary = (sentence),                               \
        .install = egress_fault_install, .detail = &(const struct egress_fault)                    \
        {                                                                                          \
            __VA_ARGS__                                                                            \
        }                                                                                          \
    }

#endif
