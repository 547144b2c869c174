/* Tells a bypassed packet from others, and applies the rules for one. */
#include "analysis/trace.h"

static bool is_update_source(const struct service_directory *directory,
                             const struct ip_addr *address)
{
    const struct known_service *source = service_of_update_source(directory, address);
    return source && !ip_equal(&source->owner, address);
}

static bool joins_update_sources(const struct service_directory *directory,
                                 const struct srv6_header *outer)
{
    if (!is_update_source(directory, &outer->ip.src))
        return false;
    for (size_t i = 0; i < outer->srh.segment_count; i++)
        if (is_update_source(directory, &outer->srh.segments[i]))
            return true;
    return is_update_source(directory, &outer->ip.dst);
}

/* The latest visit before this one in a tunnel that another PE sent into, or NULL. */
static const struct hop_visit *earlier_tunnel(const struct trace *trace,
                                              const struct hop_visit *visit)
{
    for (size_t i = (size_t)(visit - trace->visits); i-- > 0;) {
        const struct seen_hop *hop = trace->visits[i].hop;
        if (hop->key.tunnel && hop->key.tunnel->key.src.family &&
            !hops_share_sender(hop, visit->hop))
            return &trace->visits[i];
    }
    return NULL;
}

/* Any packet but a test packet may be an identical one, sent by way of another ingress. */
static bool was_readdressed(const struct service_directory *directory, const struct trace *trace,
                            const struct hop_visit *earlier, const struct seen_tunnel *tunnel)
{
    if (!earlier || !tunnel->key.src.family || trace->summary.floods)
        return false;
    const struct seen_tunnel *first = earlier->hop->key.tunnel;
    return seen_tunnel_continues(directory, first, tunnel) ||
           (trace->summary.is_test && !ip_equal(&first->key.target, &tunnel->key.target));
}

static void judge_payload(struct findings *findings, const struct known_service *sid,
                          const struct data_packet *packet, const struct codepoints *codepoints)
{
    uint16_t base = srv6_base_of(sid->behavior, codepoints);
    uint8_t family = srv6_inner_family(&packet->outer);
    uint8_t taken = base == SRV6_END_DT4 || base == SRV6_END_DX4 ? IPV4 : IPV6;
    /* The behavior's number is not assigned, so the device may mean another by it. */
    JUDGE_IF_CERTAIN(findings, &rule_seen_reroute_payload, false,
                     family && (family == taken || base == SRV6_END_DT46),
                     "%s is an %s SID, and the packet carries %s", ip_text(&sid->address).s,
                     srv6_behavior_text(sid->behavior, codepoints).s,
                     family ? text_format("IPv%u", family).s : "Ethernet");
}

static void judge_repeat(struct findings *findings, const struct service_directory *directory,
                         const struct trace *trace, const struct hop_visit *earlier,
                         const struct hop_visit *visit, enum bypass bypass)
{
    const struct seen_tunnel *first = earlier->hop->key.tunnel, *second = visit->hop->key.tunnel;
    bool follows = seen_tunnel_continues(directory, first, second);
    if (earlier->bypass == BYPASSED_REROUTE_SID) {
        /* Another SID than a Reroute one may be the primary path to a further PE. */
        if (bypass == BYPASSED_REROUTE_SID && visit->ttl.lowest < earlier->ttl.lowest)
            findings_report(findings, &rule_seen_second_reroute, trace->summary.is_test && follows,
                            "a packet to Reroute SID %s was sent on to Reroute SID %s",
                            ip_text(&first->key.target).s, ip_text(&second->key.target).s);
    } else if (earlier->bypass >= BYPASSED_TUNNEL && bypass >= BYPASSED_TUNNEL &&
               trace->summary.is_test) {
        findings_report(findings, &rule_seen_second_bypass, follows,
                        "a packet from the bypass %s went into the bypass %s",
                        seen_tunnel_text(first).s, seen_tunnel_text(second).s);
    }
}

static enum bypass classify(struct findings *findings, const struct service_directory *directory,
                            const struct data_packet *packet)
{
    const struct srv6_header *outer = &packet->outer;
    const struct known_service *sid = packet->carrier == TUNNEL_SRV6
                                          ? service_of_sid(directory, data_packet_target(packet))
                                          : NULL;
    if (sid && srv6_base_of(sid->behavior, directory->codepoints)) {
        judge_payload(findings, sid, packet, directory->codepoints);
        return BYPASSED_REROUTE_SID;
    }
    /* BUM between the two PEs takes the same tunnel, and is no bypass (section 5.2.2). */
    if (!packet->bridged || data_packet_floods(packet) || (sid && sid->behavior == SRV6_END_DT2M))
        return BYPASSED_NONE;
    if (sid && ip_equal(&sid->update_source, &outer->ip.src)) {
        JUDGE_IF_CERTAIN(
            findings, &rule_seen_sid_exposed, false, outer->has_srh,
            "%s sends to its own SID %s with no SRH, unless a router before the capture removed it",
            ip_text(&outer->ip.src).s, ip_text(&sid->address).s);
        return BYPASSED_OWN_SID;
    }
    return joins_update_sources(directory, outer) ? BYPASSED_TUNNEL : BYPASSED_NONE;
}

enum bypass bypass_judge(struct verdicts *verdicts, const struct service_directory *directory,
                         const struct trace *trace, const struct hop_visit *visit,
                         const struct data_packet *packet)
{
    verdicts->sender = packet->outer.ip.src;
    enum bypass bypass = classify(&verdicts->findings, directory, packet);
    const struct hop_visit *earlier = earlier_tunnel(trace, visit);
    if (earlier)
        judge_repeat(&verdicts->findings, directory, trace, earlier, visit, bypass);
    return !bypass && was_readdressed(directory, trace, earlier, visit->hop->key.tunnel)
               ? BYPASSED_READDRESSED
               : bypass;
}
