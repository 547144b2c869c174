/* Loops in place of the device, and peers that only look like one. */
#include <stdlib.h>

#include "base/memory.h"
#include "lab/lab.h"
#include "node/bfd/diagnosis.h"
#include "suites/runner.h"
#include "unit.h"
#include "wire/neighbor.h"

enum {
    SWAP_MACS = 1,
    SWAP_ADDRESSES = 2,
    SWAP_INNER = 4, /* the addresses inside a tunnel, and its source MAC */
    SWAP_PORTS = 8,
    SWAP_SERVICES = 16, /* labels or VNIs 100 and 101 */
    RESOLVES = 32,      /* the reference PE answers ARP and ND */
    KEEPS_DEVICE = 64,  /* the reference PE gets every frame too */
    REFUSES = 128,      /* an ICMP error comes back instead */
    ROUTER = RESOLVES | SWAP_MACS | SWAP_ADDRESSES,
};

/* Stands between the reference PE and its cable. */
struct reflector {
    struct port_listener listener;
    const struct port_listener *device;
    struct port *port;
    unsigned does;
    uint8_t icmp_type;
    uint8_t icmp_code;
};

struct rig {
    struct profile *profile;
    struct lab *lab;
    struct reflector reflector;
};

static void swap_bytes(uint8_t *first, size_t size)
{
    for (size_t i = 0; i < size; i++)
        SWAP(first[i], first[i + size]);
}

static void refuse(const struct reflector *reflector, const struct layer *ip, const uint8_t *frame,
                   size_t quoted)
{
    uint8_t bytes[MAX_FRAME_SIZE];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    struct ethernet_header link = ip[-1].ethernet;
    struct ip_header header = ip_header_for(
        &ip->ip.dst, &ip->ip.src, ip->kind == LAYER_IPV4 ? PROTOCOL_ICMP : PROTOCOL_ICMPV6);
    SWAP(link.src, link.dst);
    ethernet_write(&writer, &link);
    size_t start = ip_begin(&writer, &header);
    write_bytes(&writer, (uint8_t[]){reflector->icmp_type, reflector->icmp_code, 0, 0, 0, 0, 5, 0},
                8);
    write_bytes(&writer, frame + ip->offset, quoted);
    ip_finish(&writer, &header, start);
    port_send(reflector->port, bytes, writer.size);
}

static void rewrite(unsigned does, const struct packet *packet, uint8_t *bytes)
{
    for (const struct layer *layer = packet->layers; layer->kind != LAYER_END; layer++) {
        uint8_t *header = bytes + layer->offset;
        bool is_outer = layer <= packet->layers + 1;
        if (layer->kind == LAYER_ETHERNET && is_outer && does & SWAP_MACS)
            swap_bytes(header, 6);
        else if (layer->kind == LAYER_ETHERNET && !is_outer && does & SWAP_INNER)
            swap_bytes(header + 6, 2); /* another source, and the same checksum */
        else if (layer_is_ip(layer) && does & (is_outer ? SWAP_ADDRESSES : SWAP_INNER))
            swap_bytes(header + (layer->kind == LAYER_IPV4 ? 12 : 8), ip_size(&layer->ip.src));
        else if (layer->kind == LAYER_UDP && layer <= packet->layers + 2 && does & SWAP_PORTS)
            swap_bytes(header, 2);
        else if (layer->kind == LAYER_MPLS && does & SWAP_SERVICES)
            header[2] ^= 0x10;
    }
}

static void reflect(void *context, const struct timed_frame *frame)
{
    const struct reflector *reflector = context;
    struct codepoints codepoints = codepoints_default();
    struct packet packet;
    struct neighbor_message message;
    uint8_t bytes[MAX_FRAME_SIZE];
    packet_decode(&packet, cursor_over(frame->data, frame->size, 0), &codepoints);
    struct cursor cursor = packet.layers[0].payload;
    bool resolves =
        reflector->does & RESOLVES && neighbor_read(&cursor, &packet.layers[0].ethernet, &message);
    if (resolves || reflector->does & KEEPS_DEVICE)
        reflector->device->hear(reflector->device->context, frame);
    if (resolves)
        return;
    if (reflector->does & REFUSES) {
        /* RFC 792 quotes no more than eight bytes behind the IP header. */
        refuse(reflector, &packet.layers[1], frame->data, packet.layers[1].payload.offset - 14 + 8);
        return;
    }
    memcpy(bytes, frame->data, frame->size);
    rewrite(reflector->does, &packet, bytes);
    port_send(reflector->port, bytes, frame->size);
}

