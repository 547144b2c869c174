/* The BFD sessions of a capture, one for each direction, and which of them a frame belongs to. */
#ifndef EVPNPROBE_REPLAY_SESSION_TABLE_H
#define EVPNPROBE_REPLAY_SESSION_TABLE_H

#include "base/table.h"
#include "base/timer.h"
#include "wire/bfd_frame.h"

struct follower;
struct neighbor;
struct local_port;

struct replay_session {
    /* From the capture. */
    struct bfd_frame first;
    uint8_t *first_bytes;
    size_t first_size;
    bool recorded_up;
    bool played; /* false for the direction that the live device now takes */

    /* Ours. */
    struct follower *follower;
    struct local_port *local;
    const struct neighbor *neighbor; /* NULL where the frames do not name the device */
    struct timer lead_timer;
    bool leading;
    bool owes_final;
    uint32_t sequence;
    int64_t last_sent_ns;
    uint32_t last_tx_us;
    uint8_t last_detect_mult;

    /* The live device's. */
    struct mac_addr device_mac;
    struct bfd_control device; /* its latest packet; all zero until it is heard */
    int64_t last_heard_ns;
    bool came_up;
};

struct session_table {
    struct replay_session **items;
    size_t count;
    struct table by_path;
    struct table by_own_disc;
    struct table by_return_path;
    struct table by_device_disc;
};

/* Takes note of one recorded frame, given both decoded and as bytes. */
void session_table_add(struct session_table *sessions, const struct bfd_frame *frame,
                       const uint8_t *bytes, size_t size);
void session_table_clear(struct session_table *sessions);
struct replay_session *session_table_find_recorded(const struct session_table *sessions,
                                                   const struct bfd_frame *frame);
/* The played session that a frame from the live device answers, or NULL. */
struct replay_session *session_table_find_answered(struct session_table *sessions,
                                                   const struct bfd_frame *frame);
/* A played session whose opposite direction is played too, or NULL. */
const struct replay_session *session_table_find_two_way(const struct session_table *sessions);

const struct ip_addr *replay_session_source(const struct replay_session *session);
/* "vxlan VNI 100, 192.0.2.1 to 192.0.2.2" */
struct text replay_session_text(const struct replay_session *session);

#endif
