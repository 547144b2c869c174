/* What `run` shows of segments, bonds and forwarding. */
#include "base/memory.h"
#include "report/run/run_log.h"

enum { SEGMENTS_SHOWN = 20 };

static struct text tags_text(const struct evpn_segment *segment)
{
    size_t won = 0;
    size_t count = 0;
    for (const struct attachment *each = segment->attachments; each;
         each = each->next_on_segment, count++)
        won += each->role == DF_ROLE_DF;
    return count ? text_format("df for %zu of %zu tags", won, count)
                 : text_format("%s for tag 0", df_role_name(segment->role));
}

/* "df among 2 PEs by hrw in Port Mode; the DF is 192.0.2.1" */
static struct text status_text(const struct evpn_segment *segment, const struct df_result *result)
{
    const struct df_ballot *ballot = &segment->machine.in_force;
    if (segment->down_reason)
        return text_format("down: %s", segment->down_reason);
    if (!ballot->count)
        return text_format("waiting for the other PEs");
    struct text terms = text_format("among %zu PE%s by %s", ballot->count, plural(ballot->count),
                                    df_algorithm_text(result->terms.algorithm).s);
    if (!segment->per_port)
        return text_format("%s %s%s%s", tags_text(segment).s, terms.s,
                           result->terms.fallback ? "; " : "",
                           df_fallback_text(ballot, &result->terms).s);
    return text_format(
        "%s %s in Port Mode; the DF is %s", df_role_name(segment->role), terms.s,
        result->df == DF_NOBODY ? "nobody" : ip_text(&ballot->candidates[result->df].address).s);
}

static struct fact fact_winner(const char *key, const struct evpn_segment *segment, int index)
{
    return segment->per_port && index != DF_NOBODY
               ? fact_ip(key, &segment->machine.in_force.candidates[index].address)
               : fact_text(key, NULL);
}

/* A segment lists its attachments from the last to the first. */
static void write_tags(struct record record, const struct evpn_segment *segment)
{
    json_t *tags = record_list(record, "tags", 0).record.json;
    for (const struct attachment *each = segment->attachments; tags && each && !segment->per_port;
         each = each->next_on_segment) {
        struct record tag = record_of_json(json_object());
        json_array_insert_new(tags, 0, tag.json);
        RECORD(tag, "", fact_count("tag", each->instance->config->df_tag),
               fact_text("role", df_role_name(each->role)));
    }
}

void evpn_log_segment(struct record record, const struct evpn_segment *segment)
{
    if (!record_is_used(record))
        return;
    const struct df_ballot *ballot = &segment->machine.in_force;
    struct df_result result = df_machine_result(&segment->machine, 0);
    RECORD(record, "{node} segment {esi}: {_status}\n",
           fact_text("node", segment->evpn->node->config->name),
           fact_text("esi", esi_text(&segment->config->esi).s),
           fact_text("_status", status_text(segment, &result).s),
           fact_text("state", df_state_name(segment->machine.state)),
           fact_text("down_reason", segment->down_reason),
           fact_text("role", df_role_name(segment->role)), fact_flag("standby", segment->standby),
           fact_flag("port_mode", segment->per_port),
           fact_text("algorithm", df_algorithm_text(result.terms.algorithm).s),
           fact_flag("fallback", ballot->count && result.terms.fallback),
           fact_winner("df", segment, result.df), fact_winner("bdf", segment, result.backup));
    struct record_list members = record_list(record, "members", 0);
    for (const struct df_candidate *pe = ballot->candidates;
         pe < ballot->candidates + ballot->count; pe++)
        RECORD(record_item(&members), "", fact_text("address", ip_text(&pe->address).s),
               fact_text("algorithm",
                         pe->offer.present ? df_algorithm_text(pe->offer.algorithm).s : "none"),
               fact_text("capabilities", df_capabilities_text(pe->offer.capabilities).s),
               fact_count("preference", pe->offer.preference));
    write_tags(record, segment);
    RECORD(record, "", fact_count("elections", segment->elections));
}

