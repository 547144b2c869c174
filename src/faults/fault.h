/* Named faults for the reference PE. They act only at the two seams of a session, so the protocol
 * code knows nothing of them. Most are rows of data; the rest add a small function. */
#ifndef EVPNPROBE_FAULTS_FAULT_H
#define EVPNPROBE_FAULTS_FAULT_H

#include "node/core/node.h"

struct fault {
    const char *name;
    const char *trips; /* the ids of the tests that must catch it, space-separated */
    const char *summary;

    /* Sending: "field=value ..." as `craft` names them, where the frame has that layer. */
    const char *sets;
    bool (*on_send)(struct bfd_endpoint *endpoint, struct bfd_frame *frame, struct bfd_key *key);
    unsigned (*jitter)(const struct bfd_status *status);
    /* Spoils only the Down packets after the first Up, for a fault that would keep a session from
     * ever coming Up and so hide behind "no session". */
    bool only_when_fallen;
    bool always_active;

    /* Receiving */
    uint64_t waives;
    void (*on_receive)(struct bfd_endpoint *endpoint, struct bfd_frame *frame,
                       uint64_t *objections);
    struct {
        bool enabled;
        enum bfd_state in, received, taken_as;
    } misreads;

    /* A fault of another protocol leaves the members above empty, and sets that protocol's seams.
     */
    void (*install)(const struct fault *fault, struct node_options *options);
    const void *detail; /* for `install` */
};

struct fault_list {
    const char *suite;
    const struct fault *faults;
    size_t count;
};

extern const struct fault_list bfd_sending_faults;
extern const struct fault_list bfd_receiving_faults;
extern const struct fault_list p2mp_faults;
extern const struct fault_list egress_faults;
extern const struct fault_list bgp_faults;

extern const struct fault_list evpn_faults;
extern const struct fault_list scale_faults;

/* Walks all faults; NULL after the last. */
const struct fault *fault_at(size_t index, const char **suite);
const struct fault *fault_find(const char *name, struct error *error);
void fault_install(const struct fault *fault, struct node_options *options);
/* Applies "field=value ..." where the frame has that layer. */
void fault_set_fields(const char *settings, const struct bfd_path *path, struct bfd_frame *frame);

#endif
