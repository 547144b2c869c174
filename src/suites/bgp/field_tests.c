/* Whether a reflector passes on every type of route, and every field of it. */
#include "base/diagnosis.h"
#include "suites/bgp/samples.h"

enum { MOST_FIELDS = 8 };

/* A route's fields in words. One that the route lacks is "none". */
struct fields {
    struct field {
        const char *name;
        struct text value;
        bool is_community;
    } items[MOST_FIELDS];
    size_t count;
};

/* A sample, as it was sent or as it came back. */
struct route_view {
    const struct bgp_route *route;
    const struct bgp_attributes *attributes;
    const struct ip_addr *next_hop;
    bool is_vni;
};

struct comparison {
    const char *subject;
    void (*describe)(const struct route_view *view, struct fields *fields);
    bool is_srv6;
    bool includes_next_hop;
};

struct tally {
    size_t compared;
    size_t changed;
    struct diagnosis changes;
    size_t redirected; /* routes with another next hop */
    struct ip_addr next_hop;
    bool lost_to_policy;
};

static void add(struct fields *fields, const char *name, bool is_present, struct text value)
{
    fields->items[fields->count++] =
        (struct field){name, is_present ? value : (struct text){"none"}, false};
}

static void add_community(struct fields *fields, const char *name, const struct route_view *view,
                          enum community_kind kind, size_t size)
{
    const struct bgp_community *found = communities_find(view->attributes->communities, kind);
    add(fields, name, found,
        bgp_bytes_text((struct bgp_bytes){found ? found->bytes : NULL, found ? size : 0}));
    fields->items[fields->count - 1].is_community = true;
}

/* Over MPLS, only the top 20 bits of a field are the label (RFC 7432 section 7.2). */
static struct text label_text(uint32_t field, const struct route_view *view)
{
    return text_format("%u", bgp_label_value(field, view->is_vni));
}

static void describe_labels(const struct route_view *view, struct fields *fields)
{
    const struct bgp_route *route = view->route;
    const struct bgp_attributes *attributes = view->attributes;
    const struct bgp_community *esi =
        communities_find(attributes->communities, COMMUNITY_ESI_LABEL);
    add(fields, view->is_vni ? "VNI" : "label", true, label_text(route->label_field, view));
    add(fields, view->is_vni ? "second VNI" : "second label", route->has_label2,
        label_text(route->label2_field, view));
    add(fields, view->is_vni ? "PMSI VNI" : "PMSI label", attributes->has_pmsi,
        label_text(attributes->pmsi.label_field, view));
    add(fields, "ESI label", esi,
        label_text(esi ? community_read_esi_label(esi).label_field : 0, view));
    fields->items[fields->count - 1].is_community = true;
}

static void describe_fields(const struct route_view *view, struct fields *fields)
{
    enum { WHOLE = sizeof(struct bgp_community), TYPE_AND_FLAGS = 3 };
    const struct bgp_route *route = view->route;
    const struct pmsi_tunnel *pmsi = &view->attributes->pmsi;
    add(fields, "key", true, bgp_route_text(route));
    add(fields, "ESI", true, esi_text(&route->esi));
    add(fields, "gateway", route->gateway.family, ip_text(&route->gateway));
    add(fields, "PMSI tunnel", view->attributes->has_pmsi,
        text_format("type %u to %s with flags %u", pmsi->type, ip_text(&pmsi->endpoint).s,
                    pmsi->flags));
    add_community(fields, "Router's MAC community", view, COMMUNITY_ROUTERS_MAC, WHOLE);
    add_community(fields, "ESI Label community", view, COMMUNITY_ESI_LABEL, TYPE_AND_FLAGS);
    add_community(fields, "ES-Import community", view, COMMUNITY_ES_IMPORT, WHOLE);
    add(fields, "encapsulation", true,
        text_format("%s", communities_mean_vni(view->attributes->communities) ? "VXLAN" : "MPLS"));
    fields->items[fields->count - 1].is_community = true;
}

static void add_sid(struct fields *fields, const char *const names[3],
                    const struct route_view *view, enum service_layer layer, uint32_t label_field)
{
    struct srv6_service service = {0};
    bool is_present = prefix_sid_read(view->attributes->prefix_sid, layer, &service);
    const struct service_sid *sid = &service.sids[0];
    const struct sid_structure *parts = &sid->structure;
    struct ip_addr whole =
        service_sid_flaw(sid, EVPN_LABEL_BITS) ? sid->sid : service_sid_address(sid, label_field);
    add(fields, names[0], is_present, ip_text(&whole));
    add(fields, names[1], is_present, text_format("%#x with flags %u", sid->behavior, sid->flags));
    add(fields, names[2], sid->has_structure,
        text_format("%u/%u/%u/%u", parts->block, parts->node, parts->function, parts->argument));
}

