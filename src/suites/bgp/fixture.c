#include "suites/bgp/fixture.h"

#include "judge/bgp_judge.h"

static void note_bfd_attribute(struct fixture *fixture, const struct bgp_update *update)
{
    const struct bgp_attributes *attributes = &update->attributes;
    struct bgp_attribute raw;
    if (!bgp_attribute_find(attributes->all, BGP_ATTRIBUTE_BFD, &raw))
        return;
    fixture->advertises_bfd = true;
    fixture->bfd_route_frame = fixture->heard_frame;
    fixture->device_pe = update->next_hop;
    fixture->device_source = attributes->bfd.source;
    fixture->advertises_p2p |=
        attributes->has_bfd &&
        attributes->bfd.mode == fixture->run->profile->codepoints.bfd_mode_p2p;
}

/* What the device passes on for others is not its own work. */
static void judge_update(struct fixture *fixture, struct bgp_bytes body)
{
    struct bgp_update update;
    bgp_update_read(body, &fixture->session->status->receiving, &update);
    if (update.reach.family != BGP_EVPN || bgp_update_is_passed_on(&update) ||
        bgp_config_is_sibling(fixture->node->bgp->config, &update.next_hop))
        return;
    note_bfd_attribute(fixture, &update);
    bgp_judge_attributes(&fixture->run->findings, &update, &fixture->run->profile->codepoints);
}

static void on_session_message(void *context, struct bgp_neighbor *neighbor,
                               const struct bgp_message *message, bool outgoing, uint64_t frame)
{
    struct fixture *fixture = context;
    if (neighbor != fixture->session)
        return;
    if (outgoing) {
        fixture->sent_frame = message->type == BGP_KEEPALIVE ? fixture->sent_frame : frame;
        if (message->type == BGP_OPEN)
            fixture->our_open_frame = frame;
        if (message->type == BGP_OPEN && fixture->spoiled_open)
            attempt_spoiled(fixture->attempt, frame, fixture->spoiled_open);
        fixture->sent_ns = loop_clock(neighbor->speaker->loop);
        return;
    }
    fixture->heard_frame = fixture->run->findings.frame = frame;
    if (message->type == BGP_OPEN)
        fixture->open_frame = frame;
    else if (message->type == BGP_NOTIFICATION)
        fixture->notification_frame = frame;
    else if (message->type == BGP_KEEPALIVE)
        fixture->keepalives++;
    else if (message->type == BGP_UPDATE)
        judge_update(fixture, message->body);
}

static bool is_watched(const struct reflected *reflected, const struct bgp_route *route)
{
    const struct bgp_route *sent = &reflected->route;
    if (reflected->has_own_rd)
        return bgp_route_is(route, sent->type) &&
               memcmp(&route->rd, &sent->rd, sizeof sent->rd) == 0;
    return sent->type && bgp_route_same_key(sent, route);
}

static void on_receiver_message(void *context, struct bgp_neighbor *neighbor,
                                const struct bgp_message *message, bool outgoing, uint64_t frame)
{
    struct fixture *fixture = context;
    struct bgp_update update;
    if (neighbor != fixture->receiver || outgoing || message->type != BGP_UPDATE)
        return;
    bgp_update_read(message->body, &neighbor->status->receiving, &update);
    for (struct bgp_route_walk walk = {0}; bgp_update_next_route(&update, &walk);) {
        if (!walk.withdrawn && walk.route.family == BGP_EVPN &&
            walk.route.type == UNKNOWN_ROUTE_TYPE)
            fixture->unknown_route_frame = frame;
        for (struct reflected *reflected = fixture->reflections;
             reflected < fixture->reflections + ROUTE_SLOTS; reflected++) {
            if (!is_watched(reflected, &walk.route))
                continue;
            struct writer writer = {.data = reflected->attributes,
                                    .capacity = sizeof reflected->attributes};
            bgp_put(&writer, update.attributes.all);
            reflected->size = writer.size;
            reflected->present = !walk.withdrawn;
            reflected->frame = frame;
            reflected->heard = walk.route;
            reflected->next_hop = update.next_hop;
        }
    }
}

bool bgp_fixture_is_device(const struct fixture *fixture, const struct ip_addr *ip)
{
    return address_list_has(&fixture->run->profile->dut.addresses, ip) ||
           ip_equal(ip, &fixture->device_pe) || ip_equal(ip, &fixture->device_source) ||
           ip_equal(ip, &fixture->session->config->peering.remote);
}

