/* The settings that could explain a result, which then is no failure. */
#include "suites/egress/steps.h"

/* An address that is no SID discards a packet with a segment left (RFC 8754 section 4.3.2). The
 * control goes the same way, to the device's single-homed CE. */
void egress_excuse_bypass_end(struct tester *t, const struct probe *probe)
{
    if (!place_is_in_group(t->dut) || t->config->encap != EVPN_SRV6)
        return;
    const struct egress_pe_config *device = &t->config->pes[t->dut];
    if (device->bypass_sid.family || !ip_equal(&probe->packet.dst, &device->source) ||
        egress_observe(t, egress_bypassed(t, egress_own_host(t->dut))).on[t->own_ce])
        return;
    INCONCLUSIVE(t,
                 "packets with their SID hidden behind the update source %s do not come out, as "
                 "when that is no End SID (RFC 8754 section 4.3.2); set 'bypass-sid' under '%s' to "
                 "the End SID at which the bypass tunnel ends",
                 ip_text(&device->source).s, t->dut == PLACE_PE1 ? "protected" : "protector");
}

void egress_excuse_ndf_bias(struct tester *t, const struct sighting *seen)
{
    if (!t->config->ndf_bias_is_given && seen->on[PLACE_CE2] && !seen->on[t->own_ce])
        INCONCLUSIVE(t, "as non-DF the device sends rerouted BUM packets to ce2, as it may with "
                        "NDF-bias (section 5.1.1.2); set 'ndf-bias' to what it is configured for");
}

void egress_excuse_approach(struct tester *t)
{
    bool is_first = t->config->approach == APPROACH_OWN_SERVICE;
    if (!t->config->approach_is_given)
        INCONCLUSIVE(t,
                     "bypassed packets have %s service, as by the %s approach of RFC 8679 section "
                     "6; if that is meant, set 'approach: %d'",
                     is_first ? "the peer's" : "the device's own", is_first ? "second" : "first",
                     is_first ? APPROACH_PEER_SERVICE : APPROACH_OWN_SERVICE);
}

struct text egress_find_framing(struct tester *t, struct probe probe, enum place link)
{
    unsigned stated = t->config->framing;
    unsigned open = (t->config->encap == EVPN_MPLS ? FRAMING_CONTROL_WORD : 0U) |
                    (t->config->encap != EVPN_VXLAN && t->config->vlan ? FRAMING_VLAN_TAG : 0U);
    for (unsigned change = 1; change < FRAMINGS; change++) {
        probe.framing = stated ^ change;
        if (!(change & ~open) && egress_observe(t, probe).on[link])
            return framing_change_text(stated, probe.framing);
    }
    return (struct text){""};
}

/* What the device seems to write with another code point, and so cannot read with ours. */
static const char *foreign_code_point(const struct tester *t)
{
    const struct heard_route *route = &t->routes[ROUTE_IMET];
    bool in_group = place_is_in_group(t->dut);
    if (in_group && route->has_other_tunnel)
        return "OPE TLV";
    if ((in_group || t->config->is_stitched) && t->config->encap == EVPN_MPLS &&
        route->has_other_community)
        return "Downstream-CLS ID community";
    return NULL;
}

/* Nearly any test may rest on the device's reading of our routes, so none is left out. */
void egress_discount_code_points(struct tester *t)
{
    struct attempt *attempt = t->attempt;
    const char *what = foreign_code_point(t);
    if (!what || !attempt->over || attempt->verdict <= VERDICT_PASS ||
        attempt->test->needs & ROUTES_ONLY)
        return;
    struct frame_set found = attempt->frames;
    attempt->over = false;
    CITE_AS(t, t->routes[ROUTE_IMET].frame, "the device's IMET route");
    INCONCLUSIVE(t,
                 "the device's %s seems to have another type, so it may not read ours; set that "
                 "under 'code-points' (%.250s)",
                 what, found.detail);
}
