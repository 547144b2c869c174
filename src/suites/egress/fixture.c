#include "suites/egress/fixture.h"

#include <string.h>

#include "wire/packet.h"

/* Far from the ids of a profile's flows. */
#define FIRST_PROBE_ID UINT32_C(0xe6000000)

enum { PROBE_SIZE = 128, LARGEST_PROBE = 384 };
/* RFC 792, and RFC 4443 section 3.1 */
enum { ICMP_FOR_IPV4 = 1, UNREACHABLE_IPV4 = 3, UNREACHABLE_IPV6 = 1, CODE_NO_ROUTE = 0 };

enum place egress_own_ce(enum place pe)
{
    if (pe == PLACE_PE3)
        return PLACE_CE4;
    return pe == PLACE_PE1 ? PLACE_CE1 : PLACE_CE3;
}

enum host egress_own_host(enum place pe)
{
    return (enum host)(egress_own_ce(pe) - PLACE_CE1);
}

enum place egress_upstream_pe(const struct egress_config *config)
{
    return config->is_stitched ? PLACE_SPE1 : PLACE_PE3;
}

struct mac_addr egress_mac_of(enum host host)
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

static bool same_tunnel(const struct evpn_packet *a, const struct evpn_packet *b)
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

static void count_tunnel(struct sighting *seen, enum place link, struct evpn_packet packet,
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

/* Whether the frame is an ICMP "no route" for that address. "Host unreachable" does not count: a
 * router also says that of a silent neighbor on a good link. */
static bool denies_route(const struct layer *ip, const struct ip_addr *dst)
{
    bool v4 = dst->family == IPV4;
    if (!dst->family || ip->kind != (v4 ? LAYER_IPV4 : LAYER_IPV6) ||
        ip->carries != (v4 ? ICMP_FOR_IPV4 : PROTOCOL_ICMPV6))
        return false;
    struct cursor cursor = ip->payload;
    const uint8_t *icmp = cursor_take(&cursor, 8);
    /* The quoted packet may be cut short, so only its destination is read. */
    const uint8_t *quoted = cursor_take(&cursor, v4 ? 20 : 40);
    return icmp && quoted && icmp[0] == (v4 ? UNREACHABLE_IPV4 : UNREACHABLE_IPV6) &&
           icmp[1] == CODE_NO_ROUTE &&
           memcmp(quoted + (v4 ? 16 : 24), dst->bytes, ip_size(dst)) == 0;
}

static bool read_probe(const struct layer *link, struct test_payload *payload)
{
    return link->kind == LAYER_ETHERNET && link[1].kind == LAYER_IPV4 &&
           layer_test_payload(link + 1, payload);
}

/* Where a probe goes does not depend on a control word, so either form counts. */
static bool read_tunnelled_probe(const struct layer *carrier, const struct codepoints *codepoints,
                                 struct test_payload *payload)
{
    struct packet scratch;
    if (read_probe(layer_payload_as(carrier, LAYER_ETHERNET, &scratch, codepoints), payload))
        return true;
    const struct layer *word = layer_payload_as(carrier, LAYER_CONTROL_WORD, &scratch, codepoints);
    return carrier->kind == LAYER_MPLS && word->kind == LAYER_CONTROL_WORD &&
           read_probe(word + 1, payload);
}

static void hear(void *context, const struct timed_frame *raw)
{
    const struct device_link *neighbor = context;
    struct fixture *fixture = neighbor->fixture;
    struct packet decoded;
    struct evpn_packet packet;
    struct test_payload payload;
    bool bare = place_is_ce(neighbor->place);
    packet_decode(&decoded, cursor_over(raw->data, raw->size, raw->wire_size), fixture->codepoints);
    fixture->rounds[0].seen.had_no_route |=
        decoded.count && denies_route(decoded.layers + 1, &fixture->rounds[0].probe.packet.dst);
    const struct layer *carrier =
        bare ? NULL : evpn_packet_of(&decoded, fixture->codepoints, &packet);
    if (!interface_is_up(neighbor->interface) ||
        !(bare ? read_probe(decoded.layers, &payload)
               : carrier && read_tunnelled_probe(carrier, fixture->codepoints, &payload)))
        return;
    struct round *round = &fixture->rounds[payload.flow == fixture->rounds[1].id];
    if (payload.flow != round->id)
        return;
    uint64_t frame = fixture->forwarded_frame = fixture->run->recorder.frames;
    if (!round->seen.on[neighbor->place]++)
        round->seen.frames[neighbor->place] = frame;
    if (!bare)
        count_tunnel(&round->seen, neighbor->place, packet, frame);
    if (!fixture->tracker || round != fixture->rounds)
        return;
    if (neighbor->place == fixture->backup)
        packet_tracker_bypass(fixture->tracker, &payload);
    bool is_delivered = neighbor->place == fixture->primary || neighbor->place == fixture->backup;
    packet_tracker_deliver(fixture->tracker, &payload, is_delivered, raw->time_ns);
    if (is_delivered)
        stream_evidence_heard(&fixture->stream, frame, raw->time_ns);
}

void egress_fixture_open(struct fixture *fixture, struct test_run *run)
{
    const struct profile *profile = run->lab->ours.profile;
    if (!profile->egress || profile->egress->plays_device)
        return;
    bool is_plr = profile->egress->dut == PLACE_PLR;
    *fixture = (struct fixture){.run = run,
                                .config = profile->egress,
                                .codepoints = &profile->codepoints,
                                .next_id = FIRST_PROBE_ID,
                                .primary = is_plr ? PLACE_PE1 : PLACE_CE2,
                                .backup = is_plr ? PLACE_PE2 : PLACE_PLR};
    for (size_t n = 0; n < profile->node_count; n++) {
        struct node *node = &run->lab->ours.nodes[n];
        enum place place = (enum place)node->config->place;
        struct device_link *neighbor = &fixture->links[place];
        fixture->nodes[place] = node;
        *neighbor =
            (struct device_link){fixture, place, .listener = {.hear = hear, .context = neighbor}};
        neighbor->interface = egress_port_to(node, fixture->config->dut);
        if (neighbor->interface)
            port_listen(neighbor->interface->port, &neighbor->listener);
        if (node->bgp && !is_plr)
            egress_watch_routes(neighbor);
    }
}

void egress_fixture_close(struct fixture *fixture)
{
    for (const struct device_link *link = fixture->links; link < fixture->links + PLACES; link++) {
        if (link->interface)
            port_unlisten(link->interface->port, &link->listener);
        if (link->bgp_watcher.context)
            bgp_speaker_unwatch(fixture->nodes[link->place]->bgp, &link->bgp_watcher);
    }
}

void egress_begin_round(struct fixture *fixture, size_t slot, struct probe probe)
{
    fixture->rounds[slot] = (struct round){.probe = probe, .id = ++fixture->next_id};
    fixture->stream = (struct stream_evidence){0};
}

static void write_frame(struct writer *writer, const struct egress_config *config,
                        const struct probe *probe, const struct test_payload *payload,
                        uint16_t entropy)
{
    struct test_frame frame = {.dst_mac = egress_mac_of(probe->dst),
                               .src_mac = egress_mac_of(probe->src),
                               .src = ip_of(probe->src),
                               .dst = ip_of(probe->dst),
                               .src_port = (uint16_t)(FIRST_DYNAMIC_PORT + entropy),
                               .size = PROBE_SIZE};
    if (config->vlan && (place_is_ce(probe->via) || probe->framing & FRAMING_VLAN_TAG))
        vlan_push(&frame.vlans, config->vlan);
    test_frame_write(writer, &frame, payload);
}

void egress_send_probe(struct fixture *fixture, struct round *round)
{
    const struct probe *probe = &round->probe;
    struct test_payload payload = {round->id, round->seen.sent++,
                                   loop_clock(fixture->run->lab->loop)};
    uint8_t bytes[LARGEST_PROBE];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    struct evpn_packet packet = probe->packet;
    uint8_t entropy = probe->varies_flow ? (uint8_t)payload.sequence : 0;
    write_frame(&writer, fixture->config, probe, &payload, entropy);
    packet.entropy = entropy;
    packet.control_word = probe->framing & FRAMING_CONTROL_WORD;
    packet.frame = bytes;
    packet.frame_size = writer.size;
    if (fixture->tracker && round == fixture->rounds)
        packet_tracker_send(fixture->tracker, &payload);
    if (place_is_ce(probe->via))
        interface_send(fixture->links[probe->via].interface, bytes, writer.size);
    else
        evpn_packet_send(egress_neighbor(fixture->nodes[probe->via], fixture->config->dut), &packet,
                         fixture->codepoints);
    stream_evidence_sent(&fixture->stream, fixture->run->recorder.frames);
    if (!round->seen.sent_frame)
        round->seen.sent_frame = fixture->run->recorder.frames;
}

static void announce(struct fixture *fixture, enum place ce, enum place pe, enum host host)
{
    uint8_t bytes[LARGEST_PROBE];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    write_frame(&writer, fixture->config, &(struct probe){.via = ce, .src = host, .dst = HOST_ALL},
                &(struct test_payload){FIRST_PROBE_ID, fixture->announcements++,
                                       loop_clock(fixture->run->lab->loop)},
                0);
    interface_send(egress_port_to(fixture->nodes[ce], pe), bytes, writer.size);
}

void egress_announce_hosts(struct fixture *fixture)
{
    for (enum place pe = 0; pe <= PLACE_PE3; pe++) {
        announce(fixture, egress_own_ce(pe), pe, egress_own_host(pe));
        if (place_is_in_group(pe))
            announce(fixture, PLACE_CE2, pe, HOST_CE2);
    }
    if (place_is_in_group(fixture->config->dut))
        announce(fixture, PLACE_CE2, place_peer(fixture->config->dut), HOST_VIA_PEER);
}
