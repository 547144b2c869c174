#include "suites/reroute/fixture.h"

#include <stdlib.h>

#include "base/memory.h"
#include "wire/packet.h"

/* Above the ids of a profile's flows. */
enum { PROBE_FLOW = 0x7e500000, LARGEST_PROBE = 256 };

struct cable_listener {
    struct port_listener listener;
    struct fixture *fixture;
    struct cable *cable;
};

struct sighting {
    struct ethernet_header link;
    struct ip_addr sid; /* unset for a bare packet */
    uint8_t ttl;
    struct test_payload payload;
};

/* An ICMP error that quotes a probe does not count. */
static bool read_sighting(const struct fixture *fixture, const struct timed_frame *frame,
                          struct sighting *sighting)
{
    struct packet packet;
    struct srv6_header outer;
    packet_decode(&packet, cursor_over(frame->data, frame->size, frame->wire_size),
                  &fixture->run->profile->codepoints);
    if (packet.count < 2)
        return false;
    const struct layer *ip = &packet.layers[1], *tunnel = layer_srv6(ip, &outer);
    if (tunnel && srv6_inner_family(&outer)) {
        sighting->sid = *srv6_last_segment(&outer);
        ip = tunnel + 1;
    }
    if (!layer_test_payload(ip, &sighting->payload))
        return false;
    sighting->link = packet.layers[0].ethernet;
    sighting->ttl = ip->ip.ttl;
    return sighting->payload.flow == PROBE_FLOW;
}

const struct local_sid *reroute_protector_sid(const struct fixture *fixture,
                                              const struct service *service,
                                              const struct ip_addr *address)
{
    for (size_t n = 0; n < fixture->ours->profile->node_count; n++) {
        const struct l3vpn_pe *pe = fixture->ours->nodes[n].l3vpn;
        const struct local_sid *sid = pe ? prefix_table_match(&pe->sids, address) : NULL;
        const struct vpn_route *route =
            sid ? prefix_table_get(&sid->site->route->vrf->routes, &service->config->prefix) : NULL;
        if (route && route->site && behavior_takes(sid->behavior, route->prefix.address.family))
            return sid;
    }
    return NULL;
}

static void count_in_round(struct fixture *fixture, const struct sighting *sighting)
{
    struct outcome *outcome = &fixture->outcome;
    uint64_t index = sighting->payload.sequence - fixture->round_start;
    if (index >= PROBES_PER_ROUND)
        return;
    outcome->seen += !fixture->seen[index];
    fixture->seen[index] = true;
    if (!sighting->sid.family)
        return;
    outcome->returns += sighting->ttl < fixture->ttls[index];
    fixture->ttls[index] = sighting->ttl;
}

static void hear(void *context, const struct timed_frame *frame)
{
    const struct cable_listener *on = context;
    struct fixture *fixture = on->fixture;
    struct outcome *outcome = &fixture->outcome;
    struct sighting sighting = {0};
    if (!fixture->probed || !read_sighting(fixture, frame, &sighting) ||
        sighting.payload.sequence < fixture->round_start)
        return;
    /* A device that does not have the SID routes the probe on unchanged, which is no reroute. */
    bool tunnelled = sighting.sid.family,
         ours = prefix_contains(&fixture->device->locator, &sighting.sid);
    if (tunnelled && ours)
        return;
    const struct interface *ce = fixture->probed->ce;
    /* A simulated port still hears while we hold it down. */
    if (on->cable == ce->cable && ce->holds)
        return;
    bool delivered = !tunnelled && on->cable == ce->cable && interface_takes(ce, &sighting.link);
    if (!outcome->seen_frame || (tunnelled && !outcome->tunnelled)) {
        outcome->seen_frame = fixture->run->recorder.frames;
        outcome->sid = sighting.sid;
        outcome->ttl = sighting.ttl;
    }
    fixture->forwarded_frame = fixture->run->recorder.frames;
    stream_evidence_heard(&fixture->stream, fixture->forwarded_frame, frame->time_ns);
    outcome->tunnelled += tunnelled;
    outcome->delivered += delivered;
    outcome->elsewhere += !tunnelled && !delivered;
    count_in_round(fixture, &sighting);
    if (fixture->tracker && tunnelled)
        packet_tracker_bypass(fixture->tracker, &sighting.payload);
    if (fixture->tracker)
        packet_tracker_deliver(
            fixture->tracker, &sighting.payload,
            delivered ||
                (tunnelled && reroute_protector_sid(fixture, fixture->probed, &sighting.sid)),
            frame->time_ns);
}

struct ip_addr reroute_host_in(const struct ip_prefix *prefix)
{
    return ip_add(prefix->address, prefix->length < ip_size(&prefix->address) * 8);
}

