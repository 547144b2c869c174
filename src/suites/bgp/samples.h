/* Samples: a valid route of every EVPN type, with every field in use, over each data plane. They
 * are sent whatever routes the profile lists. */
#ifndef EVPNPROBE_SUITES_BGP_SAMPLES_H
#define EVPNPROBE_SUITES_BGP_SAMPLES_H

#include "suites/bgp/steps.h"
#include "wire/bgp_prefix_sid.h"

/* The slots from `first` to just before `end`. */
struct sample_range {
    size_t first;
    size_t end;
};

/* Over MPLS and VXLAN, and over SRv6. */
#define LABELLED_SAMPLES                                                                           \
    ((struct sample_range){SAMPLE_SLOT(OWN_PLANE, 0), SAMPLE_SLOT(SRV6_PLANE, 0)})
#define SRV6_SAMPLES ((struct sample_range){SAMPLE_SLOT(SRV6_PLANE, 0), ROUTE_SLOTS})

enum { SAMPLE_LOCAL_PREF = 123, SAMPLE_MED = 45 };

/* A sample that the device has not seen before. It replaces the route in that slot. */
struct test_route *sample_new(struct tester *t, size_t slot, enum sample_plane plane,
                              enum sample_shape shape);
/* The one that belongs in the slot. */
struct test_route *sample_for_slot(struct tester *t, size_t slot);
const char *sample_shape_name(size_t shape);
/* Sends the samples, each in its slot, and waits for the receiver to get them. Those on which the
 * device resets the session are found, noted in the fixture, and left out. */
void samples_send(struct tester *t, struct sample_range range);
/* For when no SRv6 sample was passed on. */
void samples_excuse_srv6(struct tester *t);

#endif
