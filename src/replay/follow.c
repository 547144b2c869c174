#include "replay/follow.h"

#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "node/core/interface.h"
#include "wire/neighbor.h"

#define HANDSHAKE_GAP (250 * MILLISECOND)
#define START_SPACING (20 * MICROSECOND)
/* A device may report a change of state only in its next packet, at the slow rate. */
#define STATE_REPORT_DELAY (1500 * MILLISECOND)
#define LONGEST_LINGER (60 * SECOND)
#define CHECK_GAP (5 * MILLISECOND)

/* Our interface on one VLAN. */
struct local_port {
    struct local_port *next;
    struct port_config config;
    struct interface interface;
    struct mac_addr peer_mac; /* of whoever last asked for us or sent us BFD */
};

struct follower {
    struct rewrite *rewrite;
    struct port *port;
    struct follow_options options;
    struct port_listener listener;
    struct session_table sessions;
    struct local_port *local_ports;
    int64_t start_ns;
    struct editor editor;
    /* The recorded frame that follower_plays saw last. */
    struct bfd_frame recorded;
    struct replay_session *recorded_session; /* NULL unless it is BFD */
};

static bool decode(const struct follower *follower, const struct timed_frame *frame,
                   struct bfd_frame *decoded)
{
    struct cursor cursor = cursor_over(frame->data, frame->size, frame->wire_size);
    return bfd_frame_decode(decoded, cursor, &follower->rewrite->codepoints) == FRAME_BFD &&
           decoded->bfd_size >= BFD_HEADER_SIZE;
}

static bool read_neighbor_message(const struct timed_frame *frame, struct neighbor_message *message)
{
    struct cursor cursor = cursor_over(frame->data, frame->size, frame->wire_size);
    struct ethernet_header link;
    ethernet_read(&cursor, &link);
    return neighbor_read(&cursor, &link, message);
}

static struct local_port *find_local_port(const struct follower *follower,
                                          const struct vlan_stack *vlans)
{
    struct local_port *local = follower->local_ports;
    while (local && !vlan_same(&local->config.vlans, vlans))
        local = local->next;
    return local;
}

static bool is_heard(const struct replay_session *session)
{
    return session->device.my_disc != 0;
}

/* NULL while it is not known. The best evidence comes first. */
static const struct mac_addr *device_mac(const struct follower *follower,
                                         const struct local_port *local,
                                         const struct replay_session *session)
{
    if (follower->rewrite->has_dst_mac)
        return &follower->rewrite->dst_mac;
    if (session && is_heard(session))
        return &session->device_mac;
    if (session && session->neighbor && session->neighbor->resolved)
        return &session->neighbor->mac;
    return mac_is_set(&local->peer_mac) ? &local->peer_mac : NULL;
}

/* Inner headers that repeat the link's addresses change with them. */
static void readdress(struct editor *editor, const struct mac_addr *src, const struct mac_addr *dst)
{
    const struct mac_addr *macs[] = {editor->original[0] & 1 ? NULL : dst, src};
    for (size_t i = 0; i < editor->layout.field_count; i++) {
        const struct layout_field *field = &editor->layout.fields[i];
        const struct mac_addr *mac = macs[field->is_source];
        const uint8_t *on_link = editor->original + (field->is_source ? sizeof *mac : 0);
        if (field->kind == LAYOUT_MAC && mac &&
            memcmp(editor->original + field->offset, on_link, sizeof *mac) == 0)
            memcpy(editor->bytes + field->offset, mac, sizeof *mac);
    }
}

/* Writes the packet into the frame that is being edited, as the next of its session. */
static void write_packet(struct replay_session *session, size_t offset, struct bfd_control packet)
{
    struct follower *follower = session->follower;
    struct editor *editor = &follower->editor;
    if (packet.your_disc && is_heard(session))
        packet.your_disc = session->device.my_disc;
    if (session->owes_final && !packet.poll) {
        packet.final = true;
        session->owes_final = false;
    }
    /* The handshake and earlier passes have used up the recorded numbers. */
    if (follower->rewrite->key.size)
        packet.auth.sequence = session->sequence++;
    bfd_write(
        &(struct writer){.data = editor->bytes + offset, .capacity = editor->frame.size - offset},
        &packet);
    follower->rewrite->left_stale_digest |= !editor_sign(editor, &follower->rewrite->key);
    readdress(editor, &session->local->interface.mac,
              device_mac(follower, session->local, session));
    editor_fix_checksums(editor);
    session->last_sent_ns = loop_clock(follower->port->loop);
    session->last_tx_us = packet.desired_tx_us;
    session->last_detect_mult = packet.detect_mult;
}

