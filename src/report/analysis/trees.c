/* The multipoint BFD trees of a capture. */
#include "report/analysis/sections.h"

enum { FEW_TAILS = 5 };

static struct text tree_tunnel_text(const struct tree_history *tree)
{
    if (tree->encap == ENCAP_MPLS)
        return tree->form ? text_format("mpls LSP %u, %s", tree->service, tree->form)
                          : text_format("mpls, last label %u", tree->service);
    return text_format("%s to %s",
                       tree->encap == ENCAP_VXLAN ? text_format("vxlan VNI %u", tree->service).s
                                                  : "udp",
                       ip_text(&tree->group).s);
}

static struct text tail_text(const struct tail_history *tail)
{
    return tail->ip.family ? ip_text(&tail->ip) : text_format("label %u", tail->label);
}

static const char *event_sentence(const struct tree_event *event)
{
    if (event->kind == TREE_HEAD_STATE)
        return MOMENT "head says {to}\n";
    if (event->kind == TREE_HEAD_INTERVAL)
        return MOMENT "head changes its interval to {length_us}\n";
    if (event->kind == TREE_HEAD_QUIET)
        return MOMENT "head quiet [for {length_us}|to the end of the capture]\n";
    if (event->to == TAIL_REPORTED_DOWN)
        return MOMENT "tail {tail} reported Down: {diag}\n";
    if (event->to == TAIL_UP)
        return MOMENT "tail {tail} is up\n";
    return MOMENT "tail {tail} did not answer this Poll, so its state is unknown\n";
}

static void write_event(struct record record, const struct tree_event *event)
{
    static const char *const kinds[] = {"head-state", "head-interval", "head-quiet", "tail"};
    bool lasts = (event->kind == TREE_HEAD_INTERVAL || event->kind == TREE_HEAD_QUIET) &&
                 event->length_ns != NEVER;
    RECORD(record, event_sentence(event), fact_text("event", kinds[event->kind]),
           fact_count("frame", event->frame), fact_time("time_us", event->time_ns),
           fact_text("tail", event->tail ? tail_text(event->tail).s : NULL),
           event->kind == TREE_HEAD_STATE
               ? fact_bfd_state("to", event->to)
               : fact_text("to", event->tail ? tail_view_words[event->to] : NULL),
           fact_bfd_diag("diag", event->diag),
           fact_if(lasts, fact_duration("length_us", event->length_ns)));
}

static void write_events(struct record record, const struct tree_history *tree)
{
    struct record_list events = record_list(record, "events", EVENTS_SHOWN);
    /* With many tails, their first answers would crowd out the failures. */
    bool skips_tails_up = !record.all && tree->tail_count > FEW_TAILS;
    for (const struct tree_event *event = tree->events; event < tree->events + tree->event_count;
         event++) {
        bool of_tail = event->kind == TREE_TAIL_VIEW;
        skips_tails_up &= !of_tail || event->to == TAIL_UP;
        write_event(record_item_shown_if(&events, !(of_tail && skips_tails_up)), event);
    }
    record_more(&events, tree->events_dropped, "  and {more} more events\n");
}

static void write_tails(struct record record, const struct tree_history *tree)
{
    size_t counts[TAIL_VIEW_COUNT] = {0};
    for (size_t i = 0; i < tree->tail_count; i++)
        counts[tree->tails[i]->client.view]++;
    if (tree->tail_count)
        record_say(record, "  Tails at the end: %zu up, %zu reported down, %zu unknown\n",
                   counts[TAIL_UP], counts[TAIL_REPORTED_DOWN], counts[TAIL_UNKNOWN]);
    else
        record_say(record, "  No tail speaks in the capture.\n");
    struct record_list tails = record_list(record, "tails", ITEMS_SHOWN);
    for (size_t i = 0; i < tree->tail_count; i++) {
        const struct tail_history *tail = tree->tails[i];
        RECORD(record_item_shown_if(&tails, record.all || tail->client.view != TAIL_UP),
               "    {address}: {state}; {notifications} notification{s}, {finals} Final{s} from "
               "the head, {unicast_polls} unicast Poll{s}\n",
               fact_text("address", tail_text(tail).s),
               fact_text("state", tail_view_words[tail->client.view]),
               fact_count("discriminator", tail->client.remote_disc),
               fact_count("answers", tail->answers),
               fact_count("notifications", tail->notifications), fact_count("finals", tail->finals),
               fact_count("unicast_polls", tail->unicast_polls));
    }
}

static void write_tree(struct record record, const struct tree_history *tree, size_t number)
{
    static const char *const modes[] = {"asks for no reports", "takes notifications",
                                        "polls its tails", "polls its tails, by unicast too"};
    const struct bfd_control *timers = tree->last_up.version ? &tree->last_up : &tree->last;
    RECORD(record,
           "\nTree {_number}: head [{head}|with no address], {tunnel}, discriminator "
           "{discriminator}, {packets} packet{s}\n"
           "  advertises TX {tx_interval_us}, RX {rx_interval_us}, multiplier {multiplier}; "
           "{mode}\n[  sends every {_shortest} to {_longest} while Up\n]",
           fact_count("_number", number), fact_ip("head", &tree->head),
           fact_text("tunnel", tree_tunnel_text(tree).s),
           fact_count("discriminator", timers->my_disc),
           fact_worded(fact_text("mode", p2mp_mode_words[tree->mode]), modes[tree->mode]),
           fact_count("packets", tree->packets),
           fact_duration("tx_interval_us", from_us(timers->desired_tx_us)),
           fact_duration("rx_interval_us", from_us(timers->required_rx_us)),
           fact_count("multiplier", timers->detect_mult),
           fact_if(tree->gaps, fact_duration("_shortest", tree->shortest_ns)),
           fact_duration("_longest", tree->longest_ns));
    write_events(record, tree);
    write_tails(record, tree);
    record_move_last(record, "events");
}

void section_trees(struct record record, const struct analysis *analysis)
{
    struct record_list trees = record_list(record, "trees", ITEMS_SHOWN);
    for (size_t i = 0; i < analysis->trees.count; i++)
        write_tree(record_item(&trees), analysis->trees.trees[i], i + 1);
    record_more(&trees, 0, "\n{more} more trees are not shown. --all shows every one.\n");
}