static void install(struct reflector *reflector, struct lab *lab, unsigned does)
{
    struct cable *cable = lab->reference.cables;
    while (cable->next)
        cable = cable->next;
    *reflector = (struct reflector){.listener = {.hear = reflect, .context = reflector},
                                    .device = &cable->listener,
                                    .port = cable->port,
                                    .does = does};
    cable->port->listeners = &reflector->listener;
    if (does & KEEPS_DEVICE || !lab->reference.profile->node_count)
        return;
    const struct node *device = lab->reference.nodes;
    for (size_t i = 0; i < device->bfd->count; i++)
        device->bfd->endpoints[i].muted = true;
    for (size_t i = 0; i < device->p2mp->count; i++)
        device->p2mp->trees[i].tree_cut = true;
    if (!(does & RESOLVES) && cable->end_count)
        cable->ends[0]->lacks_carrier = true;
}

static void open_rig(struct rig *rig, struct profile *profile)
{
    struct error error;
    rig->profile = profile;
    rig->lab = lab_open(profile, &(struct lab_options){.simulated = true, .seed = 1}, &error);
}

static void run_for(const struct rig *rig, int64_t duration_ns)
{
    loop_run_until(rig->lab->loop, rig->lab->loop->now_ns + duration_ns);
}

static void close_rig(struct rig *rig)
{
    lab_close(rig->lab);
    profile_free(rig->profile);
}

static const char *loop_of(const struct rig *rig)
{
    const char *loop = lab_loop(rig->lab);
    return loop ? loop : "no loop";
}

static void check_bfd_loop(const char *item, unsigned does)
{
    struct rig rig;
    open_rig(&rig, profile_with(item));
    install(&rig.reflector, rig.lab, does);
    run_for(&rig, 4 * SECOND);
    CHECK_THAT(strstr(loop_of(&rig), "there is a loop"), "%s, %u: no loop", item, does);
    for (size_t i = 0; i < rig.lab->endpoint_count; i++) {
        const struct bfd_endpoint *endpoint = rig.lab->endpoints[i];
        struct diagnosis diagnosis = bfd_diagnose(endpoint);
        CHECK_THAT(!endpoint->has_been_up && !endpoint->heard, "%s, %u: heard", item, does);
        CHECK_THAT(strstr(diagnosis.s, "there is a loop") && !strstr(diagnosis.s, "set '"),
                   "%s, %u: %s", item, does, diagnosis.s);
    }
    close_rig(&rig);
}

static const char *const items[] = {
    "{encap: udp}",
    "{encap: udp, family: ipv6, multihop: true}",
    "{encap: udp, discriminator: 7, remote-discriminator: 7}",
    "{encap: udp, interval: 2s, auth: {type: meticulous-sha1, key: a}}",
    "{encap: vxlan, vni: 100}",
    "{encap: vxlan, vni: 100, inner-src: 203.0.113.1, inner-dst: 203.0.113.2}",
    "{encap: vxlan, dialect: rfc8971, auth: {type: simple, key: a}}",
    "{encap: vxlan, dialect: ovs, vni: 100, inner-src-mac: 00:00:5e:00:53:77}",
    "{encap: vxlan, vni: 100, traffic: ingress-replication, paths: 3}",
    "{encap: mpls, evpn-label: 100, count: 2}",
    "{encap: mpls, evpn-label: 100, local-evpn-label: 200, lsp-label: 16000}",
};

TEST(no_loop_brings_a_session_up_or_gets_advice)
{
    for (size_t i = 0; i < COUNT_OF(items); i++)
        for (unsigned does = 0; does < 2 * RESOLVES; does++)
            if (does & SWAP_MACS || !(does & SWAP_PORTS))
                check_bfd_loop(items[i], does);
}

