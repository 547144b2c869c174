#include "suites/reroute/bench.h"

#include <stdlib.h>

#include "base/memory.h"

/* Above the ids of a profile's flows. */
enum { PROBE_FLOW = 0x7e500000, LARGEST_PROBE = 256 };

struct bench_ear {
    struct port_listener listener;
    struct reroute_bench *bench;
    struct cable *cable;
};

struct sighting {
    struct ethernet_header link;
    struct ip_addr sid; /* unset for a bare packet */
    uint8_t ttl;
    struct test_payload payload;
};

/* Header by header, so that a probe quoted in an ICMP error does not count. */
static bool read_sighting(const struct timed_frame *frame, struct sighting *sighting)
{
    struct cursor cursor = cursor_over(frame->data, frame->size, frame->wire_size);
    ethernet_read(&cursor, &sighting->link);
    uint8_t family = sighting->link.type == ETHERNET_IPV6 ? IPV6 : IPV4;
    if (family == IPV4 && sighting->link.type != ETHERNET_IPV4)
        return false;
    struct cursor inside = cursor;
    struct srv6_header outer;
    if (family == IPV6 && srv6_read(&inside, &outer) && srv6_inner_family(&outer)) {
        sighting->sid = *srv6_last_segment(&outer);
        family = srv6_inner_family(&outer);
        cursor = inside;
    }
    struct ip_header ip;
    bool is_udp = ip_read(&cursor, family, &ip) && ip.protocol == PROTOCOL_UDP;
    sighting->ttl = ip.ttl;
    return is_udp && cursor_take(&cursor, UDP_HEADER_SIZE) &&
           test_payload_read(&cursor, &sighting->payload) && sighting->payload.flow == PROBE_FLOW;
}

const struct local_sid *protector_sid(const struct reroute_bench *bench,
                                      const struct service *service, const struct ip_addr *address)
{
    const struct lab_side *ours = &bench->lab->ours;
    for (const struct node *node = ours->nodes; node < ours->nodes + ours->profile->node_count;
         node++) {
        const struct local_sid *sid =
            node->l3vpn ? prefix_table_match(&node->l3vpn->sids, address) : NULL;
        const struct vpn_route *route =
            sid ? prefix_table_get(&sid->site->route->vrf->routes, &service->config->prefix) : NULL;
        if (route && route->site && behavior_takes(sid->behavior, route->prefix.address.family))
            return sid;
    }
    return NULL;
}

static void count_in_round(struct reroute_bench *bench, const struct sighting *sighting)
{
    struct outcome *outcome = &bench->outcome;
    uint64_t index = sighting->payload.sequence - bench->round_start;
    if (index >= PROBES_PER_ROUND)
        return;
    outcome->seen += !bench->seen[index];
    bench->seen[index] = true;
    if (!sighting->sid.family)
        return;
    outcome->returns += sighting->ttl < bench->ttls[index];
    bench->ttls[index] = sighting->ttl;
}

static void hear(void *context, const struct timed_frame *frame)
{
    const struct bench_ear *ear = context;
    struct reroute_bench *bench = ear->bench;
    struct outcome *outcome = &bench->outcome;
    struct sighting sighting = {0};
    if (!bench->probed || !read_sighting(frame, &sighting) ||
        sighting.payload.sequence < bench->round_start)
        return;
    /* Routed on as it was, by a device that does not have the SID. */
    bool tunnelled = sighting.sid.family,
         ours = prefix_contains(&bench->lab->ours.profile->dut.l3vpn->locator, &sighting.sid);
    if (tunnelled && ours)
        return;
    const struct interface *ce = bench->probed->ce;
    bool delivered = !tunnelled && ear->cable == ce->cable && interface_takes(ce, &sighting.link);
    if (!outcome->seen_frame || (tunnelled && !outcome->tunnelled)) {
        outcome->seen_frame = bench->campaign->recorder.frames;
        outcome->sid = sighting.sid;
        outcome->ttl = sighting.ttl;
    }
    outcome->tunnelled += tunnelled;
    outcome->delivered += delivered;
    outcome->elsewhere += !tunnelled && !delivered;
    count_in_round(bench, &sighting);
    if (bench->tracker && tunnelled)
        packet_tracker_bypass(bench->tracker, &sighting.payload);
    if (bench->tracker)
        packet_tracker_deliver(
            bench->tracker, &sighting.payload,
            delivered || (tunnelled && protector_sid(bench, bench->probed, &sighting.sid)),
            frame->time_ns);
}

