#include "node/core/returns.h"

#include <stdlib.h>

#include "base/memory.h"
#include "node/core/interface.h"
#include "wire/neighbor.h"

#define SAMPLE_INTERVAL (250 * MILLISECOND)

enum { MAC_PAIR_SIZE = 12, IPV4_SOURCE = 12, IPV6_SOURCE = 8, MOST_ICMP_ERRORS = 1024 };

void returns_clear(struct returns *returns)
{
    table_free(&returns->icmp_errors, free);
}

static void take_sample(struct returns *returns, const uint8_t *data, size_t size, bool swaps)
{
    struct cursor cursor = cursor_over(data, size, size);
    struct ethernet_header link;
    ethernet_read(&cursor, &link);
    size_t length = link.type == ETHERNET_IPV6 ? 16 : 4;
    size_t src = cursor.offset + (link.type == ETHERNET_IPV6 ? IPV6_SOURCE : IPV4_SOURCE);
    returns->sample_size = size;
    for (size_t i = 0; i < COUNT_OF(returns->samples); i++)
        memcpy(returns->samples[i], data, min_size(size, SAMPLE_SIZE));
    for (size_t i = src; swaps && i < src + length; i++)
        SWAP(returns->samples[1][i], returns->samples[1][i + length]);
}

void interface_send_routed(struct interface *interface, const uint8_t *data, size_t size,
                           bool may_come_back_swapped)
{
    struct returns *returns = &interface->returns;
    int64_t now_ns = interface->port->loop->now_ns;
    if (now_ns >= returns->next_sample_ns) {
        returns->next_sample_ns = now_ns + SAMPLE_INTERVAL;
        take_sample(returns, data, size, !may_come_back_swapped);
    }
    interface_send(interface, data, size);
}

static bool is_sample(const struct returns *returns, const struct timed_frame *raw)
{
    if (!returns->sample_size || raw->size != returns->sample_size)
        return false;
    size_t size = min_size(raw->size, SAMPLE_SIZE) - MAC_PAIR_SIZE;
    return memcmp(raw->data + MAC_PAIR_SIZE, returns->samples[0] + MAC_PAIR_SIZE, size) == 0 ||
           memcmp(raw->data + MAC_PAIR_SIZE, returns->samples[1] + MAC_PAIR_SIZE, size) == 0;
}

static bool take_neighbor_message(struct interface *interface, const struct packet *packet)
{
    const struct layer *link = packet->layers;
    struct cursor cursor = link->payload;
    struct neighbor_message message;
    if (!packet->count ||
        (link->ethernet.type != ETHERNET_ARP &&
         (link[1].kind != LAYER_IPV6 || link[1].carries != PROTOCOL_ICMPV6)) ||
        !neighbor_read(&cursor, &link->ethernet, &message) ||
        !neighbor_is_own(&message, &interface->mac))
        return false;
    /* A loopback may have swapped the two addresses. */
    const struct neighbor *asked = interface_find_neighbor(interface, &message.target);
    if (!asked)
        asked = interface_find_neighbor(interface, &message.sender);
    if (asked && !asked->resolved) {
        interface->returns.unanswered = asked;
        interface->returns.request_back_ns = interface->port->loop->now_ns;
    }
    return true;
}

bool returns_take(struct interface *interface, const struct timed_frame *raw,
                  const struct packet *packet)
{
    if (!is_sample(&interface->returns, raw))
        return take_neighbor_message(interface, packet);
    interface->returns.sample_came_back = true;
    return true;
}

bool returns_explain_loop(const struct interface *interface, struct diagnosis *out)
{
    const struct returns *returns = &interface->returns;
    const struct neighbor *asked = returns->unanswered;
    if (asked && !asked->resolved &&
        interface->port->loop->now_ns - returns->request_back_ns < LOOP_MEMORY)
        DIAGNOSIS_ADD(out,
                      "there is a loop: our own %s requests for %s come back on %s, and nobody "
                      "answers them",
                      asked->ip.family == IPV6 ? "ND" : "ARP", ip_text(&asked->ip).s,
                      interface->port->name);
    else if (returns->sample_came_back)
        DIAGNOSIS_ADD(out, "there is a loop: our own packets came back on %s, and were not routed",
                      interface->port->name);
    else
        return false;
    DIAGNOSIS_ADD(out, "; " LINK_LOOP_ADVICE);
    return true;
}

void returns_note_icmp(struct interface *interface, const struct packet *packet)
{
    struct returns *returns = &interface->returns;
    struct icmp_error error;
    if (!icmp_read_error(packet, &error))
        return;
    uint64_t key = ip_hash(&error.dst, error.dst_port);
    struct icmp_record *record = table_find(&returns->icmp_errors, key);
    if (record ? icmp_is_redirect(&error) && !icmp_is_redirect(&record->error)
               : returns->icmp_errors.count == MOST_ICMP_ERRORS)
        return;
    if (!record) {
        record = allocate(1, sizeof *record);
        table_insert(&returns->icmp_errors, key, record);
    }
    *record = (struct icmp_record){error, interface->port->loop->now_ns};
    /* The host's own traffic may share the MAC. */
    if (interface_owns(interface, &error.src) || error.dst_port == TEST_FLOW_PORT ||
        (error.protocol != PROTOCOL_UDP && error.protocol != PROTOCOL_TCP))
        returns->latest_icmp = record;
}

const struct icmp_record *returns_find_icmp(const struct returns *returns,
                                            const struct ip_addr *dst, uint16_t dst_port)
{
    return table_find(&returns->icmp_errors, ip_hash(dst, dst_port));
}
