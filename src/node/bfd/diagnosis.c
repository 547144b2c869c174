#include "node/bfd/diagnosis.h"

#include "node/bfd/internal.h"
#include "node/bfd/objection_loop.h"
#include "node/core/cable.h"

/* Routers limit the rate of their ICMP errors. */
#define ICMP_MEMORY (10 * SECOND)

static void explain_link(struct diagnosis *out, const struct bfd_endpoint *endpoint,
                         const struct bfd_frame *frame, enum bfd_objection objection)
{
    const struct bfd_path *path = &endpoint->config->path;
    const struct ip_header *ip = bfd_frame_pe_header(frame);
    switch (objection) {
    case OBJECT_VLAN:
        DIAGNOSIS_ADD(out, "with %s, while the profile has %s; set 'vlan'",
                      vlan_text(&frame->link.vlans).s,
                      vlan_text(&endpoint->interface->config->vlans).s);
        break;
    case OBJECT_LINK_MAC:
        DIAGNOSIS_ADD(
            out,
            "for MAC %s, while ours is %s; clear the device's ARP or ND entry, or set 'mac' beside "
            "the local ip",
            mac_text(&frame->link.dst).s, mac_text(&endpoint->interface->mac).s);
        break;
    case OBJECT_ENCAP:
        DIAGNOSIS_ADD(out, "over %s; set 'encap: %s'", encap_words[frame->encap],
                      encap_words[frame->encap]);
        break;
    case OBJECT_ADDRESS:
        DIAGNOSIS_ADD(out, "for %s, while ours is %s; set 'src: %s'", ip_text(&ip->dst).s,
                      ip_text(&path->local.ip).s, ip_text(&ip->dst).s);
        break;
    case OBJECT_PEER:
        DIAGNOSIS_ADD(out, "from %s, not %s; set 'dst: %s'", ip_text(&ip->src).s,
                      ip_text(&path->remote.ip).s, ip_text(&ip->src).s);
        break;
    case OBJECT_HOP_PORT:
        DIAGNOSIS_ADD(out, "on UDP port %u; set 'multihop: %s'", frame->udp.dst_port,
                      path->multihop ? "false" : "true");
        break;
    default:
        DIAGNOSIS_ADD(out, "with %s", bfd_frame_damage(frame));
    }
}

static void explain_service(struct diagnosis *out, const struct bfd_path *path,
                            const struct bfd_frame *frame)
{
    if (frame->encap == ENCAP_VXLAN) {
        DIAGNOSIS_ADD(
            out, "on VNI %u, not %u; set '%svni: %u'", frame->vxlan.vni, path->local.service,
            path->local.service == path->remote.service ? "" : "local-", frame->vxlan.vni);
        return;
    }
    struct mpls_roles roles = mpls_find_roles(&frame->labels);
    int position = path->local.esi_label && roles.before_last >= 0 ? roles.before_last : roles.last;
    DIAGNOSIS_ADD(out, "with labels %s, not label %u; set 'local-evpn-label: %u'",
                  mpls_text(&frame->labels).s, path->local.service,
                  mpls_label_at(&frame->labels, position));
}

static void explain_inner_mac(struct diagnosis *out, const struct bfd_endpoint *endpoint,
                              const struct bfd_frame *frame)
{
    const struct bfd_path *path = &endpoint->config->path;
    const struct codepoints *codepoints = endpoint->service->codepoints;
    const struct mac_addr *seen = &frame->inner.dst;
    struct mac_addr expected = bfd_path_dedicated_mac(path, codepoints);
    DIAGNOSIS_ADD(out, "for inner MAC %s, not %s; ", mac_text(seen).s, mac_text(&expected).s);
    for (unsigned i = 0; i < 4; i++) {
        struct bfd_path other = {.encap = path->encap,
                                 .traffic = i & 1 ? TRAFFIC_INGRESS_REPLICATION : TRAFFIC_UNICAST,
                                 .dialect = i & 2 ? DIALECT_OVS : DIALECT_DRAFT};
        struct mac_addr mac = bfd_path_dedicated_mac(&other, codepoints);
        if (!mac_equal(&mac, seen))
            continue;
        if (other.dialect == DIALECT_OVS || path->dialect == DIALECT_OVS)
            DIAGNOSIS_ADD(out, "set 'dialect: %s'", dialect_words[other.dialect]);
        else
            DIAGNOSIS_ADD(out, "set 'traffic: %s'", traffic_words[other.traffic]);
        return;
    }
    DIAGNOSIS_ADD(out, "set 'code-points: {%s-%s-mac: %s}'", encap_words[path->encap],
                  path->traffic == TRAFFIC_UNICAST ? "unicast" : "multicast", mac_text(seen).s);
}

