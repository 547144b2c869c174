/* What a profile says under a node's keys `instances`, `segments` and `lsps`. */
#ifndef EVPNPROBE_PROFILE_EVPN_CONFIG_H
#define EVPNPROBE_PROFILE_EVPN_CONFIG_H

#include "profile/bgp_config.h"
#include "profile/circuit_config.h"
#include "proto/df_machine.h"

enum { MAX_INSTANCES = 4094, MAX_SEGMENTS = 4096, EVPN_FUNCTION_BITS = 16, EVPN_FE2_BITS = 16 };

enum evpn_encap { EVPN_VXLAN, EVPN_MPLS, EVPN_SRV6, EVPN_ENCAPS };
enum segment_mode { SEGMENT_PORT_ACTIVE, SEGMENT_SINGLE_ACTIVE, SEGMENT_ALL_ACTIVE };
enum standby_mode { STANDBY_OUT_OF_SYNC, STANDBY_LINK_DOWN, STANDBY_BLOCKED };
extern const char *const segment_mode_words[];
extern const char *const standby_words[];

/* What a VNI, label or SID asks of a PE. With SRv6: End.DT2U, End.DT2M, End.DX2 and End.DX2V. */
enum service_kind {
    SERVICE_UNICAST,
    SERVICE_FLOOD,
    SERVICE_CROSS_CONNECT,
    SERVICE_VLAN_CROSS_CONNECT,
    SERVICE_KINDS
};

/* What lies between the labels and a customer's MAC addresses, and behind those. PEs must agree on
 * it, though no route has to say it (RFC 7432 sections 6.1 and 18). A set of these bits. */
enum evpn_framing { FRAMING_CONTROL_WORD = 1, FRAMING_VLAN_TAG = 2, FRAMINGS = 4 };
#define FRAMING_KEYS "control-word", "keep-vlan-tag"

/* A VLAN-based service (RFC 7432 section 6.1). */
struct instance_config {
    uint16_t vlan;         /* 0 for untagged frames */
    uint32_t ethernet_tag; /* in its routes; 0 unless it stands for a VLAN of a bundle */
    uint32_t df_tag;
    bool df_tag_is_given;
    enum evpn_encap encap;
    uint32_t service; /* VNI or label */
    uint32_t bum_service;
    unsigned framing;
    uint32_t first_function;           /* of its SIDs, which have one for each kind of service */
    enum service_kind per_evi_service; /* that its per-EVI routes offer */
    struct rd rd;
    struct bgp_community target;
    uint64_t circuits; /* a bit for each that it bridges */
    bool has_bfd;
    struct route_bfd_config bfd;
};

struct segment_config {
    struct esi esi;
    size_t circuit; /* NO_CIRCUIT for a PE that only takes part in the election */
    enum segment_mode mode;
    enum standby_mode standby;
    bool is_layer3;
    struct df_offer offer;
    int64_t wait_ns;
    int64_t hold_ns;
    int64_t skew_ns;
    uint32_t esi_label;
    uint32_t bfd_threshold; /* 0 for none */
    bool dut_may_join;
    uint16_t dut_preference; /* for the reference PE */
};

/* The transport label on the way to a PE. */
struct lsp_config {
    struct ip_addr pe;
    uint32_t label;
};

/* A PE's part in egress protection. All zero for a PE that does not support it. */
struct protection_config {
    bool enabled;
    bool ndf_bias;
    bool keeps_own_service; /* on the bypass, and not the peer's (RFC 8679 section 6) */
    uint32_t context_label; /* 0 to advertise none */
    struct address_list stitching_pes;
    /* These are set only on a PE that has a peer. */
    struct ip_addr update_source;
    struct ip_addr peer_address;
    struct ip_addr
        peer_bypass_sid; /* if set, the bypass ends there, not at the OPE TLV's address */
    struct ip_prefix peer_locator;
    struct address_list group; /* the locators and update sources of the two */
};

struct evpn_config {
    struct ip_prefix locator; /* of its SIDs; unset without SRv6 */
    struct protection_config protection;
    struct instance_config *instances;
    size_t instance_count;
    struct segment_config *segments;
    size_t segment_count;
    struct lsp_config *lsps;
    size_t lsp_count;
};

struct section;
/* Sets the node's `evpn` if it has instances or segments. Its circuits and BGP must be read. */
void evpn_config_read(const struct section *owner, struct profile *profile,
                      struct node_config *node);

/* Reads FRAMING_KEYS, for a service on that VLAN. */
unsigned framing_read(const struct section *item, uint16_t vlan);
/* "with a control word, and without the VLAN tag" */
struct text framing_text(unsigned framing);
/* The settings that lead from one to the other: "'control-word: true'". */
struct text framing_change_text(unsigned from, unsigned to);

extern const struct segment_config segment_config_defaults;
/* Out of sync on a bond with LACP, and otherwise blocked. */
enum standby_mode segment_config_usual_standby(const struct node_config *node, size_t circuit);
void evpn_config_add_segment(struct evpn_config *config, const struct segment_config *segment);
/* Gives it the node's next RD. */
void evpn_config_add_instance(struct node_config *node, struct instance_config instance);

const struct segment_config *evpn_config_segment(const struct evpn_config *config,
                                                 const struct esi *esi);
bool instance_config_is_on(const struct instance_config *instance,
                           const struct segment_config *segment);

/* The CE on a segment, as far as the cables tell. */
struct segment_site {
    const struct node_config *ce; /* NULL if it is not one of ours */
    size_t circuit;
    size_t pe_link;
    bool reaches_device; /* by a link that no other node of the profile is on */
    size_t device_link;
};
struct segment_site segment_site_of(const struct profile *profile, const struct node_config *pe,
                                    const struct segment_config *segment);
/* Whether the profile takes the device to be a PE of that segment. */
bool segment_has_device(const struct profile *profile, const struct node_config *pe,
                        const struct segment_config *segment);

#endif
