/* Sends a flow from one prebuilt frame, in which only the payload and a routed flow's MACs change.
 */
#include "base/memory.h"
#include "base/random.h"
#include "node/core/node.h"
#include "node/flows/account.h"
#include "node/flows/ledger.h"

#define UPKEEP (500 * MILLISECOND)
/* After a longer stall of ours, the packets that were due are left out instead of sent in a burst.
 */
#define LONGEST_CATCH_UP (2 * MILLISECOND)

enum { LONGEST_HEADERS = 128, ETHERNET_RARP = 0x8035 };

static struct interface *pick_link(const struct flow *flow, const struct node *node,
                                   struct flow_end end)
{
    uint64_t hash = mix_bits(flow->id);
    if (end.circuit != NO_CIRCUIT)
        return circuit_pick(&node->circuits[end.circuit], hash);
    struct interface *link = NULL;
    for (size_t i = 0; !link && i < node->config->circuit_count; i++)
        link = circuit_pick(&node->circuits[i], hash);
    return link;
}

static struct interface *sending_link(const struct flow *flow)
{
    struct interface *preferred = flow->preferred_link;
    if (flow->forced_link)
        return flow->forced_link;
    if (preferred && circuit_uses(preferred->circuit, preferred->link))
        return preferred;
    return pick_link(flow, flow->sender, flow->config.from);
}

static const struct neighbor *gateway_on(const struct flow *flow, struct interface *link)
{
    const struct ip_addr *gateway = flow_config_gateway(&flow->config, link->config);
    if (!gateway)
        return NULL;
    const struct ip_addr *asker = &flow->config.frame.src;
    for (size_t i = 0; i < link->config->addresses.count; i++)
        if (prefix_contains(&link->config->addresses.items[i], gateway))
            asker = &link->config->addresses.items[i].address;
    return asker->family == gateway->family ? interface_resolve(link, gateway, asker, NULL) : NULL;
}

static bool address_to_gateway(struct flow *flow, struct interface *link)
{
    const struct neighbor *gateway = gateway_on(flow, link);
    if (!gateway || !gateway->resolved)
        return false;
    memcpy(flow->frame, &gateway->mac, sizeof gateway->mac);
    memcpy(flow->frame + sizeof gateway->mac, &link->mac, sizeof link->mac);
    return true;
}

static void send_one(struct flow *flow)
{
    struct interface *link = sending_link(flow);
    struct test_payload payload = flow_meter_send(flow->meter, loop_clock(flow->ledger->loop));
    flow->took_bypass[payload.sequence % flow->window] = false;
    flow_account_send(flow->account, &payload);
    if (!link || !interface_is_up(link) ||
        (flow->config.routed && !address_to_gateway(flow, link))) {
        flow->linkless++;
        return;
    }
    test_payload_stamp(flow->frame + flow->payload_offset, &payload);
    if (flow->config.routed)
        interface_send_routed(link, flow->frame, flow->frame_size, false);
    else
        interface_send(link, flow->frame, flow->frame_size);
    flow->last_frame = interface_last_recorded(link);
}

static int64_t due_time(const struct flow *flow)
{
    uint32_t rate = flow->config.rate;
    return flow->started_ns + (int64_t)(flow->slots / rate) * SECOND +
           (int64_t)(flow->slots % rate) * SECOND / rate;
}

static void send_due(void *context)
{
    struct flow *flow = context;
    struct loop *loop = flow->ledger->loop;
    int64_t behind_ns = min_i64(loop->now_ns, flow->stop_ns) - due_time(flow) - LONGEST_CATCH_UP;
    uint64_t missed =
        (uint64_t)max_i64(behind_ns, 0) / MICROSECOND * flow->config.rate / (SECOND / MICROSECOND);
    flow->skipped += missed;
    for (flow->slots += missed; due_time(flow) <= loop->now_ns && due_time(flow) < flow->stop_ns;
         flow->slots++)
        send_one(flow);
    flow->running = due_time(flow) < flow->stop_ns;
    timer_set(loop->timers, &flow->send_timer, flow->running ? due_time(flow) : NEVER);
}

/* A host that only listens would never be learnt, and its packets would be flooded. So it sends a
 * reverse ARP request (RFC 903), which nobody answers. */
static void announce_receiver(const struct flow *flow)
{
    enum { ETHERNET_HARDWARE = 1, REVERSE_REQUEST = 3, IPV4_SIZE = 4 };
    const struct test_frame *frame = &flow->config.frame;
    struct interface *link = pick_link(flow, flow->receiver, flow->config.to);
    uint8_t bytes[ETHERNET_MIN_FRAME + 8] = {0};
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    ethernet_write(&writer, &(struct ethernet_header){{{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}},
                                                      frame->dst_mac,
                                                      frame->vlans,
                                                      ETHERNET_RARP});
    write_u16(&writer, ETHERNET_HARDWARE);
    write_u16(&writer, ETHERNET_IPV4);
    write_u8(&writer, sizeof frame->dst_mac);
    write_u8(&writer, IPV4_SIZE);
    write_u16(&writer, REVERSE_REQUEST);
    for (int i = 0; i < 2; i++) {
        write_bytes(&writer, &frame->dst_mac, sizeof frame->dst_mac);
        write_zeros(&writer, IPV4_SIZE);
    }
    if (link)
        interface_send(link, bytes, sizeof bytes);
}

static void keep_up(void *context)
{
    struct flow *flow = context;
    struct flow_ledger *ledger = flow->ledger;
    int64_t now_ns = ledger->loop->now_ns;
    if (flow->running && !flow->config.routed && !flow->unannounced &&
        !mac_is_group(&flow->config.frame.dst_mac))
        announce_receiver(flow);
    for (size_t i = 0; flow->config.routed && i < flow->sender->config->port_count; i++)
        gateway_on(flow, &flow->sender->interfaces[i]);
    flow_settle(flow, now_ns - FLOW_PATIENCE);
    if (flow->running || now_ns - FLOW_PATIENCE < flow->stop_ns)
        timer_set(ledger->loop->timers, &flow->upkeep_timer, now_ns + UPKEEP);
    if (ledger->settled)
        ledger->settled(ledger->context, flow);
}

void flow_prepare(struct flow *flow)
{
    size_t capacity = flow->config.frame.size + LONGEST_HEADERS;
    struct writer writer = {.data = allocate(capacity, 1), .capacity = capacity};
    flow->payload_offset =
        test_frame_write(&writer, &flow->config.frame, &(struct test_payload){.flow = flow->id});
    flow->frame = writer.data;
    flow->frame_size = writer.size;
    flow->send_timer = (struct timer){.fire = send_due, .context = flow};
    flow->upkeep_timer = (struct timer){.fire = keep_up, .context = flow};
}

void flow_start(struct flow *flow, int64_t delay_ns, int64_t length_ns)
{
    struct loop *loop = flow->ledger->loop;
    flow->running = true;
    flow->slots = 0;
    flow->started_ns = loop->now_ns + delay_ns;
    flow->stop_ns = length_ns == NEVER ? NEVER : flow->started_ns + length_ns;
    timer_set(loop->timers, &flow->send_timer, flow->started_ns);
    timer_set(loop->timers, &flow->upkeep_timer, loop->now_ns);
}

void flow_stop(struct flow *flow)
{
    flow->running = false;
    flow->stop_ns = min_i64(flow->stop_ns, flow->ledger->loop->now_ns);
    timer_cancel(&flow->send_timer);
}