static void describe_sids(const struct route_view *view, struct fields *fields)
{
    const struct bgp_route *route = view->route;
    add_sid(fields, (const char *const[]){"L2 SID", "L2 behavior", "L2 SID structure"}, view,
            SRV6_L2_SERVICE,
            route->type == EVPN_IMET ? view->attributes->pmsi.label_field : route->label_field);
    add_sid(fields, (const char *const[]){"L3 SID", "L3 behavior", "L3 SID structure"}, view,
            SRV6_L3_SERVICE, route->has_label2 ? route->label2_field : route->label_field);
}

/* RFC 4456 section 10 */
static void describe_path(const struct route_view *view, struct fields *fields)
{
    const struct bgp_attributes *attributes = view->attributes;
    add(fields, "next hop", true, ip_text(view->next_hop));
    add(fields, "length of AS_PATH", true,
        text_format("%zu", as_path_length(&attributes->as_path)));
    add(fields, "LOCAL_PREF", attributes->has_local_pref,
        text_format("%u", attributes->local_pref));
    add(fields, "MED", attributes->has_med, text_format("%u", attributes->med));
}

static bool is_external(const struct tester *t)
{
    return t->status->sending.external || t->receiver->status->sending.external;
}

/* Tells each field once, and as many as there is room for. */
static void tell_change(struct tester *t, const struct test_route *sample, const struct field *sent,
                        const struct field *got, struct tally *tally)
{
    enum { ROOM = 330 };
    struct diagnosis change = {""};
    DIAGNOSIS_ADD(&change, "%s%s: %s: expected %s, got %s", tally->changed ? "; " : "",
                  sample->name.s, sent->name, sent->value.s, got->value.s);
    if (tally->changed++ && (strstr(tally->changes.s, text_format(": %s:", sent->name).s) ||
                             strlen(tally->changes.s) + strlen(change.s) > ROOM))
        return;
    DIAGNOSIS_ADD(&tally->changes, "%s", change.s);
    CITE_AS(t, sample->reflected->sent_frame, "our %s", sample->name.s);
    CITE_AS(t, sample->reflected->frame, "that route with another %s", sent->name);
}

static void compare_sample(struct tester *t, const struct comparison *comparison,
                           const struct test_route *sample, struct tally *tally)
{
    const struct reflected *reflected = sample->reflected;
    struct bgp_attributes attributes = reflected_attributes(t, reflected);
    bool is_vni = communities_mean_vni(sample->attributes.communities);
    struct fields sent = {0}, got = {0};
    comparison->describe(
        &(struct route_view){&reflected->route, &sample->attributes, &t->config->next_hop, is_vni},
        &sent);
    comparison->describe(
        &(struct route_view){&reflected->heard, &attributes, &reflected->next_hop, is_vni}, &got);
    /* Policy may take communities off (RFC 4360 section 6), and at the border of an SR domain the
     * Prefix-SID attribute goes (RFC 8669 section 4). */
    bool has_policy = !communities_contain(attributes.communities, &sample->communities[0]);
    bool leaves_domain = comparison->is_srv6 && is_external(t) && !attributes.prefix_sid.size;
    tally->compared++;
    for (size_t i = 0; i < sent.count; i++) {
        const struct field *field = &sent.items[i];
        if (strcmp(field->value.s, got.items[i].value.s) == 0)
            continue;
        if (leaves_domain || (field->is_community && has_policy)) {
            tally->lost_to_policy = true;
            continue;
        }
        tell_change(t, sample, field, &got.items[i], tally);
        return;
    }
}

/* The kinds of which no sample came, as "per-EVI A-D, ES". */
static struct text kinds_missing(struct tester *t, bool with_prefixes)
{
    struct text list = {""};
    for (size_t shape = 0; shape < SAMPLE_SHAPES; shape++) {
        const char *kind = sample_shape_name(shape);
        bool is_prefix = shape == SHAPE_PREFIX || shape >= SHAPE_PREFIX_BY_GATEWAY;
        if ((with_prefixes || !is_prefix) &&
            !t->fixture->reflections[SAMPLE_SLOT(OWN_PLANE, shape)].present &&
            !t->fixture->reflections[SAMPLE_SLOT(OTHER_PLANE, shape)].present)
            text_append(list.s, sizeof list.s, "%s%s", *list.s ? ", " : "", kind);
    }
    return list;
}

static struct diagnosis what_was_not_compared(struct tester *t, const struct comparison *comparison,
                                              const struct tally *tally)
{
    struct diagnosis text = {""};
    struct text missing = comparison->is_srv6 ? (struct text){""} : kinds_missing(t, true);
    if (tally->redirected)
        DIAGNOSIS_ADD(&text, "; not compared: %zu route%s with the new next hop %s%s",
                      tally->redirected, plural(tally->redirected), ip_text(&tally->next_hop).s,
                      is_external(t) ? ", which is lawful over eBGP" : "");
    if (*missing.s)
        DIAGNOSIS_ADD(&text, "; not passed on: %s", missing.s);
    return text;
}