TEST(a_peer_with_our_discriminators_is_no_loop)
{
    for (size_t i = 0; i < COUNT_OF(items); i++) {
        struct rig rig;
        open_rig(&rig, profile_with(items[i]));
        struct node *twin = rig.lab->reference.nodes;
        size_t count = rig.lab->endpoint_count;
        twin->seed = rig.lab->ours.nodes->seed;
        for (size_t s = 0; s < count; s++) /* with several sessions, in the other order */
            bfd_service_restart(&twin->bfd->endpoints[s],
                                rig.lab->endpoints[count - 1 - s]->status->local_disc);
        for (int step = 0; step < 100; step++) {
            run_for(&rig, 10 * MILLISECOND);
            CHECK_THAT(!lab_loop(rig.lab), "%s: %s", items[i], loop_of(&rig));
        }
        CHECK_THAT(lab_bfd_counters(rig.lab).up == count, "%s is not Up", items[i]);
        run_for(&rig, 8 * SECOND);
        struct bfd_counters counters = lab_bfd_counters(rig.lab);
        CHECK(counters.up == count && !counters.timeouts && !counters.discards[OBJECT_OWN_FRAME]);
        close_rig(&rig);
    }
}

TEST(a_device_with_our_discriminator_passes_the_suite)
{
    struct profile *profile = profile_with("{encap: mpls, evpn-label: 100, discriminator: 7, "
                                           "remote-discriminator: 7, interval: 100ms}");
    struct error error;
    struct test_run *run =
        test_run_open(profile, &(struct test_run_options){.simulated = true, .seed = 1}, &error);
    CHECK(test_run_execute(run, &error));
    CHECK(test_run_count(run, VERDICT_PASS) > 40);
    for (const struct result *result = run->results; result < run->results + run->result_count;
         result++)
        CHECK_THAT(result->verdict <= VERDICT_PASS, "%s: %s", result->rule->id,
                   result->frames.detail);
    test_run_close(run);
    profile_free(profile);
}

TEST(a_device_behind_a_hairpin_comes_up)
{
    for (size_t i = 0; i < COUNT_OF(items); i++) {
        struct rig rig;
        open_rig(&rig, profile_with(items[i]));
        install(&rig.reflector, rig.lab, KEEPS_DEVICE);
        run_for(&rig, 8 * SECOND);
        struct bfd_counters counters = lab_bfd_counters(rig.lab);
        CHECK_THAT(counters.up == rig.lab->endpoint_count && !counters.timeouts &&
                       counters.discards[OBJECT_OWN_FRAME] && !lab_loop(rig.lab),
                   "%s: %s", items[i], loop_of(&rig));
        close_rig(&rig);
    }
}

TEST(a_loop_that_replaces_the_device_is_found_and_forgotten)
{
    static const char *const sessions[] = {
        "{encap: udp}",
        "{encap: udp, discriminator: 7, remote-discriminator: 7}",
        "{encap: udp, family: ipv6, discriminator: 7, remote-discriminator: 7}",
    };
    for (size_t i = 0; i < COUNT_OF(sessions); i++) {
        struct rig rig;
        open_rig(&rig, profile_with(sessions[i]));
        run_for(&rig, 2 * SECOND);
        CHECK_EQUAL(lab_bfd_counters(rig.lab).up, 1);
        install(&rig.reflector, rig.lab, ROUTER);
        run_for(&rig, 3 * SECOND);
        CHECK_EQUAL(lab_bfd_counters(rig.lab).up, 0);
        CHECK_CONTAINS(loop_of(&rig), "there is a loop: bfd[0] (udp, ");
        rig.reflector.port->listeners = NULL;
        run_for(&rig, 8 * SECOND);
        CHECK(!lab_loop(rig.lab));
        close_rig(&rig);
    }
}

#define ONE_NODE "version: 1\nlocal: {ip: 192.0.2.1/24}\ndut: {ip: 192.0.2.2}\n"

