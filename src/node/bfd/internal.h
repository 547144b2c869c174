/* What only the files of this folder use. */
#ifndef EVPNPROBE_NODE_BFD_INTERNAL_H
#define EVPNPROBE_NODE_BFD_INTERNAL_H

#include "node/bfd/service.h"

/* The endpoint of a session that has left the configuration stays, since its next hop has it on a
 * list. It keeps a copy of its settings. */
struct bfd_removal {
    int64_t silent_ns; /* when it stops saying AdminDown */
    struct bfd_config config;
    struct bfd_entry entry;
};

void bfd_endpoint_start(struct bfd_endpoint *endpoint, uint32_t local_disc, int64_t start_ns);
void bfd_endpoint_stop(struct bfd_endpoint *endpoint);
/* Hands the machine a packet that passed the discard rules. */
void bfd_endpoint_accept(struct bfd_endpoint *endpoint, const struct bfd_frame *frame);

/* The objections to the headers around the packet. */
uint64_t bfd_path_objections(const struct bfd_endpoint *endpoint, const struct bfd_frame *frame);
/* The objections to the packet itself, whose bytes are `packet`. */
uint64_t bfd_packet_objections(const struct bfd_endpoint *endpoint, const struct bfd_frame *frame,
                               const uint8_t *packet);

/* False if the frame belongs to no session. */
bool bfd_service_receive(struct bfd_service *service, struct bfd_frame *frame,
                         const struct timed_frame *raw);
/* For a BFD frame that was seen on the cable but sent to nobody here. */
void bfd_service_note_stray(struct bfd_service *service, const struct bfd_frame *frame);
/* The session that a frame belongs to by its addresses and VNI or label, or NULL. */
struct bfd_endpoint *bfd_service_match_path(const struct bfd_service *service,
                                            const struct bfd_frame *frame);

/* Between the first packets of that many sessions. A handshake costs four packets each way, and in
 * one burst they would hold up the sessions that are already Up. */
int64_t bfd_start_spacing(size_t count);
/* When a session may start that became ready just now, perhaps with thousands of others. */
int64_t bfd_service_take_turn(struct bfd_service *service);
/* Starts a session of the configuration. One that has a discriminator must be filed under it. */
void bfd_service_start(struct bfd_service *service, struct bfd_endpoint *endpoint,
                       const struct bfd_config *config, struct interface *interface,
                       int64_t start_ns);
/* Its key in `by_path`. */
uint64_t bfd_service_key(const struct bfd_path *path);

#endif