void evpn_log_link(struct record record, const struct circuit *circuit, size_t link)
{
    RECORD(record, "{node} link {port}: {status}\n", fact_text("node", circuit->node->config->name),
           fact_text("port", circuit->links[link]->config->name),
           fact_if(circuit->config->is_bond, fact_text("bond", circuit->config->name)),
           fact_text("status", circuit->statuses[link]));
    if (!circuit->lacp)
        return;
    const struct lacp_port *port = &circuit->lacp->links[link];
    RECORD(record_object(record, "lacp"), "",
           fact_text("state", lacp_state_text(port->actor.state).s),
           fact_text("partner_state", lacp_state_text(port->partner.state).s),
           fact_text("partner_system", mac_text(&port->partner.system).s),
           fact_count("partner_key", port->partner.key));
}

static void on_segment_changed(void *context, const struct evpn_segment *segment)
{
    struct record event = run_log_begin_event(context, "segment", true);
    evpn_log_segment(event, segment);
    run_log_end_event(context, event);
}

static void on_link_changed(void *context, struct circuit *circuit, size_t link)
{
    struct record event = run_log_begin_event(context, "link", true);
    evpn_log_link(event, circuit, link);
    run_log_end_event(context, event);
}

/* Returns a watch for each circuit of each node. */
static void *start(struct run_log *log)
{
    const struct lab_side *side = &log->lab->ours;
    size_t circuit_count = 0;
    for (size_t n = 0; n < side->profile->node_count; n++)
        circuit_count += side->nodes[n].config->circuit_count;
    struct circuit_watch *watches = allocate(circuit_count, sizeof *watches);
    struct circuit_watch *watch = watches;
    for (struct node *node = side->nodes; node < side->nodes + side->profile->node_count; node++) {
        if (node->evpn)
            node->evpn->watcher = (struct evpn_watcher){on_segment_changed, log};
        for (size_t i = 0; i < node->config->circuit_count; i++, watch++) {
            *watch = (struct circuit_watch){.changed = on_link_changed, .context = log};
            circuit_watch(&node->circuits[i], watch);
        }
    }
    return watches;
}

static void stop(struct run_log *log, void *state)
{
    const struct lab_side *side = &log->lab->ours;
    struct circuit_watch *watch = state;
    for (struct node *node = side->nodes; node < side->nodes + side->profile->node_count; node++) {
        if (node->evpn)
            node->evpn->watcher = (struct evpn_watcher){0};
        for (size_t i = 0; i < node->config->circuit_count; i++)
            circuit_unwatch(&node->circuits[i], watch++);
    }
}

static void write_forwarding(struct record record, const struct evpn *evpn)
{
    const struct evpn_counters *counters = &evpn->counters;
    RECORD(record, "{node}: {to_access} frames to CEs, {to_core} to PEs, {local_macs} local MAC{s}",
           fact_text("node", evpn->node->config->name),
           fact_count("from_access", counters->from_access),
           fact_count("to_access", counters->to_access),
           fact_count("from_core", counters->from_core), fact_count("to_core", counters->to_core),
           fact_count("local_macs", evpn->local_macs.count));
    struct record drops = record_object(record, "drops");
    for (size_t i = 0; i < EVPN_DROPS; i++)
        if (counters->drops[i])
            record_counter(drops, ", {count} dropped ({name})", evpn_drop_words[i],
                           counters->drops[i]);
    record_say(record, "\n");
}

static void summarize(struct record summary, const struct lab *lab)
{
    struct record_list segments = record_list(summary, "segments", SEGMENTS_SHOWN);
    struct record_list links = record_list(summary, "links", NO_LIMIT);
    struct record_list forwarding = record_list(summary, "forwarding", NO_LIMIT);
    for (const struct node *node = lab->ours.nodes;
         node < lab->ours.nodes + lab->ours.profile->node_count; node++) {
        const struct evpn *evpn = node->evpn;
        for (size_t i = 0; evpn && i < evpn->config->segment_count; i++)
            evpn_log_segment(record_item(&segments), &evpn->segments[i]);
        for (const struct interface *link = node->interfaces;
             link < node->interfaces + node->config->port_count; link++)
            evpn_log_link(record_item_shown_if(&links, link->circuit->config->is_bond),
                          link->circuit, link->link);
        if (evpn)
            write_forwarding(record_item_shown_if(&forwarding, evpn->config->instance_count), evpn);
    }
    record_more(&segments, 0, "{more} more segments; --json lists them all\n");
}

const struct protocol_log evpn_log = {.start = start, .stop = stop, .summarize = summarize};