static void overhear(void *context, const struct bfd_frame *frame)
{
    struct fixture *fixture = context;
    struct disc_use *disc_use = &fixture->disc_use;
    fixture->bfd_frame = fixture->run->recorder.frames;
    if (!disc_use->discriminator || frame->bfd.your_disc != disc_use->discriminator ||
        frame->bfd.state == BFD_ADMIN_DOWN)
        return;
    /* A reflector passes our route on to PEs that are not under test. */
    const struct ip_addr *sender = &bfd_frame_pe_header(frame)->src;
    if (!bgp_fixture_is_device(fixture, sender)) {
        fixture->stranger = *sender;
        return;
    }
    fixture->has_used_disc = true;
    disc_use->frame = fixture->run->recorder.frames;
    disc_use->time_ns = fixture->run->lab->loop->now_ns;
    disc_use->latest = *frame;
}

static struct node *node_of(const struct lab *lab, const struct bgp_neighbor *neighbor)
{
    struct node *node = lab->ours.nodes;
    while (node->bgp != neighbor->speaker)
        node++;
    return node;
}

void bgp_fixture_watch_receiver(struct fixture *fixture, bool on)
{
    struct node *node = node_of(fixture->run->lab, fixture->receiver);
    node->bfd->options.overhear = on ? overhear : NULL;
    node->bfd->options.overhear_context = fixture;
}

bool bgp_is_evpn_with_device(const struct bgp_neighbor *neighbor)
{
    return !neighbor->config->is_emulated && neighbor->config->families & BGP_FAMILY_BIT(BGP_EVPN);
}

static struct bgp_neighbor *find_receiver(const struct lab *lab, const struct bgp_neighbor *session)
{
    for (size_t i = 0; session->config->reflects && i < lab->neighbor_count; i++) {
        struct bgp_neighbor *other = lab->neighbors[i];
        if (other->speaker != session->speaker && bgp_is_evpn_with_device(other) &&
            other->config->reflects)
            return other;
    }
    return NULL;
}

/* The session that allows the most tests. */
static unsigned usefulness(const struct lab *lab, const struct bgp_neighbor *neighbor)
{
    const struct bgp_config *config = neighbor->speaker->config;
    bool has_bfd = false;
    for (size_t i = 0; i < config->route_count; i++)
        has_bfd |= config->routes[i].has_bfd;
    if (!bgp_is_evpn_with_device(neighbor))
        return !neighbor->config->is_emulated;
    return 2U + 2U * has_bfd + (find_receiver(lab, neighbor) != NULL);
}

/* Without a Cease, since a device may count each NOTIFICATION against us when it damps resets. */
void bgp_fixture_restart(struct fixture *fixture)
{
    bgp_neighbor_stop(fixture->session, 0);
    bgp_neighbor_start(fixture->session);
}

void bgp_fixture_open(struct fixture *fixture, struct test_run *run)
{
    struct lab *lab = run->lab;
    *fixture =
        (struct fixture){.run = run,
                         .session_watcher = {.message = on_session_message, .context = fixture},
                         .receiver_watcher = {.message = on_receiver_message, .context = fixture}};
    for (size_t i = 0; i < lab->neighbor_count; i++)
        if (usefulness(lab, lab->neighbors[i]) >
            (fixture->session ? usefulness(lab, fixture->session) : 0))
            fixture->session = lab->neighbors[i];
    if (!fixture->session)
        return;
    fixture->node = node_of(lab, fixture->session);
    fixture->receiver = find_receiver(lab, fixture->session);
    bgp_speaker_watch(fixture->node->bgp, &fixture->session_watcher);
    if (fixture->receiver)
        bgp_speaker_watch(fixture->receiver->speaker, &fixture->receiver_watcher);
    fixture->node->bfd->options.overhear = overhear;
    fixture->node->bfd->options.overhear_context = fixture;
    /* If another suite ran first, the device's OPEN and routes have gone by unseen. */
    if (fixture->session->counters.messages_received)
        bgp_fixture_restart(fixture);
}

void bgp_fixture_close(struct fixture *fixture)
{
    if (!fixture->session)
        return;
    bgp_speaker_unwatch(fixture->node->bgp, &fixture->session_watcher);
    if (fixture->receiver)
        bgp_speaker_unwatch(fixture->receiver->speaker, &fixture->receiver_watcher);
    fixture->node->bfd->options.overhear = NULL;
}
