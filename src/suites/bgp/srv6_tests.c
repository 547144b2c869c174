/* What the device does with a malformed or a repeated SRv6 Service TLV (RFC 9252 section 7). A
 * device that lacks that RFC passes such a TLV on unread, so it is blamed only once it has shown
 * that it reads them. */
#include "suites/bgp/samples.h"

/* Where the lengths are, in a Service TLV with one SID. */
enum { TLV_LENGTH = 1, TLV_VALUE = 3, SID_LENGTH = 5, SID_VALUE = 7, SHORTEST_SID = 21 };

enum tlv_flaw { SID_OVERRUNS, SID_TOO_SHORT, TLV_EMPTY, TLV_OVERRUNS, TLV_FLAWS };

static const char *const flaw_words[] = {
    [SID_OVERRUNS] = "whose sub-TLV passes its end",
    [SID_TOO_SHORT] = "whose SID Information has 20 octets",
    [TLV_EMPTY] = "of length 0",
    [TLV_OVERRUNS] = "that passes the end of the attribute",
};

static const struct tlv_layer {
    const char *name;
    enum service_layer type;
    enum sample_shape shape;
} layers[] = {{"L2", SRV6_L2_SERVICE, SHAPE_MAC}, {"L3", SRV6_L3_SERVICE, SHAPE_PREFIX}};

/* What the device has shown of one layer. */
struct layer_result {
    bool is_passed_on;
    bool is_read;         /* it has reacted to a flaw inside the TLV */
    bool is_partial;      /* it does not know the attribute */
    bool relays_overrun;  /* the flaw that RFC 8669 section 6 alone would have it see */
    struct text survivor; /* the first flaw that the route outlived */
    uint64_t sent_frame;
    uint64_t heard_frame;
};

static void spoil(struct test_route *route, enum tlv_flaw flaw)
{
    struct writer tlv = {.data = route->prefix_sid,
                         .size = route->attributes.prefix_sid.size,
                         .capacity = sizeof route->prefix_sid};
    if (flaw == SID_TOO_SHORT)
        tlv.size = SID_VALUE + SHORTEST_SID - 1;
    patch_u16(&tlv, SID_LENGTH, tlv.size - SID_VALUE + (flaw == SID_OVERRUNS));
    if (flaw == TLV_EMPTY)
        tlv.size = TLV_VALUE;
    patch_u16(&tlv, TLV_LENGTH, tlv.size - TLV_VALUE + (flaw == TLV_OVERRUNS));
    route->attributes.prefix_sid = bgp_written(&tlv);
}

/* NULL unless the receiver gets the valid route. */
static struct test_route *send_valid(struct tester *t, const struct tlv_layer *layer)
{
    size_t slot = SAMPLE_SLOT(SRV6_PLANE, layer->shape);
    samples_send(t, (struct sample_range){slot, slot + 1});
    return !OVER(t) && t->fixture->reflections[slot].present ? &t->routes[slot] : NULL;
}

static bool has_same_sids(const struct test_route *route)
{
    return attribute_has_value(reflected_attribute(route->reflected, BGP_ATTRIBUTE_PREFIX_SID),
                               route->attributes.prefix_sid);
}

static bool has_service(const struct reflected *reflected, const struct tlv_layer *layer,
                        struct srv6_service *service)
{
    return prefix_sid_read(reflected_attribute(reflected, BGP_ATTRIBUTE_PREFIX_SID).value,
                           layer->type, service);
}

static void try_flaw(struct tester *t, const struct tlv_layer *layer, enum tlv_flaw flaw,
                     struct layer_result *result)
{
    struct test_route *route = send_valid(t, layer);
    if (!route)
        return;
    const struct reflected *reflected = route->reflected;
    struct frame_set cited = t->attempt->frames;
    struct text what = text_format("an SRv6 %s Service TLV %s", layer->name, flaw_words[flaw]);
    struct srv6_service service;
    bool keeps_tlv = has_service(reflected, layer, &service);
    uint64_t before = reflected->frame;
    result->is_passed_on = true;
    result->is_partial =
        reflected_attribute(reflected, BGP_ATTRIBUTE_PREFIX_SID).flags & BGP_FLAG_PARTIAL;
    spoil(route, flaw);
    test_route_send_spoiled(t, route, what.s);
    WAIT_UNTIL(t, t->grace_ns, reflected->frame != before || bgp_session_fell(t));
    if (keeps_tlv && reflected->frame == before)
        bgp_flush_reflector(t, EVPN_MAC_IP, what.s, reflected, false);
    bgp_expect_session_stands(t, what.s);
    if (OVER(t))
        return;
    t->attempt->frames = cited;
    bool is_relayed = reflected->present && has_same_sids(route);
    if (flaw == TLV_OVERRUNS)
        result->relays_overrun = is_relayed;
    else
        result->is_read |= !reflected->present || (keeps_tlv && !is_relayed);
    if (reflected->present &&
        (!*result->survivor.s || (result->relays_overrun && !result->is_read))) {
        result->survivor = what;
        result->sent_frame = reflected->sent_frame;
        result->heard_frame = reflected->frame;
    }
}

