#include "node/egress/egress.h"

#include <stdlib.h>

#include "base/memory.h"
#include "node/core/node.h"
#include "node/egress/scenario.h"
#include "node/flows/account.h"
#include "node/flows/ledger.h"

const struct egress_words egress_actions[EVPN_ACTIONS] = {
    [EVPN_SENT] = {"sent", "to the egress PE"},
    [EVPN_DELIVERED] = {"to_ce", "to the CE"},
    [EVPN_PROTECTED] = {"protected", "to the CE, in its peer's place"},
    [EVPN_BYPASSED] = {"bypassed", "the CE's link is down: into the bypass tunnel"},
    [EVPN_NDF_BIAS] = {"ndf_bias", "bypassed BUM: to the CE, as non-DF"},
    [EVPN_TRANSIT] = {"transit", "by the primary next hop"},
    [EVPN_REROUTED] = {"rerouted", "the egress PE is down: by the backup next hop"},
    [EVPN_STITCHED] = {"stitched", "swapped in the originator's context"},
    [EVPN_DROP_BYPASS_BUM] = {"drop_bypass_bum", "dropped: bypassed BUM"},
    [EVPN_DROP_SQUELCHED] = {"drop_squelched", "dropped: it has been bypassed once already"},
    [EVPN_DROP_NO_BACKUP] = {"drop_no_backup",
                             "the CE's link is down: dropped, for want of a backup"},
    [EVPN_DROP_UNKNOWN] = {"drop_unknown", "dropped: no such tunnel, SID or label"},
    [EVPN_DROP_NO_NEXT_HOP] = {"drop_no_next_hop", "dropped: the next hop is down"},
};

void egress_count(void *context, const struct evpn_step *step)
{
    struct egress *egress = context;
    struct accounted_packet found;
    egress->counts[step->action]++;
    if (!flow_account_find(egress->node, step->bytes, step->size, &found))
        return;
    /* A flood has a copy for each PE, so neither a second egress nor a second visit means anything.
     */
    bool unicast = found.account->flow->config.kind == FLOW_UNICAST && !step->is_flood;
    const struct evpn_packet *packet = step->came ? step->came : step->sent;
    enum place addressee = packet ? egress_addressee(egress->config, packet) : PLACES;
    if (unicast && addressee <= PLACE_PE3)
        flow_account_aim(&found, addressee);
    found.bypassed |= step->action == EVPN_NDF_BIAS ||
                      (unicast && (step->action == EVPN_REROUTED || step->action == EVPN_BYPASSED ||
                                   step->action == EVPN_PROTECTED));
    /* A bypassed packet rightly passes the PLR twice, but no PE. */
    bool once_only = unicast && (egress->place <= PLACE_PE3 || step->is_return);
    struct hop *hop = flow_account_pass(&found, once_only ? FATE_NO_TTL : UINT8_MAX);
    if (!hop)
        return;
    hop->action = egress_actions[step->action].name;
    hop->comment = egress_actions[step->action].comment;
    if (step->came)
        hop->came_to = evpn_packet_text(step->came);
    if (step->sent)
        hop->sent_to = evpn_packet_text(step->sent);
}

bool egress_read_packet(const struct egress *egress, const struct reception *reception,
                        struct evpn_packet *packet)
{
    return !reception->is_bfd &&
           evpn_packet_of(&reception->packet, egress->node->codepoints, packet);
}

void egress_pop_label(const struct egress *egress, uint32_t label, unsigned marks)
{
    fib_add(egress->node->fib, &(struct fib_entry){.key = fib_label_key(0, label), .marks = marks});
}

static bool take_unknown(void *context, struct reception *reception)
{
    struct egress *egress = context;
    struct evpn_packet packet;
    if (!egress_read_packet(egress, reception, &packet))
        return false;
    /* At a PE it may be a copy of a flood, as with an End.DT2M SID that is not mirrored. */
    egress_count(egress, &(struct evpn_step){EVPN_DROP_UNKNOWN, packet.frame, packet.frame_size,
                                             .came = &packet, .is_flood = egress->node->evpn});
    return true;
}

static bool start(struct node *node, const void *options, UNUSED struct error *error)
{
    enum place place = (enum place)node->config->place;
    if (!node->config->egress || place_is_ce(place))
        return true;
    struct egress *egress = node->egress = allocate(1, sizeof *egress);
    *egress = (struct egress){.node = node,
                              .config = node->config->egress,
                              .place = place,
                              .seams = *(const struct egress_seams *)options};
    node->forwards = true;
    node_listen(node, LISTEN_OTHER, (struct listener){take_unknown, egress});
    if (node->evpn)
        egress_context_start(egress);
    else if (place_stitches(place))
        egress_stitch_start(egress);
    else
        egress_plr_start(egress);
    return true;
}

static void stop(struct node *node)
{
    struct egress *egress = node->egress;
    for (size_t i = 0; i < egress->route_count; i++)
        timer_cancel(&egress->routes[i].timer);
    free(egress->routes);
    free(egress->link_watches);
    egress_stitch_stop(egress);
    prefix_table_clear(&egress->mirrors, free);
    prefix_table_clear(&egress->remotes, free);
    free(egress);
}

const struct node_protocol egress_node_protocol = {.start = start, .stop = stop};
