/* The reasons to discard a received BFD frame, in the order in which they apply. A frame gets the
 * whole set, so that a tester can overlook some and still explain them all. */
#ifndef EVPNPROBE_NODE_BFD_OBJECTION_H
#define EVPNPROBE_NODE_BFD_OBJECTION_H

#include <stdint.h>

enum bfd_objection {
    OBJECT_VLAN,
    OBJECT_LINK_MAC,
    OBJECT_ENCAP,
    OBJECT_ADDRESS,
    OBJECT_HOP_PORT,
    OBJECT_DAMAGED,
    OBJECT_VXLAN_PORT,
    OBJECT_VXLAN_FLAG,
    OBJECT_MPLS_FORM,
    OBJECT_SERVICE,
    OBJECT_NO_GAL,
    OBJECT_ACH_VERSION,
    OBJECT_ACH_TYPE,
    OBJECT_INNER_MAC,
    OBJECT_INNER_ADDRESS,
    OBJECT_INNER_PORT,
    OBJECT_PEER,
    /* RFC 5880 section 6.8.6 */
    OBJECT_VERSION,
    OBJECT_SHORT_LENGTH,
    OBJECT_LONG_LENGTH,
    OBJECT_ZERO_MULT,
    OBJECT_MULTIPOINT,
    OBJECT_ZERO_MY_DISC,
    OBJECT_UNKNOWN_DISC,
    OBJECT_ZERO_YOUR_DISC,
    OBJECT_TTL,
    OBJECT_UNEXPECTED_AUTH,
    OBJECT_MISSING_AUTH,
    OBJECT_AUTH_TYPE,
    OBJECT_AUTH_KEY_ID,
    OBJECT_AUTH_LENGTH,
    OBJECT_AUTH_SECRET,
    OBJECT_AUTH_SEQUENCE,
    OBJECT_CHANGED_DISC,
    OBJECT_CHANGED_SOURCE,
    OBJECTION_COUNT
};

#define OBJECTION(name) (UINT64_C(1) << OBJECT_##name)

/* The set must not be empty. */
static inline enum bfd_objection bfd_first_objection(uint64_t objections)
{
    return (enum bfd_objection)__builtin_ctzll(objections);
}
/* A short name for counters. */
const char *bfd_objection_name(enum bfd_objection objection);

#endif
