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

static void add_counter(json_t *rows, const struct node *node, const char *protocol,
                        const char *counter, bool is_drop, uint64_t value)
{
    json_array_append_new(rows,
                          json_pack("{s:o, s:s, s:s, s:b, s:I}", "node",
                                    json_text(node->config->name), "protocol", protocol, "counter",
                                    counter, "drop", is_drop, "value", (json_int_t)value));
}

void counter_add_packets(json_t *rows, const struct node *node, const char *protocol,
                         const char *counter, uint64_t value)
{
    add_counter(rows, node, protocol, counter, false, value);
}

void counter_add_drops(json_t *rows, const struct node *node, const char *protocol,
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
