/* Timers exist in three versions: what the owner wants, what packets advertise, and what is in
 * use. They differ only around a Poll Sequence (section 6.8.3). A change that would slow our
 * packets or shorten our detection time is advertised first and used after the Final; a change
 * asked for during a Poll Sequence waits for the next one. */
#include "proto/bfd_session.h"

#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "base/prefetch.h"
#include "base/random.h"
#include "wire/bfd_auth.h"

struct bfd_session {
    struct bfd_status status;
    struct bfd_params params;
    struct bfd_timers advertised;
    uint32_t used_tx_us;
    uint32_t used_rx_us;
    bool change_waiting;
    bool final_due;
    bool state_unannounced;
    bool sequence_known;
    bool detecting;
    uint8_t lost_disc_packets;
    uint32_t last_sequence;
    uint32_t lost_disc;
    int64_t start_ns;
    int64_t last_tx_ns; /* NEVER before the first */
    int64_t last_rx_ns;
    int64_t first_poll_ns; /* of this sequence; NEVER until one is sent */
    int64_t next_change_ns;
    int64_t silence_lifted_ns; /* when our Required Min RX last left zero */
    struct random random;
};

static uint32_t larger(uint32_t a, uint32_t b)
{
    return a > b ? a : b;
}

/* Sections 6.8.2 and 6.8.4. */
static void negotiate(struct bfd_session *session)
{
    struct bfd_status *status = &session->status;
    status->tx_interval_ns = from_us(larger(session->used_tx_us, status->remote.required_rx_us));
    status->detection_ns = status->remote.detect_mult *
                           from_us(larger(session->used_rx_us, status->remote.desired_tx_us));
}

/* Section 6.8.3. */
static void advertise_wanted_timers(struct bfd_session *session)
{
    struct bfd_timers wanted = session->params.timers;
    bool up = session->status.state == BFD_UP;
    if (!up)
        wanted.desired_tx_us =
            larger(wanted.desired_tx_us, BFD_SLOW_INTERVAL_US) + session->status.mark_us;
    if (wanted.desired_tx_us != session->advertised.desired_tx_us ||
        wanted.required_rx_us != session->advertised.required_rx_us) {
        session->status.polling = true;
        session->first_poll_ns = NEVER;
    }
    session->advertised = wanted;
    session->change_waiting = false;
    if (!up || wanted.desired_tx_us < session->used_tx_us)
        session->used_tx_us = wanted.desired_tx_us;
    if (!up || wanted.required_rx_us > session->used_rx_us)
        session->used_rx_us = wanted.required_rx_us;
    negotiate(session);
}

static void enter(struct bfd_session *session, enum bfd_state state, uint8_t diag)
{
    session->status.state = state;
    session->status.diag = diag;
    session->state_unannounced = true;
    advertise_wanted_timers(session);
}

struct bfd_session *bfd_session_create(const struct bfd_params *params, uint64_t seed,
                                       int64_t start_ns)
{
    struct bfd_session *session = allocate(1, sizeof *session);
    session->params = *params;
    session->random.state = seed;
    session->start_ns = start_ns;
    session->last_tx_ns = NEVER;
    /* Section 6.8.1. */
    session->status = (struct bfd_status){
        .state = BFD_DOWN,
        .remote_state = BFD_DOWN,
        .local_disc = params->local_disc,
        .remote.required_rx_us = 1,
        .next_sequence = (uint32_t)random_next(&session->random),
    };
    advertise_wanted_timers(session);
    session->status.polling = false; /* first values are no change */
    return session;
}

void bfd_session_destroy(struct bfd_session *session)
{
    free(session);
}

const struct bfd_status *bfd_session_status(const struct bfd_session *session)
{
    return &session->status;
}

bool bfd_session_takes_sequence(const struct bfd_session *session, const struct bfd_control *packet,
                                int64_t now_ns)
{
    /* Section 6.8.1: twice the detection time of silence lets a restarted peer in again. */
    if (!packet->auth.sequenced || !session->sequence_known ||
        now_ns - session->last_rx_ns >= 2 * session->status.detection_ns)
        return true;
    uint32_t advance = packet->auth.sequence - session->last_sequence;
    return advance <= 3U * packet->detect_mult &&
           (advance > 0 || !bfd_auth_is_meticulous(packet->auth.type));
}

