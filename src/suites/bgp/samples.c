#include "suites/bgp/samples.h"

/* No digit is zero, so that a field which is cut short or shifted shows. */
enum { SAMPLE_VNI = 0xabcdef, SAMPLE_LABEL = 0xabcde, SAMPLE_TAG = 4001 };
enum { FIRST_RD_NUMBER = 60000, RD_NUMBERS = 5000, IMPLICIT_NULL = 3 };

static void add_routers_mac(struct test_route *sample)
{
    static const struct mac_addr mac = {{0x00, 0x00, 0x5e, 0x00, 0x53, 0xfe}};
    test_route_add_community(sample, community_routers_mac(&mac));
}

/* RFC 9136 section 3.2: the gateway, the ESI or the Router's MAC tells the way. */
static void make_prefix(struct test_route *sample, enum sample_shape shape)
{
    struct bgp_route *route = &sample->reflected->route;
    bool is_ipv6 = shape == SHAPE_PREFIX;
    route->type = EVPN_PREFIX;
    route->ip = ip_literal(is_ipv6 ? "2001:db8:5a::" : "203.0.113.248");
    route->prefix_length = is_ipv6 ? 48 : 29;
    if (shape == SHAPE_PREFIX_BY_ESI)
        route->prefix_length = 32;
    route->gateway = (struct ip_addr){.family = route->ip.family};
    if (shape == SHAPE_PREFIX_BY_GATEWAY)
        route->gateway = ip_literal("203.0.113.247");
    else
        add_routers_mac(sample);
}

static void give_shape(const struct tester *t, struct test_route *sample, enum sample_shape shape,
                       uint32_t spare_field)
{
    struct bgp_route *route = &sample->reflected->route;
    bool is_vni = communities_mean_vni(sample->attributes.communities);
    switch (shape) {
    case SHAPE_MAC:
        break;
    case SHAPE_MAC_IP:
        route->ip = ip_literal("203.0.113.247");
        route->has_label2 = true;
        route->label2_field = spare_field;
        add_routers_mac(sample);
        break;
    case SHAPE_PER_EVI:
        route->type = EVPN_AD;
        break;
    case SHAPE_PER_ES:
        *route = (struct bgp_route){BGP_EVPN, EVPN_AD, .rd = route->rd, .esi = route->esi,
                                    .tag = EVPN_MAX_TAG};
        test_route_add_community(sample, community_esi_label((struct bgp_esi_label){
                                             BGP_ESI_SINGLE_ACTIVE, is_vni ? 0 : spare_field}));
        break;
    case SHAPE_IMET:
        sample->attributes.has_pmsi = true;
        sample->attributes.pmsi = (struct pmsi_tunnel){.type = PMSI_INGRESS_REPLICATION,
                                                       .label_field = route->label_field,
                                                       .endpoint = t->config->next_hop};
        *route = (struct bgp_route){BGP_EVPN, EVPN_IMET, .rd = route->rd, .tag = route->tag,
                                    .ip = t->config->next_hop};
        break;
    case SHAPE_SEGMENT:
        *route = (struct bgp_route){BGP_EVPN, EVPN_SEGMENT, .rd = route->rd, .esi = route->esi,
                                    .ip = t->config->next_hop};
        sample->communities[0] = community_es_import_for(&route->esi);
        break;
    default:
        route->label_field = spare_field;
        make_prefix(sample, shape);
    }
}

/* Adds a Service TLV, and returns the label field that goes with it (RFC 9252 sections 4 and 6). */
static uint32_t add_sid(struct test_route *sample, enum service_layer layer, uint16_t behavior,
                        bool transposed)
{
    struct srv6_service service = {.count = 1};
    struct service_sid *sid = &service.sids[0];
    struct writer writer = {.data = sample->prefix_sid,
                            .size = sample->attributes.prefix_sid.size,
                            .capacity = sizeof sample->prefix_sid};
    *sid = (struct service_sid){
        .sid = ip_literal("2001:db8:5a:1:e100::"),
        .behavior = behavior,
        .has_structure = true,
        .structure = {40, 24, 16, 0, transposed ? 16 : 0, transposed ? 64 : 0}};
    sid->sid.bytes[9] = (uint8_t)behavior;
    uint32_t field =
        transposed ? service_sid_transpose(sid) : bgp_label_field(IMPLICIT_NULL, false);
    prefix_sid_write(&writer, layer, &service);
    sample->attributes.prefix_sid = bgp_written(&writer);
    return field;
}

static void add_sids(struct test_route *sample, enum sample_shape shape)
{
    struct bgp_route *route = &sample->reflected->route;
    if (shape == SHAPE_IMET)
        sample->attributes.pmsi.label_field = add_sid(sample, SRV6_L2_SERVICE, SRV6_END_DT2M, true);
    else if (shape == SHAPE_PER_EVI)
        route->label_field = add_sid(sample, SRV6_L2_SERVICE, SRV6_END_DX2, true);
    else if (shape == SHAPE_PREFIX)
        route->label_field = add_sid(sample, SRV6_L3_SERVICE, SRV6_END_DT6, false);
    else
        route->label_field = add_sid(sample, SRV6_L2_SERVICE, SRV6_END_DT2U, false);
    if (shape == SHAPE_MAC_IP)
        route->label2_field = add_sid(sample, SRV6_L3_SERVICE, SRV6_END_DT4, false);
}

