/* The steps that the tests of the suite `bgp` are made of. Each does nothing once the attempt is
 * over. */
#ifndef EVPNPROBE_SUITES_BGP_STEPS_H
#define EVPNPROBE_SUITES_BGP_STEPS_H

#include "suites/bgp/fixture.h"

/* They last until the end of the block. */
#define BYTES(...)                                                                                 \
    ((struct bgp_bytes){(const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__})})

enum { OPTIONAL_TRANSITIVE = BGP_FLAG_OPTIONAL | BGP_FLAG_TRANSITIVE };

enum { UNASSIGNED_ATTRIBUTE = 200 };
#define UNKNOWN_ATTRIBUTE(flags) BYTES(flags, UNASSIGNED_ATTRIBUTE, 3, 1, 2, 3)

/* A route that a test builds and sends itself, and that is looked for at the receiver. */
struct test_route {
    struct reflected *reflected;
    struct text name; /* of a sample: "IMET route over MPLS" */
    struct bgp_attributes attributes;
    struct bgp_community communities[MOST_COMMUNITIES + 3];
    uint8_t prefix_sid[128];   /* room for the value of that attribute */
    struct bgp_bytes appended; /* after the other attributes, as it is */
    uint8_t omitted;           /* the type of an attribute to leave out */
    bool is_spoiled;           /* for bgp_is_passed_on: the evidence marks it as wrong on purpose */
    const struct bgp_route *before; /* another route, ahead in the same message */
};

struct tester {
    struct attempt *attempt;
    struct fixture *fixture;
    struct node *node;
    struct bgp_speaker *speaker;
    const struct bgp_config *config;
    struct bgp_neighbor *session;
    const struct bgp_status *status; /* of the session */
    const struct bgp_ending *ending;
    const struct bgp_neighbor *receiver; /* may be NULL */
    const struct disc_use *disc_use;
    int64_t patience_ns; /* the wait for something that must happen */
    int64_t grace_ns;    /* the wait for something that must not */
    uint64_t flaps;      /* of the session and the receiver, when the test began */
    uint64_t receiver_flaps;
    struct bgp_params usual_params; /* the session gets them back after the test */
    bool needs_restart;             /* the session is not fit for the next test */
    bool changed_routes;
    struct bgp_route borrowed_route; /* sent in another PE's name, if it has a type */
    struct test_route routes[ROUTE_SLOTS];
};

/* A test starts with the session Established, and needs it to be for EVPN. */
enum {
    OBSERVED = 1, /* it only waits for routes; its rule is judged on every UPDATE of the run */
    ANY_FAMILY,   /* a session for another family does too */
};

extern const struct test bgp_opening_tests[], bgp_session_tests[], bgp_error_tests[],
    bgp_bfd_tests[], bgp_p2mp_tests[], bgp_discard_tests[], bgp_reflector_tests[],
    bgp_field_tests[], bgp_srv6_tests[];

static inline bool bgp_session_fell(const struct tester *t)
{
    return t->session->counters.flaps != t->flaps;
}

/* The patience for an UPDATE that MinRouteAdvertisementInterval may hold back, at the values that
 * RFC 4271 section 10 suggests. */
static inline int64_t bgp_update_patience(const struct tester *t, const struct bgp_neighbor *to)
{
    return t->patience_ns + (to && to->status->sending.external ? 30 : 5) * SECOND;
}

void bgp_establish(struct tester *t);
/* Returns the frame. */
uint64_t bgp_send_bytes(struct tester *t, struct bgp_bytes bytes);
/* The session must end with this NOTIFICATION, in answer to `what`. */
void bgp_expect_notification(struct tester *t, const char *what, uint8_t code, uint8_t subcode);
/* The same, for a session that has ended. */
void bgp_judge_notification(struct tester *t, const char *what, uint8_t code, uint8_t subcode);
/* Leaves the test undecided if the session has ended. */
void bgp_require_session(struct tester *t);
/* Leaves the test undecided if the session has ended in a way that is no fault of the device. */
void bgp_excuse_ending(struct tester *t);
/* Fails if the device has ended the session, which `what` is no reason for. */
void bgp_expect_session_stands(struct tester *t, const char *what);

