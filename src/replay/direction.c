/* Which direction of a two-way capture to play against a live device. */
#include "base/duration.h"
#include "io/loop.h"
#include "replay/follow.h"
#include "wire/neighbor.h"

/* A device whose session is down sends BFD, or asks for its peer, about once a second. */
#define LONGEST_LISTEN (3 * SECOND)

struct listening {
    const struct session_table *sessions;
    const struct codepoints *codepoints;
    const struct replay_session *device; /* one that the live device had in the recording */
};

static void hear(void *context, const struct timed_frame *frame)
{
    struct listening *listening = context;
    struct packet packet;
    struct neighbor_message message;
    struct bfd_frame bfd;
    packet_decode(&packet, cursor_over(frame->data, frame->size, frame->wire_size),
                  listening->codepoints);
    if (bfd_frame_from_packet(&bfd, &packet) == FRAME_BFD)
        message.sender = bfd_frame_pe_header(&bfd)->src;
    else if (!neighbor_read(&packet.layers[0].payload, &bfd.link, &message))
        return;
    for (size_t i = 0; i < listening->sessions->count; i++)
        if (ip_equal(replay_session_source(listening->sessions->items[i]), &message.sender))
            listening->device = listening->sessions->items[i];
}

/* The device's other addresses show by their recorded MAC, unless every frame has the same. */
static void leave_out_device(struct session_table *sessions, const struct replay_session *device)
{
    const struct mac_addr *mac = &device->first.link.src;
    bool macs_differ = false;
    for (size_t i = 0; i < sessions->count; i++)
        macs_differ |= !mac_equal(&sessions->items[i]->first.link.src, mac);
    for (size_t i = 0; i < sessions->count; i++) {
        struct replay_session *session = sessions->items[i];
        session->played =
            !ip_equal(replay_session_source(session), replay_session_source(device)) &&
            !(macs_differ && mac_equal(&session->first.link.src, mac));
    }
}

static bool ask_for_side(const struct session_table *sessions, const char *interface,
                         struct error *error)
{
    bad_input(error,
              "the capture holds both directions of BFD, and what is heard on %s does not tell "
              "which is the device's. Choose the side to play with --from. The sessions are:",
              interface);
    for (size_t i = 0; i < min_size(sessions->count, 8); i++)
        ERROR_APPEND(error, "\n  %s", replay_session_text(sessions->items[i]).s);
    return false;
}

bool direction_choose(struct session_table *sessions, struct port *port,
                      const struct codepoints *codepoints, int64_t patience_ns, struct error *error)
{
    if (!session_table_find_two_way(sessions))
        return true;
    struct loop *loop = port->loop;
    struct listening listening = {.sessions = sessions, .codepoints = codepoints};
    struct port_listener listener = {.hear = hear, .context = &listening};
    port_listen(port, &listener);
    int64_t deadline_ns = loop_clock(loop) + min_i64(patience_ns, LONGEST_LISTEN);
    while (!listening.device && loop->now_ns < deadline_ns && !loop_interrupts(loop))
        loop_step(loop, deadline_ns);
    port_unlisten(port, &listener);
    if (listening.device)
        leave_out_device(sessions, listening.device);
    return !session_table_find_two_way(sessions) || ask_for_side(sessions, port->name, error);
}
