/* Routes that are sent by hand, and what becomes of them at the witness. */
#include "node/bgp/diagnosis.h"
#include "suites/bgp/steps.h"

enum { PROBE_SERVICE = 65535, PROBE_ESI_LABEL };

void draft_add_community(struct draft *draft, struct bgp_community community)
{
    draft->communities[draft->attributes.communities.count++] = community;
}

static void draft_add_service(struct draft *draft, const struct bgp_route_config *route)
{
    draft_add_community(draft, route->communities[0]);
    if (route->is_vni)
        draft_add_community(draft, community_encapsulation(BGP_TUNNEL_VXLAN));
}

/* RFC 7432 section 8.2.1 wants a valid label, which VXLAN has no use for. */
static void draft_add_esi_label(struct draft *draft, uint8_t flags)
{
    bool is_vni = communities_mean_vni(draft->attributes.communities);
    draft_add_community(draft, community_esi_label((struct bgp_esi_label){
                                   flags, is_vni ? 0 : bgp_label_field(PROBE_ESI_LABEL, false)}));
}

/* A device may keep only the route targets that it is set up for, so the profile's are used. */
static uint32_t borrow_service(const struct bgp_config *config, struct draft *draft)
{
    for (const struct bgp_route_config *route = config->routes;
         route < config->routes + config->route_count; route++) {
        if (!bgp_route_is(&route->first, EVPN_MAC_IP) && !bgp_route_config_steps_evi(route))
            continue;
        draft_add_service(draft, route);
        return route->first.label_field | route->plain.pmsi.label_field;
    }
    draft_add_community(draft, community_route_target(config->as, PROBE_SERVICE));
    return bgp_label_field(PROBE_SERVICE, false);
}

void draft_route(struct bgp_trial *t, size_t slot, enum evpn_route_type type, struct draft *draft)
{
    static const struct mac_addr first_mac = {{0x02, 0x00, 0x5e, 0x53}};
    static const struct esi first_esi = {{0x00, 0x02, 0x00, 0x5e, 0x53}};
    const struct bgp_config *config = t->subject->speaker->config;
    struct probe *probe = &t->bench->probes[slot];
    struct bgp_route *route = &probe->route;
    bool external = t->subject->status->sending.external;
    unsigned serial = ++t->bench->serial;
    if (!(t->subject->status->families & BGP_FAMILY_BIT(BGP_EVPN)))
        trial_inconclusive(t->trial, "the device does not offer EVPN on this session");
    withdraw_probe(t->bench, probe);
    *probe = (struct probe){.route = {.family = BGP_EVPN,
                                      .type = (uint8_t)type,
                                      .rd = rd_of_address(&config->router_id, PROBE_SERVICE)}};
    *draft = (struct draft){.probe = probe,
                            .attributes = {.as_path.prepend = external ? config->as : 0,
                                           .has_local_pref = !external,
                                           .local_pref = BGP_USUAL_LOCAL_PREF,
                                           .communities.items = draft->communities}};
    uint32_t label_field = type == EVPN_SEGMENT ? 0 : borrow_service(config, draft);
    if (type == EVPN_MAC_IP) {
        route->mac = mac_add(first_mac, serial);
        route->label_field = label_field;
        return;
    }
    route->esi = esi_add(first_esi, serial);
    if (type == EVPN_SEGMENT) {
        route->ip = config->next_hop;
        draft_add_community(draft, community_es_import_for(&route->esi));
    } else {
        route->tag = EVPN_MAX_TAG;
        draft_add_esi_label(draft, BGP_ESI_SINGLE_ACTIVE);
    }
}

static bool has_per_es_route(const struct bgp_speaker *speaker, const struct esi *esi)
{
    for (const struct bgp_entry *entry = speaker->selected.first; entry; entry = entry->next)
        if (!entry->from && bgp_route_is_per_es(&entry->route) && esi_equal(&entry->route.esi, esi))
            return true;
    return false;
}

void send_segment_of(struct bgp_trial *t, const struct bgp_route_config *config)
{
    const struct esi *esi = &config->first.esi;
    struct draft draft;
    if (esi_is_reserved(esi) || has_per_es_route(t->subject->speaker, esi))
        return;
    if (!esi_equal(&t->bench->probes[1].route.esi, esi))
        withdraw_probe(t->bench, &t->bench->probes[1]);
    t->bench->probes[1] = (struct probe){0};
    draft_route(t, 1, EVPN_AD, &draft);
    draft.probe->route.esi = *esi;
    draft.attributes.communities.count = 0;
    draft_add_service(&draft, config);
    draft_add_esi_label(&draft, 0);
    send_draft(t, &draft);
}

void draft_write(const struct bgp_trial *t, const struct draft *draft, struct writer *message)
{
    const struct bgp_dialect *dialect = &t->subject->status->sending;
    uint8_t bytes[2][BGP_MAX_MESSAGE];
    struct writer sound = {.data = bytes[0], .capacity = BGP_MAX_MESSAGE};
    struct writer sent = {.data = bytes[1], .capacity = BGP_MAX_MESSAGE};
    bgp_attributes_write(&sound, &draft->attributes, dialect->two_octet_as);
    struct cursor cursor = bgp_cursor(bgp_written(&sound));
    for (struct bgp_attribute attribute; bgp_attribute_next(&cursor, &attribute);)
        if (attribute.type != draft->omitted)
            bgp_put(&sent, attribute.whole);
    bgp_put(&sent, draft->appended);

    struct bgp_update_packer packer;
    bgp_update_begin_announce(&packer, message, dialect, BGP_EVPN,
                              &t->subject->speaker->config->next_hop, bgp_written(&sent));
    if (draft->before)
        bgp_update_add(&packer, draft->before);
    bgp_update_add(&packer, &draft->probe->route);
    bgp_update_finish(&packer);
}

