#include "analysis/lacp_history.h"

#include <stdlib.h>

#include "analysis/hops.h"
#include "base/duration.h"
#include "base/memory.h"

enum { MOST_PORTS = 50000 };

#define SHORT_TIMEOUT (3 * SECOND)
#define LONG_TIMEOUT (90 * SECOND)

const char *lacp_standing(uint8_t state)
{
    if ((state & LACP_IN_USE) == LACP_IN_USE)
        return "in-use";
    return state & LACP_IN_SYNC ? "in-sync" : "out-of-sync";
}

static struct lacp_history *history_of(struct lacp_histories *ports, const struct mac_addr *sender,
                                       const struct lacp_info *actor)
{
    uint64_t key = hash_bytes(hash_bytes((uint64_t)actor->port << 48, sender, sizeof *sender),
                              &actor->system, sizeof *sender);
    size_t position = 0;
    struct lacp_history *history = NULL;
    while ((history = table_next(&ports->by_port, key, &position)))
        if (mac_equal(&history->sender, sender) &&
            mac_equal(&history->actor.system, &actor->system) && history->actor.port == actor->port)
            return history;
    if (ports->count == MOST_PORTS)
        return NULL;
    history = allocate(1, sizeof *history);
    history->sender = *sender;
    table_insert(&ports->by_port, key, history);
    ports->histories = grow_array(ports->histories, ports->count, sizeof(struct lacp_history *));
    return ports->histories[ports->count++] = history;
}

/* A port sends at the rate that its partner asks for; two passive ends send nothing. */
static void note_silence(struct lacp_history *history, const struct moment *now, bool to_the_end)
{
    int64_t quiet_ns = now->time_ns - history->last_seen.time_ns;
    bool fast = history->partner.state & LACP_FAST &&
                !(history->actor.state & (LACP_DEFAULTED | LACP_EXPIRED));
    bool periodic = (history->actor.state | history->partner.state) & LACP_ACTIVE;
    if (!periodic || quiet_ns <= (fast ? SHORT_TIMEOUT : LONG_TIMEOUT) ||
        now->last_disorder > history->last_seen.frame || now->last_gap > history->last_seen.frame)
        return;
    timeline_add(&history->timeline, &history->last_seen, "quiet", NULL,
                 "quiet for %s%s, beyond its partner's timeout", duration_text(quiet_ns).s,
                 to_the_end ? " to the end of the capture" : "");
}

static struct text partner_text(const struct lacp_info *partner)
{
    if (!mac_is_set(&partner->system))
        return text_format("no partner");
    return text_format("partner %s key %u port %u", mac_text(&partner->system).s, partner->key,
                       partner->port);
}

bool lacp_histories_take(struct lacp_histories *ports, const struct moment *now,
                         const struct mac_addr *sender, const struct lacp_pdu *pdu)
{
    struct lacp_history *history = history_of(ports, sender, &pdu->actor);
    if (!history)
        return false;
    if (history->frames)
        note_silence(history, now, false);
    bool new_partner = !history->frames || !lacp_same_port(&history->partner, &pdu->partner);
    bool new_key = history->frames && history->actor.key != pdu->actor.key;
    if (new_partner || new_key || history->actor.state != pdu->actor.state)
        timeline_add(&history->timeline, now, lacp_standing(pdu->actor.state), NULL,
                     "%s (%s)%s%s%s", lacp_standing(pdu->actor.state),
                     lacp_state_text(pdu->actor.state).s,
                     new_key ? text_format(", key %u", pdu->actor.key).s : "",
                     new_partner ? ", " : "", new_partner ? partner_text(&pdu->partner).s : "");
    history->actor = pdu->actor;
    history->partner = pdu->partner;
    history->last_seen = *now;
    history->frames++;
    return true;
}

void lacp_histories_finish(struct lacp_histories *ports, const struct moment *end)
{
    for (; ports->finished < ports->count; ports->finished++)
        note_silence(ports->histories[ports->finished], end, true);
    table_clear(&ports->by_port);
}

void lacp_histories_clear(struct lacp_histories *ports)
{
    for (size_t i = 0; i < ports->count; i++) {
        timeline_clear(&ports->histories[i]->timeline);
        free(ports->histories[i]);
    }
    table_clear(&ports->by_port);
    free(ports->histories);
}
