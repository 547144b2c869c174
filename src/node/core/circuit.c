#include "node/core/circuit.h"

#include <stdlib.h>

#include "base/memory.h"
#include "node/core/node.h"

static struct loop *loop_of(const struct circuit *circuit)
{
    return circuit->links[0]->port->loop;
}

static const char *status_of(const struct circuit *circuit, size_t link)
{
    if (circuit->lacp)
        return lacp_aggregator_status(circuit->lacp, link);
    return circuit->links[link]->lacks_carrier ? "link down" : "in use";
}

static void send_lacp(struct circuit *circuit)
{
    struct loop *loop = loop_of(circuit);
    struct lacp_pdu pdu;
    lacp_aggregator_advance(circuit->lacp, loop->now_ns);
    for (int link;
         (link = lacp_aggregator_transmit(circuit->lacp, loop->now_ns, &pdu)) != LACP_NO_LINK;) {
        uint8_t bytes[LACP_FRAME_SIZE];
        struct writer writer = {.data = bytes, .capacity = sizeof bytes};
        lacp_write_frame(&writer, &circuit->links[link]->mac, &pdu);
        interface_send(circuit->links[link], bytes, writer.size);
        circuit->lacp_sent++;
    }
    timer_set(loop->timers, &circuit->timer, lacp_aggregator_wake(circuit->lacp));
}

static void update(void *context)
{
    struct circuit *circuit = context;
    if (circuit->lacp)
        send_lacp(circuit);
    for (size_t link = 0; link < circuit->config->port_count; link++) {
        const char *status = status_of(circuit, link);
        if (strcmp(status, circuit->statuses[link]) == 0)
            continue;
        circuit->statuses[link] = status;
        for (struct circuit_watch *watch = circuit->watches; watch; watch = watch->next)
            watch->changed(watch->context, circuit, link);
    }
}

static void update_soon(struct circuit *circuit)
{
    timer_set(loop_of(circuit)->timers, &circuit->timer, loop_of(circuit)->now_ns);
}

static void start(struct circuit *circuit, struct node *node, const struct circuit_config *config)
{
    *circuit = (struct circuit){
        .node = node, .config = config, .timer = {.fire = update, .context = circuit}};
    if (config->has_lacp) {
        circuit->lacp = allocate(1, sizeof *circuit->lacp);
        lacp_aggregator_init(circuit->lacp, &config->lacp, config->port_count);
    }
    for (size_t link = 0; link < config->port_count; link++) {
        struct interface *interface = circuit->links[link] = &node->interfaces[config->ports[link]];
        interface->circuit = circuit;
        interface->link = link;
        circuit_note_carrier(interface);
        circuit->statuses[link] = status_of(circuit, link);
    }
}

void circuits_start(struct node *node)
{
    node->circuits = allocate(node->config->circuit_count, sizeof *node->circuits);
    for (size_t i = 0; i < node->config->circuit_count; i++)
        start(&node->circuits[i], node, &node->config->circuits[i]);
}

void circuits_stop(struct node *node)
{
    for (size_t i = 0; node->circuits && i < node->config->circuit_count; i++) {
        timer_cancel(&node->circuits[i].timer);
        free(node->circuits[i].lacp);
    }
    free(node->circuits);
}

void circuit_watch(struct circuit *circuit, struct circuit_watch *watch)
{
    watch->next = circuit->watches;
    circuit->watches = watch;
}

void circuit_unwatch(struct circuit *circuit, const struct circuit_watch *watch)
{
    LIST_UNLINK(circuit->watches, watch);
}

bool circuit_uses(const struct circuit *circuit, size_t link)
{
    return interface_is_up(circuit->links[link]) &&
           (!circuit->lacp || lacp_aggregator_uses(circuit->lacp, link));
}

struct interface *circuit_pick(const struct circuit *circuit, uint64_t hash)
{
    struct interface *used[LACP_MAX_LINKS];
    size_t count = 0;
    for (size_t link = 0; link < circuit->config->port_count; link++)
        if (circuit_uses(circuit, link))
            used[count++] = circuit->links[link];
    return count ? used[hash % count] : NULL;
}

bool circuit_send(const struct circuit *circuit, uint64_t hash, const uint8_t *data, size_t size)
{
    struct interface *interface = circuit_pick(circuit, hash);
    if (interface)
        interface_send(interface, data, size);
    return interface;
}

bool circuit_is_connected(const struct circuit *circuit)
{
    for (size_t link = 0; link < circuit->config->port_count; link++)
        if (interface_is_up(circuit->links[link]) &&
            (!circuit->lacp || circuit->lacp->links[link].receive == LACP_RX_CURRENT))
            return true;
    return false;
}

bool circuit_has_carrier(const struct circuit *circuit)
{
    for (size_t link = 0; link < circuit->config->port_count; link++)
        if (interface_is_up(circuit->links[link]))
            return true;
    return false;
}

bool circuit_explain_loop(const struct interface *interface, struct diagnosis *out)
{
    const struct circuit *circuit = interface->circuit;
    const struct lacp_port *ports = circuit->lacp ? circuit->lacp->links : NULL;
    if (!ports || !lacp_port_has_partner(&ports[interface->link]))
        return false;
    for (size_t link = 0; link < circuit->config->port_count; link++) {
        if (lacp_same_port(&ports[interface->link].partner, &ports[link].actor)) {
            DIAGNOSIS_ADD(out, "there is a loop: our own LACPDUs from %s come in on %s; %s",
                          circuit->links[link]->port->name, interface->port->name,
                          LINK_LOOP_ADVICE);
            return true;
        }
    }
    return false;
}

void circuit_set_standby(struct circuit *circuit, bool standby)
{
    if (!circuit->lacp || circuit->lacp->standby == standby)
        return;
    lacp_aggregator_set_standby(circuit->lacp, standby, loop_of(circuit)->now_ns);
    update_soon(circuit);
}

void circuit_hold(struct circuit *circuit, enum link_hold reason, bool held)
{
    for (size_t link = 0; link < circuit->config->port_count; link++)
        interface_hold(circuit->links[link], reason, held);
}

void circuit_note_carrier(struct interface *interface)
{
    struct circuit *circuit = interface->circuit;
    if (!circuit)
        return;
    if (circuit->lacp)
        lacp_aggregator_set_link(circuit->lacp, interface->link, !interface->lacks_carrier,
                                 loop_of(circuit)->now_ns);
    update_soon(circuit);
}

static void hear_lacp(struct circuit *circuit, size_t link, struct cursor cursor)
{
    struct lacp_pdu pdu;
    if (!circuit->lacp || !lacp_read(&cursor, &pdu))
        return;
    circuit->lacp_received++;
    circuit->lacp_frames[link] = interface_last_recorded(circuit->links[link]);
    lacp_aggregator_receive(circuit->lacp, link, &pdu, loop_of(circuit)->now_ns);
    update(circuit);
}

bool circuit_receive(struct reception *reception)
{
    const struct interface *interface = reception->interface;
    struct circuit *circuit = interface->circuit;
    if (reception_link(reception)->type == LACP_ETHERTYPE) {
        hear_lacp(circuit, interface->link, reception->packet.layers[0].payload);
        return true;
    }
    reception->is_collected =
        !circuit->lacp || lacp_aggregator_collects(circuit->lacp, interface->link);
    if (circuit->bridge.take && reception->is_collected)
        circuit->bridge.take(circuit->bridge.context, circuit, &reception->packet);
    return circuit->bridge.take;
}