struct test_route *sample_new(struct tester *t, size_t slot, enum sample_plane plane,
                              enum sample_shape shape)
{
    struct test_route *sample = test_route_new(t, slot, EVPN_MAC_IP);
    struct bgp_route *route = &sample->reflected->route;
    bool own_is_vni = communities_mean_vni(sample->attributes.communities);
    bool is_vni = plane == OWN_PLANE ? own_is_vni : plane == OTHER_PLANE && !own_is_vni;
    /* Each shape has its own, so that a label taken from another route shows. */
    uint32_t spare = (is_vni ? SAMPLE_VNI : SAMPLE_LABEL) - shape;
    uint32_t spare_field = bgp_label_field(spare, is_vni);
    /* The RD finds the route again, even if the device changes the rest of its key. */
    route->rd = rd_of_address(&t->config->router_id,
                              (uint16_t)(FIRST_RD_NUMBER + t->fixture->serial % RD_NUMBERS));
    sample->reflected->has_own_rd = true;
    if (shape == SHAPE_MAC_IP || shape == SHAPE_PER_EVI || shape == SHAPE_PER_ES ||
        shape == SHAPE_SEGMENT || shape == SHAPE_PREFIX_BY_ESI)
        route->esi = test_route_esi(t);
    if (plane == OTHER_PLANE) {
        route->label_field = bgp_label_field(spare - SAMPLE_SHAPES, is_vni);
        route->tag = SAMPLE_TAG;
    }
    sample->attributes.communities.count = 1;
    if (is_vni)
        test_route_add_community(sample, community_encapsulation(BGP_TUNNEL_VXLAN));
    give_shape(t, sample, shape, spare_field);
    if (plane == SRV6_PLANE)
        add_sids(sample, shape);
    const char *labelled = is_vni ? "VXLAN" : "MPLS";
    sample->name = text_format("%s route over %s", sample_shape_name(shape),
                               plane == SRV6_PLANE ? "SRv6" : labelled);
    sample->attributes.local_pref = SAMPLE_LOCAL_PREF;
    sample->attributes.has_med = true;
    sample->attributes.med = SAMPLE_MED;
    return sample;
}

struct test_route *sample_for_slot(struct tester *t, size_t slot)
{
    size_t index = slot - FIRST_SAMPLE;
    return sample_new(t, slot, (enum sample_plane)(index / SAMPLE_SHAPES),
                      (enum sample_shape)(index % SAMPLE_SHAPES));
}

const char *sample_shape_name(size_t shape)
{
    static const char *const names[SAMPLE_SHAPES] = {
        "MAC",        "MAC/IP", "per-EVI A-D",         "IMET",           "IP prefix",
        "per-ES A-D", "ES",     "IP prefix (gateway)", "IP prefix (ESI)"};
    return names[shape];
}

/* A type that resets the session over the profile's data plane is not tried over another. */
static bool is_safe(const struct fixture *fixture, size_t slot)
{
    size_t own = SAMPLE_SLOT(OWN_PLANE, (slot - FIRST_SAMPLE) % SAMPLE_SHAPES);
    return fixture->fates[slot] != SAMPLE_RESETS && fixture->fates[own] != SAMPLE_RESETS;
}

static bool have_arrived(const struct fixture *fixture, struct sample_range range)
{
    for (size_t slot = range.first; slot < range.end; slot++)
        if (is_safe(fixture, slot) && fixture->fates[slot] != SAMPLE_HELD_BACK &&
            !fixture->reflections[slot].present)
            return false;
    return true;
}

/* The samples went with the session, and even their withdrawal could reset the next one. */
static void recover(struct tester *t)
{
    bgp_excuse_ending(t);
    memset(t->fixture->reflections, 0, sizeof t->fixture->reflections);
    bgp_establish(t);
}

static void find_resets(struct tester *t, struct sample_range range)
{
    recover(t);
    for (size_t slot = range.first; slot < range.end && !OVER(t); slot++) {
        if (!is_safe(t->fixture, slot))
            continue;
        const struct test_route *sample = sample_for_slot(t, slot);
        test_route_send(t, sample);
        WAIT_UNTIL(t, t->grace_ns, sample->reflected->present || bgp_session_fell(t));
        if (!bgp_session_fell(t))
            continue;
        bgp_excuse_ending(t);
        if (!OVER(t))
            t->fixture->fates[slot] = SAMPLE_RESETS;
        recover(t);
    }
}

static void send_together(struct tester *t, struct sample_range range)
{
    for (size_t slot = range.first; slot < range.end && !OVER(t); slot++)
        if (is_safe(t->fixture, slot))
            test_route_send(t, sample_for_slot(t, slot));
    WAIT_UNTIL(t, t->receiver ? bgp_update_patience(t, t->receiver) : t->grace_ns,
               have_arrived(t->fixture, range) || bgp_session_fell(t));
}

void samples_send(struct tester *t, struct sample_range range)
{
    struct frame_set cited = t->attempt->frames;
    send_together(t, range);
    if (bgp_session_fell(t)) {
        find_resets(t, range);
        send_together(t, range);
    }
    bgp_require_session(t);
    if (t->receiver)
        bgp_expect_control_passes(t, test_route_new(t, CONTROL, EVPN_MAC_IP));
    if (OVER(t))
        return;
    t->attempt->frames = cited;
    for (size_t slot = range.first; slot < range.end; slot++)
        if (is_safe(t->fixture, slot))
            t->fixture->fates[slot] =
                t->fixture->reflections[slot].present ? SAMPLE_PASSED_ON : SAMPLE_HELD_BACK;
}

void samples_excuse_srv6(struct tester *t)
{
    /* RFC 9252 section 6 */
    if (t->config->next_hop.family != IPV6)
        SKIP(t,
             "the device passes on no SRv6 route with our IPv4 next hop; needs an IPv6 'next-hop'");
    INCONCLUSIVE(t, "the device passes on no EVPN route with an SRv6 SID; check its policy, and "
                    "that it has a route to our next hop and to 2001:db8:5a::/48");
}