void send_draft(struct bgp_trial *t, const struct draft *draft)
{
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer message = {.data = bytes, .capacity = sizeof bytes};
    draft_write(t, draft, &message);
    send_bytes(t, bgp_written(&message));
}

void withdraw_probe(struct bgp_bench *bench, const struct probe *probe)
{
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer message = {.data = bytes, .capacity = sizeof bytes};
    struct bgp_update_packer packer;
    if (!probe->route.type || !bgp_neighbor_is_up(bench->subject))
        return;
    bgp_update_begin_withdraw(&packer, &message, &bench->subject->status->sending, BGP_EVPN);
    bgp_update_add(&packer, &probe->route);
    bgp_update_finish(&packer);
    bgp_neighbor_send_raw(bench->subject, bgp_written(&message), NULL);
}

void require_witness(struct bgp_trial *t)
{
    const struct bgp_neighbor *witness = t->bench->witness;
    if (!witness) {
        trial_skip(
            t->trial,
            "seeing what becomes of a route needs two nodes with 'reflects: true' for the device");
        return;
    }
    WAIT_UNTIL(t, t->patience_ns, bgp_neighbor_is_up(witness))
    {
    }
    if (!bgp_neighbor_is_up(witness))
        trial_inconclusive(t->trial, "the session of %s is not Established: %.300s",
                           witness->config->name, bgp_diagnose(witness).s);
    t->witness_flaps = witness->counters.flaps;
}

static void expect_arrival(struct bgp_trial *t, const struct probe *control)
{
    const struct bgp_neighbor *witness = t->bench->witness;
    if (t->trial->over)
        return;
    if (witness->counters.flaps != t->witness_flaps)
        trial_inconclusive(t->trial, "the session of %s fell during the test: %.300s",
                           witness->config->name, bgp_ending_text(&witness->status->ending).s);
    if (!control->present)
        trial_inconclusive(t->trial,
                           "the device did not pass a sound %s route on to %s; check that both "
                           "nodes are its reflector clients",
                           bgp_route_kind(&control->route), witness->config->name);
}

void expect_control_passes(struct bgp_trial *t, const struct draft *control)
{
    send_draft(t, control);
    WAIT_UNTIL(t, update_patience(t, t->bench->witness), control->probe->present || session_fell(t))
    {
    }
    require_session(t);
    expect_arrival(t, control->probe);
    trial_cite(t->trial, control->probe->frame);
}

/* A new route may leave at once, while news of a known one waits (RFC 4271 section 9.2.1.1). */
static void expect_change_passes(struct bgp_trial *t, struct draft *control)
{
    uint64_t before = control->probe->frame;
    int64_t patience_ns = update_patience(t, t->bench->witness);
    draft_add_community(control,
                        community_route_target(t->subject->speaker->config->as, PROBE_SERVICE - 1));
    send_draft(t, control);
    WAIT_UNTIL(t, patience_ns, control->probe->frame != before || session_fell(t))
    {
    }
    require_session(t);
    if (control->probe->frame == before)
        trial_inconclusive(t->trial,
                           "the device did not pass on a change to a sound route within %s; raise "
                           "test.startup if it paces its UPDATEs",
                           duration_text(patience_ns).s);
}

void flush_reflector(struct bgp_trial *t, enum evpn_route_type type, const char *what,
                     const struct probe *awaited, bool present)
{
    struct draft control;
    int64_t patient_until_ns = trial_now(t) + t->patience_ns;
    WAIT_UNTIL(t, t->grace_ns, awaited->present == present || session_fell(t))
    {
    }
    expect_session_stands(t, what);
    if (t->trial->over)
        return;
    draft_route(t, 1, type, &control);
    send_draft(t, &control);
    WAIT_UNTIL(t, update_patience(t, t->bench->witness), control.probe->present || session_fell(t))
    {
    }
    expect_session_stands(t, what);
    expect_arrival(t, control.probe);
    if (awaited->present && !present)
        expect_change_passes(t, &control);
    /* Nothing makes a device keep the order of different routes. */
    WAIT_UNTIL(t, max_i64(t->grace_ns, patient_until_ns - trial_now(t)),
               awaited->present == present || session_fell(t))
    {
    }
    expect_session_stands(t, what);
    expect_arrival(t, control.probe);
    trial_cite(t->trial, awaited->present == present ? awaited->frame : control.probe->frame);
}

/* The route ahead shows that the session bears a plain one, and so who is to blame for a reset. */
bool is_passed_on(struct bgp_trial *t, const struct draft *draft, const char *what)
{
    struct draft control;
    struct frame_set cited = t->trial->frames;
    require_witness(t);
    draft_route(t, 1, draft->probe->route.type, &control);
    expect_control_passes(t, &control);
    if (!t->trial->over)
        t->trial->frames = cited;
    send_draft(t, draft);
    flush_reflector(t, draft->probe->route.type, what, draft->probe, true);
    return draft->probe->present;
}

void expect_passed_on(struct bgp_trial *t, const struct draft *draft, const char *what)
{
    if (!is_passed_on(t, draft, what))
        trial_fail(t->trial, "%s was not passed on, though a plain %s route sent after it was",
                   what, bgp_route_kind(&draft->probe->route));
}

bool probe_attribute(const struct probe *probe, uint8_t type, struct bgp_attribute *attribute)
{
    return bgp_attribute_find((struct bgp_bytes){probe->attributes, probe->size}, type, attribute);
}
