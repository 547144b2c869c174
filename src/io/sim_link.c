#include "io/sim_link.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "base/random.h"

#define DEFAULT_DELAY (100 * MICROSECOND)

struct queued_frame {
    struct queued_frame *next;
    int64_t arrival_ns;
    size_t size;
    uint8_t data[];
};

struct sim_port {
    struct port port;
    struct sim_port *far_end;
    struct link_conditions conditions;
    struct random random;
    struct queued_frame *first; /* on their way here, in the order sent */
    struct queued_frame *last;
};

static void sim_send(struct port *port, const uint8_t *data, size_t size)
{
    struct sim_port *end = (struct sim_port *)port;
    const struct link_conditions *conditions = &end->conditions;
    if (conditions->cut || random_below(&end->random, 1000) < conditions->loss_permille)
        return;
    struct queued_frame *frame = allocate(1, sizeof *frame + size);
    frame->arrival_ns = port->loop->now_ns + max_i64(conditions->delay_ns, 1);
    frame->size = size;
    memcpy(frame->data, data, size);
    struct sim_port *far_end = end->far_end;
    *(far_end->first ? &far_end->last->next : &far_end->first) = frame;
    far_end->last = frame;
}

static int64_t sim_next_arrival(const struct port *port)
{
    const struct sim_port *end = (const struct sim_port *)port;
    return end->first ? end->first->arrival_ns : NEVER;
}

static void sim_drain(struct port *port, UNUSED bool fd_error)
{
    struct sim_port *end = (struct sim_port *)port;
    while (end->first && end->first->arrival_ns <= port->loop->now_ns) {
        struct queued_frame *frame = end->first;
        end->first = frame->next;
        port_deliver(
            port, &(struct timed_frame){frame->data, frame->size, frame->size, port->loop->now_ns});
        free(frame);
    }
}

static void sim_close(struct port *port)
{
    struct sim_port *end = (struct sim_port *)port;
    while (end->first) {
        struct queued_frame *frame = end->first;
        end->first = frame->next;
        free(frame);
    }
    free(end);
}

static const struct port_driver sim_driver = {
    .send = sim_send,
    .drain = sim_drain,
    .next_arrival = sim_next_arrival,
    .close = sim_close,
};

static struct sim_port *create_end(struct loop *loop, const char *name, uint64_t seed)
{
    struct sim_port *end = allocate(1, sizeof *end);
    end->port = (struct port){.driver = &sim_driver, .fd = -1};
    snprintf(end->port.name, sizeof end->port.name, "%s", name);
    loop_add_port(loop, &end->port);
    /* The range for documentation (RFC 9542 section 2.1.4). */
    end->port.mac =
        mac_add((struct mac_addr){{0x00, 0x00, 0x5e, 0x00, 0x53, 0x01}}, end->port.index);
    end->conditions.delay_ns = DEFAULT_DELAY;
    end->random.state = mix_bits(seed + end->port.index);
    return end;
}

void sim_link_create(struct loop *loop, const char *name, uint64_t seed, struct port *ends[2])
{
    struct sim_port *near_end = create_end(loop, name, seed);
    struct sim_port *far_end = create_end(loop, name, seed);
    near_end->far_end = far_end;
    far_end->far_end = near_end;
    ends[0] = &near_end->port;
    ends[1] = &far_end->port;
}

struct link_conditions *sim_link_conditions(struct port *end)
{
    return &((struct sim_port *)end)->conditions;
}