/* An address that the VPN routes back to us, in case the device checks sources. */
static struct ip_addr source_for(const struct service *service, const struct probe *probe)
{
    const struct ip_prefix *prefix = &service->config->prefix;
    if (probe->sid.family)
        prefix = service->remote.pe ? &service->remote.site->config->prefix : NULL;
    if (prefix && prefix->address.family == probe->dst.family)
        return reroute_host_in(prefix);
    return ip_literal(probe->dst.family == IPV6 ? "2001:db8:ffff::fe" : "192.0.2.254");
}

static void send_from_core(const struct service *service, const struct probe *probe,
                           const struct test_frame *inner, const struct test_payload *payload)
{
    enum { EXPERIMENTAL = 253 };
    /* With a segment left, the SID itself comes next: a device that moves on delivers too. */
    struct ip_addr path[] = {probe->sid, probe->sid};
    struct l3vpn_pe *pe = service->peer.pe ? service->peer.pe : service->sender;
    struct tunnel_header tunnel =
        tunnel_srv6(&pe->config->source, path, probe->form == WITH_SEGMENT_LEFT ? 2 : 1,
                    probe->form == WITHOUT_SRH ? SRV6_ENCAPS_RED : SRV6_ENCAPS,
                    probe->mislabelled ? EXPERIMENTAL : srv6_upper_layer_for(probe->dst.family));
    uint8_t bytes[LARGEST_PROBE];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    test_packet_write(&writer, inner, payload);
    forwarder_send(pe->node, &tunnel, bytes, writer.size);
}

static void send_from_ce(const struct service *service, struct test_frame *frame,
                         const struct test_payload *payload)
{
    uint8_t bytes[LARGEST_PROBE];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    frame->src_mac = service->ce->mac;
    frame->dst_mac = service->gateway->mac;
    frame->vlans = service->ce->config->vlans;
    test_frame_write(&writer, frame, payload);
    if (service->gateway->resolved)
        interface_send(service->ce, bytes, writer.size);
}

void reroute_begin_round(struct fixture *fixture, const struct service *service,
                         const struct probe *probe)
{
    fixture->probed = service;
    fixture->probe = *probe;
    fixture->round_start = fixture->next_sequence;
    fixture->outcome = (struct outcome){0};
    fixture->stream = (struct stream_evidence){0};
    memset(fixture->ttls, 0, sizeof fixture->ttls);
    memset(fixture->seen, 0, sizeof fixture->seen);
}

void reroute_send_probe(struct fixture *fixture)
{
    const struct probe *probe = &fixture->probe;
    const struct recorder *recorder = &fixture->run->recorder;
    struct test_payload payload = {PROBE_FLOW, fixture->next_sequence++,
                                   loop_clock(fixture->run->lab->loop)};
    struct test_frame frame = {
        .src = source_for(fixture->probed, probe), .dst = probe->dst, .ttl = PROBE_TTL};
    uint64_t frames_before = recorder->frames;
    if (fixture->tracker)
        packet_tracker_send(fixture->tracker, &payload);
    if (probe->sid.family)
        send_from_core(fixture->probed, probe, &frame, &payload);
    else
        send_from_ce(fixture->probed, &frame, &payload);
    if (recorder->frames == frames_before)
        return;
    stream_evidence_sent(&fixture->stream, recorder->frames);
    if (!fixture->outcome.sent_frame)
        fixture->outcome.sent_frame = recorder->frames;
}

bool reroute_has_bgp(const struct fixture *fixture, const struct l3vpn_pe *pe)
{
    const struct l3vpn_peer *device =
        pe ? l3vpn_device_peer(fixture->ours->profile, pe->config) : NULL;
    return device && device->by_bgp;
}

static bool device_has(const struct l3vpn_config *device, const struct ip_prefix *prefix)
{
    for (size_t i = 0; i < device->site_count; i++)
        if (memcmp(&device->sites[i].prefix, prefix, sizeof *prefix) == 0)
            return true;
    return false;
}

static void prefer(struct emulated_site *chosen, struct l3vpn_pe *pe, struct site *site)
{
    if (!chosen->pe || pe->config->preference > chosen->pe->config->preference)
        *chosen = (struct emulated_site){pe, site};
}

static void find_counterparts(struct service *service, const struct l3vpn_config *device,
                              struct l3vpn_pe *pe)
{
    const struct site_config *own = service->config;
    for (struct site *site = pe->sites; site < pe->sites + pe->config->site_count; site++) {
        const struct site_config *other = site->config;
        if (other->prefix.address.family != own->prefix.address.family ||
            memcmp(&pe->config->vrfs[other->vrf].target, &device->vrfs[own->vrf].target,
                   sizeof(struct bgp_community)) != 0)
            continue;
        if (memcmp(&other->prefix, &own->prefix, sizeof own->prefix) == 0)
            prefer(&service->peer, pe, site);
        else if (!device_has(device, &other->prefix))
            prefer(&service->remote, pe, site);
    }
}

