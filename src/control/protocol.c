#include "control/protocol.h"

const struct protocol *const protocols[] = {
    &bfd_protocol,   &p2mp_protocol,   &bgp_protocol,   &routes_protocol, &evpn_protocol,
    &l3vpn_protocol, &egress_protocol, &flows_protocol, &lab_protocol,    NULL,
};

const struct view *view_at(size_t index)
{
    for (const struct protocol *const *protocol = protocols; *protocol; protocol++)
        for (const struct view *view = (*protocol)->views; view->name; view++)
            if (index-- == 0)
                return view;
    return NULL;
}

const struct view *view_find(const char *name, struct error *error)
{
    const struct view *view = NULL;
    bad_input(error, "there is no view %s; the views are", text_quoted(name).s);
    for (size_t i = 0; (view = view_at(i)) && strcmp(view->name, name) != 0; i++)
        ERROR_APPEND(error, " %s", view->name);
    if (view)
        *error = (struct error){0};
    return view;
}

json_t *view_rows(const struct view *view, struct host *host)
{
    struct record_list rows = record_rows();
    const struct lab_side *ours = &host->lab->ours;
    if (view->lab_rows)
        view->lab_rows(&rows, host);
    for (const struct node *node = ours->nodes; view->node_rows && node < side_end(ours); node++)
        view->node_rows(&rows, node);
    return rows.record.json;
}

static void add_counter(struct record_list *rows, const struct node *node, const char *protocol,
                        const char *counter, bool is_drop, uint64_t value)
{
    RECORD(record_item(rows), "", fact_text("node", node->config->name),
           fact_text("protocol", protocol), fact_text("counter", counter),
           fact_flag("drop", is_drop), fact_count("value", value));
}

void counter_add_packets(struct record_list *rows, const struct node *node, const char *protocol,
                         const char *counter, uint64_t value)
{
    add_counter(rows, node, protocol, counter, false, value);
}

void counter_add_drops(struct record_list *rows, const struct node *node, const char *protocol,
                       const char *reason, uint64_t value)
{
    if (value)
        add_counter(rows, node, protocol, reason, true, value);
}

void change_note(const struct change *change, const struct node *node, size_t count,
                 const char *thing, const char *outcome)
{
    if (count && change->notes)
        json_array_append_new(
            change->notes,
            json_text(text_format("%s%s%zu %s%s %s", node ? node->config->name : "",
                                  node ? ": " : "", count, thing, plural(count), outcome)
                          .s));
}