static void check_loop(const char *text, unsigned does, const char *expected)
{
    struct rig rig;
    open_rig(&rig, profile_of(text));
    install(&rig.reflector, rig.lab, does);
    lab_start_flows(rig.lab);
    run_for(&rig, 3 * SECOND);
    CHECK_CONTAINS(loop_of(&rig), expected);
    for (size_t i = 0; i < rig.lab->tree_count; i++)
        CHECK(!rig.lab->trees[i]->sources);
    close_rig(&rig);
}

TEST(our_own_head_is_no_device)
{
    const char *trees =
        ONE_NODE "p2mp: [{name: h, role: head, encap: mpls, lsp-label: 17000, evpn-label: 3000},\n"
                 "       {name: t, role: tail, encap: mpls, lsp-label: 17000, evpn-label: 3000}]";
    check_loop(trees, RESOLVES | SWAP_MACS, "our own head of h (");
    check_loop(trees, RESOLVES, "our own head of h (");
    check_loop(ONE_NODE "p2mp: [{role: head, encap: vxlan, group: 233.252.0.1, vni: 100}]",
               ROUTER | SWAP_INNER, "our own head of");
}

TEST(arp_nd_and_lacp_find_a_loop)
{
    const char *bond = "version: 1\nnodes:\n- {name: ce, ports: [{name: a, interface: eth1}],\n"
                       "   bonds: [{ports: a}]}\n"
                       "- {name: far, ports: [{interface: eth2}]}\n"
                       "flows: [{from: ce, to: far}]";
    for (unsigned does = 0; does <= SWAP_MACS; does++) {
        check_loop(ONE_NODE "bfd: [{encap: udp}]", does, "our own ARP requests for 192.0.2.2");
        check_loop("version: 1\nlocal: {ip: '2001:db8::1/64'}\ndut: {ip: '2001:db8::2'}\n"
                   "bfd: [{encap: udp}]",
                   does, "our own ND requests for 2001:db8::2");
        check_loop(bond, does, "our own LACPDUs from eth1 come in on eth1");
    }
}

TEST(a_flow_finds_a_loopback_but_leaves_a_faulty_bridge_to_the_tests)
{
    const char *bridged = "version: 1\nnodes:\n- {name: a, ports: [{interface: eth1}]}\n"
                          "- {name: b, ports: [{interface: eth2}]}\nflows: [{from: a, to: b}]";
    const char *routed =
        "version: 1\nnodes:\n- {name: a, ports: [{interface: eth1, ip: 192.0.2.1/30, gateway: "
        "192.0.2.2, peer-mac: 00:00:5e:00:53:99}]}\n"
        "- {name: b, ports: [{interface: eth2, ip: 192.0.2.5/30}]}\n"
        "flows: [{from: a, to: b}]";
    check_loop(bridged, 0, "no loop");
    check_loop(bridged, SWAP_MACS, "with their addresses swapped");
    for (unsigned does = 0; does <= (SWAP_MACS | SWAP_ADDRESSES); does++)
        check_loop(routed, does, "came back on eth1, and were not routed");
}

TEST(sessions_between_our_own_nodes_are_no_loop)
{
    struct rig rig;
    open_rig(&rig, profile_of("version: 1\nnodes:\n"
                              "- {name: a, ports: [{name: link, ip: 192.0.2.1/24}],\n"
                              "   bfd: [{encap: udp, dst: 192.0.2.3, discriminator: 7}]}\n"
                              "- {name: b, ports: [{name: link, ip: 192.0.2.3/24}],\n"
                              "   bfd: [{encap: udp, dst: 192.0.2.1, discriminator: 7}]}"));
    run_for(&rig, 3 * SECOND);
    CHECK(lab_bfd_counters(rig.lab).up == 2 && !lab_loop(rig.lab));
    close_rig(&rig);
}

