/* BGP neighbors. One that is removed stays in its speaker's array, Idle, and a new one takes one of
 * the spare places there. */

#include "control/protocol.h"
#include "node/bgp/speaker.h"
#include "profile/route.h"

static void neighbor_rows(struct record_list *rows, struct host *host)
{
    for (size_t i = 0; i < host->lab->neighbor_count; i++) {
        const struct bgp_neighbor *neighbor = host->lab->neighbors[i];
        const struct bgp_neighbor_config *config = neighbor->config;
        struct record row = record_item(rows);
        RECORD(row, "", fact_or_null(fact_text("name", config->name)),
               fact_text("local", ip_text(&config->peering.local).s),
               fact_text("address", ip_text(&config->peering.remote).s),
               fact_count("as", config->as),
               fact_integer("hold_us", neighbor->status->hold_ns / MICROSECOND));
        bgp_log_neighbor(row, neighbor);
    }
}

static void count(const struct node *node, struct record_list *rows)
{
    struct bgp_counters total = {0};
    uint64_t malformed = 0;
    if (!node->bgp)
        return;
    for (size_t i = 0; i < node->bgp->neighbor_count; i++) {
        const struct bgp_counters *counters = &node->bgp->neighbors[i].counters;
        total.messages_sent += counters->messages_sent;
        total.messages_received += counters->messages_received;
        total.routes_ignored += counters->routes_ignored;
        total.routes_unsendable += counters->routes_unsendable;
        malformed += counters->updates_received - counters->by_outcome[BGP_ACCEPT];
    }
    counter_add_packets(rows, node, "bgp", "sent", total.messages_sent);
    counter_add_packets(rows, node, "bgp", "received", total.messages_received);
    counter_add_drops(rows, node, "bgp", "malformed-update", malformed);
    counter_add_drops(rows, node, "bgp", "route-ignored", total.routes_ignored);
    counter_add_drops(rows, node, "bgp", "route-unsendable", total.routes_unsendable);
}

static bool same_session(const struct bgp_neighbor_config *a, const struct bgp_neighbor_config *b)
{
    return ip_equal(&a->peering.local, &b->peering.local) &&
           ip_equal(&a->peering.remote, &b->peering.remote) && a->peering.port == b->peering.port &&
           strcmp(a->peering.password, b->peering.password) == 0 && a->as == b->as &&
           a->role == b->role && a->hold_time_s == b->hold_time_s && a->retry_ns == b->retry_ns &&
           a->families == b->families && a->two_octet_as == b->two_octet_as;
}

static const struct bgp_neighbor_config *find_same(const struct bgp_config *config,
                                                   const struct bgp_neighbor_config *wanted)
{
    for (size_t i = 0; i < config->neighbor_count; i++)
        if (same_session(&config->neighbors[i], wanted))
            return &config->neighbors[i];
    return NULL;
}

/* Static routes are installed only when a node starts. */
static bool has_routes(const struct node_config *running, const struct node_config *wanted)
{
    for (size_t i = 0; i < wanted->static_route_count; i++)
        if (wanted->static_routes[i].resolves_on_use &&
            !static_route_to(running, &wanted->static_routes[i].prefix.address))
            return false;
    return true;
}

static bool same_speaker(const struct bgp_config *a, const struct bgp_config *b)
{
    return a && b && a->as == b->as && ip_equal(&a->router_id, &b->router_id) &&
           ip_equal(&a->next_hop, &b->next_hop) && a->reflector == b->reflector;
}

static void check_node(struct change *change, const struct node *node,
                       const struct bgp_config *wanted)
{
    if (!same_speaker(node->config->bgp, wanted) ||
        !has_routes(node->config, &change->wanted->nodes[node - change->side->nodes])) {
        change->restart_reason =
            "a BGP speaker, ours or the reference PE's, comes, goes or changes its identity";
        return;
    }
    size_t needed = node->bgp->neighbor_count;
    for (size_t i = 0; i < wanted->neighbor_count; i++) {
        if (find_same(node->config->bgp, &wanted->neighbors[i]))
            continue;
        if (!stream_host_check(node->host, &wanted->neighbors[i].peering, change->error))
            return;
        needed++;
    }
    if (needed > node->bgp->neighbor_capacity)
        change->restart_reason = "a speaker has used up its spare places for neighbors";
}

static void check(struct change *change)
{
    for (size_t n = 0; n < change->running->node_count && !change->error->status; n++)
        if (change->running->nodes[n].bgp || change->wanted->nodes[n].bgp)
            check_node(change, &change->side->nodes[n], change->wanted->nodes[n].bgp);
}

static size_t keep_or_end(struct bgp_speaker *speaker, const struct bgp_config *wanted)
{
    size_t ended = 0;
    for (struct bgp_neighbor *neighbor = speaker->neighbors;
         neighbor < speaker->neighbors + speaker->neighbor_count; neighbor++) {
        if (neighbor->removed)
            continue;
        const struct bgp_neighbor_config *config = find_same(wanted, neighbor->config);
        if (config) {
            neighbor->config = config;
            continue;
        }
        bgp_neighbor_remove(neighbor);
        ended++;
    }
    return ended;
}

static void add_neighbor(struct change *change, struct node *node,
                         const struct bgp_neighbor_config *config)
{
    struct error error = {0};
    struct bgp_neighbor *neighbor =
        bgp_speaker_add_neighbor(node->bgp, config, change->host->options.seed, &error);
    if (neighbor)
        bgp_neighbor_start(neighbor);
    else if (change->notes)
        json_array_append_new(change->notes, json_text(error.message));
}

static void apply(struct change *change)
{
    for (size_t n = 0; n < change->running->node_count; n++) {
        struct node *node = &change->side->nodes[n];
        struct bgp_config *running = change->running->nodes[n].bgp;
        struct bgp_config *wanted = change->wanted->nodes[n].bgp;
        size_t started = 0;
        if (!running)
            continue;
        change_note(change, node, keep_or_end(node->bgp, wanted), "BGP session", "ended");
        for (size_t i = 0; i < wanted->neighbor_count; i++) {
            if (!find_same(running, &wanted->neighbors[i])) {
                add_neighbor(change, node, &wanted->neighbors[i]);
                started++;
            }
        }
        change_note(change, node, started, "BGP session", "started");
        SWAP(running->neighbors, wanted->neighbors);
        SWAP(running->neighbor_count, wanted->neighbor_count);
    }
    lab_list_sessions(change->host->lab);
}

static const struct view views[] = {
    {"bgp", "BGP neighbors", "name address", "state",
     "established idle connect active opensent openconfirm",
     "name local address as state routes_sent routes_received flaps", .lab_rows = neighbor_rows},
    {0},
};

static const char *const live_keys[] = {
    "bgp.neighbors", "bgp.role", "bgp.tcp-port",      "bgp.families",   "bgp.connect-retry",
    "bgp.hold-time", "bgp.auth", "bgp.four-octet-as", "bgp.max-routes", NULL};

const struct protocol bgp_protocol = {views, live_keys, check, apply, count};