/* Without the Partial bit on this, its absence from another attribute tells nothing. */
static bool marks_unknown_as_partial(struct tester *t)
{
    struct test_route *route = test_route_with(t, UNKNOWN_ATTRIBUTE(OPTIONAL_TRANSITIVE));
    bgp_expect_control_passes(t, route);
    return reflected_attribute(route->reflected, UNASSIGNED_ATTRIBUTE).flags & BGP_FLAG_PARTIAL;
}

static void withdraws_malformed(struct tester *t)
{
    struct layer_result results[COUNT_OF(layers)] = {0};
    struct text read = {""};
    bgp_require_receiver(t);
    for (size_t i = 0; i < COUNT_OF(layers); i++) {
        struct layer_result *result = &results[i];
        for (enum tlv_flaw flaw = 0; flaw < TLV_FLAWS && !OVER(t); flaw++)
            try_flaw(t, &layers[i], flaw, result);
        if (*result->survivor.s &&
            (result->is_read ||
             (result->relays_overrun && !result->is_partial && marks_unknown_as_partial(t)))) {
            CITE(t, result->sent_frame);
            CITE(t, result->heard_frame);
            FAIL(t, "a route with %s: expected it to be withdrawn, but it stood",
                 result->survivor.s);
        }
        if (result->is_read)
            text_append(read.s, sizeof read.s, "%s%s", *read.s ? " or " : "", layers[i].name);
    }
    if (*read.s)
        PASS(t,
             "routes with %d kinds of malformed %s Service TLV were withdrawn, and the session "
             "stood",
             TLV_FLAWS, read.s);
    if (!results[0].is_passed_on && !results[1].is_passed_on)
        samples_excuse_srv6(t);
    if (results[0].is_partial || results[1].is_partial)
        SKIP(t, "the device does not know the Prefix-SID attribute, and passes it on unread");
    INCONCLUSIVE(t, "the device keeps a route whatever is inside its SRv6 Service TLV, as one that "
                    "lacks RFC 9252 may; if it is meant to support that RFC, this is a fault");
}

/* Whether the valid route is passed on. The second TLV may be passed on too, but not first. */
static bool try_repeat(struct tester *t, const struct tlv_layer *layer, size_t *compared)
{
    struct test_route *route = send_valid(t, layer);
    struct srv6_service first, second, got;
    if (!route)
        return false;
    prefix_sid_read(route->attributes.prefix_sid, layer->type, &first);
    bool keeps_sid = has_service(route->reflected, layer, &got) &&
                     ip_equal(&got.sids[0].sid, &first.sids[0].sid);
    struct text what = text_format("a route with two SRv6 %s Service TLVs", layer->name);
    route = sample_new(t, UNDER_TEST, SRV6_PLANE, layer->shape);
    struct writer writer = {.data = route->prefix_sid,
                            .size = route->attributes.prefix_sid.size,
                            .capacity = sizeof route->prefix_sid};
    second = first;
    second.sids[0].sid.bytes[8]++;
    prefix_sid_write(&writer, layer->type, &second);
    route->attributes.prefix_sid = bgp_written(&writer);
    test_route_send_spoiled(t, route, what.s);
    bgp_flush_reflector(t, EVPN_MAC_IP, what.s, route->reflected, true);
    if (!route->reflected->present)
        FAIL(t, "%s was not passed on, though one with a single TLV was", what.s);
    bool has_sid = has_service(route->reflected, layer, &got);
    if (keeps_sid && (!has_sid || !ip_equal(&got.sids[0].sid, &first.sids[0].sid)))
        FAIL(t, "%s: expected the first SID, %s, got %s", what.s, ip_text(&first.sids[0].sid).s,
             has_sid ? ip_text(&got.sids[0].sid).s : "none");
    *compared += keeps_sid;
    return true;
}

static void ignores_repeat(struct tester *t)
{
    size_t passed_on = 0, compared = 0;
    struct frame_set cited = t->attempt->frames;
    bgp_require_receiver(t);
    for (size_t i = 0; i < COUNT_OF(layers) && !OVER(t); i++) {
        t->attempt->frames = cited;
        passed_on += try_repeat(t, &layers[i], &compared);
    }
    if (!passed_on)
        samples_excuse_srv6(t);
    if (!compared)
        SKIP(t, "the route stands, but the device passes on no SID of ours, so which it took does "
                "not show");
    PASS(t, "a route with two Service TLVs of one layer was passed on with the first");
}

const struct test bgp_srv6_tests[] = {
    {&rule_bgp_withdraws_service_tlv, .run = withdraws_malformed},
    {&rule_bgp_keeps_first_service_tlv, .run = ignores_repeat},
    {0},
};