static bool starts_up(const struct replay_session *session)
{
    return session->first.bfd.state == BFD_UP;
}

static bool is_at_start(const struct replay_session *session)
{
    if (starts_up(session))
        return session->device.state == BFD_UP;
    return session->device.state == BFD_DOWN || session->device.state == BFD_INIT;
}

static struct bfd_control lead_packet(const struct replay_session *session)
{
    struct bfd_control packet = session->first.bfd;
    packet.state = BFD_DOWN;
    if (starts_up(session) && session->device.state != BFD_ADMIN_DOWN)
        packet.state = session->device.state == BFD_DOWN ? BFD_INIT : BFD_UP;
    packet.your_disc = session->device.my_disc;
    packet.diag = BFD_DIAG_NONE;
    packet.poll = false;
    packet.final = false;
    if (packet.state != BFD_UP && packet.desired_tx_us < BFD_SLOW_INTERVAL_US)
        packet.desired_tx_us = BFD_SLOW_INTERVAL_US;
    return packet;
}

static void lead(void *context)
{
    struct replay_session *session = context;
    struct follower *follower = session->follower;
    struct loop *loop = follower->port->loop;
    if (!starts_up(session) && is_at_start(session))
        return;
    struct bfd_control packet = lead_packet(session);
    int64_t gap_ns = CHECK_GAP;
    if (device_mac(follower, session->local, session)) {
        struct timed_frame first = {session->first_bytes, session->first_size, session->first_size,
                                    0};
        editor_open(&follower->editor, &first, &follower->rewrite->codepoints);
        write_packet(session, session->first.bfd_offset, packet);
        port_send(follower->port, follower->editor.bytes, follower->editor.frame.size);
        gap_ns = packet.state == BFD_UP ? from_us(packet.desired_tx_us) * 3 / 4 : HANDSHAKE_GAP;
    }
    timer_set(loop->timers, &session->lead_timer, loop->now_ns + max_i64(gap_ns, MILLISECOND));
}

static void hear_packet(struct replay_session *session, const struct bfd_frame *frame,
                        int64_t time_ns)
{
    struct follower *follower = session->follower;
    struct state_change change = {
        .session = session,
        .time_ns = max_i64(0, time_ns - follower->start_ns),
        .is_first = !is_heard(session),
        .from = session->device.state,
        .to = frame->bfd.state,
        .diag = frame->bfd.diag,
        .silence_ns = session->last_sent_ns ? max_i64(0, time_ns - session->last_sent_ns) : -1,
    };
    session->device = frame->bfd;
    session->device_mac = frame->link.src;
    session->last_heard_ns = time_ns;
    session->came_up |= frame->bfd.state == BFD_UP;
    session->owes_final |= frame->bfd.poll;
    bool changed = change.is_first || change.from != change.to;
    if (changed)
        follower->options.report(follower->options.context, &change);
    if (session->leading && (changed || frame->bfd.poll))
        lead(session);
}

static void hear(void *context, const struct timed_frame *frame)
{
    struct follower *follower = context;
    struct bfd_frame decoded;
    bool is_bfd = decode(follower, frame, &decoded);
    struct local_port *local = find_local_port(follower, &decoded.link.vlans);
    if (!local || !interface_takes(&local->interface, &decoded.link))
        return;
    struct neighbor_message message;
    if (is_bfd && decoded.bfd.my_disc) {
        local->peer_mac = decoded.link.src;
        struct replay_session *session = session_table_find_answered(&follower->sessions, &decoded);
        if (session)
            hear_packet(session, &decoded, frame->time_ns);
    } else if (read_neighbor_message(frame, &message)) {
        if (interface_owns(&local->interface, &message.target))
            local->peer_mac = message.sender_mac;
        interface_hear(&local->interface, frame);
    }
}