static void explain_tunnel(struct diagnosis *out, const struct bfd_endpoint *endpoint,
                           const struct bfd_frame *frame, enum bfd_objection objection)
{
    const struct bfd_path *path = &endpoint->config->path;
    switch (objection) {
    case OBJECT_VXLAN_PORT:
        DIAGNOSIS_ADD(out, "in VXLAN on UDP port %u; set 'code-points: {vxlan-port: %u}'",
                      frame->outer_udp.dst_port, frame->outer_udp.dst_port);
        break;
    case OBJECT_VXLAN_FLAG:
        DIAGNOSIS_ADD(out, "with VXLAN flags 0x%02x, which lack the I flag", frame->vxlan.flags);
        break;
    case OBJECT_MPLS_FORM:
        DIAGNOSIS_ADD(out,
                      "as %s, which is not the EVPN BFD form; configure EVPN BFD on the device",
                      bfd_frame_mpls_form(frame));
        break;
    case OBJECT_SERVICE:
        explain_service(out, path, frame);
        break;
    case OBJECT_NO_GAL:
        DIAGNOSIS_ADD(out, "with labels %s, which do not end in a GAL",
                      mpls_text(&frame->labels).s);
        break;
    case OBJECT_ACH_VERSION:
        DIAGNOSIS_ADD(out, "with ACH nibble %u and version %u, not 1 and 0", frame->ach.nibble,
                      frame->ach.version);
        break;
    case OBJECT_ACH_TYPE:
        DIAGNOSIS_ADD(out, "on ACH type 0x%04x, not 0x%04x; set 'code-points: {ach-type: 0x%04x}'",
                      frame->ach.type, endpoint->service->codepoints->ach_type, frame->ach.type);
        break;
    case OBJECT_INNER_MAC:
        explain_inner_mac(out, endpoint, frame);
        break;
    case OBJECT_INNER_ADDRESS:
        DIAGNOSIS_ADD(
            out,
            "with inner addresses %s to %s, while ours is %s; set 'inner-src: %s' and 'inner-dst: "
            "%s'",
            ip_text(&frame->ip.src).s, ip_text(&frame->ip.dst).s, ip_text(&path->local.inner_dst).s,
            ip_text(&frame->ip.dst).s, ip_text(&frame->ip.src).s);
        break;
    default:
        DIAGNOSIS_ADD(out, "on inner UDP port %u, not 3784", frame->udp.dst_port);
    }
}

static void explain_packet(struct diagnosis *out, const struct bfd_endpoint *endpoint,
                           const struct bfd_frame *frame, enum bfd_objection objection)
{
    const struct bfd_control *bfd = &frame->bfd;
    switch (objection) {
    case OBJECT_UNKNOWN_DISC:
        DIAGNOSIS_ADD(
            out,
            "for discriminator %u, while ours is %u; if the device has it configured, set "
            "'discriminator: %u'",
            bfd->your_disc, endpoint->status->local_disc, bfd->your_disc);
        break;
    case OBJECT_TTL:
        DIAGNOSIS_ADD(out, "with TTL %u, not 255%s", frame->ip.ttl,
                      frame->encap == ENCAP_UDP ? "; across a router, both ends need multihop BFD"
                                                : "");
        break;
    case OBJECT_UNEXPECTED_AUTH:
    case OBJECT_AUTH_TYPE:
        DIAGNOSIS_ADD(
            out,
            "with %s authentication and key id %u, while the profile has %s; set 'auth: {type: %s, "
            "key-id: %u, key: ...}'",
            bfd_auth_name(bfd->auth.type).s, bfd->auth.key_id,
            bfd_auth_words[endpoint->config->entry->keys.type], bfd_auth_name(bfd->auth.type).s,
            bfd->auth.key_id);
        break;
    case OBJECT_MISSING_AUTH:
        DIAGNOSIS_ADD(out, "without authentication; remove 'auth', or configure it on the device");
        break;
    case OBJECT_AUTH_KEY_ID:
        DIAGNOSIS_ADD(out, "with key id %u, which the profile lacks; set 'key-id: %u' under 'auth'",
                      bfd->auth.key_id, bfd->auth.key_id);
        break;
    case OBJECT_AUTH_LENGTH:
    case OBJECT_AUTH_SECRET:
        DIAGNOSIS_ADD(out, "with a %s that does not match key id %u; correct 'key' under 'auth'",
                      bfd->auth.sequenced ? "digest" : "password", bfd->auth.key_id);
        break;
    default:
        DIAGNOSIS_ADD(
            out,
            "it is discarded (%s): version %u, length %u, Detect Mult %u, state %s, discriminators "
            "%u and %u",
            bfd_objection_name(objection), bfd->version, bfd->length, bfd->detect_mult,
            bfd_state_name(bfd->state), bfd->my_disc, bfd->your_disc);
    }
}

