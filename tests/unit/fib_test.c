#include <stdlib.h>

#include "bgp_bytes.h"
#include "unit.h"

#include "base/duration.h"
#include "base/memory.h"
#include "lab/lab.h"

/* A router between two neighbors: a at 198.51.100.2 on port x, and b at 198.51.100.6 on port y. */
struct triangle {
    struct profile *profile;
    struct lab *lab;
    struct node *router;
    struct fib_path to_a, to_b;
};

static struct triangle triangle_open(const char *ports)
{
    struct error error;
    char *text = format_string(
        "version: 1\nflows: {from: a, to: b}\nnodes:\n- {name: router, ports: [%s]}\n"
        "- {name: a, ports: {name: x, ip: 198.51.100.2/30}}\n"
        "- {name: b, ports: {name: y, ip: 198.51.100.6/30}}\n",
        ports ? ports : "{name: x, ip: 198.51.100.1/30}, {name: y, ip: 198.51.100.5/30}");
    struct triangle t = {.profile = profile_of(text)};
    free(text);
    t.lab = lab_open(t.profile, &(struct lab_options){.simulated = true}, &error);
    t.router = t.lab->ours.nodes;
    t.to_a =
        (struct fib_path){.interface = &t.router->interfaces[0], .via = ip_literal("198.51.100.2")};
    t.to_b =
        (struct fib_path){.interface = &t.router->interfaces[1], .via = ip_literal("198.51.100.6")};
    fib_neighbor(&t.to_a);
    fib_neighbor(&t.to_b);
    loop_run_until(t.lab->loop, MILLISECOND);
    return t;
}

static void triangle_close(struct triangle *t)
{
    lab_close(t->lab);
    profile_free(t->profile);
}

static void let_time_pass(const struct triangle *t)
{
    loop_run_until(t->lab->loop, t->lab->loop->now_ns + MILLISECOND);
}

static struct fib_key route_key(enum fib_table table, const char *prefix)
{
    struct fib_key key = {.table = table};
    CHECK(prefix_parse(prefix, &key.prefix));
    return key;
}

/* "y 198.51.100.6", with the label if there is one, or "none". */
static struct text first_hop(const struct triangle *t, const char *dst, bool takes_label)
{
    struct ip_addr ip = ip_literal(dst);
    struct fib_path hop;
    if (!fib_resolve(t->router->fib, &ip, takes_label, &hop))
        return text_format("none");
    return text_format(hop.label ? "%s %s %u" : "%s %s", hop.interface->config->name,
                       ip_text(&hop.via).s, hop.label);
}

#define CHECK_HOP(t, dst, takes_label, expected)                                                   \
    CHECK_THAT(strcmp(first_hop(t, dst, takes_label).s, expected) == 0, "to %s: %s", dst,          \
               first_hop(t, dst, takes_label).s)

/* Gives the router a frame on port x. Returns FORWARDING_COUNT if it matched no path. */
static enum forwarding receive(const struct triangle *t, const struct tunnel_header *tunnel,
                               uint8_t ttl)
{
    struct writer writer = WRITER(256);
    struct test_frame frame = {
        .src = ip_literal("192.0.2.9"), .dst = ip_literal("203.0.113.1"), .ttl = ttl};
    ethernet_write(&writer,
                   &(struct ethernet_header){.dst = t->router->interfaces->mac,
                                             .type = tunnel_ethertype(tunnel, ETHERNET_IPV4)});
    size_t start = tunnel_begin(&writer, tunnel);
    test_packet_write(&writer, &frame, &(struct test_payload){0});
    tunnel_finish(&writer, tunnel, start);
    struct timed_frame raw = {writer.data, writer.size, writer.size, 0};
    struct reception reception;
    reception_decode(&reception, &raw, t->router->codepoints);
    t->router->forwarder = (struct forwarder){0};
    CHECK(node_receive(t->router->interfaces, &reception));
    enum forwarding outcome = 0;
    while (outcome < FORWARDING_COUNT && !t->router->forwarder.counts[outcome])
        outcome++;
    return outcome;
}

static const struct tunnel_header no_tunnel;

TEST(a_route_turns_to_its_backup_next_hop)
{
    struct triangle t = triangle_open(NULL);
    struct fib_entry route = {
        .key = route_key(FIB_ROUTES, "203.0.113.0/24"), .primary = t.to_a, .backup = t.to_b};
    fib_add(t.router->fib, &route);
    CHECK_EQUAL(receive(&t, &no_tunnel, 2), FORWARDED_PRIMARY);
    CHECK_EQUAL(receive(&t, &no_tunnel, 1), DROPPED_HOP_LIMIT);
    route.choice = FIB_BACKUP;
    fib_add(t.router->fib, &route);
    CHECK_EQUAL(receive(&t, &no_tunnel, 2), FORWARDED_BACKUP);
    node_fail(&t.lab->ours.nodes[2], true);
    let_time_pass(&t);
    CHECK_EQUAL(receive(&t, &no_tunnel, 2), DROPPED_NEXT_HOP_DOWN);
    route = (struct fib_entry){.key = route.key, .primary = t.to_b, .backup = t.to_a};
    fib_add(t.router->fib, &route);
    CHECK_EQUAL(receive(&t, &no_tunnel, 2), FORWARDED_BACKUP);
    route.choice = FIB_PRIMARY;
    fib_add(t.router->fib, &route);
    CHECK_EQUAL(receive(&t, &no_tunnel, 2), DROPPED_NEXT_HOP_DOWN);
    triangle_close(&t);
}

