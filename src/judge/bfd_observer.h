/* Applies the rules to the BFD frames that one system sends. It only watches. */
#ifndef EVPNPROBE_JUDGE_BFD_OBSERVER_H
#define EVPNPROBE_JUDGE_BFD_OBSERVER_H

#include "base/table.h"
#include "judge/findings.h"
#include "wire/bfd_auth.h"
#include "wire/bfd_path.h"

/* One direction of one session. The owner sets the first group of members and zeroes the rest. */
struct bfd_stream {
    const struct bfd_path *path; /* as the receiver has it: `local` is where the frames go */
    const struct bfd_keys *keys;
    const struct codepoints *codepoints;
    struct ip_addr link_address; /* another address of the receiver, or unset */
    bool recorded; /* by someone else, who may have lost or changed frames, anywhere on the path */
    bool inferred; /* the path comes from the frames, and not from a profile */
    bool answers_seen; /* recorded, but with the other direction, and with no sign of loss */

    /* A value that differs from a setting is the sender's fault only once it has sent that too. */
    bool service_confirmed;
    bool ach_type_confirmed;
    bool key_confirmed;

    bool has_previous;
    struct bfd_control previous;
    struct ip_addr previous_source;
    uint16_t previous_port;
    bool poll_owed;
    bool poll_missed;
    unsigned packets_since_change;
    bool claims_registered;
    uint64_t disc_claim;
    uint64_t port_claim;
};

struct bfd_observer {
    struct findings *findings;
    struct table disc_claims; /* by the streams that are Up */
    struct table port_claims;
};

/* `packet` is the frame's BFD bytes. */
void bfd_observe(struct bfd_observer *observer, struct bfd_stream *stream,
                 const struct bfd_frame *frame, const uint8_t *packet);
/* Breaks the stream's history, when it may have gone Down unseen. */
void bfd_observer_forget(struct bfd_observer *observer, struct bfd_stream *stream);
void bfd_observer_clear(struct bfd_observer *observer);

/* The parts that need no history. The first returns false if the rest cannot be trusted. */
bool bfd_judge_packet(struct findings *findings, const struct bfd_frame *frame);
void bfd_judge_encapsulation(struct findings *findings, struct bfd_stream *stream,
                             const struct bfd_frame *frame);

/* Without a profile: the path as the frame's receiver would have it. */
void bfd_infer_path(const struct bfd_frame *frame, const struct codepoints *codepoints,
                    struct bfd_path *path);
/* Applies every rule that one captured frame can decide. */
void bfd_judge_alone(struct findings *findings, const struct bfd_frame *frame,
                     const struct codepoints *codepoints);

/* A loopback address, or one from RFC 9780's dummy prefix. */
bool bfd_is_lsp_destination(const struct ip_addr *dst);

#endif
