#include "replay/session_table.h"

#include <stdlib.h>

#include "base/memory.h"
#include "base/random.h"

const struct ip_addr *replay_session_source(const struct replay_session *session)
{
    return &bfd_frame_pe_header(&session->first)->src;
}

static uint32_t last_label(const struct bfd_frame *frame)
{
    return mpls_label_at(&frame->labels, mpls_find_roles(&frame->labels).last);
}

/* Alike for the two directions of a session, once the addresses of one are exchanged. */
static uint64_t pair_key(const struct bfd_frame *frame, bool reversed)
{
    const struct ip_header *ip = bfd_frame_pe_header(frame);
    uint64_t key = mix_bits((uint64_t)frame->vxlan.vni << 24 | (uint64_t)frame->udp.dst_port << 8 |
                            frame->encap);
    for (size_t i = 0; i < frame->link.vlans.count; i++)
        if (frame->link.vlans.tags[i].id)
            key = mix_bits(key + frame->link.vlans.tags[i].id);
    return ip_hash(reversed ? &ip->src : &ip->dst, ip_hash(reversed ? &ip->dst : &ip->src, key));
}

/* Leaves out the discriminator, which changes when the recorded router restarts. */
static uint64_t path_key(const struct bfd_frame *frame)
{
    struct mpls_roles roles = mpls_find_roles(&frame->labels);
    uint64_t key = ip_hash(&frame->ip.dst, ip_hash(&frame->ip.src, pair_key(frame, false)));
    uint64_t inner_mac = 0;
    memcpy(&inner_mac, &frame->inner.dst, sizeof frame->inner.dst);
    key = mix_bits(key + mpls_label_at(&frame->labels, roles.before_last));
    return mix_bits(mix_bits(key + last_label(frame)) + inner_mac);
}

/* A discriminator is unique only within the router that chose it. */
static uint64_t disc_key(const struct bfd_frame *frame, bool receivers)
{
    const struct ip_header *ip = bfd_frame_pe_header(frame);
    uint32_t disc = receivers ? frame->bfd.your_disc : frame->bfd.my_disc;
    return frame->encap == ENCAP_MPLS ? disc : ip_hash(receivers ? &ip->dst : &ip->src, disc);
}

struct replay_session *session_table_find_recorded(const struct session_table *sessions,
                                                   const struct bfd_frame *frame)
{
    return table_find(&sessions->by_path, path_key(frame));
}

static void insert_once(struct table *table, uint64_t key, struct replay_session *session)
{
    size_t position = 0;
    for (struct replay_session *other; (other = table_next(table, key, &position));)
        if (other == session)
            return;
    table_insert(table, key, session);
}

void session_table_add(struct session_table *sessions, const struct bfd_frame *frame,
                       const uint8_t *bytes, size_t size)
{
    struct replay_session *session = session_table_find_recorded(sessions, frame);
    if (!session) {
        session = allocate(1, sizeof *session);
        session->first = *frame;
        session->first_bytes = memcpy(allocate(1, size), bytes, size);
        session->first_size = size;
        session->played = true;
        session->sequence = frame->bfd.auth.sequence;
        sessions->items =
            grow_array(sessions->items, sessions->count, sizeof(struct replay_session *));
        sessions->items[sessions->count++] = session;
        table_insert(&sessions->by_path, path_key(frame), session);
        table_insert(&sessions->by_return_path, pair_key(frame, true), session);
    }
    session->recorded_up |= frame->bfd.state == BFD_UP;
    if (!session->first.bfd.your_disc)
        session->first.bfd.your_disc = frame->bfd.your_disc;
    insert_once(&sessions->by_own_disc, disc_key(frame, false), session);
}

void session_table_clear(struct session_table *sessions)
{
    for (size_t i = 0; i < sessions->count; i++) {
        timer_cancel(&sessions->items[i]->lead_timer);
        free(sessions->items[i]->first_bytes);
        free(sessions->items[i]);
    }
    free(sessions->items);
    table_clear(&sessions->by_path);
    table_clear(&sessions->by_own_disc);
    table_clear(&sessions->by_return_path);
    table_clear(&sessions->by_device_disc);
}

/* NULL also when several would fit: the device names the right one once it has heard it. */
static struct replay_session *only_played(const struct table *table, uint64_t key)
{
    struct replay_session *found = NULL;
    size_t position = 0;
    for (struct replay_session *session; (session = table_next(table, key, &position));) {
        if (session->played && found)
            return NULL;
        found = session->played ? session : found;
    }
    return found;
}

struct replay_session *session_table_find_answered(struct session_table *sessions,
                                                   const struct bfd_frame *frame)
{
    uint64_t device_key = disc_key(frame, false);
    struct replay_session *known = table_find(&sessions->by_device_disc, device_key);
    struct replay_session *session =
        frame->bfd.your_disc ? only_played(&sessions->by_own_disc, disc_key(frame, true)) : NULL;
    /* Labels differ by direction, so over MPLS the device has to name the session. */
    if (!session && !known && frame->encap != ENCAP_MPLS)
        session = only_played(&sessions->by_return_path, pair_key(frame, false));
    if (!session || session == known)
        return known;
    if (known)
        table_remove(&sessions->by_device_disc, device_key, known);
    table_insert(&sessions->by_device_disc, device_key, session);
    return session;
}

const struct replay_session *session_table_find_two_way(const struct session_table *sessions)
{
    for (size_t i = 0; i < sessions->count; i++) {
        const struct replay_session *session = sessions->items[i];
        const struct replay_session *other =
            session->first.encap == ENCAP_MPLS
                ? table_find(&sessions->by_own_disc, disc_key(&session->first, true))
                : table_find(&sessions->by_return_path, pair_key(&session->first, false));
        if (other && other->played && session->played &&
            !ip_equal(replay_session_source(other), replay_session_source(session)))
            return session;
    }
    return NULL;
}

struct text replay_session_text(const struct replay_session *session)
{
    const struct bfd_frame *frame = &session->first;
    const struct ip_header *ip = bfd_frame_pe_header(frame);
    if (frame->encap == ENCAP_MPLS)
        return text_format("mpls label %u%s%s", last_label(frame), ip->src.family ? ", from " : "",
                           ip->src.family ? ip_text(&ip->src).s : "");
    struct text kind =
        frame->encap == ENCAP_VXLAN
            ? text_format("vxlan VNI %u", frame->vxlan.vni)
            : text_format("udp%s", frame->udp.dst_port == BFD_MULTIHOP_PORT ? " multihop" : "");
    return text_format("%s, %s to %s", kind.s, ip_text(&ip->src).s, ip_text(&ip->dst).s);
}
