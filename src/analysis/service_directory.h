/* What SIDs, context labels and update sources mean, by a capture's routes and by a profile.
 *
 * A meaning outlasts its route, since packets still come after a withdrawal. */
#ifndef EVPNPROBE_ANALYSIS_SERVICE_DIRECTORY_H
#define EVPNPROBE_ANALYSIS_SERVICE_DIRECTORY_H

#include "analysis/bgp_sessions.h"
#include "analysis/verdicts.h"
#include "profile/profile.h"
#include "wire/mpls.h"
#include "wire/srv6_sid.h"

enum known_kind {
    SERVICE_SID,
    SERVICE_FE2,           /* a PE's Arg.FE2 for a segment */
    SERVICE_CONTEXT,       /* a context label */
    SERVICE_LABEL,         /* an EVPN label behind one */
    SERVICE_UPDATE_SOURCE, /* the address in an OPE TLV */
};

enum { SID_BITS = 128 };

struct known_service {
    enum known_kind kind;
    struct ip_addr address; /* the SID, the update source, or for Arg.FE2 the PE */
    uint64_t number;        /* the label or argument */
    uint32_t context;       /* of a SERVICE_LABEL */

    uint16_t behavior;
    struct sid_structure structure;
    struct ip_addr owner;         /* the route's next hop */
    struct ip_addr update_source; /* or unset */
    char *origin;                 /* the first route, or the place in the profile */
    uint64_t frame;               /* 0 for the profile */
    bool changed;                 /* it had another behavior before */
};

struct service_directory {
    struct route_listener listener;
    const struct codepoints *codepoints;
    struct frame_list *overflow;
    struct table by_key;
    struct known_service **services;
    size_t count;
    bool argument_at[SID_BITS]; /* where some End.DT2M SID has its Arg.FE2 */
};

void service_directory_init(struct service_directory *directory, struct bgp_sessions *sessions,
                            const struct codepoints *codepoints, struct frame_list *overflow);
void service_profile_load(struct service_directory *directory, const struct profile *profile);
void service_directory_clear(struct service_directory *directory);
/* Copies the service and its origin. */
void service_directory_add(struct service_directory *directory,
                           const struct known_service *service);

/* Each gives NULL for what is not known. An End.DT2M SID is found with any argument. */
const struct known_service *service_of_sid(const struct service_directory *directory,
                                           const struct ip_addr *sid);
const struct known_service *service_of_update_source(const struct service_directory *directory,
                                                     const struct ip_addr *address);

/* "End.DT4.Reroute with Arg.FR2 1 of 2001:db8::2" */
struct text known_service_text(const struct service_directory *directory,
                               const struct known_service *service);
/* The same for what a packet has, with the segment that its Arg.FE2 names. Empty if unknown. */
struct text service_sid_text(const struct service_directory *directory, const struct ip_addr *sid);
struct text service_labels_text(const struct service_directory *directory, const uint32_t *labels,
                                size_t count);

#endif
