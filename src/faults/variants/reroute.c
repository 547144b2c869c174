/* Lawful choices of an SRv6 L3VPN PE, other than ours. */
#include "base/duration.h"
#include "faults/table.h"
#include "node/l3vpn/bgp.h"

/* Its own routes */

static void offer_opaque_base(UNUSED const struct l3vpn_pe *pe, struct sid_offer *offer)
{
    offer->service.sids[0].behavior = SRV6_OPAQUE;
}

/* Only an argument or a transposition needs a structure. */
static void omit_structure(UNUSED const struct l3vpn_pe *pe, struct sid_offer *offer)
{
    for (struct service_sid *sid = offer->service.sids;
         sid < offer->service.sids + offer->service.count; sid++)
        sid->has_structure = sid->structure.argument || sid->structure.transposition_length;
}

/* The REPLACE-CSID flavors are in the order of the plain behaviors, and the rest of the SID is
 * their argument. */
static void offer_replace_csid(UNUSED const struct l3vpn_pe *pe, struct sid_offer *offer)
{
    enum { END_DX6_WITH_REPLACE_CSID = 116, ADDRESS_BITS = 128 };
    struct service_sid *base = &offer->service.sids[0];
    base->behavior += END_DX6_WITH_REPLACE_CSID - SRV6_END_DX6;
    base->structure.argument = (uint8_t)(ADDRESS_BITS - sid_argument_offset(&base->structure));
}

static void offer_sids_apart(struct l3vpn_pe *pe, const struct site *site, struct sid_offer *offer)
{
    struct bgp_route route = l3vpn_route_of(pe, site->config);
    struct sid_offer second = {{{offer->service.sids[1]}, 1}, offer->label_field};
    if (offer->service.count < 2)
        return;
    offer->service.count = 1;
    route.rd.bytes[sizeof route.rd.bytes - 2] ^= 0x80;
    if (site->ce_link->withdrawn)
        bgp_withdraw(pe->bgp, &route);
    else
        l3vpn_advertise_as(pe, site->config, route, &second);
}

/* Code points of its own, whatever the profile has */

enum { OWN_FIRST_BEHAVIOR = 0x8101, UNKNOWN_BEHAVIOR = 0x87fe };

static void offer_own_code_points(const struct l3vpn_pe *pe, struct sid_offer *offer)
{
    uint16_t *behavior = &offer->service.sids[1].behavior;
    for (unsigned kind = 0; kind < REROUTE_KINDS; kind++) {
        if (*behavior == pe->codepoints->reroute_behaviors[kind]) {
            *behavior = (uint16_t)(OWN_FIRST_BEHAVIOR + kind);
            return;
        }
    }
}

static void know_own_code_points(const struct l3vpn_pe *pe, struct sid_offer *offer,
                                 UNUSED const struct sid_pair *before)
{
    for (size_t i = 0; i < offer->service.count; i++) {
        uint16_t *behavior = &offer->service.sids[i].behavior;
        if (srv6_base_of(*behavior, pe->codepoints) &&
            (*behavior < OWN_FIRST_BEHAVIOR || *behavior >= OWN_FIRST_BEHAVIOR + REROUTE_KINDS))
            *behavior = UNKNOWN_BEHAVIOR;
    }
}

/* The backup path */

static void ignore_fr2(UNUSED const struct l3vpn_pe *pe, struct sid_offer *offer,
                       UNUSED const struct sid_pair *before)
{
    if (offer->service.count > 1 && offer->service.sids[1].structure.argument)
        offer->service.count = 1;
}

static unsigned need_reroute_sid(struct l3vpn_tunnelling *tunnelling)
{
    return !tunnelling->is_backup || tunnelling->path->sids.reroute_sid.family;
}

static int64_t wait_to_restore(bool link_down)
{
    return link_down ? 0 : 4 * SECOND;
}

static int64_t withdraw_soon(int64_t configured_ns)
{
    return configured_ns == NEVER ? 30 * MILLISECOND : configured_ns;
}

/* Once it has withdrawn its route, the other PE's is an ordinary one, to the base SID. */
static bool follow_converged_route(UNUSED const struct l3vpn_pe *pe,
                                   UNUSED struct srv6_header *header, struct local_sid *sid)
{
    sid->is_reroute &= !sid->site->ce_link->withdrawn;
    return true;
}

static unsigned converge_on_base_sid(struct l3vpn_tunnelling *tunnelling)
{
    if (tunnelling->is_backup && tunnelling->path->route->site->ce_link->withdrawn)
        tunnelling->sid = tunnelling->path->sids.sid;
    return 1;
}

static void omit_extended_next_hop(struct bgp_open *open)
{
    open->extended_next_hop = 0;
}

static const struct fault variants[] = {
    VARIANT("ignores-fr2",
            "Ignores a SID with the optional Arg.FR2, and has no backup path without a Reroute SID "
            "(SRv6 L3VPN Fast Reroute sections 3 and 6).",
            .l3vpn.on_import = ignore_fr2, .l3vpn.on_tunnel = need_reroute_sid),
    VARIANT("ignores-fr2-for-base-sid",
            "Ignores a SID with the optional Arg.FR2, and backs up to the base SID instead (SRv6 "
            "L3VPN Fast Reroute sections 5 and 6).",
            .l3vpn.on_import = ignore_fr2),
    VARIANT("sids-in-two-routes",
            "Advertises the Reroute SID in a route of its own (SRv6 L3VPN Fast Reroute section 3).",
            .l3vpn.on_route = offer_sids_apart),
    VARIANT("opaque-base-sid", "Gives its base SIDs the opaque behavior (RFC 9252 section 3.1).",
            .l3vpn.on_advertise = offer_opaque_base),
    VARIANT("omits-sid-structure",
            "Gives no structure to a whole SID without an argument (RFC 9252 section 3.2.1).",
            .l3vpn.on_advertise = omit_structure),
    VARIANT("compressed-base-sid",
            "Gives its base SIDs the REPLACE-CSID flavor (RFC 9800 section 4.2).",
            .l3vpn.on_advertise = offer_replace_csid),
    VARIANT("waits-to-restore",
            "Stays on the backup path for 4 s after the CE's link is back (SRv6 L3VPN Fast Reroute "
            "section 3 sets no time).",
            .l3vpn.notice_time = wait_to_restore),
    VARIANT_NEEDING("converges-at-once", "hold the backup path",
                    "Withdraws its route 30 ms after the CE's link fails, and then routes to the "
                    "other PE's base SID (SRv6 L3VPN Fast Reroute section 2.1 sets no time).",
                    .l3vpn.withdraw_time = withdraw_soon,
                    .l3vpn.on_receive = follow_converged_route,
                    .l3vpn.on_tunnel = converge_on_base_sid),
    VARIANT_NEEDING("no-extended-next-hop", "Extended Next Hop",
                    "Takes no IPv6 next hop on a VPNv4 route (RFC 8950 section 4).",
                    .bgp.on_open = omit_extended_next_hop),
    VARIANT_NEEDING("other-reroute-code-points", "code-points",
                    "Numbers the unassigned Reroute behaviors from 0x8101 (SRv6 L3VPN Fast Reroute "
                    "section 8).",
                    .l3vpn.on_advertise = offer_own_code_points,
                    .l3vpn.on_import = know_own_code_points),
};

const struct fault_list reroute_variants = {"reroute", variants, COUNT_OF(variants)};
