#include "control/protocol.h"
#include "node/p2mp/service.h"

static void tree_rows(struct record_list *rows, struct host *host)
{
    for (size_t i = 0; i < host->lab->tree_count; i++) {
        const struct p2mp_tree *tree = host->lab->trees[i];
        struct record row = record_item(rows);
        p2mp_log_tree(row, tree, "reason");
        RECORD(row, "", fact_text("node", tree->interface->node->config->name),
               fact_count("interval_us", tree->config.timers.desired_tx_us));
        record_move_last(row, "reason");
    }
}

static void tail_rows(struct record_list *rows, struct host *host)
{
    for (size_t i = 0; i < host->lab->tree_count; i++) {
        const struct p2mp_config *config = &host->lab->trees[i]->config;
        struct record_list tails = record_rows();
        p2mp_log_tails(&tails, host->lab->trees[i]);
        for (size_t t = 0; t < json_array_size(tails.record.json); t++) {
            size_t number = (config->role == P2MP_HEAD ? t : t % config->tail_count) + 1;
            struct record row = record_item(rows);
            RECORD(row, "", fact_text("tree", config->name), fact_count("number", number),
                   fact_text("head", NULL));
            json_object_update(row.json, json_array_get(tails.record.json, t));
        }
        json_decref(tails.record.json);
    }
}

static void count(const struct node *node, struct record_list *rows)
{
    struct p2mp_tree total = {0};
    for (const struct p2mp_tree *tree = node->p2mp->trees;
         tree < node->p2mp->trees + node->p2mp->count; tree++) {
        total.tx += tree->tx;
        total.rx += tree->rx;
        total.discarded += tree->discarded;
        total.rate_limited += tree->rate_limited;
        total.refused += tree->refused;
    }
    if (!node->p2mp->count)
        return;
    counter_add_packets(rows, node, "p2mp", "sent", total.tx);
    counter_add_packets(rows, node, "p2mp", "received", total.rx);
    counter_add_drops(rows, node, "p2mp", "discarded", total.discarded);
    counter_add_drops(rows, node, "p2mp", "rate-limit", total.rate_limited);
    counter_add_drops(rows, node, "p2mp", "session-limit", total.refused);
}

static void apply(struct change *change)
{
    for (size_t n = 0; n < change->running->node_count; n++) {
        struct node *node = &change->side->nodes[n];
        size_t retimed = 0;
        for (size_t i = 0; i < node->p2mp->count; i++)
            retimed += p2mp_tree_retime(&node->p2mp->trees[i], &change->wanted->nodes[n].trees[i]);
        change_note(change, node, retimed, "tree", "given new timers");
    }
}

static const struct view views[] = {
    {"trees", "Multipoint BFD trees", "name node", NULL, "",
     "node name role mode interval_us up down unknown tx rx", .lab_rows = tree_rows},
    {"tails", "The tails of the trees", "tree address", "state", "up down unknown reported-down",
     "tree number address state head discriminator", .lab_rows = tail_rows},
    {0},
};

const struct protocol p2mp_protocol = {
    views, (const char *const[]){"p2mp.interval", "p2mp.multiplier", "p2mp.poll-interval", NULL},
    NULL, apply, count};