/* Sends again the first sample on which the device has reset the session. */
static void expect_no_reset(struct tester *t, struct sample_range range)
{
    size_t first = range.end;
    struct text others = {""};
    for (size_t slot = range.first; slot < range.end; slot++) {
        if (t->fixture->fates[slot] == SAMPLE_RESETS && first < slot)
            text_append(others.s, sizeof others.s, "%s%s", *others.s ? ", " : " (and likewise ",
                        sample_shape_name((slot - FIRST_SAMPLE) % SAMPLE_SHAPES));
        else if (t->fixture->fates[slot] == SAMPLE_RESETS)
            first = slot;
    }
    if (OVER(t) || first == range.end)
        return;
    const struct test_route *sample = sample_for_slot(t, first);
    struct diagnosis what = {""};
    DIAGNOSIS_ADD(&what, "a valid %s%s%s", sample->name.s, others.s, *others.s ? ")" : "");
    test_route_send(t, sample);
    WAIT_UNTIL(t, t->patience_ns, bgp_session_fell(t));
    bgp_expect_session_stands(t, what.s);
    if (!OVER(t))
        t->fixture->fates[first] = SAMPLE_UNTRIED;
    INCONCLUSIVE(t, "the session fell after a valid %s, but not after a second", sample->name.s);
}

/* A device that makes itself the next hop gives its own labels, tunnels and SIDs. */
static void compare_samples(struct tester *t)
{
    const struct comparison *comparison = TEST_DATA(t);
    struct sample_range range = comparison->is_srv6 ? SRV6_SAMPLES : LABELLED_SAMPLES;
    struct tally tally = {0};
    bgp_require_receiver(t);
    if (!OVER(t) && comparison->includes_next_hop && is_external(t))
        SKIP(t, "needs both nodes in the device's AS; over eBGP a new next hop is lawful");
    samples_send(t, range);
    for (size_t slot = range.first; slot < range.end && !OVER(t); slot++) {
        const struct reflected *reflected = &t->fixture->reflections[slot];
        if (!reflected->present)
            continue;
        if (comparison->includes_next_hop || ip_equal(&reflected->next_hop, &t->config->next_hop)) {
            compare_sample(t, comparison, &t->routes[slot], &tally);
        } else {
            tally.redirected++;
            tally.next_hop = reflected->next_hop;
        }
    }
    if (OVER(t))
        return;
    if (tally.changed)
        FAIL(t, "%zu of %zu routes changed: %s", tally.changed, tally.compared, tally.changes.s);
    if (comparison->is_srv6)
        expect_no_reset(t, range);
    if (tally.lost_to_policy)
        INCONCLUSIVE(t,
                     "routes were passed on without their %s; check the device's policy for that",
                     comparison->is_srv6 ? "Prefix-SID attribute, as at the border of an SR domain"
                                         : "extended communities");
    struct diagnosis rest = what_was_not_compared(t, comparison, &tally);
    if (tally.compared)
        PASS(t, "%s were unchanged in %zu route%s%s", comparison->subject, tally.compared,
             plural(tally.compared), rest.s);
    if (tally.redirected)
        SKIP(t, "the device changes the next hop, and so may change %s%s", comparison->subject,
             rest.s);
    if (comparison->is_srv6)
        samples_excuse_srv6(t);
    INCONCLUSIVE(t, "the device passed on none of the routes; check its policy");
}

/* The IP Prefix route is a later addition, which a device may discard (RFC 7606 section 5.4). */
static void reflects_route_types(struct tester *t)
{
    if (t->receiver)
        bgp_require_receiver(t);
    samples_send(t, LABELLED_SAMPLES);
    expect_no_reset(t, LABELLED_SAMPLES);
    bgp_require_receiver(t);
    struct text missing = kinds_missing(t, false), optional = kinds_missing(t, true);
    if (*missing.s)
        INCONCLUSIVE(t,
                     "the device passes on a plain MAC/IP route, but none of these: %s; check its "
                     "policy, and the route types that it supports",
                     optional.s);
    if (*optional.s)
        PASS(t, "types 1 to 4 were passed on; not passed on, as a device may choose: %s",
             optional.s);
    PASS(t, "routes of types 1 to 5 were passed on");
}

const struct test bgp_field_tests[] = {
    {&rule_bgp_reflects_types, .run = reflects_route_types},
    {&rule_bgp_reflects_intact, .run = compare_samples,
     .data = &(struct comparison){"the next hop, AS_PATH, LOCAL_PREF and MED", describe_path,
                                  .includes_next_hop = true}},
    {&rule_bgp_reflects_labels, .run = compare_samples,
     .data = &(struct comparison){.subject = "the labels and VNIs", .describe = describe_labels}},
    {&rule_bgp_reflects_fields, .run = compare_samples,
     .data =
         &(struct comparison){.subject = "the key, ESI, gateway, PMSI tunnel and EVPN communities",
                              .describe = describe_fields}},
    {&rule_bgp_reflects_sids, .run = compare_samples,
     .data = &(struct comparison){"the SIDs", describe_sids, .is_srv6 = true}},
    {0},
};
