#include "node/flows/ledger.h"

#include <stdlib.h>

#include "base/memory.h"
#include "node/core/node.h"
#include "node/flows/account.h"
#include "wire/ip.h"

enum { LEAST_WINDOW = 64 };

struct flow_ledger *flow_ledger_create(struct loop *loop, struct node *nodes)
{
    struct flow_ledger *ledger = allocate(1, sizeof *ledger);
    *ledger = (struct flow_ledger){.loop = loop, .nodes = nodes, .next_id = 1};
    return ledger;
}

void flow_ledger_destroy(struct flow_ledger *ledger)
{
    if (!ledger)
        return;
    while (ledger->flow_count)
        flow_ledger_remove(ledger->flows[ledger->flow_count - 1]);
    table_clear(&ledger->by_id);
    free(ledger->flows);
    free(ledger);
}

struct flow *flow_ledger_add(struct flow_ledger *ledger, const struct flow_config *config)
{
    struct flow *flow = allocate(1, sizeof *flow);
    *flow = (struct flow){
        .ledger = ledger,
        .config = *config,
        .id = ledger->next_id++,
        .sender = &ledger->nodes[config->from.node],
        .receiver = &ledger->nodes[config->to.node],
        .window = LEAST_WINDOW + config->rate * (size_t)(2 * FLOW_PATIENCE / SECOND),
    };
    flow->meter = flow_meter_create(flow->id, flow->window);
    flow->took_bypass = allocate(flow->window, sizeof(bool));
    flow_prepare(flow);
    ledger->flows = grow_array(ledger->flows, ledger->flow_count, sizeof(struct flow *));
    ledger->flows[ledger->flow_count++] = flow;
    table_insert(&ledger->by_id, flow->id, flow);
    return flow;
}

void flow_ledger_remove(struct flow *flow)
{
    struct flow_ledger *ledger = flow->ledger;
    size_t place = ledger->flow_count - 1;
    while (ledger->flows[place] != flow)
        place--;
    ledger->flows[place] = NULL;
    while (ledger->flow_count && !ledger->flows[ledger->flow_count - 1])
        ledger->flow_count--;
    table_remove(&ledger->by_id, flow->id, flow);
    timer_cancel(&flow->send_timer);
    timer_cancel(&flow->upkeep_timer);
    flow_meter_destroy(flow->meter);
    free(flow->took_bypass);
    free(flow->frame);
    free(flow);
}

/* Returns the place's number, or FLOW_VIAS if there is no room for it. */
static unsigned count_at(struct flow_places *places, const struct node *node, const char *name,
                         uint64_t frame)
{
    unsigned i = 0;
    while (i < places->count &&
           (places->items[i].node != node || strcmp(places->items[i].name, name) != 0))
        i++;
    if (i == FLOW_VIAS)
        return i;
    if (i == places->count)
        places->items[places->count++] = (struct flow_place){.node = node, .name = name};
    places->items[i].packets++;
    places->items[i].last_frame = frame;
    return i;
}

uint64_t flow_seen(const struct flow_places *places, const struct node *node, const char *name)
{
    uint64_t packets = 0;
    for (const struct flow_place *place = places->items; place < places->items + places->count;
         place++)
        if (place->node == node && (!name || strcmp(place->name, name) == 0))
            packets += place->packets;
    return packets;
}

uint64_t flow_last_frame(const struct flow_places *places, const struct node *node,
                         const char *name)
{
    for (size_t i = 0; i < places->count; i++)
        if (places->items[i].node == node && strcmp(places->items[i].name, name) == 0)
            return places->items[i].last_frame;
    return 0;
}

/* The frame that the node is handling. */
static uint64_t frame_at(const struct node *node)
{
    uint64_t frame = 0;
    for (size_t i = 0; !frame && i < node->config->port_count; i++)
        frame = interface_last_recorded(&node->interfaces[i]);
    return frame;
}

bool flow_ledger_note(struct flow_ledger *ledger, const struct node *node, const char *point,
                      enum flow_path path, const uint8_t *bytes, size_t size)
{
    struct test_payload payload;
    if (!ledger || !ledger->flow_count || !test_payload_find(bytes, size, &payload))
        return false;
    struct flow *flow = table_find(&ledger->by_id, payload.flow);
    if (!flow)
        return false;
    flow->took_bypass[payload.sequence % flow->window] |= path == FLOW_BYPASS;
    return flow_meter_pass(flow->meter, &payload,
                           count_at(&flow->points, node, point, frame_at(node)));
}

static bool is_end(const struct interface *interface, const struct node *node, struct flow_end end)
{
    return interface->node == node &&
           (end.circuit == NO_CIRCUIT || interface->circuit == &node->circuits[end.circuit]);
}

/* Takes a test packet, in no tunnel, whose way ends at this node. A node that forwards is the end
 * only of its own flows. */
static bool arrive(void *context, struct reception *reception)
{
    const struct flow_ledger *ledger = context;
    const struct interface *interface = reception->interface;
    bool collected = reception->is_collected;
    const struct ethernet_header *link = reception_link(reception);
    struct test_payload payload;
    if (!ledger->flow_count || !layer_test_payload(reception_network(reception), &payload))
        return false;
    struct flow *flow = table_find(&ledger->by_id, payload.flow);
    if (!flow || (flow->config.routed && !interface_takes(interface, link)))
        return false;
    const struct node *node = interface->node;
    /* A bridged packet on another VLAN has reached another customer. */
    if (!is_end(interface, flow->receiver, flow->config.to) ||
        (!flow->config.routed && !vlan_same(&link->vlans, &flow->config.frame.vlans))) {
        if (node->forwards)
            return false;
        /* A flood rightly reaches every other CE. */
        if (flow->config.kind == FLOW_UNICAST || node == flow->sender)
            flow_account_arrive(flow->account, interface, &payload, false);
        count_at(&flow->others, node, interface->config->name, interface_last_recorded(interface));
        *(is_end(interface, flow->sender, flow->config.from) ? &flow->echoed
                                                             : &flow->misdelivered) += 1;
        return true;
    }
    unsigned via =
        count_at(&flow->links, node, interface->config->name, interface_last_recorded(interface));
    if (collected)
        flow_account_arrive(flow->account, interface, &payload, true);
    if (!collected)
        flow->refused++;
    else if (flow_meter_deliver(flow->meter, &payload, via, reception->raw->time_ns) <=
             FLOW_REORDERED)
        flow->bypassed += flow->took_bypass[payload.sequence % flow->window];
    return true;
}

const struct flow_report *flow_settle(struct flow *flow, int64_t sent_by_ns)
{
    flow_meter_settle(flow->meter, sent_by_ns);
    flow_account_settle(flow->account, sent_by_ns);
    return flow_meter_report(flow->meter);
}

static bool start(struct node *node, const void *options, UNUSED struct error *error)
{
    node->ledger = ((const struct flow_options *)options)->ledger;
    if (node->ledger)
        node_listen(node, LISTEN_PROMISCUOUS, (struct listener){arrive, node->ledger});
    return true;
}

const struct node_protocol ledger_node_protocol = {.start = start};