struct ip_addr host_in(const struct ip_prefix *prefix)
{
    return ip_add(prefix->address, prefix->length < ip_size(&prefix->address) * 8);
}

/* An address that the VPN routes back to us, in case the device checks sources. */
static struct ip_addr source_for(const struct service *service, const struct probe *probe)
{
    const struct ip_prefix *prefix = &service->config->prefix;
    if (probe->sid.family && service->remote.pe)
        prefix = &service->remote.site->config->prefix;
    else if (probe->sid.family)
        prefix = NULL;
    if (prefix && prefix->address.family == probe->dst.family)
        return host_in(prefix);
    return ip_literal(probe->dst.family == IPV6 ? "2001:db8:ffff::fe" : "192.0.2.254");
}

static void send_from_core(const struct service *service, const struct probe *probe,
                           const struct test_frame *inner, const struct test_payload *payload)
{
    enum { EXPERIMENTAL = 253 };
    /* With a segment left, the SID itself comes next: a device that moves on delivers too. */
    struct ip_addr path[] = {probe->sid, probe->sid};
    struct l3vpn_pe *pe = service->peer.pe ? service->peer.pe : service->sender;
    struct srv6_header header = srv6_encapsulation(
        &pe->config->source, path, probe->form == WITH_SEGMENT_LEFT ? 2 : 1,
        probe->form == WITHOUT_SRH ? SRV6_ENCAPS_RED : SRV6_ENCAPS,
        probe->mislabelled ? EXPERIMENTAL : srv6_upper_layer_for(probe->dst.family));
    uint8_t bytes[LARGEST_PROBE];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    size_t start = srv6_begin(&writer, &header);
    test_packet_write(&writer, inner, payload);
    srv6_finish(&writer, &header, start);
    forwarder_send(pe->underlay, bytes, writer.size);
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

void bench_aim(struct reroute_bench *bench, const struct service *service,
               const struct probe *probe)
{
    bench->probed = service;
    bench->probe = *probe;
    bench->round_start = bench->next_sequence;
    bench->outcome = (struct outcome){0};
    memset(bench->ttls, 0, sizeof bench->ttls);
    memset(bench->seen, 0, sizeof bench->seen);
}

void bench_send(struct reroute_bench *bench)
{
    const struct probe *probe = &bench->probe;
    const struct recorder *recorder = &bench->campaign->recorder;
    struct test_payload payload = {PROBE_FLOW, bench->next_sequence++,
                                   loop_clock(bench->lab->loop)};
    struct test_frame frame = {
        .src = source_for(bench->probed, probe), .dst = probe->dst, .ttl = PROBE_TTL};
    uint64_t frames_before = recorder->frames;
    if (bench->tracker)
        packet_tracker_send(bench->tracker, &payload);
    if (probe->sid.family)
        send_from_core(bench->probed, probe, &frame, &payload);
    else
        send_from_ce(bench->probed, &frame, &payload);
    if (!bench->outcome.sent_frame && recorder->frames > frames_before)
        bench->outcome.sent_frame = recorder->frames;
}

bool service_has_bgp(const struct reroute_bench *bench, const struct l3vpn_pe *pe)
{
    const struct l3vpn_peer *device =
        pe ? l3vpn_device_peer(bench->lab->ours.profile, pe->config) : NULL;
    return device && device->by_bgp;
}

/* The device's own route, and not one of ours that it reflects. */
static bool read_own_offer(const struct reroute_bench *bench, struct service *service,
                           const struct bgp_entry *entry)
{
    const struct l3vpn_config *device = bench->lab->ours.profile->dut.l3vpn;
    const struct site_config *config = service->config;
    struct bgp_attributes attributes;
    if (entry->route.family == BGP_EVPN || !ip_equal(&entry->route.ip, &config->prefix.address) ||
        entry->route.prefix_length != config->prefix.length)
        return false;
    bgp_path_read(entry->path, &attributes);
    service->offer_frame = entry->frame;
    return communities_contain(attributes.communities, &device->vrfs[config->vrf].target) &&
           sid_offer_read(&entry->route, &attributes, &service->offer) &&
           prefix_contains(&device->locator, &service->offer.service.sids[0].sid);
}

void service_learn(const struct reroute_bench *bench, struct service *service)
{
    const struct bgp_speaker *speaker = service->sender->bgp;
    if (!service_has_bgp(bench, service->sender)) {
        service->sids = service->config->sids;
        return;
    }
    const struct bgp_entry *entry = bgp_next_received(speaker, NULL);
    while (entry && !read_own_offer(bench, service, entry))
        entry = bgp_next_received(speaker, entry);
    service->advertised = entry;
    /* A device withdraws the route while its link is down, and the SIDs are still wanted then. */
    if (entry)
        service->sids = sid_offer_choose(&service->offer, false, service->sender->codepoints);
}

struct text service_text(const struct reroute_bench *bench, const struct service *service)
{
    const struct site_config *config = service->config;
    return text_format(
        "%s for %s/%u",
        srv6_behavior_text(config->behavior, &bench->lab->ours.profile->codepoints).s,
        ip_text(&config->prefix.address).s, config->prefix.length);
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

static void describe_service(const struct reroute_bench *bench, struct service *service,
                             const struct site_config *config)
{
    const struct profile *profile = bench->lab->ours.profile;
    size_t n = 0;
    const struct port_config *port = profile_port_of(profile, &config->ce, &n);
    service->config = config;
    service->ce = &bench->lab->ours.nodes[n].interfaces[port - profile->nodes[n].ports];
    service->gateway =
        interface_resolve(service->ce, port_gateway(port, config->ce.family), &config->ce, NULL);
    for (n = 0; n < profile->node_count; n++) {
        struct l3vpn_pe *pe = bench->lab->ours.nodes[n].l3vpn;
        if (!l3vpn_device_peer(profile, profile->nodes[n].l3vpn))
            continue;
        if (!service->sender ||
            (service_has_bgp(bench, pe) && !service_has_bgp(bench, service->sender)))
            service->sender = pe;
        find_counterparts(service, profile->dut.l3vpn, pe);
    }
}

static void note_message(void *context, struct bgp_neighbor *neighbor,
                         const struct bgp_message *message, bool outgoing, uint64_t frame)
{
    struct reroute_bench *bench = context;
    struct cursor body = cursor_over(message->body.data, message->body.size, 0);
    if (outgoing || neighbor->config->is_emulated || message->type != BGP_NOTIFICATION)
        return;
    bench->notified_frame = frame;
    bench->notified_code = read_u8(&body);
    bench->notified_subcode = read_u8(&body);
}

struct reroute_bench *reroute_bench_open(struct campaign *campaign)
{
    const struct l3vpn_config *device = campaign->lab->ours.profile->dut.l3vpn;
    struct reroute_bench *bench = allocate(1, sizeof *bench);
    *bench = (struct reroute_bench){.campaign = campaign,
                                    .lab = campaign->lab,
                                    .service_count = device ? device->site_count : 0};
    bench->services = allocate(bench->service_count, sizeof *bench->services);
    for (size_t i = 0; i < bench->service_count; i++)
        describe_service(bench, &bench->services[i], &device->sites[i]);
    bench->ears = allocate(bench->lab->loop->port_count, sizeof *bench->ears);
    for (struct cable *cable = bench->lab->ours.cables; cable; cable = cable->next) {
        struct bench_ear *ear = &bench->ears[bench->ear_count++];
        *ear = (struct bench_ear){{.hear = hear, .context = ear}, bench, cable};
        port_listen(cable->port, &ear->listener);
    }
    bench->bgp_watchers =
        allocate(campaign->lab->ours.profile->node_count, sizeof *bench->bgp_watchers);
    for (size_t n = 0; n < campaign->lab->ours.profile->node_count; n++) {
        bench->bgp_watchers[n] = (struct bgp_watcher){.message = note_message, .context = bench};
        if (bench->lab->ours.nodes[n].bgp)
            bgp_speaker_watch(bench->lab->ours.nodes[n].bgp, &bench->bgp_watchers[n]);
    }
    return bench;
}

void reroute_bench_close(struct reroute_bench *bench)
{
    for (const struct bench_ear *ear = bench->ears; ear < bench->ears + bench->ear_count; ear++) {
        struct port_listener **place = &ear->cable->port->listeners;
        while (*place != &ear->listener)
            place = &(*place)->next;
        *place = ear->listener.next;
    }
    for (size_t n = 0; n < bench->lab->ours.profile->node_count; n++)
        if (bench->lab->ours.nodes[n].bgp)
            bgp_speaker_unwatch(bench->lab->ours.nodes[n].bgp, &bench->bgp_watchers[n]);
    free(bench->bgp_watchers);
    free(bench->ears);
    free(bench->services);
    free(bench);
}
