/* A checked configuration. The short one-node form and the general form both end up as this. */
#ifndef EVPNPROBE_PROFILE_PROFILE_H
#define EVPNPROBE_PROFILE_PROFILE_H

#include "base/error.h"
#include "io/live_port.h"
#include "profile/hooks.h"
#include "proto/bfd_session.h"
#include "wire/bfd_auth.h"
#include "wire/bfd_path.h"

enum { PROFILE_VERSION = 1, MAX_ADDRESSES = 16, NAME_SIZE = 48, MAX_SESSIONS = 1000000 };

struct address_list {
    struct ip_prefix items[MAX_ADDRESSES];
    size_t count;
};

struct port_config {
    char name[NAME_SIZE];
    char interface[NAME_SIZE]; /* empty if the profile names none */
    enum io_path io;
    struct mac_addr mac;      /* unset for the interface's own */
    struct mac_addr peer_mac; /* unset to ask by ARP or ND */
    struct vlan_stack vlans;
    struct address_list addresses;
    struct address_list gateways;
};

struct route {
    size_t port;
    struct ip_addr src;
    struct ip_addr dst;
    struct ip_addr next_hop;
    struct ip_addr link_ip; /* ours, on the next hop's subnet */
};

/* What the sessions made from one item under `bfd` share. */
struct bfd_entry {
    char name[NAME_SIZE];
    size_t line;
    size_t port;
    enum encap encap;
    struct bfd_timers timers;
    struct bfd_keys keys;
    bool passive;
    bool dut_passive;
    uint32_t unknown_service; /* a label or VNI that the device does not have */
    uint32_t swapped_service; /* one that it swaps and forwards, or 0 */
    struct bfd_entry *next;
};

struct bfd_config {
    const struct bfd_entry *entry;
    struct bfd_path path;
    struct ip_addr next_hop;
    struct ip_addr link_ip; /* ours, on the next hop's subnet */
    uint32_t path_id;       /* the entropy that the profile gives, or else the path's number */
    uint32_t local_disc;    /* 0 to pick one at random */
    uint32_t remote_disc;   /* 0 to learn it */
};

struct node_config {
    char name[NAME_SIZE];
    struct port_config *ports;
    size_t port_count;
    struct address_list loopbacks;
    struct static_route_config *static_routes;
    size_t static_route_count;
    struct bfd_config *sessions;
    size_t session_count;
    struct p2mp_config *trees;
    size_t tree_count;
    struct bgp_config *bgp;     /* NULL for none */
    struct l3vpn_config *l3vpn; /* likewise */
    struct evpn_config *evpn;   /* likewise */
    struct circuit_config *circuits;
    size_t circuit_count;
    const struct egress_config *egress; /* NULL unless it is a node of that scenario, */
    int place;                          /* at this enum place */
};

struct dut_config {
    char name[NAME_SIZE];
    struct address_list addresses;
    struct mac_addr mac;
    struct l3vpn_config *l3vpn; /* NULL for none */
};

struct test_config {
    int64_t startup_ns;          /* for the first sessions to come Up */
    int64_t reaction_ns;         /* for the device to act on a packet */
    int64_t tolerance_ns;        /* on a measured time; 0 to scale it with that time */
    int64_t outage_ns;           /* the length of the long outage */
    int64_t budget_ns;           /* for the loss of traffic at a failure or a recovery */
    int64_t hold_ns;             /* for which a load must stay Up */
    unsigned resolution_percent; /* of the search for the largest load */
};

struct profile {
    char *source; /* the file's name, for messages */
    bool is_builtin;
    uint8_t *text; /* as it was read, secrets and all; NULL for the device */
    size_t text_size;
    char *warnings; /* a line for each; NULL for the device */
    struct codepoints codepoints;
    struct dut_config dut;
    struct test_config test;
    struct hooks_config hooks;
    struct node_config *nodes;
    size_t node_count;
    struct bfd_entry *entries;
    struct flow_config *flows;
    size_t flow_count;
    struct egress_config *egress; /* NULL for none */
};

/* Prints the warnings on standard error. */
struct profile *profile_load(const char *path, struct error *error);
struct profile *profile_parse(const char *source, const uint8_t *text, size_t size,
                              struct error *error);
/* The lab that `test` uses when given no profile. */
struct profile *profile_builtin(struct error *error);
/* The configuration of the reference PE, from profile/device.h. The profile must outlive it. */
struct profile *profile_for_device(const struct profile *tester);
struct node_config *profile_add_node(struct profile *profile, const char *name);
void profile_free(struct profile *profile);
/* For a check across nodes: fills in the error with the file and line, and returns false. */
bool profile_fail(const struct profile *profile, size_t line, struct error *error,
                  const char *format, ...) PRINTF_LIKE(4, 5);

/* Each returns NULL if there is none. Family 0 takes any. */
const struct ip_prefix *address_list_first(const struct address_list *list, uint8_t family);
const struct ip_prefix *address_list_on_subnet(const struct address_list *list,
                                               const struct ip_addr *ip);
bool address_list_has(const struct address_list *list, const struct ip_addr *ip);

struct port_config *port_config_add(struct node_config *node);
/* The index of the port with that name, or else the number of ports. */
size_t port_config_find(const struct node_config *node, const char *name);
/* Ports that share an interface, or in simulation a name, share a cable. */
const char *port_config_cable(const struct port_config *port);
/* The same cable and VLANs. */
bool port_config_same_link(const struct port_config *a, const struct port_config *b);
size_t profile_session_count(const struct profile *profile);
/* Of all trees together. */
size_t profile_tail_count(const struct profile *profile);

bool profile_has_bgp(const struct profile *profile);
/* The BFD sessions that routes would bring about with one remote PE. */
size_t profile_route_bfd_count(const struct profile *profile);
/* False if the host's own TCP carries everything, so that no packet socket is needed. */
bool profile_needs_frames(const struct profile *profile);

#endif