static void attach_session(struct follower *follower, struct replay_session *session)
{
    const struct rewrite *rewrite = follower->rewrite;
    const struct ip_header *ip = bfd_frame_pe_header(&session->first);
    struct local_port *local = find_local_port(follower, &session->first.link.vlans);
    if (!local) {
        local = allocate(1, sizeof *local);
        local->config.vlans = session->first.link.vlans;
        interface_init(&local->interface, follower->port, &local->config,
                       rewrite->has_src_mac ? rewrite->src_mac : follower->port->mac);
        local->next = follower->local_ports;
        follower->local_ports = local;
    }
    session->follower = follower;
    session->local = local;
    session->lead_timer = (struct timer){.fire = lead, .context = session};
    if (!ip->src.family)
        return;
    interface_own(&local->interface, &ip->src);
    if (!rewrite->has_dst_mac && ip_is_host(&ip->dst))
        session->neighbor = interface_resolve(&local->interface, &ip->dst, &ip->src, NULL);
}

static bool find_sessions(struct follower *follower, struct replay_input *input,
                          struct error *error)
{
    struct bfd_frame decoded;
    for (struct input_frame next; replay_input_next(input, &next);)
        if (next.frame.size == next.frame.wire_size && decode(follower, &next.frame, &decoded))
            session_table_add(&follower->sessions, &decoded, next.frame.data, next.frame.size);
    if (loop_interrupts(follower->port->loop))
        return no_verdict(error, "interrupted while reading the capture; nothing was sent");
    if (!replay_input_check_not_empty(input, error))
        return false;
    if (!follower->sessions.count)
        return bad_input(error, "--follow: the chosen frames hold no whole BFD control packet");
    return replay_input_rewind(input, error);
}

struct follower *follower_create(struct replay_input *input, struct rewrite *rewrite,
                                 struct port *port, const struct follow_options *options,
                                 struct error *error)
{
    struct follower *follower = allocate(1, sizeof *follower);
    struct session_table *sessions = &follower->sessions;
    follower->rewrite = rewrite;
    follower->port = port;
    follower->options = *options;
    if (!find_sessions(follower, input, error) ||
        !direction_choose(sessions, port, &rewrite->codepoints, options->patience_ns, error)) {
        follower_destroy(follower);
        return NULL;
    }
    for (size_t i = 0; i < sessions->count; i++)
        if (sessions->items[i]->played)
            attach_session(follower, sessions->items[i]);
    follower->listener = (struct port_listener){.hear = hear, .context = follower};
    port_listen(port, &follower->listener);
    follower->start_ns = loop_clock(port->loop);
    return follower;
}

void follower_destroy(struct follower *follower)
{
    if (!follower)
        return;
    port_unlisten(follower->port, &follower->listener);
    while (follower->local_ports) {
        struct local_port *local = follower->local_ports;
        follower->local_ports = local->next;
        interface_clear(&local->interface);
        free(local);
    }
    session_table_clear(&follower->sessions);
    free(follower);
}

static size_t count_played(const struct session_table *sessions,
                           bool (*holds)(const struct replay_session *session))
{
    size_t count = 0;
    for (size_t i = 0; i < sessions->count; i++)
        count += sessions->items[i]->played && holds(sessions->items[i]);
    return count;
}

static void run_while_any(struct follower *follower,
                          bool (*holds)(const struct replay_session *session), int64_t deadline_ns)
{
    struct loop *loop = follower->port->loop;
    while (count_played(&follower->sessions, holds) && loop->now_ns < deadline_ns &&
           !loop_interrupts(loop))
        loop_run_until(loop, loop_clock(loop) + CHECK_GAP);
}

static bool is_short_of_start(const struct replay_session *session)
{
    return !is_at_start(session);
}

