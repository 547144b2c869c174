/* The frames that a failure cites: what we told the device, and what it made of that. */
#include "suites/port_active/fixture.h"

/* UPDATEs this close together come from one step of a test. */
#define ONE_STEP (20 * MILLISECOND)

static void note_update(struct told *told, uint64_t frame, int64_t now_ns)
{
    if (now_ns - told->at_ns > ONE_STEP)
        told->count = 0;
    told->at_ns = now_ns;
    if (!told->count || told->frames[(told->count - 1) % MOST_RIVALS] != frame)
        told->frames[told->count++ % MOST_RIVALS] = frame;
}

static void on_message(void *context, struct bgp_neighbor *neighbor,
                       const struct bgp_message *message, bool outgoing, uint64_t frame)
{
    struct fixture *fixture = context;
    int64_t now_ns = neighbor->speaker->loop->now_ns;
    struct bgp_update update;
    if (!outgoing || !frame || neighbor->config->is_emulated || message->type != BGP_UPDATE)
        return;
    bgp_update_read(message->body, &neighbor->status->sending, &update);
    for (struct bgp_route_walk walk = {0}; bgp_update_next_route(&update, &walk);) {
        const struct bgp_route *route = &walk.route;
        if (bgp_route_is(route, EVPN_AD))
            note_update(&fixture->told[bgp_route_is_per_es(route) ? TOLD_PER_ES : TOLD_PER_EVI],
                        frame, now_ns);
        else if (bgp_route_is(route, EVPN_SEGMENT) && esi_equal(&route->esi, &fixture->config->esi))
            note_update(&fixture->told[TOLD_ES], frame, now_ns);
    }
}

void segment_watch_updates(struct fixture *fixture, bool on)
{
    struct node *pes[COUNT_OF(fixture->watchers)] = {fixture->peer->evpn->node, fixture->remote};
    for (size_t i = 0; i < COUNT_OF(pes) && pes[i]; i++) {
        if (!on) {
            bgp_speaker_unwatch(pes[i]->bgp, &fixture->watchers[i]);
            continue;
        }
        fixture->watchers[i] = (struct bgp_watcher){.message = on_message, .context = fixture};
        bgp_speaker_watch(pes[i]->bgp, &fixture->watchers[i]);
    }
}

void segment_cite_told(struct tester *t, enum told_kind kind)
{
    static const char *const names[] = {"ES", "per-ES", "per-EVI"};
    const struct told *told = &t->fixture->told[kind];
    for (size_t i = 0; i < min_size(told->count, MOST_RIVALS); i++)
        CITE_AS(t, told->frames[i], "the last change to our %s routes", names[kind]);
}

void segment_cite_es_route(struct tester *t)
{
    struct device_route route = segment_es_route(t->fixture);
    struct df_offer offer = df_offer_in(route.attributes.communities);
    if (route.entry)
        CITE_AS(t, route.entry->frame, "the device's ES route: %s",
                offer.present
                    ? bgp_df_election_text((struct bgp_df_election){.algorithm = offer.algorithm,
                                                                    .bitmap = offer.capabilities,
                                                                    .preference = offer.preference})
                          .s
                    : "no single DF Election community");
}

void segment_cite_lacp(struct tester *t)
{
    const struct interface *link = t->fixture->device_link;
    if (link && link->circuit->lacp)
        CITE_AS(t, link->circuit->lacp_frames[link->link], "the device's latest LACPDU: %s",
                lacp_state_text(link->circuit->lacp->links[link->link].partner.state).s);
}

void segment_cite_probe(struct tester *t, struct probe_frames probe)
{
    CITE_AS(t, probe.sent, "our test packet");
    if (probe.forwarded)
        CITE_AS(t, probe.forwarded, "the device forwards our test packet");
    else if (probe.sent)
        CITE_SILENCE(t, probe.earlier);
}

void segment_cite_role(struct tester *t)
{
    static const char *const claims[] = {
        [CLAIMS_NOTHING] = "no role", [CLAIMS_DF] = "P", [CLAIMS_STANDBY] = "no P"};
    const struct bgp_entry *per_es = segment_per_es_route(t->fixture, NULL).entry;
    segment_cite_told(t, TOLD_ES);
    segment_cite_es_route(t);
    segment_cite_probe(t, t->probe);
    if (per_es)
        CITE_AS(t, per_es->frame, "the device's per-ES route, with %s in L2-Attr",
                claims[segment_device_claim(t->fixture)]);
    segment_cite_lacp(t);
}
