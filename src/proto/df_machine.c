#include "proto/df_machine.h"

void df_machine_init(struct df_machine *machine, const struct df_config *config)
{
    *machine = (struct df_machine){
        .config = *config,
        .route.carving_ns = DF_NO_CARVING_TIME,
        .known.esi = config->esi,
        .in_force.esi = config->esi,
        .carving_ns = DF_NO_CARVING_TIME,
    };
}

static bool is_elected(const struct df_machine *machine)
{
    return machine->state == DF_CALC || machine->state == DF_DONE;
}

static bool has_capability(const struct df_offer *offer, enum df_capability capability)
{
    return offer->present && offer->capabilities & capability;
}

static bool is_on(const struct df_ballot *ballot, const struct df_candidate *candidate)
{
    int index = df_ballot_find(ballot, &candidate->address);
    return index != DF_NOBODY &&
           df_offer_equal(&ballot->candidates[index].offer, &candidate->offer) &&
           ballot->candidates[index].ac_down == candidate->ac_down;
}

static bool has_pending_routes(const struct df_machine *machine)
{
    for (size_t i = 0; i < machine->known.count; i++)
        if (!is_on(&machine->in_force, &machine->known.candidates[i]))
            return true;
    return false;
}

/* A change that no carving time delays. */
static unsigned enforce(struct df_machine *machine, const struct df_candidate *candidate)
{
    if (!is_elected(machine))
        return 0;
    df_ballot_put(&machine->in_force, candidate);
    return DF_ROLES_CHANGED;
}

static unsigned advertise(struct df_machine *machine, const struct df_offer *offer)
{
    if (machine->route.advertised && df_offer_equal(&machine->route.offer, offer))
        return 0;
    machine->route.advertised = true;
    machine->route.offer = *offer;
    bool announces_time = machine->state == DF_WAIT && has_capability(offer, DF_TIME_SYNC);
    machine->route.carving_ns = announces_time ? machine->timer_ns : DF_NO_CARVING_TIME;
    struct df_candidate self = {.address = machine->config.address, .offer = *offer};
    df_ballot_put(&machine->known, &self);
    return DF_ROUTE_CHANGED | enforce(machine, &self);
}

static bool is_non_revertive(const struct df_offer *offer)
{
    return has_capability(offer, DF_DONT_PREEMPT) && df_uses_preference(offer->algorithm);
}

/* RFC 9785 section 4.3, step 5: the PE that asks not to be preempted and would be, or NULL. */
static const struct df_candidate *protected_peer(const struct df_machine *machine)
{
    const struct df_offer *own = &machine->config.offer;
    struct df_result result = df_elect(&machine->known);
    if (!is_non_revertive(own) || result.df == DF_NOBODY ||
        result.terms.algorithm != own->algorithm)
        return NULL;
    const struct df_candidate *best = &machine->known.candidates[result.df];
    bool preempts = own->algorithm == DF_HIGHEST_PREFERENCE
                        ? own->preference >= best->offer.preference
                        : own->preference <= best->offer.preference;
    return preempts && has_capability(&best->offer, DF_DONT_PREEMPT) ? best : NULL;
}

static unsigned start_waiting(struct df_machine *machine, int64_t now_ns)
{
    struct df_offer offer = machine->config.offer;
    const struct df_candidate *peer = protected_peer(machine);
    machine->borrowed = peer != NULL;
    if (peer) {
        offer.preference = peer->offer.preference;
        offer.capabilities &= (uint16_t)~DF_DONT_PREEMPT;
    }
    machine->state = DF_WAIT;
    machine->timer_ns = now_ns + machine->config.wait_ns;
    return advertise(machine, &offer);
}

