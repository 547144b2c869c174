/* Routes that a test builds and sends itself, and what the receiver gets of them. */
#include "node/bgp/diagnosis.h"
#include "suites/bgp/steps.h"

enum { TEST_SERVICE = 65535, TEST_ESI_LABEL };

void test_route_add_community(struct test_route *sent, struct bgp_community community)
{
    sent->communities[sent->attributes.communities.count++] = community;
}

/* The target comes first. Over VXLAN, every route says so (RFC 8365 section 5.1.3). */
static void add_service(struct test_route *sent, struct bgp_community target, bool is_vni)
{
    test_route_add_community(sent, target);
    if (is_vni)
        test_route_add_community(sent, community_encapsulation(BGP_TUNNEL_VXLAN));
}

/* RFC 7432 section 8.2.1 wants a valid label, which VXLAN has no use for. */
static void add_esi_label(struct test_route *sent, uint8_t flags)
{
    bool is_vni = communities_mean_vni(sent->attributes.communities);
    test_route_add_community(sent,
                             community_esi_label((struct bgp_esi_label){
                                 flags, is_vni ? 0 : bgp_label_field(TEST_ESI_LABEL, false)}));
}

/* A device may keep only the route targets that it is set up for, so the profile's are used. */
static uint32_t borrow_service(const struct node_config *node, struct test_route *sent)
{
    const struct bgp_config *config = node->bgp;
    bool is_vni = false;
    for (const struct bgp_route_config *route = config->routes;
         route < config->routes + config->route_count; route++) {
        is_vni |= route->is_vni;
        if (!bgp_route_is(&route->first, EVPN_MAC_IP) && !bgp_route_config_steps_evi(route))
            continue;
        add_service(sent, route->communities[0], route->is_vni);
        return route->first.label_field | route->plain.pmsi.label_field;
    }
    const struct instance_config *instance = node->evpn ? node->evpn->instances : NULL;
    if (instance && node->evpn->instance_count && instance->encap != EVPN_SRV6) {
        add_service(sent, instance->target, instance->encap == EVPN_VXLAN);
        return bgp_label_field(instance->service, instance->encap == EVPN_VXLAN);
    }
    add_service(sent, community_route_target(config->as, TEST_SERVICE), is_vni);
    return bgp_label_field(TEST_SERVICE, is_vni);
}

struct esi test_route_esi(const struct tester *t)
{
    static const struct esi first_esi = {{0x00, 0x02, 0x00, 0x5e, 0x53}};
    return esi_add(first_esi, t->fixture->serial);
}

struct test_route *test_route_new(struct tester *t, size_t slot, enum evpn_route_type type)
{
    static const struct mac_addr first_mac = {{0x02, 0x00, 0x5e, 0x53}};
    struct test_route *sent = &t->routes[slot];
    struct reflected *reflected = &t->fixture->reflections[slot];
    struct bgp_route *route = &reflected->route;
    bool external = t->status->sending.external;
    unsigned serial = ++t->fixture->serial;
    if (!(t->status->families & BGP_FAMILY_BIT(BGP_EVPN)))
        INCONCLUSIVE(t, "the device does not offer EVPN on this session");
    reflected_withdraw(t->fixture, reflected);
    *reflected =
        (struct reflected){.route = {.family = BGP_EVPN,
                                     .type = (uint8_t)type,
                                     .rd = rd_of_address(&t->config->router_id, TEST_SERVICE)}};
    *sent = (struct test_route){.reflected = reflected,
                                .attributes = {.as_path.prepend = external ? t->config->as : 0,
                                               .has_local_pref = !external,
                                               .local_pref = BGP_USUAL_LOCAL_PREF,
                                               .communities.items = sent->communities}};
    uint32_t label_field = borrow_service(t->node->config, sent);
    if (type == EVPN_MAC_IP) {
        route->mac = mac_add(first_mac, serial);
        route->label_field = label_field;
        return sent;
    }
    route->esi = test_route_esi(t);
    if (type == EVPN_SEGMENT) {
        route->ip = t->config->next_hop;
        sent->communities[0] = community_es_import_for(&route->esi); /* for the route target */
    } else {
        route->tag = EVPN_MAX_TAG;
        add_esi_label(sent, BGP_ESI_SINGLE_ACTIVE);
    }
    return sent;
}

struct test_route *test_route_with(struct tester *t, struct bgp_bytes appended)
{
    struct test_route *route = test_route_new(t, UNDER_TEST, EVPN_MAC_IP);
    route->appended = appended;
    return route;
}

