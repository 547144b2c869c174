/* A segment's election, and what its roles do to the circuit and to our routes. */
#include "node/core/node.h"
#include "node/evpn/evpn.h"

/* For a link that was held down to get its carrier and its LACP partner back. */
#define LINK_GRACE (5 * SECOND)

static void wake_at(struct evpn_segment *segment, int64_t time_ns)
{
    timer_set(segment->evpn->loop->timers, &segment->timer, time_ns);
}

void evpn_segment_review(struct evpn_segment *segment)
{
    wake_at(segment, segment->evpn->loop->now_ns);
}

static bool holds_link_down(const struct evpn_segment *segment)
{
    return segment->circuit && segment->circuit->links[0]->holds & HOLD_STANDBY;
}

static bool has_neighbor(const struct bgp_speaker *speaker)
{
    for (size_t i = 0; i < speaker->neighbor_count; i++)
        if (bgp_neighbor_is_up(&speaker->neighbors[i]))
            return true;
    return false;
}

static const char *reason_to_be_down(const struct evpn_segment *segment)
{
    const struct node *node = segment->evpn->node;
    uint32_t threshold = segment->config->bfd_threshold;
    if (segment->shut)
        return "shut";
    if (node->failed)
        return "the node has failed";
    /* The wait is for the peers' routes, so it cannot begin before any could come. */
    if (segment->machine.state == DF_INIT && !has_neighbor(node->bgp))
        return "no BGP neighbor";
    if (threshold &&
        route_bfd_counts(node->route_bfd).failed >= threshold) /* EVPN BFD appendix A */
        return "BFD sessions have failed";
    if (!segment->circuit || holds_link_down(segment) ||
        segment->evpn->loop->now_ns < segment->grace_until_ns ||
        circuit_is_connected(segment->circuit))
        return NULL;
    return segment->circuit->lacp && circuit_has_carrier(segment->circuit) ? "no LACP partner"
                                                                           : "link down";
}

bool attachment_is_open(const struct attachment *attachment, enum direction_to_ce direction)
{
    const struct evpn_segment *segment = attachment->segment;
    if (!segment)
        return true;
    /* On an all-active segment the role governs only what is flooded (RFC 7432 section 8.5). */
    bool open = attachment->role == DF_ROLE_DF ||
                (segment->config->mode == SEGMENT_ALL_ACTIVE && direction != FLOOD_TO_CE &&
                 !segment->down_reason) ||
                (segment->unblocked && direction == FROM_CE);
    return segment->evpn->seams.on_gate ? segment->evpn->seams.on_gate(attachment, direction, open)
                                        : open;
}

static void assign_roles(struct evpn_segment *segment)
{
    const struct df_machine *machine = &segment->machine;
    enum df_role port_role = df_machine_role(machine, 0);
    segment->per_port = (machine->in_force.count ? df_agree(&machine->in_force)
                                                 : df_terms_of(&machine->config.offer))
                            .capabilities &
                        DF_PORT_MODE;
    segment->role = segment->attachments ? DF_ROLE_NON_DF : port_role;
    for (struct attachment *attachment = segment->attachments; attachment;
         attachment = attachment->next_on_segment) {
        attachment->role = segment->per_port
                               ? port_role
                               : df_machine_role(machine, attachment->instance->config->df_tag);
        if (attachment->role > segment->role)
            segment->role = attachment->role;
    }
}

/* RFC 9786 section 2.2 f. In an election per tag, the link must stay in use for the other tags. */
static void apply_standby(struct evpn_segment *segment)
{
    const struct evpn_seams *seams = &segment->evpn->seams;
    bool standby = (segment->down_reason && !segment->unblocked) ||
                   (segment->role != DF_ROLE_DF && !segment->unblocked &&
                    segment->config->mode != SEGMENT_ALL_ACTIVE &&
                    (segment->per_port || !segment->machine.in_force.count));
    segment->standby = seams->on_standby ? seams->on_standby(segment, standby) : standby;
    if (!segment->circuit || segment->config->standby == STANDBY_BLOCKED)
        return;
    circuit_set_standby(segment->circuit, segment->standby);
    /* A segment that is down leaves its link up, or it would never see the CE come back. */
    bool hold =
        segment->standby && !segment->down_reason && segment->config->standby == STANDBY_LINK_DOWN;
    if (!hold && holds_link_down(segment))
        segment->grace_until_ns = segment->evpn->loop->now_ns + LINK_GRACE;
    circuit_hold(segment->circuit, HOLD_STANDBY, hold);
}

static void act(struct evpn_segment *segment)
{
    struct evpn *evpn = segment->evpn;
    assign_roles(segment);
    apply_standby(segment);
    /* The per-ES route goes before the MACs, for the sake of mass withdraw. */
    evpn_advertise_segment(segment);
    for (struct attachment *attachment = segment->attachments; attachment;
         attachment = attachment->next_on_segment)
        if (!attachment_is_open(attachment, FROM_CE))
            evpn_flush_macs(attachment);
    if (evpn->watcher.segment_changed)
        evpn->watcher.segment_changed(evpn->watcher.context, segment);
}

static void note_changes(struct evpn_segment *segment, unsigned changes)
{
    segment->roles_stale |= (changes & (DF_ROLES_CHANGED | DF_ROUTE_CHANGED)) != 0;
    segment->elections += changes & DF_ROLES_CHANGED && segment->machine.state == DF_DONE;
}

