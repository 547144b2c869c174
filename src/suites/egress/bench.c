#include "suites/egress/bench.h"

#include <stdlib.h>

#include "base/memory.h"

/* Far from the ids of a profile's flows. */
#define FIRST_PROBE_ID UINT32_C(0xe6000000)

enum { PROBE_SIZE = 128, LARGEST_PROBE = 384 };
/* RFC 792, and RFC 4443 section 3.1 */
enum { ICMP_FOR_IPV4 = 1, UNREACHABLE_IPV4 = 3, UNREACHABLE_IPV6 = 1, CODE_NO_ROUTE = 0 };

enum place own_ce(enum place pe)
{
    if (pe == PLACE_PE3)
        return PLACE_CE4;
    return pe == PLACE_PE1 ? PLACE_CE1 : PLACE_CE3;
}

enum host own_host(enum place pe)
{
    return (enum host)(own_ce(pe) - PLACE_CE1);
}

enum place upstream_pe(const struct egress_config *config)
{
    return config->is_stitched ? PLACE_SPE1 : PLACE_PE3;
}

static struct mac_addr mac_of(enum host host)
{
    if (host == HOST_ALL)
        return (struct mac_addr){{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};
    return mac_add((struct mac_addr){{0x00, 0x00, 0x5e, 0x00, 0x53, 0xe1}}, host);
}

static struct ip_addr ip_of(enum host host)
{
    return host == HOST_ALL ? ip_literal("255.255.255.255")
                            : ip_add(ip_literal("203.0.113.225"), host);
}

static bool same_tunnel(const struct egress_packet *a, const struct egress_packet *b)
{
    for (size_t i = 0; i < min_size(a->labels.count, b->labels.count); i++)
        if (a->labels.entries[i].label != b->labels.entries[i].label)
            return false;
    return a->encap == b->encap && a->labels.count == b->labels.count && a->vni == b->vni &&
           ip_equal(&a->src, &b->src) && ip_equal(&a->dst, &b->dst) && ip_equal(&a->sid, &b->sid);
}

/* Entropy labels and Explicit NULL differ from packet to packet, and say nothing of the service. */
static void drop_reserved_labels(struct mpls_stack *stack)
{
    for (int i = 0; i < stack->count;) {
        uint32_t label = stack->entries[i].label;
        if (label >= FIRST_ORDINARY_LABEL) {
            i++;
            continue;
        }
        mpls_remove(stack, i);
        if (label == LABEL_ENTROPY_INDICATOR && i < stack->count)
            mpls_remove(stack, i);
    }
}

static void count_tunnel(struct sighting *seen, enum place link, struct egress_packet packet,
                         uint64_t frame)
{
    struct tunnelled *tunnel = seen->tunnels;
    packet.frame = NULL;
    drop_reserved_labels(&packet.labels);
    while (tunnel < seen->tunnels + seen->tunnel_count &&
           (tunnel->link != link || !same_tunnel(&tunnel->packet, &packet)))
        tunnel++;
    if (tunnel == seen->tunnels + TUNNELS_KEPT)
        return;
    if (tunnel == seen->tunnels + seen->tunnel_count)
        seen->tunnels[seen->tunnel_count++] = (struct tunnelled){packet, link, 0, frame};
    tunnel->copies++;
}

/* Header by header, so that an ICMP error which quotes a probe does not count. */
static bool read_probe(const uint8_t *bytes, size_t size, struct ethernet_header *link,
                       struct test_payload *payload)
{
    struct cursor cursor = cursor_over(bytes, size, 0);
    struct ip_header ip;
    ethernet_read(&cursor, link);
    return link->type == ETHERNET_IPV4 && ip_read(&cursor, IPV4, &ip) &&
           ip.protocol == PROTOCOL_UDP && cursor_take(&cursor, UDP_HEADER_SIZE) &&
           test_payload_read(&cursor, payload);
}

/* "Host unreachable" is not meant: a router also says that of a silent neighbor on a good link. */
static bool denies_route(const struct timed_frame *raw, const struct ip_addr *dst)
{
    struct cursor cursor = cursor_over(raw->data, raw->size, 0);
    struct ethernet_header link;
    struct ip_header ip;
    bool v4 = dst->family == IPV4;
    ethernet_read(&cursor, &link);
    if (!dst->family || link.type != (v4 ? ETHERNET_IPV4 : ETHERNET_IPV6) ||
        !ip_read(&cursor, dst->family, &ip) ||
        ip.protocol != (v4 ? ICMP_FOR_IPV4 : PROTOCOL_ICMPV6))
        return false;
    const uint8_t *icmp = cursor_take(&cursor, 8);
    /* The quoted packet may be cut short, so only its destination is read. */
    const uint8_t *quoted = cursor_take(&cursor, v4 ? 20 : 40);
    return icmp && quoted && icmp[0] == (v4 ? UNREACHABLE_IPV4 : UNREACHABLE_IPV6) &&
           icmp[1] == CODE_NO_ROUTE &&
           memcmp(quoted + (v4 ? 16 : 24), dst->bytes, ip_size(dst)) == 0;
}

static void hear(void *context, const struct timed_frame *raw)
{
    const struct egress_ear *ear = context;
    struct egress_bench *bench = ear->bench;
    struct egress_packet packet = {.frame = raw->data, .frame_size = raw->size};
    struct ethernet_header link;
    struct test_payload payload;
    bool bare = place_is_ce(ear->place);
    bench->rounds[0].seen.had_no_route |= denies_route(raw, &bench->rounds[0].probe.packet.dst);
    if (!interface_is_up(ear->interface) ||
        (!bare && !egress_packet_read(raw, bench->codepoints, &packet)) ||
        !read_probe(packet.frame, packet.frame_size, &link, &payload))
        return;
    struct round *round = &bench->rounds[payload.flow == bench->rounds[1].id];
    if (payload.flow != round->id)
        return;
    uint64_t frame = bench->campaign->recorder.frames;
    if (!round->seen.on[ear->place]++)
        round->seen.frames[ear->place] = frame;
    if (!bare)
        count_tunnel(&round->seen, ear->place, packet, frame);
    if (!bench->tracker || round != bench->rounds)
        return;
    if (ear->place == bench->backup)
        packet_tracker_bypass(bench->tracker, &payload);
    packet_tracker_deliver(bench->tracker, &payload,
                           ear->place == bench->primary || ear->place == bench->backup,
                           raw->time_ns);
}

struct egress_bench *egress_bench_open(struct campaign *campaign)
{
    const struct profile *profile = campaign->lab->ours.profile;
    struct egress_bench *bench = allocate(1, sizeof *bench);
    *bench = (struct egress_bench){.campaign = campaign,
                                   .config = profile->egress,
                                   .codepoints = &profile->codepoints,
                                   .next_id = FIRST_PROBE_ID};
    for (struct node *node = campaign->lab->ours.nodes;
         node < campaign->lab->ours.nodes + profile->node_count; node++) {
        enum place place = (enum place)node->config->place;
        struct egress_ear *ear = &bench->ears[place];
        bench->nodes[place] = node;
        *ear = (struct egress_ear){
            bench, place, egress_port_to(node, bench->config->dut), {.hear = hear, .context = ear}};
        if (ear->interface)
            port_listen(ear->interface->port, &ear->listener);
    }
    return bench;
}

void egress_bench_close(struct egress_bench *bench)
{
    for (struct egress_ear *ear = bench->ears; ear < bench->ears + PLACES; ear++) {
        for (struct port_listener **link = ear->interface ? &ear->interface->port->listeners : NULL;
             link && *link; link = &(*link)->next) {
            if (*link == &ear->listener) {
                *link = ear->listener.next;
                break;
            }
        }
    }
    free(bench);
}

struct round *round_begin(struct egress_bench *bench, size_t slot, struct probe probe)
{
    bench->rounds[slot] = (struct round){.probe = probe, .id = ++bench->next_id};
    return &bench->rounds[slot];
}

static uint16_t entropy_of(const struct probe *probe, const struct test_payload *payload)
{
    return probe->varies_flow ? (uint8_t)payload->sequence : 0;
}

static void write_frame(struct writer *writer, const struct egress_config *config,
                        const struct probe *probe, const struct test_payload *payload)
{
    struct test_frame frame = {.dst_mac = mac_of(probe->dst),
                               .src_mac = mac_of(probe->src),
                               .src = ip_of(probe->src),
                               .dst = ip_of(probe->dst),
                               .src_port =
                                   (uint16_t)(FIRST_DYNAMIC_PORT + entropy_of(probe, payload)),
                               .size = PROBE_SIZE};
    if (config->vlan && (place_is_ce(probe->via) || probe->keeps_tag))
        vlan_push(&frame.vlans, config->vlan);
    test_frame_write(writer, &frame, payload);
}

void round_send(struct egress_bench *bench, struct round *round)
{
    const struct probe *probe = &round->probe;
    struct test_payload payload = {round->id, round->seen.sent++,
                                   loop_clock(bench->campaign->lab->loop)};
    uint8_t bytes[LARGEST_PROBE];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    struct egress_packet packet = probe->packet;
    write_frame(&writer, bench->config, probe, &payload);
    packet.entropy = entropy_of(probe, &payload);
    packet.frame = bytes;
    packet.frame_size = writer.size;
    if (bench->tracker && round == bench->rounds)
        packet_tracker_send(bench->tracker, &payload);
    if (place_is_ce(probe->via))
        interface_send(bench->ears[probe->via].interface, bytes, writer.size);
    else
        egress_packet_send(bench->nodes[probe->via]->egress->hops[bench->config->dut], &packet,
                           bench->codepoints);
    if (!round->seen.sent_frame)
        round->seen.sent_frame = bench->campaign->recorder.frames;
}

static void announce(const struct egress_bench *bench, enum place ce, enum place pe, enum host host)
{
    uint8_t bytes[LARGEST_PROBE];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    write_frame(&writer, bench->config, &(struct probe){.via = ce, .src = host, .dst = HOST_ALL},
                &(struct test_payload){.flow = FIRST_PROBE_ID});
    interface_send(egress_port_to(bench->nodes[ce], pe), bytes, writer.size);
}

void hosts_announce(struct egress_bench *bench)
{
    for (enum place pe = 0; pe <= PLACE_PE3; pe++) {
        announce(bench, own_ce(pe), pe, own_host(pe));
        if (place_is_in_group(pe))
            announce(bench, PLACE_CE2, pe, HOST_CE2);
    }
    if (place_is_in_group(bench->config->dut))
        announce(bench, PLACE_CE2, place_peer(bench->config->dut), HOST_VIA_PEER);
}

static bool is_of_sort(const struct egress_config *config, const struct bgp_route *route,
                       enum place origin, enum route_sort sort)
{
    struct mac_addr mac = mac_of(sort == ROUTE_OWN_CE ? own_host(origin) : HOST_CE2);
    if (sort == ROUTE_IMET)
        return bgp_route_is(route, EVPN_IMET);
    if (sort == ROUTE_OWN_CE || sort == ROUTE_SHARED_CE)
        return bgp_route_is(route, EVPN_MAC_IP) && mac_equal(&route->mac, &mac);
    return bgp_route_is(route, EVPN_AD) && esi_equal(&route->esi, &config->esi) &&
           bgp_route_is_per_es(route) == (sort == ROUTE_PER_ES);
}

struct heard_route route_heard(const struct egress_bench *bench, enum place witness,
                               enum place sender, enum place origin, enum route_sort sort)
{
    const struct egress_config *config = bench->config;
    for (const struct bgp_entry *entry = NULL;
         (entry = bgp_next_received(bench->nodes[witness]->bgp, entry));) {
        struct bgp_attributes attributes;
        if (!ip_equal(&entry->from->config->peering.remote, &config->pes[sender].source) ||
            !is_of_sort(config, &entry->route, origin, sort))
            continue;
        bgp_path_read(entry->path, &attributes);
        /* An emulated PE's router id is in its route distinguishers. */
        if (!communities_contain(attributes.communities, &config->target) ||
            (origin != sender &&
             memcmp(&entry->route.rd, &bench->nodes[origin]->config->evpn->instances[0].rd,
                    sizeof entry->route.rd) != 0))
            continue;
        struct egress_offer offer = egress_offer_read(&entry->route, &entry->path->next_hop,
                                                      &attributes, bench->codepoints);
        return (struct heard_route){
            true,
            offer,
            entry->path->next_hop,
            attributes.tunnel_encapsulation.size && !offer.originator.family,
            !offer.context_label && communities_find(attributes.communities, COMMUNITY_UNKNOWN),
            entry->frame};
    }
    return (struct heard_route){0};
}

void routes_refresh(struct egress_bench *bench)
{
    enum place dut = bench->config->dut;
    enum place witness =
        bench->config->is_stitched || dut != PLACE_PE3 ? upstream_pe(bench->config) : PLACE_PE1;
    for (enum route_sort sort = 0; dut <= PLACE_PE3 && sort < ROUTE_SORTS; sort++) {
        struct heard_route heard = route_heard(bench, witness, dut, dut, sort);
        bench->routes[sort].present = false;
        if (heard.present)
            bench->routes[sort] = heard;
    }
}

const struct bgp_neighbor *session_down(const struct egress_bench *bench)
{
    const struct lab *lab = bench->campaign->lab;
    for (size_t i = 0; i < lab->neighbor_count; i++)
        if (!bgp_neighbor_is_up(lab->neighbors[i]))
            return lab->neighbors[i];
    return NULL;
}