static void explain(struct diagnosis *out, const struct bfd_endpoint *endpoint,
                    const struct bfd_frame *frame, uint64_t objections)
{
    /* What we overlook matters only when nothing else is wrong: the device may expect it too. */
    uint64_t binding = objections & ~endpoint->service->options.waived;
    enum bfd_objection objection = bfd_first_objection(binding ? binding : objections);
    DIAGNOSIS_ADD(out, "BFD is received, but ");
    if (objection <= OBJECT_DAMAGED || objection == OBJECT_PEER)
        explain_link(out, endpoint, frame, objection);
    else if (objection < OBJECT_PEER)
        explain_tunnel(out, endpoint, frame, objection);
    else
        explain_packet(out, endpoint, frame, objection);
}

/* Explains the stray frame that comes closest to being this session's. */
static bool explain_stray(struct diagnosis *out, const struct bfd_endpoint *endpoint)
{
    const struct bfd_service *service = endpoint->service;
    const struct bfd_frame *closest = NULL;
    uint64_t closest_objections = 0;
    int least_distance = INT32_MAX;
    for (size_t i = 0; i < min_size(service->stray_count, STRAYS_KEPT); i++) {
        const struct bfd_frame *frame = &service->strays[i];
        uint64_t objections = bfd_path_objections(endpoint, frame);
        bool between_others = (~objections & (OBJECTION(ADDRESS) | OBJECTION(PEER))) == 0;
        int distance = __builtin_popcountll(objections) +
                       (objections & OBJECTION(ENCAP) ? OBJECTION_COUNT : 0);
        if (objections && !between_others && distance < least_distance) {
            closest = frame;
            closest_objections = objections;
            least_distance = distance;
        }
    }
    if (closest)
        explain(out, endpoint, closest, closest_objections);
    return closest;
}

static void explain_unresolved(struct diagnosis *out, const struct bfd_endpoint *endpoint)
{
    const struct interface *interface = endpoint->interface;
    const struct neighbor *next_hop = endpoint->next_hop;
    DIAGNOSIS_ADD(out, "no %s reply from %s on %s (%s) after %u request%s; ",
                  next_hop->ip.family == IPV6 ? "ND" : "ARP", ip_text(&next_hop->ip).s,
                  interface->port->name, vlan_text(&interface->config->vlans).s, next_hop->requests,
                  plural(next_hop->requests));
    if (interface->heard_other_vlan)
        DIAGNOSIS_ADD(out, "it was heard with %s, so set 'vlan'",
                      vlan_text(&interface->other_vlan).s);
    else
        DIAGNOSIS_ADD(out,
                      "%scheck the cable, 'interface', 'vlan' and the addresses, or set 'dut.mac'",
                      interface->port->received ? "" : "nothing was received at all, so ");
}

/* The error about the session's outer or inner packets, unless it is old and the device was heard.
 */
static const struct icmp_error *find_icmp(const struct bfd_endpoint *endpoint)
{
    const struct returns *returns = &endpoint->interface->returns;
    struct bfd_frame ours;
    bfd_endpoint_frame(endpoint, &(struct bfd_control){0}, &ours);
    const struct icmp_record *record =
        returns_find_icmp(returns, &ours.outer_ip.dst, ours.outer_udp.dst_port);
    if (!record)
        record = returns_find_icmp(returns, &ours.ip.dst, ours.udp.dst_port);
    bool is_stale = record && endpoint->heard &&
                    endpoint->service->loop->now_ns - record->time_ns > ICMP_MEMORY;
    return record && !is_stale ? &record->error : NULL;
}

static bool explain_icmp(struct diagnosis *out, const struct bfd_endpoint *endpoint,
                         const char *opening)
{
    const struct icmp_error *error = find_icmp(endpoint);
    if (!error)
        return false;
    DIAGNOSIS_ADD(out, "%s%s; %s", opening, icmp_error_text(error).s, icmp_error_advice(error));
    if (icmp_is_port_unreachable(error) &&
        error->dst_port == endpoint->service->codepoints->vxlan_port)
        DIAGNOSIS_ADD(out, ", and whether it takes VXLAN only from one 'outer-source-port'");
    return true;
}