static void follow_remote_state(struct bfd_session *session, enum bfd_state remote)
{
    enum bfd_state local = session->status.state;
    if (remote == BFD_ADMIN_DOWN) {
        if (local != BFD_DOWN)
            enter(session, BFD_DOWN, BFD_DIAG_NEIGHBOR_DOWN);
    } else if (local == BFD_DOWN) {
        if (remote == BFD_DOWN)
            enter(session, BFD_INIT, session->status.diag);
        else if (remote == BFD_INIT)
            enter(session, BFD_UP, BFD_DIAG_NONE);
    } else if (local == BFD_INIT) {
        if (remote != BFD_DOWN)
            enter(session, BFD_UP, BFD_DIAG_NONE);
    } else if (remote == BFD_DOWN) {
        enter(session, BFD_DOWN, BFD_DIAG_NEIGHBOR_DOWN);
    }
}

/* Section 6.8.3, choice 2: the next change waits for a round trip after the last Poll, so that a
 * late Final cannot confirm it. The time from the first Poll to this Final is at least that. */
static void end_poll_sequence(struct bfd_session *session, int64_t now_ns)
{
    if (!session->status.polling || session->first_poll_ns == NEVER)
        return;
    session->status.polling = false;
    session->next_change_ns = session->last_tx_ns + (now_ns - session->first_poll_ns);
    session->used_tx_us = session->advertised.desired_tx_us;
    session->used_rx_us = session->advertised.required_rx_us;
}

/* Section 6.8.6, from "Set bfd.RemoteDiscr". */
void bfd_session_receive(struct bfd_session *session, const struct bfd_control *packet,
                         int64_t now_ns)
{
    struct bfd_status *status = &session->status;
    /* Errata 7082 and 7083: only a packet that passed authentication moves the window. */
    session->sequence_known = packet->auth.sequenced;
    session->last_sequence = packet->auth.sequence;

    status->remote_disc = packet->my_disc;
    status->remote_state = packet->state;
    status->remote_diag = packet->diag;
    session->status.remote_demand = packet->demand;
    status->remote =
        (struct bfd_timers){packet->desired_tx_us, packet->required_rx_us, packet->detect_mult};
    if (packet->final)
        end_poll_sequence(session, now_ns);
    negotiate(session);
    /* Also in AdminDown, so that what was just learnt is forgotten in time. */
    session->last_rx_ns = now_ns;
    session->detecting = true;
    if (status->state == BFD_ADMIN_DOWN)
        return;
    follow_remote_state(session, packet->state);
    session->final_due |= packet->poll;
}

static int64_t detection_deadline(const struct bfd_session *session)
{
    /* A peer that was asked for silence cannot be timed. */
    if (!session->detecting || session->used_rx_us == 0)
        return NEVER;
    return max_i64(session->last_rx_ns, session->silence_lifted_ns) + session->status.detection_ns;
}

bool bfd_session_expire(struct bfd_session *session, int64_t now_ns)
{
    struct bfd_status *status = &session->status;
    if (now_ns < detection_deadline(session))
        return false;
    session->detecting = false;
    session->status.remote_demand = false;
    session->lost_disc = status->remote_disc;
    session->lost_disc_packets = session->params.names_lost_peer && status->state == BFD_UP
                                     ? session->advertised.detect_mult
                                     : 0;
    status->remote_disc = 0;           /* section 6.8.1 */
    status->remote.required_rx_us = 1; /* section 6.8.18 */
    status->remote_state = BFD_DOWN;
    negotiate(session);
    if (status->state != BFD_INIT && status->state != BFD_UP)
        return false;
    enter(session, BFD_DOWN, BFD_DIAG_DETECTION_EXPIRED); /* section 6.8.4 */
    return true;
}

/* Section 6.8.7. */
static int64_t transmit_deadline(const struct bfd_session *session)
{
    const struct bfd_status *status = &session->status;
    if (session->params.passive && status->remote_disc == 0)
        return NEVER;
    if (session->final_due || (session->state_unannounced && status->remote.required_rx_us))
        return 0;
    bool remote_demands =
        session->status.remote_demand && status->state == BFD_UP && status->remote_state == BFD_UP;
    if (status->remote.required_rx_us == 0 || (remote_demands && !status->polling))
        return NEVER;
    if (session->last_tx_ns == NEVER)
        return session->start_ns;
    return session->last_tx_ns + status->tx_interval_ns / 1000 * status->gap_permille;
}

