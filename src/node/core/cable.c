#include "node/core/cable.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/duration.h"
#include "base/memory.h"
#include "io/carrier.h"
#include "io/host_ip.h"

#define SIMULATED_DELAY (100 * MICROSECOND)
/* Some routes must wait for the carrier, or for the end of duplicate address detection. */
#define RESTORE_RETRY (100 * MILLISECOND)
#define LONGEST_RESTORE (60 * SECOND)
#define LAST_RESTORE (8 * SECOND)

/* Bounds what a forwarding loop between emulated nodes can pile up. */
enum { MOST_WAITING = 65536 };

/* On its way from one emulated node to the others. */
struct local_frame {
    struct local_frame *next;
    const struct node *sender;
    int64_t arrival_ns;
    uint64_t number;
    size_t size;
    uint8_t data[];
};

static int64_t arrival_time(const struct loop *loop)
{
    return loop->now_ns + (loop->simulated ? SIMULATED_DELAY : 1);
}

/* True if the frame is one that an emulated node sent. */
static bool hear_own(const struct cable *cable, struct reception *reception)
{
    const struct ethernet_header *link = reception_link(reception);
    /* The host's loopback interface, which has no MAC, hands every frame back and is no loop. */
    bool is_cable = mac_is_set(&cable->port->mac);
    bool is_own = false;
    for (size_t i = 0; i < cable->end_count; i++) {
        struct interface *end = reception->interface = cable->ends[i];
        if (is_cable && !reception->is_bfd)
            is_own |= returns_take(end, reception->raw, &reception->packet);
        if (!mac_equal(&link->src, &end->mac))
            continue;
        is_own = true;
        if (is_cable && reception->is_bfd)
            node_offer(end->node, LISTEN_RETURNED_BFD, reception);
        else if (is_cable && link->type == LACP_ETHERTYPE)
            circuit_receive(reception);
    }
    return is_own;
}

static void hear(void *context, const struct timed_frame *raw)
{
    struct cable *cable = context;
    struct reception reception;
    bool taken = false;
    reception_decode(&reception, raw, cable->codepoints);
    /* The kernel may report a carrier a second after the first frame. */
    if (cable->lacks_carrier && !cable->is_set_down) {
        cable->lacks_carrier = false;
        cable->carrier_timer.fire(cable);
    }
    if (hear_own(cable, &reception))
        return;
    for (size_t i = 0; i < cable->end_count; i++)
        taken |= node_receive(cable->ends[i], &reception);
    if (taken)
        return;
    port_note_unrelated(cable->port, raw);
    /* What nobody takes may still explain a session that will not come Up. */
    for (size_t i = 0; i < cable->end_count; i++) {
        reception.interface = cable->ends[i];
        if (reception.is_bfd)
            node_offer(cable->ends[i]->node, LISTEN_STRAY_BFD, &reception);
        else
            interface_receive(cable->ends[i], &reception.packet);
    }
}

static void deliver_locally(void *context)
{
    struct cable *cable = context;
    struct loop *loop = cable->port->loop;
    while (cable->first && cable->first->arrival_ns <= loop->now_ns) {
        struct local_frame *local = cable->first;
        struct timed_frame raw = {local->data, local->size, local->size, loop->now_ns};
        struct reception reception;
        reception_decode(&reception, &raw, cable->codepoints);
        cable->first = local->next;
        for (size_t i = 0; i < cable->end_count; i++)
            if (cable->ends[i]->node != local->sender)
                node_receive(cable->ends[i], &reception);
        free(local);
    }
    timer_set(loop->timers, &cable->delivery_timer,
              cable->first ? cable->first->arrival_ns : NEVER);
}

static void queue_locally(struct cable *cable, const struct node *sender, const uint8_t *data,
                          size_t size)
{
    struct loop *loop = cable->port->loop;
    uint64_t number = cable->first ? cable->last->number + 1 : 0;
    if (cable->first && number - cable->first->number >= MOST_WAITING) {
        port_note_unsent(cable->port, size, 0);
        return;
    }
    struct local_frame *local = allocate(1, sizeof *local + size);
    *local = (struct local_frame){NULL, sender, arrival_time(loop), number, size};
    memcpy(local->data, data, size);
    if (!cable->first)
        timer_set(loop->timers, &cable->delivery_timer, local->arrival_ns);
    *(cable->first ? &cable->last->next : &cable->first) = local;
    cable->last = local;
}

