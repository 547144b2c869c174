/* What a profile says under a node's key `bgp`. */
#ifndef EVPNPROBE_PROFILE_BGP_CONFIG_H
#define EVPNPROBE_PROFILE_BGP_CONFIG_H

#include "io/stream.h"
#include "profile/profile.h"
#include "wire/bgp_update.h"

enum {
    BGP_USUAL_LOCAL_PREF = 100,
    MOST_COMMUNITIES = 32,
    MOST_RAW_ATTRIBUTE_BYTES = 512,
    MAX_ROUTES = 2000000,
    DEFAULT_MAX_RECEIVED = 2 * MAX_ROUTES
};

enum bgp_role { BGP_ROLE_ACTIVE, BGP_ROLE_PASSIVE, BGP_ROLE_BOTH };

struct bgp_neighbor_config {
    char name[NAME_SIZE];
    size_t line;
    struct stream_peering peering;
    uint32_t as;
    enum bgp_role role;
    uint16_t hold_time_s;
    int64_t retry_ns;
    unsigned families;
    uint32_t max_routes; /* that we accept from it */
    bool two_octet_as;
    bool reflects;    /* it passes our routes on to the profile's other nodes */
    bool is_emulated; /* another node of the profile, and not the device */
};

/* The settings of BFD to each PE that advertises a route matching one of ours. */
struct route_bfd_config {
    struct bfd_entry entry;
    struct bfd_end transport; /* only its transport labels */
    uint32_t discriminator;   /* 0 to pick one at random */
    bool is_multipoint;       /* then one of the node's trees runs instead */
    size_t tree;
};

/* One item under `routes`. */
struct bgp_route_config {
    size_t line;
    struct bgp_route first;
    size_t count;
    struct ip_addr next_hop;
    bool is_vni;
    struct bgp_attributes plain; /* without communities and raw bytes */
    struct bgp_community communities[MOST_COMMUNITIES];
    size_t community_count;
    uint8_t raw[MOST_RAW_ATTRIBUTE_BYTES];
    size_t raw_size;
    bool has_bfd;
    struct route_bfd_config bfd;
};

/* One route of an item. Its attributes point into itself and the item, so it must not be moved. */
struct configured_route {
    struct bgp_route route;
    struct bgp_attributes attributes;
    struct bgp_community communities[MOST_COMMUNITIES];
};

struct bgp_config {
    uint32_t as;
    struct ip_addr router_id;
    struct ip_addr next_hop;
    bool reflector; /* every neighbor is a client */
    struct bgp_neighbor_config *neighbors;
    size_t neighbor_count;
    struct bgp_route_config *routes;
    size_t route_count;
    const struct profile *profile; /* NULL for the reference PE */
};

extern const struct bgp_neighbor_config bgp_neighbor_defaults;
/* Returns the copy that it has added. */
struct bgp_neighbor_config *bgp_config_add_neighbor(struct bgp_config *config,
                                                    const struct bgp_neighbor_config *neighbor);

struct section;

/* Sets the node's `bgp` if its section has that key. The node's ports must be read. */
void bgp_config_read(const struct section *owner, struct profile *profile,
                     struct node_config *node);
/* Settles and checks what needs all nodes known. */
bool bgp_configs_check(struct profile *profile, struct error *error);
bool bgp_config_peers_with_device(const struct node_config *node);
/* Whether the PE is a node of the same profile. */
bool bgp_config_is_sibling(const struct bgp_config *config, const struct ip_addr *pe);
/* The OPEN that the neighbor gets. */
struct bgp_open bgp_config_open(const struct bgp_config *config,
                                const struct bgp_neighbor_config *neighbor);

void bgp_routes_read(const struct section *section, const struct node_config *node);
#define BGP_COMMUNITY_KEYS                                                                         \
    "route-target", "encap", "router-mac", "mac-mobility", "sticky", "es-import", "esi-label",     \
        "single-active", "df-election", "l2-attr", "community"
/* The rest of the route must be read. With `is_vni` already set, the route is for VXLAN. */
void bgp_communities_read(const struct section *item, struct bgp_community usual_target,
                          struct bgp_route_config *config);

/* Whether each step of the item is another EVI, with its own RD, label and route targets. */
bool bgp_route_config_steps_evi(const struct bgp_route_config *config);
void bgp_route_config_at(const struct bgp_route_config *config, size_t step,
                         struct configured_route *at);
/* What the routes that can share a BFD session have in common. */
uint64_t route_bfd_key(const struct bgp_route *route, bool is_vni,
                       const struct bgp_community *target);

#endif
