#include "suites/bfd/needs.h"

static unsigned when(bool condition, enum need need)
{
    return condition ? need : 0;
}

static unsigned traits_of(const struct fixture *fixture, const struct peer *peer)
{
    const struct bfd_config *config = peer->endpoint->config;
    const struct bfd_entry *entry = config->entry;
    const struct bfd_path *path = &config->path;
    enum bfd_auth_type auth = entry->keys.type;
    return (path->encap == ENCAP_UDP ? PLAIN : TUNNEL) | when(path->encap == ENCAP_VXLAN, VXLAN) |
           (path->encap == ENCAP_MPLS ? MPLS : NOT_MPLS) |
           when(path->encap != ENCAP_MPLS && !path->multihop, SINGLE_HOP) |
           (path->dialect == DIALECT_DRAFT ? DRAFT : OTHER_DIALECT) |
           when(path->dialect == DIALECT_RFC8971, RFC8971) |
           (path->traffic == TRAFFIC_UNICAST ? UNICAST : BUM) |
           when(fixture->run->profile->codepoints.vxlan_port == VXLAN_PORT, STANDARD_PORT) |
           when(path->entropy_label, ENTROPY) | when(path->local.esi_label, SPLIT_HORIZON) |
           when(entry->swapped_service, SWAPPED) | (auth == BFD_AUTH_NONE ? NO_AUTH : AUTH) |
           when(auth > BFD_AUTH_SIMPLE, SEQUENCED) |
           when(bfd_auth_is_meticulous(auth), METICULOUS) |
           when(!config->local_disc && !config->remote_disc, LEARNT_DISCS) |
           (entry->dut_passive ? DUT_PASSIVE : DUT_ACTIVE) |
           when(peer->usual.detect_mult == 1, DUT_MULT_ONE) |
           when(fixture->peer_count > 1, SECOND_SESSION);
}

static bool are_siblings(const struct bfd_path *a, const struct bfd_path *b, unsigned needs)
{
    if (a->encap != b->encap || a->traffic != b->traffic || !ip_equal(&a->remote.ip, &b->remote.ip))
        return false;
    bool same_node = ip_equal(&a->local.ip, &b->local.ip);
    return needs & SECOND_TAIL ? !same_node : same_node && a->remote.service == b->remote.service;
}

struct peer *bfd_peer_sibling(const struct fixture *fixture, const struct peer *peer,
                              unsigned needs)
{
    struct peer *sibling = NULL;
    if (!(needs & (SECOND_PATH | SECOND_TAIL)))
        return NULL;
    for (struct peer *other = fixture->peers; other < fixture->peers + fixture->peer_count;
         other++) {
        if (other == peer ||
            !are_siblings(&peer->endpoint->config->path, &other->endpoint->config->path, needs))
            continue;
        if (bfd_peer_is_usable(other))
            return other;
        sibling = other;
    }
    return sibling;
}

bool bfd_peer_suits(const struct fixture *fixture, const struct peer *peer, unsigned needs)
{
    unsigned missing = needs & ~traits_of(fixture, peer);
    if (missing & ~(unsigned)(SECOND_PATH | SECOND_TAIL))
        return false;
    return !missing || bfd_peer_sibling(fixture, peer, needs);
}

void bfd_skip_for_needs(struct decision *decision)
{
    static const char *const words[] = {
        "'encap: udp'",
        "VXLAN or MPLS",
        "'encap: vxlan'",
        "'encap: mpls'",
        "'encap: udp' or 'encap: vxlan'",
        "single-hop rules (not multihop or MPLS)",
        "the draft's dialect",
        "'dialect: rfc8971'",
        "dialect rfc8971 or ovs",
        "unicast traffic",
        "'traffic: ingress-replication'",
        "the standard VXLAN port",
        "'entropy-label'",
        "'local-esi-label'",
        "a value that the device swaps and forwards ('swapped-vni' or 'swapped-label')",
        "no authentication",
        "'auth'",
        "MD5 or SHA1 authentication",
        "meticulous authentication",
        "no discriminator in the profile",
        "an active device",
        "'dut-role: passive'",
        "Detect Mult 1 on the device",
        "a second session beside it",
        "a second entropy path ('paths: 2')",
        "a second tail (the same with another 'src')",
    };
    decision_give(decision, VERDICT_SKIP, "needs a session");
    decision_list_needs(decision, decision->test->needs, words, " and");
}
