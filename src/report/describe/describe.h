/* Says what any frame is, without judging it: who sent it to whom, which session it belongs to and,
 * on request, its fields in words. Reports draw all their pictures from this. */
#ifndef EVPNPROBE_REPORT_DESCRIBE_DESCRIBE_H
#define EVPNPROBE_REPORT_DESCRIBE_DESCRIBE_H

#include <stdio.h>

#include "io/capture_reader.h"
#include "wire/codepoints.h"

enum frame_topic { TOPIC_OTHER, TOPIC_BFD, TOPIC_BGP, TOPIC_LACP, TOPIC_TRAFFIC };

/* What a frame says of its session, from best to worst. */
enum health { HEALTH_UNSAID, HEALTH_UP, HEALTH_BETWEEN, HEALTH_OFF, HEALTH_DOWN, HEALTH_COUNT };

struct party {
    struct ip_addr ip; /* unset if the frame names the party by its MAC alone */
    struct mac_addr mac;
};

struct frame_facts {
    enum frame_topic topic;
    struct party from;
    struct party to;
    uint64_t stream;     /* one direction of a session, or the path of test traffic; or 0 */
    uint64_t bonds[2];   /* the frames of one conversation share one of these; 0 for none */
    uint64_t connection; /* of BGP, the same for both directions; or 0 */
    enum health health;
    bool periodic; /* a timer sent it, as far as the frame tells */
    bool notable;  /* it may explain what happens in other conversations */
    bool idle;     /* it says nothing, as a bare TCP acknowledgment */
    uint32_t flow; /* of test traffic */
    uint64_t sequence;
};

struct frame_words {
    struct text summary; /* "BFD Up, Poll, my 1, your 2" */
    struct text stream;  /* "BFD VNI 100, my 1" */
    /* May be NULL. Fields belong to the latest layer. Passwords and digests are never given. */
    void (*on_layer)(void *context, const char *name);
    void (*on_field)(void *context, const char *name, const char *value);
    void *context;
};

/* With no `words`, no text is made, which is much faster. */
void frame_describe(const struct captured_frame *frame, const struct codepoints *codepoints,
                    struct frame_facts *facts, struct frame_words *words);
/* Whether both belong to one conversation. */
bool frames_are_related(const struct frame_facts *a, const struct frame_facts *b);
/* A BFD packet that does not yet know its peer's discriminator is tied to the peer by a later one.
 */
bool frame_lacks_peer(const struct frame_facts *facts);
void frame_learn_peer(struct frame_facts *facts, const struct frame_facts *later);
struct text party_text(const struct party *party);

#endif
