/* Makes recorded BFD talk to a live device.
 *
 * A recording names a discriminator and MACs that are gone, and may begin in any state. So each
 * session is first led to where its recording begins: Down packets until the device answers, and
 * the rest of the handshake if the first recorded packet is Up. From its first recorded frame on,
 * nothing is added to a session, so a recorded silence stays one. A Poll is answered by setting
 * Final in the next recorded packet. */
#ifndef EVPNPROBE_REPLAY_FOLLOW_H
#define EVPNPROBE_REPLAY_FOLLOW_H

#include "replay/input.h"
#include "replay/session_table.h"

struct state_change {
    const struct replay_session *session;
    int64_t time_ns; /* since following began */
    bool is_first;   /* the state that the device was found in; `from` means nothing */
    uint8_t from;
    uint8_t to;
    uint8_t diag;
    int64_t silence_ns; /* since our last packet of the session, or -1 */
};

struct follow_options {
    int64_t patience_ns; /* for the device to answer */
    void (*report)(void *context, const struct state_change *change);
    void *context;
};

/* Reads the input to its end, and rewinds it. */
struct follower *follower_create(struct replay_input *input, struct rewrite *rewrite,
                                 struct port *port, const struct follow_options *options,
                                 struct error *error);
void follower_destroy(struct follower *follower);
/* Before each pass. False if no session could be led to its start. */
bool follower_lead_in(struct follower *follower, struct error *error);
/* Whether the frame belongs to the side that is played. */
bool follower_plays(struct follower *follower, const struct timed_frame *frame);
/* Fits that same frame to the device as it is now. The result lasts until the loop's next step. */
struct timed_frame follower_adapt(struct follower *follower, const struct timed_frame *frame);
/* After each pass: waits for the device to notice the silence. */
void follower_linger(struct follower *follower);
/* False if the device never answered a session, or never joined one that was recorded Up. */
bool follower_check(const struct follower *follower, struct error *error);
const struct session_table *follower_sessions(const struct follower *follower);

/* Listens, sending nothing, for a recorded sender that is live on the port, and takes its
 * sessions out of play. If both directions of a session remain, the error asks for --from. */
bool direction_choose(struct session_table *sessions, struct port *port,
                      const struct codepoints *codepoints, int64_t patience_ns,
                      struct error *error);

#endif