static bool has_per_es_route(const struct bgp_speaker *speaker, const struct esi *esi)
{
    for (const struct bgp_entry *entry = speaker->selected.first; entry; entry = entry->next)
        if (!entry->from && bgp_route_is_per_es(&entry->route) && esi_equal(&entry->route.esi, esi))
            return true;
    return false;
}

void test_route_send_segment(struct tester *t, const struct bgp_route_config *config)
{
    const struct esi *esi = &config->first.esi;
    if (esi_is_reserved(esi) || has_per_es_route(t->speaker, esi))
        return;
    if (!esi_equal(&t->fixture->reflections[CONTROL].route.esi, esi))
        reflected_withdraw(t->fixture, &t->fixture->reflections[CONTROL]);
    t->fixture->reflections[CONTROL] = (struct reflected){0};
    struct test_route *sent = test_route_new(t, CONTROL, EVPN_AD);
    sent->reflected->route.esi = *esi;
    sent->attributes.communities.count = 0;
    add_service(sent, config->communities[0], config->is_vni);
    add_esi_label(sent, 0);
    test_route_send(t, sent);
}

void test_route_write(const struct tester *t, const struct test_route *sent, struct writer *message)
{
    const struct bgp_dialect *dialect = &t->status->sending;
    uint8_t bytes[2][BGP_MAX_MESSAGE];
    struct writer sound = {.data = bytes[0], .capacity = BGP_MAX_MESSAGE};
    struct writer list = {.data = bytes[1], .capacity = BGP_MAX_MESSAGE};
    bgp_attributes_write(&sound, &sent->attributes, dialect->two_octet_as);
    struct cursor cursor = bgp_cursor(bgp_written(&sound));
    for (struct bgp_attribute attribute; bgp_attribute_next(&cursor, &attribute);)
        if (attribute.type != sent->omitted)
            bgp_put(&list, attribute.whole);
    bgp_put(&list, sent->appended);

    struct bgp_update_packer packer;
    bgp_update_begin_announce(&packer, message, dialect, BGP_EVPN, &t->config->next_hop,
                              bgp_written(&list));
    if (sent->before)
        bgp_update_add(&packer, sent->before);
    bgp_update_add(&packer, &sent->reflected->route);
    bgp_update_finish(&packer);
}

void test_route_send(struct tester *t, const struct test_route *sent)
{
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer message = {.data = bytes, .capacity = sizeof bytes};
    test_route_write(t, sent, &message);
    sent->reflected->sent_frame = bgp_send_bytes(t, bgp_written(&message));
}

void test_route_send_spoiled(struct tester *t, const struct test_route *sent, const char *how)
{
    test_route_send(t, sent);
    SPOILED(t, sent->reflected->sent_frame, how);
}

void reflected_withdraw(struct fixture *fixture, const struct reflected *reflected)
{
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer message = {.data = bytes, .capacity = sizeof bytes};
    struct bgp_update_packer packer;
    if (!reflected->route.type || !bgp_neighbor_is_up(fixture->session))
        return;
    bgp_update_begin_withdraw(&packer, &message, &fixture->session->status->sending, BGP_EVPN);
    bgp_update_add(&packer, &reflected->route);
    bgp_update_finish(&packer);
    bgp_neighbor_send_raw(fixture->session, bgp_written(&message), NULL);
}

void bgp_require_receiver(struct tester *t)
{
    if (!t->receiver) {
        SKIP(t,
             "seeing what becomes of a route needs two nodes with 'reflects: true' for the device");
        return;
    }
    bool *unreachable = &t->fixture->receiver_unreachable;
    WAIT_UNTIL(t, *unreachable ? 0 : bgp_session_patience(t->receiver, t->patience_ns),
               bgp_neighbor_is_up(t->receiver));
    if (!OVER(t))
        *unreachable = !bgp_neighbor_is_up(t->receiver);
    if (*unreachable)
        INCONCLUSIVE(t, "the session of %s is not Established: %.300s", t->receiver->config->name,
                     bgp_diagnose(t->receiver).s);
    t->receiver_flaps = t->receiver->counters.flaps;
}

static void expect_arrival(struct tester *t, const struct reflected *control)
{
    if (OVER(t))
        return;
    if (t->receiver->counters.flaps != t->receiver_flaps)
        INCONCLUSIVE(t, "the session of %s fell during the test: %.300s", t->receiver->config->name,
                     bgp_ending_text(&t->receiver->status->ending).s);
    if (!control->present)
        INCONCLUSIVE(t,
                     "the device did not pass a sound %s route on to %s; check that both "
                     "nodes are its reflector clients",
                     bgp_route_kind(&control->route), t->receiver->config->name);
}