static void update(void *context)
{
    struct evpn_segment *segment = context;
    struct df_machine *machine = &segment->machine;
    int64_t now_ns = segment->evpn->loop->now_ns;
    if (segment->circuit && circuit_is_connected(segment->circuit))
        segment->grace_until_ns = 0;
    const char *reason = reason_to_be_down(segment);

    bool up = !reason;
    if (segment->evpn->seams.on_link)
        up = segment->evpn->seams.on_link(segment, up);
    segment->roles_stale |= reason != segment->down_reason;
    segment->down_reason = up ? NULL : reason;
    note_changes(segment, up ? df_machine_up(machine, now_ns) : df_machine_down(machine));
    note_changes(segment, df_machine_advance(machine, now_ns));
    if (segment->roles_stale) {
        segment->roles_stale = false;
        act(segment);
    }
    wake_at(segment, min_i64(df_machine_wake(machine),
                             segment->grace_until_ns > now_ns ? segment->grace_until_ns : NEVER));
}

static void on_link_changed(void *context, UNUSED struct circuit *circuit, UNUSED size_t link)
{
    evpn_segment_review(context);
}

static bool offers_ac_df(const struct evpn_segment *segment)
{
    return df_terms_of(&segment->machine.config.offer).capabilities & DF_AC_INFLUENCED;
}

void evpn_segment_mark_ac_down(const struct evpn_segment *segment, struct df_ballot *ballot)
{
    if (!offers_ac_df(segment))
        return;
    const struct attachment *attachment = segment->attachments;
    while (attachment && attachment->instance->config->df_tag != ballot->tag)
        attachment = attachment->next_on_segment;
    for (struct df_candidate *pe = ballot->candidates; pe < ballot->candidates + ballot->count;
         pe++)
        pe->ac_down =
            !ip_equal(&pe->address, &segment->settings.originator) &&
            !evpn_has_ad_routes(segment, &pe->address, attachment ? attachment->instance : NULL);
}

static struct df_result elect(void *context, const struct df_ballot *ballot)
{
    struct evpn_segment *segment = context;
    struct df_ballot marked;
    if (offers_ac_df(segment)) {
        marked = *ballot;
        evpn_segment_mark_ac_down(segment, &marked);
        ballot = &marked;
    }
    struct df_result result = df_elect(ballot);
    if (segment->evpn->seams.on_election)
        segment->evpn->seams.on_election(segment, ballot, &result);
    return result;
}

static void take_settings(struct evpn_segment *segment)
{
    const struct evpn *evpn = segment->evpn;
    struct circuit *circuit = segment->circuit;
    segment->settings = (struct segment_settings){
        *segment->config, circuit ? circuit->config->lacp : (struct lacp_config){.key = 0},
        evpn->address};
    if (!evpn->seams.on_settings)
        return;
    segment->config = &segment->settings.config;
    evpn->seams.on_settings(evpn, &segment->settings);
    if (!circuit || !circuit->lacp)
        return;
    lacp_aggregator_init(circuit->lacp, &segment->settings.lacp, circuit->config->port_count);
    for (size_t link = 0; link < circuit->config->port_count; link++)
        circuit_note_carrier(circuit->links[link]);
}

void evpn_segment_start(struct evpn_segment *segment)
{
    take_settings(segment);
    const struct segment_config *config = segment->config;
    df_machine_init(&segment->machine,
                    &(struct df_config){segment->settings.originator, config->esi, config->offer,
                                        config->wait_ns, config->hold_ns, config->skew_ns, elect,
                                        segment->evpn->seams.on_preference_due, segment});
    segment->timer = (struct timer){.fire = update, .context = segment};
    segment->circuit_watch = (struct circuit_watch){.changed = on_link_changed, .context = segment};
    segment->down_reason = "starting";
    if (segment->circuit)
        circuit_watch(segment->circuit, &segment->circuit_watch);
    apply_standby(segment);
    evpn_segment_review(segment);
}

void evpn_segment_linger(struct evpn_segment *segment, int64_t duration_ns)
{
    segment->grace_until_ns = segment->evpn->loop->now_ns + duration_ns;
}

void evpn_segment_shut(struct evpn_segment *segment, bool shut)
{
    segment->shut = shut;
    update(segment);
}

void evpn_segment_unblock(struct evpn_segment *segment, bool unblocked)
{
    segment->roles_stale |= unblocked != segment->unblocked;
    segment->unblocked = unblocked;
    update(segment);
}

void evpn_segment_offer(struct evpn_segment *segment, const struct df_offer *offer)
{
    note_changes(segment, df_machine_offer(&segment->machine, offer, segment->evpn->loop->now_ns));
    update(segment);
}

void evpn_segment_recount(struct evpn_segment *segment)
{
    if (!offers_ac_df(segment))
        return;
    segment->roles_stale = true;
    evpn_segment_review(segment);
}

void evpn_segment_hear(struct evpn_segment *segment, const struct ip_addr *pe,
                       const struct evpn_path *path)
{
    int64_t now_ns = segment->evpn->loop->now_ns;
    note_changes(segment, path ? df_machine_receive(
                                     &segment->machine,
                                     &(struct df_candidate){.address = *pe, .offer = path->offer},
                                     path->carving_ns, now_ns)
                               : df_machine_lose(&segment->machine, pe, now_ns));
    evpn_segment_review(segment);
}