void interface_send(struct interface *interface, const uint8_t *data, size_t size)
{
    struct cable *cable = interface->cable;
    struct port *port = interface->port;
    if (!interface_is_up(interface))
        return;
    bool is_local = false;
    bool is_shared = false;
    for (size_t i = 0; cable && i < cable->end_count && size >= sizeof interface->mac; i++) {
        const struct interface *other = cable->ends[i];
        if (other->node == interface->node)
            continue;
        is_local |= memcmp(data, &other->mac, sizeof other->mac) == 0;
        is_shared |=
            cable->is_inner || data[0] & 1 || (other->circuit && other->circuit->bridge.take);
    }
    if (is_local || is_shared)
        queue_locally(cable, interface->node, data, size);
    if (!is_local)
        port_send(port, data, size);
    else if (port->tap.see)
        port->tap.see(port->tap.context, port,
                      &(struct timed_frame){data, size, size, loop_clock(port->loop)}, true);
}

uint64_t interface_last_recorded(const struct interface *interface)
{
    return interface->cable->recorded ? *interface->cable->recorded : 0;
}

static bool has_end_up(const struct cable *cable, const struct node *other_than)
{
    for (size_t i = 0; i < cable->end_count; i++)
        if (cable->ends[i]->node != other_than && !cable->ends[i]->holds)
            return true;
    return false;
}

static bool has_carrier(const struct cable *cable, const struct node *node)
{
    if (has_end_up(cable, node))
        return true;
    if (cable->far)
        return !cable->far->end_count || has_end_up(cable->far, NULL);
    return !cable->is_inner && !cable->lacks_carrier;
}

static void show_carrier(void *context)
{
    const struct cable *cable = context;
    for (size_t i = 0; i < cable->end_count; i++) {
        struct interface *interface = cable->ends[i];
        bool lacks = interface->holds || !has_carrier(cable, interface->node);
        if (lacks == interface->lacks_carrier)
            continue;
        interface->lacks_carrier = lacks;
        circuit_note_carrier(interface);
        for (struct link_watch *watch = interface->link_watches; watch; watch = watch->next)
            watch->changed(watch->context, interface);
    }
}

static void review_carrier(struct cable *cable)
{
    if (cable)
        timer_set(cable->port->loop->timers, &cable->carrier_timer,
                  arrival_time(cable->port->loop));
}

void cable_read_carrier(struct cable *cable)
{
    if (cable->port->fd < 0)
        return;
    cable->lacks_carrier = !carrier_is_present(cable->port);
    review_carrier(cable);
}

/* In an egress protection scenario the sessions run between loopbacks, over the host's own links.
 */
static bool may_carry_bgp(const struct interface *end)
{
    const struct address_list *addresses = &end->config->addresses;
    if (!addresses->count || !end->node->config->egress)
        return addresses->count && end->node->config->bgp;
    return end->port->fd >= 0 && host_ip_is_on(end->cable->name, &addresses->items[0].address);
}

static void restore_settings(void *context)
{
    struct cable *cable = context;
    struct loop *loop = cable->port->loop;
    if (!cable->is_set_down && !host_settings_restore(&cable->settings) &&
        loop->now_ns - cable->set_up_ns < LONGEST_RESTORE)
        timer_set(loop->timers, &cable->restore_timer, loop->now_ns + RESTORE_RETRY);
}

static void set_down(struct cable *cable)
{
    size_t kept = cable->settings.count;
    host_settings_save(&cable->settings, cable->name);
    if (!carrier_set(cable->port, false)) {
        host_settings_cut(&cable->settings, kept);
        return;
    }
    if (!cable->was_set_down && card_keeps_link_up(cable->name))
        cable->card_warning = card_link_warning(cable->name);
    cable->is_set_down = cable->was_set_down = true;
}

static void set_up(struct cable *cable)
{
    if (!carrier_set(cable->port, true))
        return;
    cable->is_set_down = false;
    cable->set_up_ns = cable->port->loop->now_ns;
    restore_settings(cable);
}