void bgp_expect_control_passes(struct tester *t, const struct test_route *control)
{
    test_route_send(t, control);
    WAIT_UNTIL(t, bgp_update_patience(t, t->receiver),
               control->reflected->present || bgp_session_fell(t));
    if (bgp_session_fell(t))
        INCONCLUSIVE(t, "the control failed: the session fell after a plain %s route: %.260s",
                     bgp_route_kind(&control->reflected->route), bgp_ending_text(t->ending).s);
    expect_arrival(t, control->reflected);
    CITE(t, control->reflected->frame);
}

/* A new route may leave at once, while news of a known one waits (RFC 4271 section 9.2.1.1). */
static void expect_change_passes(struct tester *t, struct test_route *control)
{
    uint64_t before = control->reflected->frame;
    int64_t patience_ns = bgp_update_patience(t, t->receiver);
    test_route_add_community(control, community_route_target(t->config->as, TEST_SERVICE - 1));
    test_route_send(t, control);
    WAIT_UNTIL(t, patience_ns, control->reflected->frame != before || bgp_session_fell(t));
    bgp_require_session(t);
    if (control->reflected->frame == before)
        INCONCLUSIVE(t,
                     "the device did not pass on a change to a sound route within %s; raise "
                     "test.startup if it paces its UPDATEs",
                     duration_text(patience_ns).s);
}

void bgp_flush_reflector(struct tester *t, enum evpn_route_type type, const char *what,
                         const struct reflected *awaited, bool present)
{
    int64_t patient_until_ns = NOW(t) + t->patience_ns;
    WAIT_UNTIL(t, t->grace_ns, awaited->present == present || bgp_session_fell(t));
    bgp_expect_session_stands(t, what);
    if (OVER(t))
        return;
    struct test_route *control = test_route_new(t, CONTROL, type);
    test_route_send(t, control);
    WAIT_UNTIL(t, bgp_update_patience(t, t->receiver),
               control->reflected->present || bgp_session_fell(t));
    bgp_expect_session_stands(t, what);
    expect_arrival(t, control->reflected);
    if (awaited->present && !present)
        expect_change_passes(t, control);
    /* Nothing makes a device keep the order of different routes. */
    WAIT_UNTIL(t, max_i64(t->grace_ns, patient_until_ns - NOW(t)),
               awaited->present == present || bgp_session_fell(t));
    bgp_expect_session_stands(t, what);
    expect_arrival(t, control->reflected);
    CITE(t, awaited->present == present ? awaited->frame : control->reflected->frame);
}

/* A plain route goes first, so that a reset can only be due to the route under test. */
bool bgp_is_passed_on(struct tester *t, const struct test_route *sent, const char *what)
{
    struct frame_set cited = t->attempt->frames;
    bgp_require_receiver(t);
    struct test_route *control = test_route_new(t, CONTROL, sent->reflected->route.type);
    bgp_expect_control_passes(t, control);
    if (!OVER(t))
        t->attempt->frames = cited;
    test_route_send(t, sent);
    if (sent->is_spoiled)
        SPOILED(t, sent->reflected->sent_frame, what);
    bgp_flush_reflector(t, sent->reflected->route.type, what, sent->reflected, true);
    return sent->reflected->present;
}

void bgp_expect_passed_on(struct tester *t, const struct test_route *sent, const char *what)
{
    if (!bgp_is_passed_on(t, sent, what))
        FAIL(t, "%s was not passed on, though a plain %s route sent after it was", what,
             bgp_route_kind(&sent->reflected->route));
}

struct bgp_attribute reflected_attribute(const struct reflected *reflected, uint8_t type)
{
    struct bgp_bytes all = {reflected->attributes, reflected->size};
    struct bgp_attribute attribute;
    return bgp_attribute_find(all, type, &attribute) ? attribute : (struct bgp_attribute){0};
}

struct bgp_attributes reflected_attributes(const struct tester *t,
                                           const struct reflected *reflected)
{
    struct bgp_attributes attributes;
    bgp_attributes_read((struct bgp_bytes){reflected->attributes, reflected->size},
                        t->receiver && t->receiver->status->receiving.two_octet_as, &attributes);
    return attributes;
}

bool attribute_has_value(struct bgp_attribute attribute, struct bgp_bytes value)
{
    return attribute.value.size == value.size && attribute.value.data &&
           memcmp(attribute.value.data, value.data, value.size) == 0;
}
