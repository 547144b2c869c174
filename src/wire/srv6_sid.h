/* An SRv6 service SID as BGP describes it (RFC 9252 section 3), and the behaviors' names. */
#ifndef EVPNPROBE_WIRE_SRV6_SID_H
#define EVPNPROBE_WIRE_SRV6_SID_H

#include "wire/codepoints.h"

/* RFC 8986 section 10.2 */
enum {
    SRV6_END_DX6 = 16,
    SRV6_END_DX4,
    SRV6_END_DT6,
    SRV6_END_DT4,
    SRV6_END_DT46,
    SRV6_END_DX2,
    SRV6_END_DX2V,
    SRV6_END_DT2U,
    SRV6_END_DT2M,
    SRV6_OPAQUE = 0xffff,
};

/* The behavior of which a Reroute behavior is the variant. */
uint16_t srv6_reroute_base(enum reroute_kind kind);
/* The Reroute variant of a behavior, or 0 if it has none. */
uint16_t srv6_reroute_of(uint16_t behavior, const struct codepoints *codepoints);
/* The base of a Reroute behavior, or 0 for any other. */
uint16_t srv6_base_of(uint16_t behavior, const struct codepoints *codepoints);
/* Without its NEXT-CSID or REPLACE-CSID flavor. */
uint16_t srv6_plain_behavior(uint16_t behavior);
/* Such a SID keeps its index or the next SIDs in the argument (RFC 9800). */
bool srv6_is_compressed(uint16_t behavior);
/* "End.DT4", "End.DT4.Reroute" or "behavior 0x1234" */
struct text srv6_behavior_text(uint16_t behavior, const struct codepoints *codepoints);
/* A name as above, in either case, or a number. */
bool srv6_behavior_parse(const char *string, const struct codepoints *codepoints,
                         uint16_t *behavior);

/* All in bits, and laid out as in the SID Structure sub-sub-TLV. */
struct sid_structure {
    uint8_t block;
    uint8_t node;
    uint8_t function;
    uint8_t argument;
    uint8_t transposition_length;
    uint8_t transposition_offset;
};

struct service_sid {
    struct ip_addr sid; /* as in the attribute, with zeros for any transposed bits */
    uint8_t flags;
    uint16_t behavior;
    bool has_structure;
    struct sid_structure structure;
};

enum { VPN_LABEL_BITS = 20, EVPN_LABEL_BITS = 24 };

/* NULL, or why the SID is invalid on a route whose label has this many bits (RFC 9252 sections
 * 3.2.1 and 7, with erratum 7817). */
const char *service_sid_flaw(const struct service_sid *sid, unsigned label_bits);
/* For the sender of an L3 service SID, who may transpose only its function (sections 5 and 6). */
const char *service_sid_sender_flaw(const struct service_sid *sid, unsigned label_bits);
/* Moves the bits that the structure names out of the SID, and returns the 24-bit label field that
 * has them at its top (erratum 7652). */
uint32_t service_sid_transpose(struct service_sid *sid);
/* The whole SID again. */
struct ip_addr service_sid_address(const struct service_sid *sid, uint32_t label_field);
/* The length of the locator and the function together. */
unsigned sid_argument_offset(const struct sid_structure *structure);
/* The argument (Arg.FE2 or Arg.FR2) in an address of this structure; its last 64 bits at most. */
uint64_t sid_argument(const struct ip_addr *address, const struct sid_structure *structure);
struct ip_addr sid_with_argument(struct ip_addr address, const struct sid_structure *structure,
                                 uint64_t argument);
/* The Reroute SID that differs from a base SID only by Arg.FR2 (the Reroute draft's section 6). */
struct service_sid service_sid_with_fr2(const struct service_sid *base, uint8_t argument_bits,
                                        uint64_t argument, const struct codepoints *codepoints);

#endif
