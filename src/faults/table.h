/* What the tables of faults share. */
#ifndef EVPNPROBE_FAULTS_TABLE_H
#define EVPNPROBE_FAULTS_TABLE_H

#include "faults/fault.h"

struct fault_list {
    const char *suite;
    const struct fault *faults;
    size_t count;
};

/* One row. The arguments after the summary are members of `struct node_options`. */
#define FAULT(fault_name, test_ids, sentence, ...)                                                 \
    {                                                                                              \
        .name = (fault_name), .trips = (test_ids), .summary = (sentence), .options = {             \
            __VA_ARGS__                                                                            \
        }                                                                                          \
    }

/* One row of variants. With VARIANT_NEEDING, a test may be inconclusive if it names the setting. */
#define VARIANT(name, sentence, ...) FAULT(name, NULL, sentence, __VA_ARGS__)
#define VARIANT_NEEDING(variant_name, needed, sentence, ...)                                       \
    {                                                                                              \
        .name = (variant_name), .summary = (sentence), .setting = (needed), .options = {           \
            __VA_ARGS__                                                                            \
        }                                                                                          \
    }

/* A fault of a PE that supports egress protection. Any other PE is free of it. */
#define PROTECTION_FAULT(...) FAULT(__VA_ARGS__, .evpn.need_protection = true)

extern const struct fault_list bfd_sending_faults, bfd_receiving_faults, p2mp_faults,
    egress_route_faults, egress_faults, l3vpn_faults, bgp_faults, evpn_faults, scale_faults;
extern const struct fault_list bfd_variants, p2mp_variants, bgp_variants, port_active_variants,
    egress_variants, reroute_variants;

/* Applies "field=value ...", as `craft` names them, where the frame has that layer. */
void fault_set_fields(const char *settings, const struct bfd_path *path, struct bfd_frame *frame);

#endif