TEST(a_gateway_carries_no_transit)
{
    struct triangle t = triangle_open(
        "{name: x, ip: 198.51.100.1/30}, {name: y, ip: 198.51.100.5/30, gateway: 198.51.100.6}");
    CHECK_HOP(&t, "203.0.113.1", false, "y 198.51.100.6");
    CHECK_HOP(&t, "198.51.100.2", false, "x 198.51.100.2");
    CHECK_HOP(&t, "224.0.0.5", false, "none");
    CHECK_EQUAL(receive(&t, &no_tunnel, 9), FORWARDING_COUNT);
    /* A label stack does not care in which family its next hop was resolved. */
    CHECK_HOP(&t, "2001:db8::9", false, "none");
    CHECK_HOP(&t, "2001:db8::9", true, "y 198.51.100.6");
    triangle_close(&t);
}

TEST(of_two_ports_that_lead_to_an_address_the_first_wins)
{
    struct triangle t =
        triangle_open("{name: x, ip: 198.51.100.1/24}, {name: y, ip: 198.51.100.5/30}");
    CHECK_HOP(&t, "198.51.100.6", false, "x 198.51.100.6");
    triangle_close(&t);
}

TEST(a_recursive_next_hop_follows_the_route_under_it)
{
    struct triangle t = triangle_open(NULL);
    struct fib *fib = t.router->fib;
    struct fib_entry underlay = {.key = route_key(FIB_ROUTES, "192.0.2.0/24"), .primary = t.to_a};
    fib_add(fib, &(struct fib_entry){.key = route_key(FIB_ROUTES, "203.0.113.0/24"),
                                     .primary.via = ip_literal("192.0.2.7")});
    fib_add(fib, &(struct fib_entry){.key = route_key(FIB_LSPS, "192.0.2.7/32"),
                                     .primary = {.via = ip_literal("192.0.2.7"), .label = 16007}});
    CHECK_HOP(&t, "203.0.113.1", false, "none");
    CHECK_EQUAL(receive(&t, &no_tunnel, 9), DROPPED_NO_ROUTE);
    fib_add(fib, &underlay);
    CHECK_HOP(&t, "203.0.113.1", false, "x 198.51.100.2");
    CHECK_HOP(&t, "192.0.2.7", true, "x 198.51.100.2 16007");
    CHECK_HOP(&t, "192.0.2.7", false, "x 198.51.100.2");
    underlay.primary = t.to_b;
    fib_add(fib, &underlay);
    CHECK_HOP(&t, "203.0.113.1", false, "y 198.51.100.6");
    CHECK_EQUAL(receive(&t, &no_tunnel, 9), FORWARDED_PRIMARY);
    /* Two routes that rest on each other lead nowhere. */
    underlay.primary = (struct fib_path){.via = ip_literal("203.0.113.9")};
    fib_add(fib, &underlay);
    CHECK_HOP(&t, "203.0.113.1", false, "none");
    triangle_close(&t);
}

static void count_call(void *calls)
{
    ++*(int *)calls;
}

TEST(a_watcher_hears_once_of_a_batch_of_routes)
{
    struct triangle t = triangle_open(NULL);
    int calls = 0;
    struct fib_watcher watcher = {.changed = count_call, .context = &calls};
    struct fib_key key = route_key(FIB_ROUTES, "203.0.113.0/24");
    fib_watch(t.router->fib, &watcher);
    fib_add(t.router->fib, &(struct fib_entry){.key = fib_label_key(0, 100)});
    let_time_pass(&t);
    CHECK_EQUAL(calls, 0);
    fib_add(t.router->fib, &(struct fib_entry){.key = key, .primary = t.to_a});
    fib_add(t.router->fib, &(struct fib_entry){.key = key, .primary = t.to_b});
    let_time_pass(&t);
    CHECK_EQUAL(calls, 1);
    fib_remove(t.router->fib, key);
    let_time_pass(&t);
    CHECK_EQUAL(calls, 2);
    CHECK(!fib_find(t.router->fib, key));
    triangle_close(&t);
}

static bool note_marks(void *marks, struct reception *reception)
{
    *(unsigned *)marks = reception->marks;
    return true;
}

/* The marks that the listener saw, or 0 if the stack reached none. */
static unsigned marks_of(const struct triangle *t, unsigned *marks, uint32_t a, uint32_t b,
                         uint32_t c)
{
    struct tunnel_header tunnel = tunnel_mpls((uint32_t[]){a, b, c}, 3, false);
    *marks = 0;
    receive(t, &tunnel, 9);
    return *marks;
}