/* 1% inside the limits of section 6.8.7, so that small delays in sending stay within them. */
static void draw_gap(struct bfd_session *session)
{
    struct bfd_status *status = &session->status;
    uint32_t least = session->advertised.detect_mult == 1 ? 110 : 10;
    status->gap_permille = (uint16_t)(1000 - least - random_below(&session->random, 241 - least));
    if (session->params.jitter)
        status->gap_permille = (uint16_t)session->params.jitter(status);
}

bool bfd_session_transmit(struct bfd_session *session, int64_t now_ns, struct bfd_control *packet)
{
    const struct bfd_status *status = &session->status;
    if (session->change_waiting && !status->polling && now_ns >= session->next_change_ns) {
        if (session->used_rx_us == 0)
            session->silence_lifted_ns = now_ns;
        advertise_wanted_timers(session);
    }
    if (now_ns < transmit_deadline(session))
        return false;
    *packet = (struct bfd_control){
        .version = BFD_VERSION,
        .diag = status->diag,
        .state = (uint8_t)status->state,
        .poll = status->polling && !session->final_due, /* section 6.5: never both */
        .final = session->final_due,
        .detect_mult = session->advertised.detect_mult,
        .length = BFD_HEADER_SIZE,
        .my_disc = status->local_disc,
        .your_disc = status->remote_disc ? status->remote_disc : session->params.known_remote_disc,
        .desired_tx_us = session->advertised.desired_tx_us,
        .required_rx_us = session->advertised.required_rx_us,
    };
    if (!packet->your_disc && session->lost_disc_packets) {
        packet->your_disc = session->lost_disc;
        session->lost_disc_packets--;
    }
    if (packet->poll)
        session->first_poll_ns = min_i64(session->first_poll_ns, now_ns);
    session->state_unannounced = false;
    session->final_due = false;
    if (!packet->final) {
        session->last_tx_ns = now_ns;
        draw_gap(session);
    }
    return true;
}

int64_t bfd_session_wakeup(const struct bfd_session *session)
{
    int64_t change_ns =
        session->change_waiting && !session->status.polling ? session->next_change_ns : NEVER;
    return min_i64(change_ns, min_i64(transmit_deadline(session), detection_deadline(session)));
}

void bfd_session_set_timers(struct bfd_session *session, const struct bfd_timers *timers)
{
    /* Section 6.6: a peer in Demand mode would otherwise get no packet with it. */
    if (session->status.remote_demand && timers->detect_mult != session->advertised.detect_mult) {
        session->status.polling = true;
        session->first_poll_ns = NEVER;
    }
    session->params.timers = *timers;
    session->advertised.detect_mult = timers->detect_mult; /* section 6.8.12: needs no Poll */
    session->change_waiting = true;
    if (session->status.state != BFD_UP)
        advertise_wanted_timers(session);
}

bool bfd_session_uses(const struct bfd_session *session, const struct bfd_timers *timers)
{
    return !session->status.polling && session->used_tx_us == timers->desired_tx_us &&
           session->used_rx_us == timers->required_rx_us &&
           session->advertised.detect_mult == timers->detect_mult;
}

void bfd_session_mark(struct bfd_session *session, uint32_t mark_us)
{
    session->status.mark_us = mark_us;
    if (session->status.state != BFD_UP)
        enter(session, session->status.state, session->status.diag);
}

void bfd_session_disable(struct bfd_session *session, uint8_t diag)
{
    enter(session, BFD_ADMIN_DOWN, diag);
}

void bfd_session_enable(struct bfd_session *session)
{
    if (session->status.state == BFD_ADMIN_DOWN)
        enter(session, BFD_DOWN, session->status.diag);
}

void bfd_session_set_next_sequence(struct bfd_session *session, uint32_t sequence)
{
    session->status.next_sequence = sequence;
}

void bfd_session_prefetch(const struct bfd_session *session)
{
    prefetch(session, sizeof *session);
}
