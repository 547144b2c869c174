#include "node/flows/account.h"

#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "node/core/node.h"
#include "node/flows/ledger.h"

/* A traced packet that nobody has seen for this long has ended its way. */
#define TRACE_PATIENCE (50 * MILLISECOND)

struct flow_accounts {
    struct flow_account *accounts;
    size_t count;
    struct link_watch *watches;
};

static void note_link(void *context, struct interface *interface)
{
    const struct flow_accounts *self = context;
    struct text cause =
        text_format("%s/%s", interface->node->config->name, interface->config->name);
    for (size_t i = 0; i < self->count; i++)
        packet_tracker_begin_episode(self->accounts[i].tracker,
                                     interface_is_up(interface) ? EPISODE_RECOVERY
                                                                : EPISODE_FAILURE,
                                     cause.s, interface->port->loop->now_ns);
}

static void watch_links(struct flow_accounts *self, struct node *nodes, size_t node_count)
{
    size_t count = 0;
    for (size_t n = 0; n < node_count; n++)
        count += nodes[n].config->port_count;
    struct link_watch *watch = self->watches = allocate(count, sizeof *watch);
    for (const struct node *node = nodes; node < nodes + node_count; node++) {
        for (size_t i = 0; i < node->config->port_count; i++, watch++) {
            *watch = (struct link_watch){.changed = note_link, .context = self};
            interface_watch_link(&node->interfaces[i], watch);
        }
    }
}

struct flow_accounts *flow_accounts_create(struct flow_ledger *ledger, size_t node_count)
{
    struct flow_accounts *self = allocate(1, sizeof *self);
    self->count = ledger->flow_count;
    self->accounts = allocate(self->count, sizeof *self->accounts);
    for (size_t i = 0; i < self->count; i++) {
        struct flow *flow = ledger->flows[i];
        flow->account = &self->accounts[i];
        flow->account->flow = flow;
        flow->account->tracker = packet_tracker_create(flow->window);
    }
    watch_links(self, ledger->nodes, node_count);
    return self;
}

void flow_accounts_destroy(struct flow_accounts *self)
{
    if (!self)
        return;
    for (size_t i = 0; i < self->count; i++) {
        packet_tracker_destroy(self->accounts[i].tracker);
        free(self->accounts[i].paths);
    }
    free(self->accounts);
    free(self->watches);
    free(self);
}

bool flow_account_find(const struct node *node, const uint8_t *bytes, size_t size,
                       struct accounted_packet *packet)
{
    if (!node->ledger || !node->ledger->flow_count)
        return false;
    *packet = (struct accounted_packet){.node = node};
    packet->payload_bytes = test_payload_find(bytes, size, &packet->payload);
    const struct flow *flow =
        packet->payload_bytes ? table_find(&node->ledger->by_id, packet->payload.flow) : NULL;
    packet->account = flow ? flow->account : NULL;
    return packet->account;
}

void flow_account_aim(struct accounted_packet *packet, uint64_t egress)
{
    packet->bypassed |= packet_tracker_aim(packet->account->tracker, &packet->payload, egress);
}

static bool same_hop(const struct hop *a, const struct hop *b)
{
    return a->node == b->node && a->action == b->action &&
           strcmp(a->came_to.s, b->came_to.s) == 0 && strcmp(a->sent_to.s, b->sent_to.s) == 0;
}

static bool same_path(const struct packet_path *a, const struct packet_path *b)
{
    for (size_t i = 0; i < min_size(a->hop_count, HOPS_KEPT); i++)
        if (!same_hop(&a->hops[i], &b->hops[i]))
            return false;
    return a->hop_count == b->hop_count;
}

static void end_trace(struct flow_account *account)
{
    size_t count = account->path_count;
    if (account->traced_last_ns && account->tracing.hop_count && count < PATHS_KEPT &&
        (!count || !same_path(&account->tracing, &account->paths[count - 1]))) {
        account->paths = grow_array(account->paths, count, sizeof *account->paths);
        account->paths[account->path_count++] = account->tracing;
    }
    account->traced_last_ns = 0;
}

static struct hop *add_hop(struct flow_account *account, const struct node *node,
                           const struct test_payload *payload)
{
    struct packet_path *path = &account->tracing;
    if (!account->traced_last_ns || payload->sequence != account->traced)
        return NULL;
    account->traced_last_ns = account->flow->ledger->loop->now_ns;
    struct hop *hop = path->hop_count < HOPS_KEPT ? &path->hops[path->hop_count] : &path->last;
    path->hop_count++;
    *hop = (struct hop){.node = node};
    return hop;
}

struct hop *flow_account_pass(const struct accounted_packet *packet, uint8_t ttl)
{
    struct flow_account *account = packet->account;
    const struct node *node = packet->node;
    const struct test_payload *payload = &packet->payload;
    unsigned point = 0;
    while (point < FATE_POINTS && account->points[point] && account->points[point] != node)
        point++;
    if (point < FATE_POINTS)
        account->points[point] = node;
    if (packet->bypassed)
        packet_tracker_bypass(account->tracker, payload);
    enum visit visit = packet_tracker_pass(account->tracker, payload, point, ttl);
    if (visit != VISIT_COPY)
        flow_ledger_note(node->ledger, node, "forwarding",
                         packet->bypassed ? FLOW_BYPASS : FLOW_PRIMARY, packet->payload_bytes,
                         TEST_PAYLOAD_SIZE);
    struct hop *hop = add_hop(account, node, payload);
    account->tracing.loops |= hop && visit == VISIT_LOOP;
    return hop;
}

void flow_account_send(struct flow_account *account, const struct test_payload *payload)
{
    if (!account)
        return;
    packet_tracker_send(account->tracker, payload);
    if (account->traced_last_ns && payload->sent_ns - account->traced_last_ns < TRACE_PATIENCE)
        return;
    end_trace(account);
    account->tracing = (struct packet_path){.sent_ns = payload->sent_ns};
    account->traced = payload->sequence;
    account->traced_last_ns = max_i64(payload->sent_ns, 1);
}

void flow_account_arrive(struct flow_account *account, const struct interface *interface,
                         const struct test_payload *payload, bool right_ce)
{
    if (!account)
        return;
    packet_tracker_deliver(account->tracker, payload, right_ce, interface->port->loop->now_ns);
    struct hop *hop = add_hop(account, interface->node, payload);
    if (!hop)
        return;
    hop->action = right_ce ? "delivered" : "wrong_ce";
    hop->comment = right_ce ? "delivered" : "WRONG CE";
    hop->sent_to = text_format("on %s", interface->config->name);
}

void flow_account_settle(struct flow_account *account, int64_t sent_by_ns)
{
    if (!account)
        return;
    packet_tracker_settle(account->tracker, sent_by_ns);
    if (sent_by_ns == NEVER)
        end_trace(account);
}
