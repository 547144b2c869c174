#include "node/protocols.h"

#include <stddef.h>
#include <stdlib.h>

#define PROTOCOL(member, state, options) extern const struct node_protocol member##_node_protocol;
#include "node/protocols.def"
#undef PROTOCOL

static const struct protocol_row {
    const struct node_protocol *protocol;
    size_t state_offset;
    size_t options_offset;
} rows[] = {
#define PROTOCOL(member, state, options)                                                           \
    {&member##_node_protocol, offsetof(struct node, member), offsetof(struct node_options, member)},
#include "node/protocols.def"
#undef PROTOCOL
};

static bool runs(const struct node *node, const struct protocol_row *row)
{
    const struct node *state = NULL; /* all pointers to structs have one form */
    memcpy(&state, (const char *)node + row->state_offset, sizeof(const struct node *));
    return state;
}

bool node_start(struct node *node, const struct node_options *options, struct error *error)
{
    circuits_start(node);
    node->fib = fib_create(node);
    for (const struct protocol_row *row = rows; row < rows + COUNT_OF(rows); row++)
        if (!row->protocol->start(node, (const char *)options + row->options_offset, error))
            return false;
    return true;
}

void node_fail(struct node *node, bool failed)
{
    node->failed = failed;
    for (size_t i = 0; i < node->config->port_count; i++)
        interface_hold(&node->interfaces[i], HOLD_NODE_FAILED, failed);
    for (const struct protocol_row *row = rows; row < rows + COUNT_OF(rows); row++)
        if (runs(node, row) && row->protocol->fail)
            row->protocol->fail(node);
}

static void shut_down(const struct protocol_row *row, struct node *nodes, size_t count)
{
    for (struct node *node = nodes; row->protocol->shut_down && node < nodes + count; node++) {
        if (!runs(node, row))
            continue;
        row->protocol->shut_down(node);
        for (size_t i = 0; i < node->config->port_count; i++)
            port_flush(node->interfaces[i].port);
    }
}

void nodes_shut_down(struct node *nodes, size_t count)
{
    for (int last = 0; last <= 1; last++)
        for (const struct protocol_row *row = rows; row < rows + COUNT_OF(rows); row++)
            if (row->protocol->shuts_down_last == last)
                shut_down(row, nodes, count);
}

bool node_is_shutting_down(const struct node *node)
{
    for (const struct protocol_row *row = rows; row < rows + COUNT_OF(rows); row++)
        if (runs(node, row) && row->protocol->is_shutting_down &&
            row->protocol->is_shutting_down(node))
            return true;
    return false;
}

void node_clear(struct node *node)
{
    for (size_t i = COUNT_OF(rows); i-- > 0;)
        if (runs(node, &rows[i]) && rows[i].protocol->stop)
            rows[i].protocol->stop(node);
    fib_destroy(node->fib);
    for (size_t i = 0; i < LISTEN_POINTS; i++)
        free(node->listeners[i].items);
    for (size_t i = 0; node->interfaces && i < node->config->port_count; i++)
        interface_clear(&node->interfaces[i]);
    circuits_stop(node);
    free(node->interfaces);
}