/* RFC 9785 section 4.3, step 6: a PE that has become the best goes back to its own values. */
static unsigned return_preference(struct df_machine *machine)
{
    if (!machine->borrowed)
        return 0;
    struct df_terms terms = df_terms_of(&machine->config.offer);
    if (df_rank(&machine->known, &terms, 0).df !=
        df_ballot_find(&machine->known, &machine->config.address))
        return 0;
    machine->borrowed = false;
    if (machine->config.returns_preference &&
        !machine->config.returns_preference(machine->config.context))
        return 0;
    return advertise(machine, &machine->config.offer);
}

int64_t df_machine_wake(const struct df_machine *machine)
{
    switch (machine->state) {
    case DF_HOLD:
        return machine->timer_ns;
    case DF_WAIT: /* RFC 9722 section 3.1 */
        return max_i64(machine->timer_ns, machine->carving_ns);
    case DF_CALC: /* RFC 9722 section 2.3 */
        return machine->carving_ns - (machine->yielded ? 0 : machine->config.skew_ns);
    default:
        return NEVER;
    }
}

static unsigned carve(struct df_machine *machine)
{
    machine->state = DF_DONE;
    machine->in_force = machine->known;
    machine->carving_ns = DF_NO_CARVING_TIME;
    machine->yielded = false;
    return DF_ROLES_CHANGED;
}

/* RFC 9722 section 4: one PE without Time Sync cancels every delay. */
static unsigned cancel_needless_delay(struct df_machine *machine)
{
    bool synchronized = df_agree(&machine->known).capabilities & DF_TIME_SYNC;
    if (!synchronized)
        machine->carving_ns = DF_NO_CARVING_TIME;
    if (machine->state == DF_CALC && (!synchronized || !has_pending_routes(machine)))
        return carve(machine);
    return 0;
}

unsigned df_machine_advance(struct df_machine *machine, int64_t now_ns)
{
    unsigned changes = 0;
    if (machine->state == DF_HOLD && now_ns >= df_machine_wake(machine))
        changes |= start_waiting(machine, now_ns);
    changes |= return_preference(machine);
    changes |= cancel_needless_delay(machine);
    if (machine->state == DF_CALC && !machine->yielded && now_ns >= df_machine_wake(machine)) {
        machine->yielded = true;
        changes |= DF_ROLES_CHANGED;
    }
    if ((machine->state == DF_WAIT || machine->state == DF_CALC) &&
        now_ns >= df_machine_wake(machine))
        changes |= carve(machine);
    return changes;
}

unsigned df_machine_up(struct df_machine *machine, int64_t now_ns)
{
    if (machine->state != DF_INIT)
        return 0;
    machine->state = DF_HOLD;
    machine->timer_ns =
        now_ns + (is_non_revertive(&machine->config.offer) ? machine->config.hold_ns : 0);
    return df_machine_advance(machine, now_ns);
}

unsigned df_machine_down(struct df_machine *machine)
{
    unsigned changes = (machine->route.advertised ? DF_ROUTE_CHANGED : 0U) |
                       (is_elected(machine) ? DF_ROLES_CHANGED : 0U);
    machine->state = DF_INIT;
    machine->route = (struct df_route){.carving_ns = DF_NO_CARVING_TIME};
    machine->in_force.count = 0;
    machine->yielded = machine->borrowed = false;
    df_ballot_remove(&machine->known, &machine->config.address);
    return changes;
}

/* RFC 9722 section 2.2 */
static unsigned carving_objection(const struct df_machine *machine, int64_t carving_ns,
                                  int64_t now_ns)
{
    if (carving_ns == DF_NO_CARVING_TIME)
        return 0;
    if (carving_ns < now_ns)
        return DF_CARVING_PAST;
    return carving_ns > now_ns + machine->config.wait_ns ? DF_CARVING_TOO_FAR : 0;
}

static unsigned postpone(struct df_machine *machine, int64_t carving_ns)
{
    if (machine->state == DF_DONE)
        machine->state = DF_CALC;
    if (carving_ns <= machine->carving_ns) /* RFC 9722 section 3.1: the latest counts */
        return 0;
    bool had_yielded = machine->yielded;
    machine->carving_ns = carving_ns;
    machine->yielded = false;
    return had_yielded ? DF_ROLES_CHANGED : 0;
}

