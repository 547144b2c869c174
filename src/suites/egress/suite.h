/* The suite `egress`. Each file of tests gives a table of them. */
#ifndef EVPNPROBE_SUITES_EGRESS_SUITE_H
#define EVPNPROBE_SUITES_EGRESS_SUITE_H

#include "suites/egress/steps.h"

extern const char *const egress_labs[];

/* What a test needs of the scenario. Of the roles, and of the data planes, any one will do. */
enum {
    AS_GROUP_PE = 1 << 0,
    AS_INGRESS = 1 << 1,
    AS_PLR = 1 << 2,
    AS_STITCHING = 1 << 3,
    OVER_VXLAN = 1 << 4,
    OVER_MPLS = 1 << 5,
    OVER_SRV6 = 1 << 6,
    ALL_ACTIVE = 1 << 7,
    SINGLE_ACTIVE = 1 << 8,
    WITH_NDF_BIAS = 1 << 9,
    WITHOUT_NDF_BIAS = 1 << 10,
    FIRST_APPROACH = 1 << 11,
    SECOND_APPROACH = 1 << 12,
    WITH_DX2 = 1 << 13,
    WITH_DX2V = 1 << 14,
    WITH_PLR_BFD = 1 << 15,
    EGRESS_NEEDS = 16,
    /* It can be judged although the device forwards nothing. */
    ROUTES_ONLY = 1 << EGRESS_NEEDS,
};

struct egress_test {
    enum rule_id rule;
    unsigned needs;
    void (*run)(struct egress_trial *t);
};

struct egress_tests {
    const struct egress_test *tests;
    size_t count;
};

extern const struct egress_tests egress_route_tests;
extern const struct egress_tests egress_tunnel_tests;
extern const struct egress_tests egress_ingress_tests;
extern const struct egress_tests egress_plr_tests;
extern const struct egress_tests egress_protector_tests;
extern const struct egress_tests egress_link_tests;

#endif