static void describe_service(const struct fixture *fixture, struct service *service,
                             const struct site_config *config)
{
    const struct profile *profile = fixture->ours->profile;
    size_t n = 0;
    const struct port_config *port = profile_port_of(profile, &config->ce, &n);
    service->config = config;
    service->ce = &fixture->ours->nodes[n].interfaces[port - profile->nodes[n].ports];
    service->gateway =
        interface_resolve(service->ce, port_gateway(port, config->ce.family), &config->ce, NULL);
    for (n = 0; n < profile->node_count; n++) {
        struct l3vpn_pe *pe = fixture->ours->nodes[n].l3vpn;
        if (!l3vpn_device_peer(profile, profile->nodes[n].l3vpn))
            continue;
        if (!service->sender ||
            (reroute_has_bgp(fixture, pe) && !reroute_has_bgp(fixture, service->sender)))
            service->sender = pe;
        find_counterparts(service, fixture->device, pe);
    }
}

static void note_routes(struct fixture *fixture, const struct bgp_neighbor *neighbor,
                        const struct bgp_message *message, uint64_t frame)
{
    struct bgp_update update;
    bgp_update_read(message->body, &neighbor->status->sending, &update);
    for (struct bgp_route_walk walk = {0}; bgp_update_next_route(&update, &walk);) {
        uint64_t *latest = table_find(&fixture->route_frames, bgp_route_hash(&walk.route));
        if (!latest) {
            latest = allocate(1, sizeof *latest);
            table_insert(&fixture->route_frames, bgp_route_hash(&walk.route), latest);
        }
        if (!walk.withdrawn)
            *latest = frame;
    }
}

uint64_t reroute_route_frame(const struct fixture *fixture, const struct bgp_route *route)
{
    const uint64_t *latest = table_find(&fixture->route_frames, bgp_route_hash(route));
    return latest ? *latest : 0;
}

static void note_message(void *context, struct bgp_neighbor *neighbor,
                         const struct bgp_message *message, bool outgoing, uint64_t frame)
{
    struct fixture *fixture = context;
    struct cursor body = cursor_over(message->body.data, message->body.size, 0);
    if (neighbor->config->is_emulated)
        return;
    if (outgoing && message->type == BGP_UPDATE)
        note_routes(fixture, neighbor, message, frame);
    if (outgoing || message->type != BGP_NOTIFICATION)
        return;
    fixture->notified_frame = frame;
    fixture->notified_code = read_u8(&body);
    fixture->notified_subcode = read_u8(&body);
}

void reroute_fixture_open(struct fixture *fixture, struct test_run *run)
{
    const struct lab_side *ours = &run->lab->ours;
    const struct l3vpn_config *device = ours->profile->dut.l3vpn;
    *fixture = (struct fixture){.run = run, .ours = ours, .device = device};
    fixture->services = allocate(device ? device->site_count : 0, sizeof *fixture->services);
    for (size_t i = 0; device && i < device->site_count; i++)
        describe_service(fixture, &fixture->services[fixture->service_count++], &device->sites[i]);
    fixture->listeners = allocate(run->lab->loop->port_count, sizeof *fixture->listeners);
    for (struct cable *cable = ours->cables; cable; cable = cable->next) {
        struct cable_listener *on = &fixture->listeners[fixture->listener_count++];
        *on = (struct cable_listener){{.hear = hear, .context = on}, fixture, cable};
        port_listen(cable->port, &on->listener);
    }
    fixture->bgp_watchers = allocate(ours->profile->node_count, sizeof *fixture->bgp_watchers);
    for (size_t n = 0; n < ours->profile->node_count; n++) {
        struct l3vpn_pe *pe = ours->nodes[n].l3vpn;
        fixture->bgp_watchers[n] =
            (struct bgp_watcher){.message = note_message, .context = fixture};
        if (ours->nodes[n].bgp)
            bgp_speaker_watch(ours->nodes[n].bgp, &fixture->bgp_watchers[n]);
        for (size_t i = 0; pe && i < pe->config->site_count; i++) {
            fixture->sites =
                grow_array(fixture->sites, fixture->site_count, sizeof *fixture->sites);
            fixture->sites[fixture->site_count++] = (struct emulated_site){pe, &pe->sites[i]};
        }
    }
}

void reroute_fixture_close(struct fixture *fixture)
{
    for (size_t i = 0; i < fixture->listener_count; i++)
        port_unlisten(fixture->listeners[i].cable->port, &fixture->listeners[i].listener);
    for (size_t n = 0; n < fixture->ours->profile->node_count; n++)
        if (fixture->ours->nodes[n].bgp)
            bgp_speaker_unwatch(fixture->ours->nodes[n].bgp, &fixture->bgp_watchers[n]);
    table_free(&fixture->route_frames, free);
    free(fixture->bgp_watchers);
    free(fixture->listeners);
    free(fixture->services);
    free(fixture->sites);
}
