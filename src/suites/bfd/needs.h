/* What a test needs of a session. A test that no session suits is skipped, with these words. */
#ifndef EVPNPROBE_SUITES_BFD_NEEDS_H
#define EVPNPROBE_SUITES_BFD_NEEDS_H

#include "suites/bfd/fixture.h"

enum need {
    ANY_SESSION = 0,
    PLAIN = 1 << 0,
    TUNNEL = 1 << 1,
    VXLAN = 1 << 2,
    MPLS = 1 << 3,
    NOT_MPLS = 1 << 4,
    SINGLE_HOP = 1 << 5,
    DRAFT = 1 << 6,
    RFC8971 = 1 << 7,
    OTHER_DIALECT = 1 << 8,
    UNICAST = 1 << 9,
    BUM = 1 << 10,
    STANDARD_PORT = 1 << 11,
    ENTROPY = 1 << 12,
    SPLIT_HORIZON = 1 << 13,
    SWAPPED = 1 << 14,
    NO_AUTH = 1 << 15,
    AUTH = 1 << 16,
    SEQUENCED = 1 << 17,
    METICULOUS = 1 << 18,
    LEARNT_DISCS = 1 << 19,
    DUT_ACTIVE = 1 << 20,
    DUT_PASSIVE = 1 << 21,
    DUT_MULT_ONE = 1 << 22,
    SECOND_SESSION = 1 << 23,
    SECOND_PATH = 1 << 24,
    SECOND_TAIL = 1 << 25,
};

bool bfd_peer_suits(const struct fixture *fixture, const struct peer *peer, unsigned needs);
/* The other path or tail that SECOND_PATH or SECOND_TAIL asks for, or NULL. */
struct peer *bfd_peer_sibling(const struct fixture *fixture, const struct peer *peer,
                              unsigned needs);
void bfd_skip_for_needs(struct decision *decision);

#endif
