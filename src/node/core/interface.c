#include "node/core/interface.h"

#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "io/host_ip.h"
#include "node/core/cable.h"
#include "wire/neighbor.h"

#define FIRST_RETRY (250 * MILLISECOND)
#define RETRY SECOND
#define REFRESH (30 * SECOND)

enum { LARGEST_MESSAGE = 128 };

struct own_address {
    struct ip_addr ip;
    enum { HOST_UNKNOWN, HOST_ANSWERS, HOST_SILENT } host;
};

/* Both tables hold structs that are found by the hash of an address. */
static uint64_t key_of(const struct ip_addr *ip)
{
    return ip_hash(ip, 0);
}

void interface_init(struct interface *interface, struct port *port,
                    const struct port_config *config, struct mac_addr mac)
{
    *interface = (struct interface){.port = port, .config = config, .mac = mac};
    for (size_t i = 0; i < config->addresses.count; i++)
        interface_own(interface, &config->addresses.items[i].address);
}

static void free_neighbor(void *neighbor)
{
    timer_cancel(&((struct neighbor *)neighbor)->timer);
    free(neighbor);
}

void interface_clear(struct interface *interface)
{
    table_free(&interface->neighbors, free_neighbor);
    table_free(&interface->addresses, free);
    returns_clear(&interface->returns);
}

static struct own_address *find_own(const struct interface *interface, const struct ip_addr *ip)
{
    struct own_address *own = table_find(&interface->addresses, key_of(ip));
    return own && ip_equal(&own->ip, ip) ? own : NULL;
}

void interface_own(struct interface *interface, const struct ip_addr *ip)
{
    if (find_own(interface, ip))
        return;
    struct own_address *own = allocate(1, sizeof *own);
    own->ip = *ip;
    table_insert(&interface->addresses, key_of(ip), own);
}

bool interface_owns(const struct interface *interface, const struct ip_addr *ip)
{
    return find_own(interface, ip) != NULL;
}

struct ethernet_header interface_link_to(const struct interface *interface,
                                         const struct mac_addr *dst)
{
    return (struct ethernet_header){
        .dst = *dst, .src = interface->mac, .vlans = interface->config->vlans};
}

static void send_message(struct interface *interface, const struct mac_addr *dst,
                         const struct neighbor_message *message)
{
    uint8_t bytes[LARGEST_MESSAGE];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    neighbor_write(&writer, interface_link_to(interface, dst), message);
    interface_send(interface, bytes, writer.size);
}

static void settle(struct neighbor *neighbor, const struct mac_addr *mac)
{
    if (neighbor->resolved && mac_equal(&neighbor->mac, mac))
        return;
    neighbor->mac = *mac;
    neighbor->resolved = true;
    for (struct neighbor_watch *watch = neighbor->watches; watch; watch = watch->next)
        watch->changed(watch->context);
}

static void ask(void *context)
{
    struct neighbor *neighbor = context;
    struct interface *interface = neighbor->interface;
    struct loop *loop = interface->port->loop;
    /* The host may answer for another of our nodes, and we would not hear that. */
    const struct interface *sibling = cable_find_owner(interface, &neighbor->ip);
    if (sibling) {
        settle(neighbor, &sibling->mac);
        return;
    }
    if (mac_is_set(&interface->config->peer_mac))
        return;
    send_message(interface, &neighbor->mac,
                 &(struct neighbor_message){.sender_mac = interface->mac,
                                            .sender = neighbor->asker,
                                            .target = neighbor->ip});
    int64_t retry_ns = neighbor->requests++ ? RETRY : FIRST_RETRY;
    timer_set(loop->timers, &neighbor->timer, loop->now_ns + retry_ns);
}

const struct neighbor *interface_resolve(struct interface *interface, const struct ip_addr *ip,
                                         const struct ip_addr *asker, struct neighbor_watch *watch)
{
    struct neighbor *neighbor = table_find(&interface->neighbors, key_of(ip));
    if (!neighbor) {
        struct loop *loop = interface->port->loop;
        neighbor = allocate(1, sizeof *neighbor);
        *neighbor = (struct neighbor){
            .interface = interface,
            .ip = *ip,
            .asker = *asker,
            .mac = interface->config->peer_mac,
            .resolved = mac_is_set(&interface->config->peer_mac),
            .timer = {.fire = ask, .context = neighbor},
        };
        table_insert(&interface->neighbors, key_of(ip), neighbor);
        timer_set(loop->timers, &neighbor->timer, loop->now_ns);
    }
    if (watch) {
        watch->next = neighbor->watches;
        neighbor->watches = watch;
    }
    return neighbor;
}

const struct neighbor *interface_find_neighbor(const struct interface *interface,
                                               const struct ip_addr *ip)
{
    return table_find(&interface->neighbors, key_of(ip));
}

static void learn(struct interface *interface, const struct neighbor_message *message)
{
    struct neighbor *neighbor = table_find(&interface->neighbors, key_of(&message->sender));
    if (!neighbor || mac_is_set(&interface->config->peer_mac) || mac_is_group(&message->sender_mac))
        return;
    struct loop *loop = interface->port->loop;
    timer_set(loop->timers, &neighbor->timer, loop->now_ns + REFRESH);
    settle(neighbor, &message->sender_mac);
}

static bool host_answers(const struct interface *interface, struct own_address *own)
{
    const struct port *port = interface->port;
    if (own->host == HOST_UNKNOWN) {
        bool shares_link = !port->loop->simulated && !interface->config->vlans.count &&
                           mac_equal(&interface->mac, &port->mac);
        own->host = shares_link && host_ip_is_on(port->name, &own->ip) ? HOST_ANSWERS : HOST_SILENT;
    }
    return own->host == HOST_ANSWERS;
}

bool interface_takes(const struct interface *interface, const struct ethernet_header *link)
{
    return (mac_equal(&link->dst, &interface->mac) || mac_is_group(&link->dst)) &&
           vlan_same(&link->vlans, &interface->config->vlans);
}

void interface_hear(struct interface *interface, const struct timed_frame *frame)
{
    struct packet packet;
    struct codepoints codepoints = codepoints_default();
    packet_decode(&packet, cursor_over(frame->data, frame->size, frame->wire_size), &codepoints);
    interface_receive(interface, &packet);
}

void interface_receive(struct interface *interface, const struct packet *packet)
{
    struct cursor cursor = packet->layers[0].payload;
    const struct ethernet_header link = packet->layers[0].ethernet;
    struct neighbor_message message;
    if (!packet->count || !neighbor_read(&cursor, &link, &message)) {
        if (interface_takes(interface, &link))
            returns_note_icmp(interface, packet);
        return;
    }
    if (!interface_takes(interface, &link)) {
        if (table_find(&interface->neighbors, key_of(&message.sender)) &&
            !vlan_same(&link.vlans, &interface->config->vlans)) {
            interface->heard_other_vlan = true;
            interface->other_vlan = link.vlans;
        }
        return;
    }
    struct own_address *own = message.is_reply ? NULL : find_own(interface, &message.target);
    if (own && !host_answers(interface, own))
        send_message(
            interface, &message.sender_mac,
            &(struct neighbor_message){true, interface->mac, message.target, message.sender});
    learn(interface, &message);
}

void interface_watch_link(struct interface *interface, struct link_watch *watch)
{
    watch->next = interface->link_watches;
    interface->link_watches = watch;
}
