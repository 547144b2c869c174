/* One PE's election on one segment: the state machine of RFC 8584 section 2.1, with the carving
 * time of RFC 9722 and the non-revertive procedure of RFC 9785 section 4.3.
 *
 * It keeps two ballots: the routes known now, and those that the roles rest on. They differ only
 * while a carving time is awaited. Every event returns a set of `enum df_change`; after it, ask
 * df_machine_wake when to call df_machine_advance. Carving times are on the caller's clock. */
#ifndef EVPNPROBE_PROTO_DF_MACHINE_H
#define EVPNPROBE_PROTO_DF_MACHINE_H

#include "base/duration.h"
#include "proto/df_election.h"

#define DF_DEFAULT_WAIT (3 * SECOND)
#define DF_DEFAULT_HOLD (3 * SECOND)
#define DF_DEFAULT_SKEW (10 * MILLISECOND)
#define DF_NO_CARVING_TIME INT64_MIN

enum df_state {
    DF_INIT,
    DF_HOLD, /* under Don't Preempt: up, and listening before it advertises */
    DF_WAIT,
    DF_CALC, /* lasts only while a carving time is awaited */
    DF_DONE,
};

enum df_role { DF_ROLE_NON_DF, DF_ROLE_BACKUP, DF_ROLE_DF };

enum df_change {
    DF_ROUTE_CHANGED = 1,   /* send or withdraw the ES route */
    DF_ROLES_CHANGED = 2,   /* ask for them again: they may differ */
    DF_CARVING_PAST = 4,    /* the route's carving time was discarded */
    DF_CARVING_TOO_FAR = 8, /* the same */
    DF_TOO_MANY_PEERS = 16, /* the route was ignored */
};

struct df_config {
    struct ip_addr address;
    struct esi esi;
    struct df_offer offer; /* administrative; advertised as it is, right or wrong */
    int64_t wait_ns;
    int64_t hold_ns;
    int64_t skew_ns;
    /* Holds an election among one or more candidates. */
    struct df_result (*elect)(void *context, const struct df_ballot *ballot);
    /* Asked when a borrowed preference is due to be given back. NULL always gives it back. */
    bool (*returns_preference)(void *context);
    void *context;
};

/* The PE's own ES route. */
struct df_route {
    bool advertised;
    struct df_offer offer; /* operational */
    int64_t carving_ns;    /* or DF_NO_CARVING_TIME */
};

/* Read `state`, `route` and `known`; change nothing. */
struct df_machine {
    struct df_config config;
    enum df_state state;
    struct df_route route;
    struct df_ballot known;
    struct df_ballot in_force;
    int64_t timer_ns;   /* the end of the hold or the wait */
    int64_t carving_ns; /* the latest valid one received */
    bool yielded;       /* the skew has begun, and the roles that will be lost are given up */
    bool borrowed;      /* the route carries the DF's preference instead of ours */
};

/* The segment starts down. */
void df_machine_init(struct df_machine *machine, const struct df_config *config);

unsigned df_machine_up(struct df_machine *machine, int64_t now_ns);
unsigned df_machine_down(struct df_machine *machine);
/* A peer's ES route, new or not. Pass them on while the segment is down too. */
unsigned df_machine_receive(struct df_machine *machine, const struct df_candidate *peer,
                            int64_t carving_ns, int64_t now_ns);
unsigned df_machine_lose(struct df_machine *machine, const struct ip_addr *peer, int64_t now_ns);
/* The operator changes the preference, or anything else in the offer. */
unsigned df_machine_offer(struct df_machine *machine, const struct df_offer *offer, int64_t now_ns);
unsigned df_machine_advance(struct df_machine *machine, int64_t now_ns);
/* NEVER if no timer runs. */
int64_t df_machine_wake(const struct df_machine *machine);

/* These hold an election each time, so keep the answers until DF_ROLES_CHANGED. The tag is unused
 * in Port Mode. The result's indexes are those of `in_force`. */
enum df_role df_machine_role(const struct df_machine *machine, uint32_t tag);
struct df_result df_machine_result(const struct df_machine *machine, uint32_t tag);

const char *df_state_name(enum df_state state);
const char *df_role_name(enum df_role role);

#endif
