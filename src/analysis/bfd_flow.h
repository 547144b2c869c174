/* One direction of one BFD session in a capture: the packets of one sender and discriminator. */
#ifndef EVPNPROBE_ANALYSIS_BFD_FLOW_H
#define EVPNPROBE_ANALYSIS_BFD_FLOW_H

#include "analysis/verdicts.h"
#include "judge/bfd_observer.h"

/* A frame's place in the capture. */
struct moment {
    uint64_t frame;
    int64_t time_ns;
    uint32_t interface;
    bool timed;
    uint64_t last_disorder; /* the latest frame so far whose time went backwards */
    uint64_t last_gap;      /* the latest before which our evidence leaves frames out */
};

/* The gaps between periodic packets, while one interval was in force. */
struct gap_run {
    int64_t interval_ns;
    bool up;
    bool negotiated; /* the peer's wish is known, so the interval bounds gaps from above too */
    uint64_t first_frame;
    uint64_t count;
    uint64_t missed;    /* gaps long enough for a packet to have been lost; in no other figure */
    uint64_t shortened; /* gaps that are under the interval by 1% or more */
    int64_t shortest_ns;
    int64_t longest_ns;
    double mean_ns;
    double squares; /* of the deviations from the mean */
    struct frame_list early;
    struct frame_list late;
};

enum quiet_side { QUIET_UNKNOWN, QUIET_NEITHER, QUIET_SELF, QUIET_PEER, QUIET_BOTH };

struct bfd_event {
    enum { EVENT_FIRST_SEEN, EVENT_STATE, EVENT_SILENCE } kind;
    const struct bfd_flow *flow;
    uint64_t frame;
    int64_t time_ns;
    uint8_t from;
    uint8_t to;
    uint8_t diag;
    int64_t silence_ns; /* for SILENCE its length, or NEVER to the end of the capture */
    /* On leaving Up. Times are 0 where the capture does not show them. */
    enum quiet_side quiet;
    uint64_t quiet_frame; /* that side's last */
    int64_t detected_ns;
    int64_t detection_ns; /* as negotiated */
};

enum { RECENT_PACKETS = 4, MOST_EVENTS = 200 };

struct bfd_flow {
    struct bfd_path path; /* as the receiver has it: `remote` is the sender */
    struct bfd_stream stream;
    const char *form; /* of MPLS that is not EVPN's, or NULL */
    uint16_t ach_type;
    uint32_t disc;

    /* Identity */
    uint64_t route; /* a hash of the encapsulation and addresses */
    uint64_t reverse_route;
    uint16_t src_port;
    uint16_t outer_src_port;
    uint32_t top_label;
    bool shares_route;
    uint32_t listed_your_disc;
    struct bfd_flow *partner;
    struct bfd_flow *session; /* leads, through others, to the session's first flow */
    size_t index;

    /* Its packets, without the copies */
    uint64_t packets;
    uint64_t verified;
    struct moment seen;
    struct bfd_control last;
    struct bfd_control last_up;
    uint64_t place;
    int64_t copy_ns;
    uint64_t recent[RECENT_PACKETS];

    /* Timing */
    struct moment periodic;
    struct gap_run run;
    struct gap_run longest_run; /* while Up */
    bool lossy;

    /* The dialogue with its partner */
    struct frame_list unanswered_polls;
    int64_t first_poll_ns;
    bool polls_judged;
    int64_t round_trip_ns; /* from the capture point to this sender and back; 0 if unknown */
    struct frame_list stale_names;

    struct bfd_event *events;
    size_t event_count;
    uint64_t events_dropped;
};

static inline const struct ip_addr *bfd_flow_sender(const struct bfd_flow *flow)
{
    return &flow->path.remote.ip;
}

/* By the packets given: the interval at which `sender` sends, and the time that its peer waits. */
int64_t bfd_agreed_interval(const struct bfd_control *sender, const struct bfd_control *receiver);
int64_t bfd_agreed_detection(const struct bfd_control *sender, const struct bfd_control *receiver);
/* Whether times can be compared between the two. */
bool moments_in_order(const struct moment *earlier, const struct moment *later);
/* The flow's partner, if each names the other while Up. */
const struct bfd_flow *bfd_flow_up_partner(const struct bfd_flow *flow);

/* A silence of the flow that has ended, but not before that time; or NULL. */
const struct bfd_event *bfd_flow_silence_since(const struct bfd_flow *peer, int64_t time_ns);

/* Each takes a new packet while `flow->last` is still the one before. */
void bfd_timing_take(struct verdicts *verdicts, struct bfd_flow *flow,
                     const struct bfd_control *packet, const struct moment *now);
void bfd_dialogue_take(struct verdicts *verdicts, struct bfd_flow *flow,
                       const struct bfd_control *packet, const struct moment *now);
void bfd_events_take(struct bfd_flow *flow, const struct bfd_control *packet,
                     const struct moment *now);
/* Each judges what is still open, as at the end of the capture. */
void bfd_timing_end_run(struct verdicts *verdicts, struct bfd_flow *flow);
void bfd_dialogue_judge_stale_names(struct verdicts *verdicts, struct bfd_flow *flow);
void bfd_events_finish(struct bfd_flow *flow, const struct moment *end);

/* The standard deviation of the gaps. */
int64_t gap_run_jitter(const struct gap_run *run);

#endif
