#include "replay/follow.h"

#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "node/core/interface.h"
#include "replay/direction.h"
#include "wire/neighbor.h"

#define HANDSHAKE_GAP (250 * MILLISECOND)
#define START_SPACING (20 * MICROSECOND)
/* A device may keep a change to itself until its next packet, which is then a slow one. */
#define NEWS_DELAY (1500 * MILLISECOND)
#define LONGEST_LINGER (60 * SECOND)
#define CHECK_GAP (5 * MILLISECOND)

/* Our place on one VLAN. */
struct station {
    struct station *next;
    struct port_config config;
    struct interface interface;
    struct mac_addr peer_mac; /* of whoever last asked for us or sent us BFD */
};

struct follower {
    struct rewrite *rewrite;
    struct port *port;
    struct follow_options options;
    struct port_listener listener;
    struct cast cast;
    struct station *stations;
    int64_t start_ns;
    struct draft draft;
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

static struct station *find_station(const struct follower *follower, const struct vlan_stack *vlans)
{
    struct station *station = follower->stations;
    while (station && !vlan_same(&station->config.vlans, vlans))
        station = station->next;
    return station;
}

static bool is_heard(const struct role *role)
{
    return role->device.my_disc != 0;
}

/* NULL while it is not known. The best evidence comes first. */
static const struct mac_addr *device_mac(const struct follower *follower,
                                         const struct station *station, const struct role *role)
{
    if (follower->rewrite->has_dst_mac)
        return &follower->rewrite->dst_mac;
    if (role && is_heard(role))
        return &role->device_mac;
    if (role && role->neighbor && role->neighbor->resolved)
        return &role->neighbor->mac;
    return mac_is_set(&station->peer_mac) ? &station->peer_mac : NULL;
}

/* Inner headers that repeat the link's addresses change with them. */
static void readdress(struct draft *draft, const struct mac_addr *src, const struct mac_addr *dst)
{
    const struct mac_addr *macs[] = {draft->original[0] & 1 ? NULL : dst, src};
    for (size_t i = 0; i < draft->layout.spot_count; i++) {
        const struct spot *spot = &draft->layout.spots[i];
        const struct mac_addr *mac = macs[spot->is_source];
        const uint8_t *on_link = draft->original + (spot->is_source ? sizeof *mac : 0);
        if (spot->kind == SPOT_MAC && mac &&
            memcmp(draft->original + spot->offset, on_link, sizeof *mac) == 0)
            memcpy(draft->bytes + spot->offset, mac, sizeof *mac);
    }
}

/* Puts the packet into the open draft, as the next of its session. */
static void speak(struct role *role, size_t offset, struct bfd_control packet)
{
    struct follower *follower = role->follower;
    struct draft *draft = &follower->draft;
    if (packet.your_disc && is_heard(role))
        packet.your_disc = role->device.my_disc;
    if (role->owes_final && !packet.poll) {
        packet.final = true;
        role->owes_final = false;
    }
    /* The handshake and earlier passes have used up the recorded numbers. */
    if (follower->rewrite->key.size)
        packet.auth.sequence = role->sequence++;
    bfd_write(
        &(struct writer){.data = draft->bytes + offset, .capacity = draft->frame.size - offset},
        &packet);
    follower->rewrite->left_stale_digest |= !draft_sign(draft, &follower->rewrite->key);
    readdress(draft, &role->station->interface.mac, device_mac(follower, role->station, role));
    draft_mend(draft);
    role->last_sent_ns = loop_clock(follower->port->loop);
    role->last_tx_us = packet.desired_tx_us;
    role->last_detect_mult = packet.detect_mult;
}

static bool starts_up(const struct role *role)
{
    return role->first.bfd.state == BFD_UP;
}

static bool is_at_start(const struct role *role)
{
    if (starts_up(role))
        return role->device.state == BFD_UP;
    return role->device.state == BFD_DOWN || role->device.state == BFD_INIT;
}

static struct bfd_control lead_packet(const struct role *role)
{
    struct bfd_control packet = role->first.bfd;
    packet.state = BFD_DOWN;
    if (starts_up(role) && role->device.state != BFD_ADMIN_DOWN)
        packet.state = role->device.state == BFD_DOWN ? BFD_INIT : BFD_UP;
    packet.your_disc = role->device.my_disc;
    packet.diag = BFD_DIAG_NONE;
    packet.poll = false;
    packet.final = false;
    if (packet.state != BFD_UP && packet.desired_tx_us < BFD_SLOW_INTERVAL_US)
        packet.desired_tx_us = BFD_SLOW_INTERVAL_US;
    return packet;
}

static void lead(void *context)
{
    struct role *role = context;
    struct follower *follower = role->follower;
    struct loop *loop = follower->port->loop;
    if (!starts_up(role) && is_at_start(role))
        return;
    struct bfd_control packet = lead_packet(role);
    int64_t gap_ns = CHECK_GAP;
    if (device_mac(follower, role->station, role)) {
        struct timed_frame first = {role->first_bytes, role->first_size, role->first_size, 0};
        draft_open(&follower->draft, &first, &follower->rewrite->codepoints);
        speak(role, role->first.bfd_offset, packet);
        port_send(follower->port, follower->draft.bytes, follower->draft.frame.size);
        gap_ns = packet.state == BFD_UP ? from_us(packet.desired_tx_us) * 3 / 4 : HANDSHAKE_GAP;
    }
    timer_set(loop->timers, &role->lead_timer, loop->now_ns + max_i64(gap_ns, MILLISECOND));
}

static void hear_packet(struct role *role, const struct bfd_frame *frame, int64_t time_ns)
{
    struct follower *follower = role->follower;
    struct state_change change = {
        .role = role,
        .time_ns = max_i64(0, time_ns - follower->start_ns),
        .is_first = !is_heard(role),
        .from = role->device.state,
        .to = frame->bfd.state,
        .diag = frame->bfd.diag,
        .silence_ns = role->last_sent_ns ? max_i64(0, time_ns - role->last_sent_ns) : -1,
    };
    role->device = frame->bfd;
    role->device_mac = frame->link.src;
    role->last_heard_ns = time_ns;
    role->came_up |= frame->bfd.state == BFD_UP;
    role->owes_final |= frame->bfd.poll;
    bool changed = change.is_first || change.from != change.to;
    if (changed)
        follower->options.report(follower->options.context, &change);
    if (role->leading && (changed || frame->bfd.poll))
        lead(role);
}

static void hear(void *context, const struct timed_frame *frame)
{
    struct follower *follower = context;
    struct bfd_frame decoded;
    bool is_bfd = decode(follower, frame, &decoded);
    struct station *station = find_station(follower, &decoded.link.vlans);
    if (!station || !interface_takes(&station->interface, &decoded.link))
        return;
    struct neighbor_message message;
    if (is_bfd && decoded.bfd.my_disc) {
        station->peer_mac = decoded.link.src;
        struct role *role = cast_find_answered(&follower->cast, &decoded);
        if (role)
            hear_packet(role, &decoded, frame->time_ns);
    } else if (read_neighbor_message(frame, &message)) {
        if (interface_owns(&station->interface, &message.target))
            station->peer_mac = message.sender_mac;
        interface_hear(&station->interface, frame);
    }
}

static void take_place(struct follower *follower, struct role *role)
{
    const struct rewrite *rewrite = follower->rewrite;
    const struct ip_header *ip = bfd_frame_pe_header(&role->first);
    struct station *station = find_station(follower, &role->first.link.vlans);
    if (!station) {
        station = allocate(1, sizeof *station);
        station->config.vlans = role->first.link.vlans;
        interface_init(&station->interface, follower->port, &station->config,
                       rewrite->has_src_mac ? rewrite->src_mac : follower->port->mac);
        station->next = follower->stations;
        follower->stations = station;
    }
    role->follower = follower;
    role->station = station;
    role->lead_timer = (struct timer){.fire = lead, .context = role};
    if (!ip->src.family)
        return;
    interface_own(&station->interface, &ip->src);
    if (!rewrite->has_dst_mac && ip_is_host(&ip->dst))
        role->neighbor = interface_resolve(&station->interface, &ip->dst, &ip->src, NULL);
}

static bool survey(struct follower *follower, struct reel *reel, struct error *error)
{
    struct bfd_frame decoded;
    for (struct reel_frame next; reel_next(reel, &next);)
        if (next.frame.size == next.frame.wire_size && decode(follower, &next.frame, &decoded))
            cast_add(&follower->cast, &decoded, next.frame.data, next.frame.size);
    if (loop_interrupts(follower->port->loop))
        return no_verdict(error, "interrupted while reading the capture; nothing was sent");
    if (!reel_check_not_empty(reel, error))
        return false;
    if (!follower->cast.count)
        return bad_input(error, "--follow: the chosen frames hold no whole BFD control packet");
    return reel_rewind(reel, error);
}

struct follower *follower_create(struct reel *reel, struct rewrite *rewrite, struct port *port,
                                 const struct follow_options *options, struct error *error)
{
    struct follower *follower = allocate(1, sizeof *follower);
    struct cast *cast = &follower->cast;
    follower->rewrite = rewrite;
    follower->port = port;
    follower->options = *options;
    if (!survey(follower, reel, error) ||
        !direction_choose(cast, port, &rewrite->codepoints, options->patience_ns, error)) {
        follower_destroy(follower);
        return NULL;
    }
    for (size_t i = 0; i < cast->count; i++)
        if (cast->roles[i]->played)
            take_place(follower, cast->roles[i]);
    follower->listener = (struct port_listener){.hear = hear, .context = follower};
    port_listen(port, &follower->listener);
    follower->start_ns = loop_clock(port->loop);
    return follower;
}

void follower_destroy(struct follower *follower)
{
    if (!follower)
        return;
    if (follower->port->listeners == &follower->listener)
        follower->port->listeners = follower->listener.next;
    while (follower->stations) {
        struct station *station = follower->stations;
        follower->stations = station->next;
        interface_clear(&station->interface);
        free(station);
    }
    cast_clear(&follower->cast);
    free(follower);
}

static size_t count_played(const struct cast *cast, bool (*holds)(const struct role *role))
{
    size_t count = 0;
    for (size_t i = 0; i < cast->count; i++)
        count += cast->roles[i]->played && holds(cast->roles[i]);
    return count;
}

static void run_while_any(struct follower *follower, bool (*holds)(const struct role *role),
                          int64_t deadline_ns)
{
    struct loop *loop = follower->port->loop;
    while (count_played(&follower->cast, holds) && loop->now_ns < deadline_ns &&
           !loop_interrupts(loop))
        loop_run_until(loop, loop_clock(loop) + CHECK_GAP);
}

static bool is_short_of_start(const struct role *role)
{
    return !is_at_start(role);
}

bool follower_lead_in(struct follower *follower, struct error *error)
{
    struct loop *loop = follower->port->loop;
    int64_t now_ns = loop_clock(loop);
    for (size_t i = 0; i < follower->cast.count; i++) {
        struct role *role = follower->cast.roles[i];
        role->leading = role->played;
        if (role->leading)
            timer_set(loop->timers, &role->lead_timer, now_ns + (int64_t)i * START_SPACING);
    }
    run_while_any(follower, is_short_of_start, now_ns + follower->options.patience_ns);
    if (count_played(&follower->cast, is_at_start) || loop_interrupts(loop))
        return true;
    return follower_check(follower, error) &&
           no_verdict(error, "the device did not return to the state that the capture starts in");
}

bool follower_plays(struct follower *follower, const struct timed_frame *frame)
{
    struct bfd_frame decoded;
    if (decode(follower, frame, &decoded)) {
        const struct role *role = cast_find_recorded(&follower->cast, &decoded);
        return role && role->played;
    }
    /* Recorded ARP and ND would teach the device a MAC that nobody has. */
    struct neighbor_message message;
    const struct station *station = find_station(follower, &decoded.link.vlans);
    if (!station || read_neighbor_message(frame, &message))
        return false;
    struct layout layout;
    layout_find(&layout, frame, &follower->rewrite->codepoints);
    for (const struct spot *spot = layout.spots; spot < layout.spots + layout.spot_count; spot++) {
        if (spot->kind != SPOT_IP || !spot->is_source)
            continue;
        struct spot_value value = value_at(spot, frame->data);
        struct ip_addr source = value_ip(&value);
        return interface_owns(&station->interface, &source);
    }
    return false;
}

struct timed_frame follower_adapt(struct follower *follower, const struct timed_frame *frame)
{
    struct draft *draft = &follower->draft;
    struct bfd_frame decoded;
    struct role *role =
        decode(follower, frame, &decoded) ? cast_find_recorded(&follower->cast, &decoded) : NULL;
    const struct station *station = find_station(follower, &decoded.link.vlans);
    draft_open(draft, frame, &follower->rewrite->codepoints);
    if (role) {
        role->leading = false;
        timer_cancel(&role->lead_timer);
        speak(role, decoded.bfd_offset, decoded.bfd);
    } else if (station) {
        readdress(draft, &station->interface.mac, device_mac(follower, station, NULL));
        draft_mend(draft);
    }
    return draft->frame;
}

static bool may_still_change(const struct role *role)
{
    return is_heard(role) &&
           (role->device.state == BFD_UP || role->last_heard_ns < role->last_sent_ns);
}

void follower_linger(struct follower *follower)
{
    int64_t deadline_ns = 0;
    for (size_t i = 0; i < follower->cast.count; i++) {
        struct role *role = follower->cast.roles[i];
        role->leading = false;
        timer_cancel(&role->lead_timer);
        int64_t detection_ns =
            role->last_detect_mult *
            max_i64(from_us(role->last_tx_us), from_us(role->device.required_rx_us));
        deadline_ns = max_i64(deadline_ns, role->last_sent_ns +
                                               min_i64(detection_ns, LONGEST_LINGER) + NEWS_DELAY);
    }
    run_while_any(follower, may_still_change, deadline_ns);
}

bool follower_check(const struct follower *follower, struct error *error)
{
    for (size_t i = 0; i < follower->cast.count; i++) {
        const struct role *role = follower->cast.roles[i];
        if (!role->played)
            continue;
        if (!device_mac(follower, role->station, role))
            return no_verdict(error,
                              "no device was found on %s for %s; map the recorded addresses to the "
                              "live ones with --ip, or give --dst-mac",
                              follower->port->name, role_text(role).s);
        if (!is_heard(role))
            return no_verdict(error,
                              "the device never answered %s; check that it has this session, with "
                              "these addresses, VNI or labels, and key",
                              role_text(role).s);
        if (role->recorded_up && !role->came_up)
            return no_verdict(error, "the device never came Up for %s: it stayed %s",
                              role_text(role).s, bfd_state_name(role->device.state));
    }
    return true;
}

const struct cast *follower_cast(const struct follower *follower)
{
    return &follower->cast;
}
