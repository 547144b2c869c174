/* The tunnels of a capture, and the hops: one tunnel, or none, on one link in one direction. */
#ifndef EVPNPROBE_ANALYSIS_HOPS_H
#define EVPNPROBE_ANALYSIS_HOPS_H

#include "analysis/service_directory.h"
#include "wire/data_packet.h"

enum { TUNNEL_LABELS = 6 };

/* Why a packet counts as bypassed. */
enum bypass {
    BYPASSED_NONE,
    BYPASSED_READDRESSED, /* it left one tunnel for another, as it also does at a gateway */
    BYPASSED_TUNNEL,      /* between two update sources */
    BYPASSED_OWN_SID,     /* to the sender's own EVPN SID, which its protector mirrors */
    BYPASSED_REROUTE_SID,
    BYPASSED_KINDS
};

extern const char *const bypass_words[BYPASSED_KINDS];

/* The keys are compared as memory. */
struct tunnel_key {
    uint32_t lab;
    uint32_t vni;
    uint32_t labels[TUNNEL_LABELS]; /* the lowest ones, without entropy */
    uint8_t label_count;
    uint8_t carrier;
    struct ip_addr src, target;
};

struct seen_tunnel {
    struct tunnel_key key;
    enum bypass bypass;         /* the strongest reason so far */
    struct frame_list bypassed; /* each such packet's first frame */
    int64_t first_ns, last_ns;  /* of those */
};

struct hop_key {
    struct seen_tunnel *tunnel; /* NULL outside any */
    uint32_t interface, place;
    struct mac_addr src, dst;
    uint16_t vlans[MAX_VLAN_TAGS];
};

struct seen_hop {
    struct hop_key key;
    struct packet_loop *loops[2]; /* that were found here: suspected, and certain */
};

/* Zeroed, it is empty. */
struct hops {
    struct table tunnels, hops;
    uint32_t lab; /* no tunnel is in two */
};

/* Goes on from an earlier hash. */
uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t size);

/* `where` lacks only the tunnel. NULL if there is no more room. */
struct seen_hop *hops_find(struct hops *hops, struct hop_key where,
                           const struct data_packet *packet);
void hops_clear(struct hops *hops);

/* Whether `later` begins at the PE where `earlier` ends, as far as addresses and routes tell. */
bool seen_tunnel_continues(const struct service_directory *directory,
                           const struct seen_tunnel *earlier, const struct seen_tunnel *later);
/* Whether two hops in tunnels were sent by one PE. MPLS shows only the link's sender. */
bool hops_share_sender(const struct seen_hop *a, const struct seen_hop *b);

/* "vxlan 192.0.2.3 > 192.0.2.1 VNI 100" */
struct text seen_tunnel_text(const struct seen_tunnel *tunnel);
/* What its SID or labels mean; empty if that is not known. */
struct text seen_tunnel_meaning(const struct service_directory *directory,
                                const struct seen_tunnel *tunnel);
/* "00:00:5e:00:53:01 > 00:00:5e:00:53:02, VLAN 7, interface 1" */
struct text hop_link_text(const struct seen_hop *hop);

#endif