/* A route may lead over several of the interfaces, so all are up before the last tries. */
void cables_restore(struct cable *cables)
{
    for (struct cable *cable = cables; cable; cable = cable->next)
        if (cable->is_set_down)
            set_up(cable);
    int64_t deadline_ns = loop_real_clock() + LAST_RESTORE;
    for (struct cable *cable = cables; cable; cable = cable->next) {
        while (!host_settings_restore(&cable->settings) && !cable->is_set_down &&
               loop_real_clock() < deadline_ns)
            usleep(RESTORE_RETRY / MICROSECOND);
        if (cable->is_set_down && cable->trouble != CARRIER_DELETED)
            fprintf(stderr, "evpnprobe: %s is left down; run: sudo ip link set %s up\n",
                    cable->name, cable->name);
        if (cable->trouble != CARRIER_DELETED)
            host_settings_report(&cable->settings, cable->name, stderr);
    }
}

/* The host's BGP would lose its routes with the interface, so one that BGP may use only falls
 * silent. */
static void drive_kernel(struct cable *cable)
{
    bool down = !has_end_up(cable, NULL);
    for (size_t i = 0; i < cable->end_count; i++)
        if (may_carry_bgp(cable->ends[i]))
            return;
    if (cable->port->fd < 0 || down == cable->is_set_down)
        return;
    port_flush(cable->port);
    (down ? set_down : set_up)(cable);
}

void interface_hold(struct interface *interface, enum link_hold reason, bool held)
{
    unsigned holds = held ? interface->holds | reason : interface->holds & ~reason;
    if (holds == interface->holds)
        return;
    interface->holds = holds;
    drive_kernel(interface->cable);
    review_carrier(interface->cable);
    review_carrier(interface->cable->far);
}

const struct interface *cable_find_owner(const struct interface *asker, const struct ip_addr *ip)
{
    for (size_t i = 0; asker->cable && i < asker->cable->end_count; i++) {
        const struct interface *other = asker->cable->ends[i];
        if (other->node != asker->node && interface_owns(other, ip) &&
            vlan_same(&other->config->vlans, &asker->config->vlans))
            return other;
    }
    return NULL;
}

static void send_nowhere(UNUSED struct port *port, UNUSED const uint8_t *data, UNUSED size_t size)
{
}

static void drain_nothing(UNUSED struct port *port, UNUSED bool fd_error)
{
}

static int64_t never(UNUSED const struct port *port)
{
    return NEVER;
}

static void close_inner(struct port *port)
{
    free(port);
}

static struct port *open_inner_port(struct loop *loop, const char *name)
{
    static const struct port_driver driver = {
        .send = send_nowhere, .drain = drain_nothing, .next_arrival = never, .close = close_inner};
    struct port *port = allocate(1, sizeof *port);
    *port = (struct port){.driver = &driver, .fd = -1};
    snprintf(port->name, sizeof port->name, "%s", name);
    loop_add_port(loop, port);
    return port;
}

struct cable *cable_create(struct loop *loop, const char *name, struct port *port,
                           const struct codepoints *codepoints)
{
    struct cable *cable = allocate(1, sizeof *cable);
    *cable = (struct cable){
        .name = name,
        .port = port ? port : open_inner_port(loop, name),
        .codepoints = codepoints,
        .is_inner = !port,
        .listener = {.hear = hear, .context = cable},
        .delivery_timer = {.fire = deliver_locally, .context = cable},
        .carrier_timer = {.fire = show_carrier, .context = cable},
        .restore_timer = {.fire = restore_settings, .context = cable},
    };
    port_listen(cable->port, &cable->listener);
    return cable;
}

void cable_attach(struct cable *cable, struct node *node, struct interface *interface)
{
    cable->ends = grow_array(cable->ends, cable->end_count, sizeof(struct interface *));
    cable->ends[cable->end_count++] = interface;
    interface->cable = cable;
    interface->node = node;
}

void cable_destroy(struct cable *cable)
{
    host_settings_cut(&cable->settings, 0);
    timer_cancel(&cable->restore_timer);
    timer_cancel(&cable->delivery_timer);
    timer_cancel(&cable->carrier_timer);
    while (cable->first) {
        struct local_frame *local = cable->first;
        cable->first = local->next;
        free(local);
    }
    free(cable->ends);
    free(cable);
}

struct text cable_trouble_text(const struct cable *cable)
{
    static const char *const words[] = {
        [CARRIER_PRESENT] = "is back",
        [CARRIER_ABSENT] = "lost its carrier",
        [CARRIER_SET_DOWN] = "was set down",
        [CARRIER_DELETED] = "was deleted",
    };
    return text_format("interface %s %s", cable->name, words[cable->trouble]);
}