/* A valid route that the device has not seen before. It replaces the one in its slot. */
struct test_route *test_route_new(struct tester *t, size_t slot, enum evpn_route_type type);
/* A new MAC/IP route under test, with these bytes after its attributes. */
struct test_route *test_route_with(struct tester *t, struct bgp_bytes appended);
/* For an ESI that is not reserved: the per-ES route without which a PE may not use our route (RFC
 * 7432 section 8.4). */
void test_route_send_segment(struct tester *t, const struct bgp_route_config *config);
/* The ESI that goes with the latest new route. */
struct esi test_route_esi(const struct tester *t);
void test_route_add_community(struct test_route *sent, struct bgp_community community);
void test_route_write(const struct tester *t, const struct test_route *sent,
                      struct writer *message);
void test_route_send(struct tester *t, const struct test_route *sent);
/* The same for a route that is wrong on purpose. */
void test_route_send_spoiled(struct tester *t, const struct test_route *sent, const char *how);
void reflected_withdraw(struct fixture *fixture, const struct reflected *reflected);
/* Skips the test without a receiver; otherwise waits for its session. */
void bgp_require_receiver(struct tester *t);
/* Sends the route, and leaves the test undecided unless the receiver gets it. */
void bgp_expect_control_passes(struct tester *t, const struct test_route *control);
/* Sends a sound route after `what`, and gives anything sent before it the time to arrive too. */
void bgp_flush_reflector(struct tester *t, enum evpn_route_type type, const char *what,
                         const struct reflected *awaited, bool present);
/* Sends the route between two valid ones. Returns whether the receiver gets it too. */
bool bgp_is_passed_on(struct tester *t, const struct test_route *sent, const char *what);
/* The same, and fails if not. */
void bgp_expect_passed_on(struct tester *t, const struct test_route *sent, const char *what);
/* All zero if the route came without it. */
struct bgp_attribute reflected_attribute(const struct reflected *reflected, uint8_t type);
struct bgp_attributes reflected_attributes(const struct tester *t,
                                           const struct reflected *reflected);
bool attribute_has_value(struct bgp_attribute attribute, struct bgp_bytes value);

/* Offering the device a discriminator that it has never seen */

enum { ANY_ROUTE_TYPE = 0 };

/* The first item with point-to-point `bfd` and this route type. Skips the test if there is none. */
const struct bgp_route_config *bfd_route_find(struct tester *t, unsigned type);
/* The same; and takes attribute 38 off all our routes, and stops our sessions, which would show the
 * device another discriminator. */
const struct bgp_route_config *bfd_route_prepare(struct tester *t, unsigned type);
/* Advertises the route with a new discriminator. `corrupt`, unless NULL, changes the attribute's
 * value. With `pe`, every field of an IMET route names that PE, until the test ends. */
void bfd_route_offer(struct tester *t, const struct bgp_route_config *config,
                     void (*corrupt)(struct writer *value), const struct ip_addr *pe);
void bfd_route_withdraw(struct tester *t, const struct bgp_route_config *config);
/* Offers a valid attribute, and leaves the test undecided unless the device uses its discriminator.
 * Returns how long that took. */
int64_t bfd_route_require_used(struct tester *t, const struct bgp_route_config *config);
/* Cites what shows that the device runs BFD from routes. */
void bfd_route_cite_device(struct tester *t);
/* Whether the device sends BFD to the latest discriminator in time. */
bool bfd_route_is_used(struct tester *t);
/* Leaves the test undecided if the device's set-up may be why no session began. */
void bfd_route_excuse_setup(struct tester *t);

#endif
