#include "node/core/node.h"

#include "base/memory.h"

void node_listen(struct node *node, enum listen_point point, struct listener listener)
{
    size_t count = node->listeners[point].count++;
    node->listeners[point].items = grow_array(node->listeners[point].items, count, sizeof listener);
    node->listeners[point].items[count] = listener;
}

bool node_offer(const struct node *node, enum listen_point point, struct reception *reception)
{
    for (size_t i = node->listeners[point].count; i-- > 0;) {
        const struct listener *listener = &node->listeners[point].items[i];
        if (listener->take(listener->context, reception))
            return true;
    }
    return false;
}

bool node_receive(struct interface *interface, struct reception *reception)
{
    struct node *node = interface->node;
    bool is_bfd = reception->is_bfd;
    reception->interface = interface;
    if (!interface_is_up(interface) || circuit_receive(reception) ||
        node_offer(node, LISTEN_PROMISCUOUS, reception))
        return true;
    if (!interface_takes(interface, reception_link(reception)))
        return false;
    if (node_offer(node, LISTEN_BEFORE_LOOKUP, reception) || forwarder_receive(reception) ||
        node_offer(node, is_bfd ? LISTEN_BFD : LISTEN_OTHER, reception))
        return true;
    port_note_unrelated(interface->port, reception->raw);
    if (!is_bfd)
        interface_receive(interface, &reception->packet);
    return true;
}