static void explain_one_way(struct diagnosis *out, const struct bfd_endpoint *endpoint)
{
    struct bfd_frame ours;
    bfd_endpoint_frame(endpoint, &(struct bfd_control){0}, &ours);
    if (explain_icmp(out, endpoint, "the device's packets arrive, but "))
        return;
    DIAGNOSIS_ADD(out, "the device's packets arrive, but it does not take ours, which go to %s",
                  ip_text(&endpoint->config->path.remote.ip).s);
    if (ours.encap == ENCAP_VXLAN)
        DIAGNOSIS_ADD(out, " on VNI %u ('vni')", ours.vxlan.vni);
    else if (ours.encap == ENCAP_MPLS)
        DIAGNOSIS_ADD(out, " with labels %s ('lsp-label', 'evpn-label') and ACH type 0x%04x",
                      mpls_text(&ours.labels).s, ours.ach.type);
    if (ours.has_inner)
        DIAGNOSIS_ADD(out, ", inside to %s and %s ('inner-dst-mac', 'inner-dst', 'dialect')",
                      mac_text(&ours.inner.dst).s, ip_text(&ours.ip.dst).s);

    DIAGNOSIS_ADD(out, "; check those, and its filters and discard counters");
}

static void explain_silence(struct diagnosis *out, const struct bfd_endpoint *endpoint)
{
    if (endpoint->heard) {
        DIAGNOSIS_ADD(out, "the device has stopped sending BFD for this session");
        explain_icmp(out, endpoint, ", and ");
        return;
    }
    if (explain_icmp(out, endpoint, "no BFD has come, and "))
        return;
    DIAGNOSIS_ADD(out, "nothing is received: no BFD has come from %s",
                  ip_text(&endpoint->config->path.remote.ip).s);
    if (endpoint->next_hop->requests)
        DIAGNOSIS_ADD(out, ", although %s answers %s", ip_text(&endpoint->next_hop->ip).s,
                      endpoint->next_hop->ip.family == IPV6 ? "ND" : "ARP");
    DIAGNOSIS_ADD(out, "; check that the device has this session configured, and a route to %s",
                  ip_text(&endpoint->config->path.local.ip).s);
}

const char *bfd_loop_advice(enum encap encap)
{
    static const char *const advice[] = {
        [ENCAP_UDP] = "look for a loopback, or a route that leads back to us",
        [ENCAP_VXLAN] = "look for a bridge in hairpin mode behind the VNI, or a loopback",
        [ENCAP_MPLS] = "look for a label that leads back to us, or a loopback",
    };
    return advice[encap];
}

void bfd_explain_loop(struct diagnosis *out, const struct bfd_endpoint *endpoint, const char *name)
{
    DIAGNOSIS_ADD(out, "there is a loop: %s receives our own packets, and none from a device; %s",
                  name, bfd_loop_advice(endpoint->config->path.encap));
}

struct diagnosis bfd_diagnose(const struct bfd_endpoint *endpoint)
{
    struct diagnosis out = {""};
    const struct bfd_status *status = endpoint->status;
    const struct port *port = endpoint->interface->port;
    const struct cable *cable = endpoint->interface->cable;
    if (cable && cable->trouble) {
        DIAGNOSIS_ADD(&out, "%s", cable_trouble_text(cable).s);
        return out;
    }
    if (port->unsent)
        DIAGNOSIS_ADD(&out, "%s refused %llu frame%s (%s); ", port->name,
                      (unsigned long long)port->unsent, plural(port->unsent),
                      strerror(port->last_errno));
    if (!endpoint->next_hop->resolved) {
        if (!returns_explain_loop(endpoint->interface, &out))
            explain_unresolved(&out, endpoint);
        return out;
    }
    if (bfd_is_looped(endpoint))
        bfd_explain_loop(&out, endpoint, "the session");
    else if (endpoint->reject)
        explain(&out, endpoint, &endpoint->reject->frame, endpoint->reject->objections);
    else if (status->remote_disc && status->remote_state == BFD_ADMIN_DOWN)
        DIAGNOSIS_ADD(&out, "the device has the session AdminDown (%s); enable it there",
                      bfd_diag_name(status->remote_diag));
    else if (status->remote_disc && !endpoint->echoed)
        explain_one_way(&out, endpoint);
    else if (status->remote_disc)
        DIAGNOSIS_ADD(&out, "the device echoes our discriminator, but is %s (%s) while we are %s",
                      bfd_state_name(status->remote_state), bfd_diag_name(status->remote_diag),
                      bfd_state_name(status->state));
    else if (endpoint->heard || !explain_stray(&out, endpoint))
        explain_silence(&out, endpoint);
    return out;
}