TEST(labels_are_popped_and_looked_up_in_their_context)
{
    enum { TRANSPORT = 1, OWN = 2, IN_CONTEXT = 4 };
    struct triangle t = triangle_open(NULL);
    struct fib *fib = t.router->fib;
    unsigned marks = 0;
    struct listener listener = {note_marks, &marks};
    fib_add(fib, &(struct fib_entry){.key = fib_label_key(0, 16001), .marks = TRANSPORT});
    fib_add(fib,
            &(struct fib_entry){.key = fib_label_key(0, 3001), .listener = listener, .marks = OWN});
    fib_add(fib, &(struct fib_entry){
                     .key = fib_label_key(1002, 3001), .listener = listener, .marks = IN_CONTEXT});
    CHECK_EQUAL(marks_of(&t, &marks, 3001, 0, 0), OWN);
    CHECK_EQUAL(marks_of(&t, &marks, 16001, 3001, 0), TRANSPORT | OWN);
    CHECK_EQUAL(marks_of(&t, &marks, 16001, 1002, 3001), TRANSPORT | IN_CONTEXT);
    CHECK_EQUAL(marks_of(&t, &marks, LABEL_ENTROPY_INDICATOR, 16001, 3001), OWN);
    CHECK_EQUAL(marks_of(&t, &marks, 16001, 1003, 3001), 0);
    CHECK_EQUAL(marks_of(&t, &marks, 3001, LABEL_GAL, 0), 0);
    fib_add(fib, &(struct fib_entry){.key = fib_label_key(0, FIB_ANY_LABEL)});
    CHECK_EQUAL(marks_of(&t, &marks, 16001, 1003, 3001), TRANSPORT | OWN);
    triangle_close(&t);
}

static bool keep_labels(void *labels, struct reception *reception)
{
    *(struct text *)labels =
        text_format("%s, TTL %u", mpls_text(&reception_network(reception)->labels).s,
                    reception_network(reception)->labels.entries[0].ttl);
    return true;
}

TEST(a_label_is_swapped)
{
    struct triangle t = triangle_open(NULL);
    struct text arrived = {{0}};
    struct fib_entry swap = {.key = fib_label_key(0, 16002), .primary = t.to_b};
    swap.primary.label = 17002;
    fib_add(t.router->fib, &swap);
    node_listen(&t.lab->ours.nodes[2], LISTEN_OTHER, (struct listener){keep_labels, &arrived});
    struct tunnel_header tunnel = tunnel_mpls((uint32_t[]){16002, 3002}, 2, false);
    CHECK_EQUAL(receive(&t, &tunnel, 9), FORWARDED_PRIMARY);
    let_time_pass(&t);
    CHECK_CONTAINS(arrived.s, "[17002, 3002], TTL 63");
    tunnel.labels.entries[0].ttl = 1;
    CHECK_EQUAL(receive(&t, &tunnel, 9), DROPPED_HOP_LIMIT);
    triangle_close(&t);
}

/* No profile key gives an ordinary PE a locator, so the test does. */
TEST(any_instance_can_run_over_srv6)
{
    struct error error;
    struct profile *profile =
        profile_of("version: 1\nflows: {from: ce1, to: ce2, start: 2s}\nnodes:\n"
                   "- {name: ce1, ports: {name: one}}\n- {name: ce2, ports: {name: two}}\n"
                   "- {name: pe1, ports: [{name: one}, {name: core, ip: '2001:db8::1/64', gateway: "
                   "'2001:db8::2'}],\n"
                   "   bgp: {as: 65000, router-id: 192.0.2.1, neighbors: {ip: '2001:db8::2'}},\n"
                   "   instances: {label: 100}}\n"
                   "- {name: pe2, ports: [{name: two}, {name: core, ip: '2001:db8::2/64', gateway: "
                   "'2001:db8::1'}],\n"
                   "   bgp: {as: 65000, router-id: 192.0.2.2, neighbors: {ip: '2001:db8::1', role: "
                   "passive}},\n"
                   "   instances: {label: 100}}\n");
    for (size_t n = 2; n < 4; n++) {
        struct evpn_config *config = profile->nodes[n].evpn;
        CHECK(prefix_parse(text_format("2001:db8:%zu::/48", n).s, &config->locator));
        config->instances->encap = EVPN_SRV6;
        config->instances->first_function = 0x100;
    }
    struct lab *lab = lab_open(profile, &(struct lab_options){.simulated = true}, &error);
    lab_start_flows(lab);
    loop_run_until(lab->loop, 4 * SECOND);
    lab_finish_flows(lab);
    const struct flow_report *report = flow_meter_report(lab->ledger->flows[0]->meter);
    CHECK(report->sent > 100);
    CHECK_EQUAL(report->lost, 0);
    const struct evpn_path *path = evpn_locate(lab->ours.nodes[2].evpn->instances,
                                               &lab->ledger->flows[0]->config.frame.dst_mac);
    CHECK(path && strcmp(ip_text(&path->tunnel.sid).s, "2001:db8:3:100::") == 0);
    CHECK(lab->ours.nodes[3].evpn->counters.from_core >= report->sent);
    lab_close(lab);
    profile_free(profile);
}