bool follower_lead_in(struct follower *follower, struct error *error)
{
    struct loop *loop = follower->port->loop;
    int64_t now_ns = loop_clock(loop);
    for (size_t i = 0; i < follower->sessions.count; i++) {
        struct replay_session *session = follower->sessions.items[i];
        session->leading = session->played;
        if (session->leading)
            timer_set(loop->timers, &session->lead_timer, now_ns + (int64_t)i * START_SPACING);
    }
    run_while_any(follower, is_short_of_start, now_ns + follower->options.patience_ns);
    if (count_played(&follower->sessions, is_at_start) || loop_interrupts(loop))
        return true;
    return follower_check(follower, error) &&
           no_verdict(error, "the device did not return to the state that the capture starts in");
}

bool follower_plays(struct follower *follower, const struct timed_frame *frame)
{
    struct bfd_frame *decoded = &follower->recorded;
    follower->recorded_session = NULL;
    if (decode(follower, frame, decoded)) {
        follower->recorded_session = session_table_find_recorded(&follower->sessions, decoded);
        return follower->recorded_session && follower->recorded_session->played;
    }
    /* Recorded ARP and ND would teach the device a MAC that nobody has. */
    struct neighbor_message message;
    const struct local_port *local = find_local_port(follower, &decoded->link.vlans);
    if (!local || read_neighbor_message(frame, &message))
        return false;
    struct layout layout;
    layout_find(&layout, frame, &follower->rewrite->codepoints);
    for (const struct layout_field *field = layout.fields;
         field < layout.fields + layout.field_count; field++) {
        if (field->kind != LAYOUT_IP || !field->is_source)
            continue;
        struct layout_value value = layout_value_at(field, frame->data);
        struct ip_addr source = layout_value_ip(&value);
        return interface_owns(&local->interface, &source);
    }
    return false;
}

struct timed_frame follower_adapt(struct follower *follower, const struct timed_frame *frame)
{
    struct editor *editor = &follower->editor;
    const struct bfd_frame *decoded = &follower->recorded;
    struct replay_session *session = follower->recorded_session;
    const struct local_port *local = find_local_port(follower, &decoded->link.vlans);
    editor_open(editor, frame, &follower->rewrite->codepoints);
    if (session) {
        session->leading = false;
        timer_cancel(&session->lead_timer);
        write_packet(session, decoded->bfd_offset, decoded->bfd);
    } else if (local) {
        readdress(editor, &local->interface.mac, device_mac(follower, local, NULL));
        editor_fix_checksums(editor);
    }
    return editor->frame;
}

static bool may_still_change(const struct replay_session *session)
{
    return is_heard(session) &&
           (session->device.state == BFD_UP || session->last_heard_ns < session->last_sent_ns);
}

void follower_linger(struct follower *follower)
{
    int64_t deadline_ns = 0;
    for (size_t i = 0; i < follower->sessions.count; i++) {
        struct replay_session *session = follower->sessions.items[i];
        session->leading = false;
        timer_cancel(&session->lead_timer);
        int64_t detection_ns =
            session->last_detect_mult *
            max_i64(from_us(session->last_tx_us), from_us(session->device.required_rx_us));
        deadline_ns =
            max_i64(deadline_ns, session->last_sent_ns + min_i64(detection_ns, LONGEST_LINGER) +
                                     STATE_REPORT_DELAY);
    }
    run_while_any(follower, may_still_change, deadline_ns);
}

bool follower_check(const struct follower *follower, struct error *error)
{
    for (size_t i = 0; i < follower->sessions.count; i++) {
        const struct replay_session *session = follower->sessions.items[i];
        if (!session->played)
            continue;
        if (!device_mac(follower, session->local, session))
            return no_verdict(error,
                              "no device was found on %s for %s; map the recorded addresses to the "
                              "live ones with --ip, or give --dst-mac",
                              follower->port->name, replay_session_text(session).s);
        if (!is_heard(session))
            return no_verdict(error,
                              "the device never answered %s; check that it has this session, with "
                              "these addresses, VNI or labels, and key",
                              replay_session_text(session).s);
        if (session->recorded_up && !session->came_up)
            return no_verdict(error, "the device never came Up for %s: it stayed %s",
                              replay_session_text(session).s,
                              bfd_state_name(session->device.state));
    }
    return true;
}

const struct session_table *follower_sessions(const struct follower *follower)
{
    return &follower->sessions;
}