/* One place on the ballot is always kept for this PE. */
static bool has_room_for(const struct df_machine *machine, const struct ip_addr *peer)
{
    return machine->known.count - machine->route.advertised < DF_MAX_CANDIDATES - 1 ||
           df_ballot_find(&machine->known, peer) != DF_NOBODY;
}

unsigned df_machine_receive(struct df_machine *machine, const struct df_candidate *peer,
                            int64_t carving_ns, int64_t now_ns)
{
    if (ip_equal(&peer->address, &machine->config.address))
        return 0;
    if (!has_room_for(machine, &peer->address))
        return DF_TOO_MANY_PEERS;
    unsigned changes = carving_objection(machine, carving_ns, now_ns);
    bool timed = carving_ns != DF_NO_CARVING_TIME && !changes;
    if (!timed && is_on(&machine->known, peer)) /* RFC 8584 section 2.1, event 5 */
        return changes;
    df_ballot_put(&machine->known, peer);
    if (!timed)
        changes |= enforce(machine, peer);
    else if (machine->state != DF_DONE || has_pending_routes(machine))
        changes |= postpone(machine, carving_ns);
    return changes | df_machine_advance(machine, now_ns);
}

/* A failure is never delayed, even while a carving time is awaited for another PE's recovery. */
unsigned df_machine_lose(struct df_machine *machine, const struct ip_addr *peer, int64_t now_ns)
{
    if (ip_equal(peer, &machine->config.address) || !df_ballot_remove(&machine->known, peer))
        return 0; /* RFC 8584 section 2.1, event 6 */
    df_ballot_remove(&machine->in_force, peer);
    unsigned changes = is_elected(machine) ? DF_ROLES_CHANGED : 0;
    return changes | df_machine_advance(machine, now_ns);
}

/* RFC 9785 section 4.1 d: this takes effect in spite of Don't Preempt. */
unsigned df_machine_offer(struct df_machine *machine, const struct df_offer *offer, int64_t now_ns)
{
    if (df_offer_equal(&machine->config.offer, offer))
        return 0;
    machine->config.offer = *offer;
    machine->borrowed = false;
    unsigned changes = machine->route.advertised ? advertise(machine, offer) : 0;
    return changes | df_machine_advance(machine, now_ns);
}

static struct df_result elect(const struct df_machine *machine, struct df_ballot ballot,
                              uint32_t tag)
{
    ballot.tag = tag;
    return ballot.count ? machine->config.elect(machine->config.context, &ballot)
                        : df_elect(&ballot);
}

struct df_result df_machine_result(const struct df_machine *machine, uint32_t tag)
{
    return elect(machine, machine->in_force, tag);
}

static enum df_role role_on(const struct df_machine *machine, const struct df_ballot *ballot,
                            uint32_t tag)
{
    struct df_result result = elect(machine, *ballot, tag);
    int self = df_ballot_find(ballot, &machine->config.address);
    if (result.df == self)
        return DF_ROLE_DF;
    return result.backup == self ? DF_ROLE_BACKUP : DF_ROLE_NON_DF;
}

enum df_role df_machine_role(const struct df_machine *machine, uint32_t tag)
{
    if (!is_elected(machine))
        return DF_ROLE_NON_DF;
    enum df_role role = role_on(machine, &machine->in_force, tag);
    return machine->yielded && role == DF_ROLE_DF ? role_on(machine, &machine->known, tag) : role;
}

const char *df_state_name(enum df_state state)
{
    static const char *const names[] = {"init", "hold", "wait", "calc", "done"};
    return names[state];
}

const char *df_role_name(enum df_role role)
{
    static const char *const names[] = {"non-df", "backup", "df"};
    return names[role];
}
