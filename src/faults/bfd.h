/* For the faults of point-to-point BFD. */
#ifndef EVPNPROBE_FAULTS_BFD_H
#define EVPNPROBE_FAULTS_BFD_H

#include "base/duration.h"
#include "faults/table.h"

/* For handlers that use only some of their seam's arguments. */
#define ON_SEND(name)                                                                              \
    static bool name(UNUSED struct bfd_endpoint *endpoint, UNUSED struct bfd_frame *frame,         \
                     UNUSED struct bfd_key *key)
#define ON_RECEIVE(name)                                                                           \
    static void name(UNUSED struct bfd_endpoint *endpoint, UNUSED struct bfd_frame *frame,         \
                     UNUSED uint64_t *objections)

#define SENDS(handler) .bfd.seams.on_send = (handler)
#define RECEIVES(handler) .bfd.seams.on_receive = (handler)
#define WAIVES(objection) .bfd.waived = OBJECTION(objection)

/* Any objection discards a frame; a fault that invents a reason uses this one. */
#define REFUSED OBJECTION(DAMAGED)

#endif