TEST(our_own_open_is_a_loop_and_the_device_s_is_none)
{
    struct rig rig;
    open_rig(&rig, profile_of(ONE_NODE "bgp: {as: 65000}"));
    run_for(&rig, 3 * SECOND);
    struct bgp_neighbor *ours = rig.lab->neighbors[0];
    CHECK(bgp_neighbor_is_up(ours) && !lab_loop(rig.lab));
    close_rig(&rig);

    open_rig(&rig, profile_of(ONE_NODE "bgp: {as: 65000}"));
    ours = rig.lab->neighbors[0];
    struct bgp_neighbor *far = rig.lab->reference.nodes->bgp->neighbors;
    bgp_neighbor_stop(far, 0);
    far->params.open = ours->params.open;
    bgp_neighbor_start(far);
    run_for(&rig, 10 * SECOND);
    CHECK(!ours->has_been_established);
    CHECK_CONTAINS(loop_of(&rig), "the BGP OPEN from 192.0.2.2 is our own");
    close_rig(&rig);
}

TEST(an_icmp_error_explains_a_silence)
{
    static const struct {
        const char *item;
        uint8_t type;
        uint8_t code;
        const char *expected;
    } cases[] = {
        {"{encap: vxlan, vni: 1}", 3, 3,
         "192.0.2.2 answers our packets to 192.0.2.2, UDP port 4789, with ICMP port unreachable"},
        {"{encap: udp}", 3, 13, "UDP port 3784, with ICMP administratively prohibited; a filter"},
        {"{encap: udp}", 3, 4, "fragmentation needed, MTU 1280"},
        {"{encap: udp}", 3, 15, "destination unreachable (type 3, code 15)"},
        {"{encap: udp, multihop: true}", 11, 0, "UDP port 4784, with ICMP time exceeded"},
        {"{encap: udp}", 0, 0, "nothing is received"},
        {"{encap: udp, family: ipv6}", 1, 4, "with ICMPv6 port unreachable"},
        {"{encap: vxlan, vni: 1, family: ipv6}", 2, 0, "packet too big (type 2, code 0), MTU 1280"},
        {"{encap: udp, family: ipv6}", 100, 1, "with ICMPv6 error (type 100, code 1)"},
        {"{encap: udp, family: ipv6}", 129, 0, "nothing is received"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rig rig;
        open_rig(&rig, profile_with(cases[i].item));
        install(&rig.reflector, rig.lab, RESOLVES | REFUSES);
        rig.reflector.icmp_type = cases[i].type;
        rig.reflector.icmp_code = cases[i].code;
        run_for(&rig, 2 * SECOND);
        struct diagnosis diagnosis = bfd_diagnose(rig.lab->endpoints[0]);
        CHECK_CONTAINS(diagnosis.s, cases[i].expected);
        CHECK_EQUAL(!*lab_icmp_error(rig.lab, 0).s, !strstr(diagnosis.s, "ICMP"));
        CHECK(!*lab_icmp_error(rig.lab, 3 * SECOND).s && !lab_loop(rig.lab));
        close_rig(&rig);
    }
}

TEST(an_icmp_error_explains_why_a_device_that_sends_does_not_hear)
{
    struct rig rig;
    open_rig(&rig, profile_with("{encap: vxlan, vni: 1}"));
    install(&rig.reflector, rig.lab, RESOLVES | REFUSES);
    rig.reflector.icmp_type = rig.reflector.icmp_code = 3;
    rig.lab->reference.nodes->bfd->endpoints->muted = false;
    run_for(&rig, 2 * SECOND);
    CHECK_CONTAINS(bfd_diagnose(rig.lab->endpoints[0]).s,
                   "the device's packets arrive, but 192.0.2.2 answers our packets to 192.0.2.2, "
                   "UDP port 4789, with ICMP port unreachable");
    close_rig(&rig);
}

TEST(a_pull_that_the_card_hides_is_named_for_as_long_as_it_counts)
{
    struct rig rig;
    open_rig(&rig, profile_with("{encap: udp}"));
    struct cable *cable = rig.lab->ours.cables;
    cable->set_up_ns = 2 * SECOND;
    CHECK(!lab_unseen_pull(rig.lab, 0) && !card_keeps_link_up("lo"));
    cable->card_warning = card_link_warning("eth1");
    CHECK_CONTAINS(lab_unseen_pull(rig.lab, SECOND), "--set-priv-flags eth1 link-down-on-close on");
    CHECK(!lab_unseen_pull(rig.lab, 3 * SECOND));
    close_rig(&rig);
}
