#include "control/protocol.h"
#include "node/bfd/diagnosis.h"

static void write_session(struct record row, const struct bfd_endpoint *endpoint)
{
    const struct bfd_status *status = endpoint->status;
    const struct bfd_config *config = endpoint->config;
    RECORD(
        row, "", fact_text("node", endpoint->interface->node->config->name),
        fact_or_null(fact_text("name", config->entry->name)),
        fact_bfd_state("state", status->state),
        fact_bfd_state("remote_state", status->remote_state),
        fact_if(status->diag, fact_text("diag", bfd_diag_name(status->diag))),
        fact_if(status->remote_diag, fact_text("remote_diag", bfd_diag_name(status->remote_diag))),
        fact_text("path", bfd_path_text(&config->path).s),
        fact_integer("tx_us", status->tx_interval_ns / MICROSECOND),
        fact_integer("detect_us", status->detection_ns / MICROSECOND),
        fact_count("multiplier", config->entry->timers.detect_mult),
        fact_count("my_disc", status->local_disc), fact_count("your_disc", status->remote_disc),
        fact_count("source_port", config->path.src_port),
        fact_text("auth", bfd_auth_words[config->entry->keys.type]),
        fact_flag("polling", status->polling), fact_flag("learnt", endpoint->learnt),
        fact_flag("silenced", endpoint->muted),
        fact_text("reason", status->state == BFD_UP ? NULL
                            : endpoint->muted ? "it was failed on purpose; 'restore' ends that"
                                              : bfd_diagnose(endpoint).s));
}

static void session_rows(struct record_list *rows, struct host *host)
{
    for (struct session_walk walk = {0}; lab_next_session(host->lab, &walk);)
        write_session(record_item(rows), walk.endpoint);
}

static void count(const struct node *node, struct record_list *rows)
{
    const struct bfd_counters *counters = &node->bfd->counters;
    if (counters->tx || node->config->session_count) {
        counter_add_packets(rows, node, "bfd", "sent", counters->tx);
        counter_add_packets(rows, node, "bfd", "received", counters->rx);
        counter_add_packets(rows, node, "bfd", "timeouts", counters->timeouts);
    }
    counter_add_drops(rows, node, "bfd", "no-session", counters->unmatched);
    for (enum bfd_objection i = 0; i < OBJECTION_COUNT; i++)
        counter_add_drops(rows, node, "bfd", bfd_objection_name(i), counters->discards[i]);
}

/* The reference PE numbers its ports in the order in which the sessions need them. */
static size_t running_port(const struct node_config *running, const struct port_config *wanted)
{
    size_t port = 0;
    while (port < running->port_count && (strcmp(running->ports[port].name, wanted->name) != 0 ||
                                          !vlan_same(&running->ports[port].vlans, &wanted->vlans)))
        port++;
    return port;
}

static void check(struct change *change)
{
    for (size_t n = 0; n < change->running->node_count; n++) {
        const struct node_config *running = &change->running->nodes[n];
        const struct node_config *wanted = &change->wanted->nodes[n];
        for (size_t i = 0; i < wanted->port_count; i++)
            if (running_port(running, &wanted->ports[i]) == running->port_count)
                change->restart_reason = "the reference PE needs another port";
    }
}

/* The reader numbers source ports by their sessions' places, which a change may shift. */
static void free_default_ports(struct profile *profile)
{
    size_t place = 0;
    for (size_t n = 0; n < profile->node_count; n++) {
        for (size_t i = 0; i < profile->nodes[n].session_count; i++) {
            struct bfd_path *path = &profile->nodes[n].sessions[i].path;
            size_t usual = FIRST_DYNAMIC_PORT + place++ % DYNAMIC_PORTS;
            path->src_port = path->src_port == usual ? 0 : path->src_port;
            path->outer_src_port = path->outer_src_port == usual ? 0 : path->outer_src_port;
        }
    }
}

static void apply(struct change *change)
{
    free_default_ports(change->wanted);
    if (change->wanted->node_count == 1)
        for (struct bfd_entry *entry = change->wanted->entries; entry; entry = entry->next)
            entry->port =
                running_port(change->running->nodes, &change->wanted->nodes->ports[entry->port]);

    for (size_t n = 0; n < change->running->node_count; n++) {
        struct node *node = &change->side->nodes[n];
        struct node_config *running = &change->running->nodes[n];
        struct node_config *wanted = &change->wanted->nodes[n];
        struct bfd_change_counts counts = bfd_service_change(
            node->bfd, node->interfaces, wanted->sessions, wanted->session_count);
        SWAP(running->sessions, wanted->sessions);
        SWAP(running->session_count, wanted->session_count);
        change_note(change, node, counts.removed, "BFD session", "ended");
        change_note(change, node, counts.added, "BFD session", "started");
        change_note(change, node, counts.retimed, "BFD session", "given new timers");
        change->resets_findings |= counts.added > 0;
    }
    SWAP(change->running->entries, change->wanted->entries);
    lab_list_sessions(change->host->lab);
}

static const struct view views[] = {
    {"bfd", "BFD sessions, from the profile and from routes", "name node", "state",
     "up down init admin-down", "node name state tx_us detect_us path", .lab_rows = session_rows},
    {0},
};

const struct protocol bfd_protocol = {views, (const char *const[]){"bfd", NULL}, check, apply,
                                      count};
