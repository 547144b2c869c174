/* What a profile says under `l3vpn`, of an emulated PE or of the device. */
#ifndef EVPNPROBE_PROFILE_L3VPN_CONFIG_H
#define EVPNPROBE_PROFILE_L3VPN_CONFIG_H

#include "profile/route.h"
#include "wire/bgp_community.h"
#include "wire/srv6.h"

enum { FUNCTION_BITS = 16, FR2_BITS = 16, FR2_VALUE = 1 };

/* How a Reroute SID differs from its base SID. */
enum reroute_form { REROUTE_BY_FUNCTION, REROUTE_BY_ARGUMENT, REROUTE_NOT_OFFERED };

/* The two SIDs by which a PE offers a prefix. */
struct sid_pair {
    struct ip_addr sid;
    struct ip_addr reroute_sid; /* may be unset */
};

/* A prefix behind a CE. */
struct site_config {
    size_t line;
    size_t vrf;
    struct ip_prefix prefix;
    struct ip_addr ce; /* unset for a site that ends inside an emulated PE */
    size_t port;       /* towards the CE, or NO_PORT */
    uint16_t behavior;
    enum reroute_form form;
    struct sid_pair sids;
    bool sids_given; /* and not made up from the locator */
    bool transposed;
    bool has_backup;
};

struct vrf_config {
    char name[NAME_SIZE];
    struct rd rd;
    struct bgp_community target;
};

/* Another PE of the profile, or the device. */
struct l3vpn_peer {
    const struct l3vpn_config *pe;
    size_t port; /* NO_PORT if nothing leads there */
    struct ip_addr next_hop;
    bool by_bgp; /* or else its routes are taken from the profile */
};

struct l3vpn_config {
    size_t line;
    struct ip_prefix locator;
    struct ip_addr source;
    enum srv6_encaps encaps;
    bool is_legacy; /* it does not know the Reroute behaviors */
    uint32_t preference;
    int64_t repair_ns;   /* from the loss of a CE's link until forwarding knows */
    int64_t withdraw_ns; /* and until its routes are withdrawn; may be NEVER */
    struct vrf_config *vrfs;
    size_t vrf_count;
    struct site_config *sites;
    size_t site_count;
    struct l3vpn_peer *peers;
    size_t peer_count;
};

struct section;
/* NULL without the key. `node` has its ports read, or is NULL for the device. */
struct l3vpn_config *l3vpn_config_read(const struct section *owner, const struct node_config *node);
void l3vpn_config_free(struct l3vpn_config *config);

/* The emulated port that has a CE's address, or NULL. `node` may be NULL. */
const struct port_config *profile_port_of(const struct profile *profile, const struct ip_addr *ce,
                                          size_t *node);
/* The port's gateway of that family, or NULL. */
const struct ip_addr *port_gateway(const struct port_config *port, uint8_t family);
bool profile_has_l3vpn(const struct profile *profile);
/* Of the device, or NULL. */
const struct l3vpn_peer *l3vpn_device_peer(const struct profile *profile,
                                           const struct l3vpn_config *config);

/* How the site's SID is made up, with nothing transposed. */
struct sid_structure site_structure(const struct l3vpn_config *config,
                                    const struct site_config *site);
/* Whether a behavior, other than a Reroute one, takes packets of the family. */
bool behavior_takes(uint16_t behavior, uint8_t family);

#endif
