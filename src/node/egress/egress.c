#include "node/egress/egress.h"

#include <stdlib.h>

#include "base/memory.h"
#include "node/core/node.h"
#include "node/flows/account.h"

const struct egress_words egress_actions[EGRESS_ACTIONS] = {
    [EGRESS_SENT] = {"sent", "to the egress PE"},
    [EGRESS_DELIVERED] = {"to_ce", "to the CE"},
    [EGRESS_PROTECTED] = {"protected", "to the CE, in its peer's place"},
    [EGRESS_BYPASSED] = {"bypassed", "the CE's link is down: into the bypass tunnel"},
    [EGRESS_NDF_BIAS] = {"ndf_bias", "bypassed BUM: to the CE, as non-DF"},
    [EGRESS_TRANSIT] = {"transit", "by the primary next hop"},
    [EGRESS_REROUTED] = {"rerouted", "the egress PE is down: by the backup next hop"},
    [EGRESS_STITCHED] = {"stitched", "swapped in the originator's context"},
    [EGRESS_DROP_BYPASS_BUM] = {"drop_bypass_bum", "dropped: bypassed BUM"},
    [EGRESS_DROP_SQUELCHED] = {"drop_squelched", "dropped: it has been bypassed once already"},
    [EGRESS_DROP_NO_BACKUP] = {"drop_no_backup",
                               "the CE's link is down: dropped, for want of a backup"},
    [EGRESS_DROP_UNKNOWN] = {"drop_unknown", "dropped: no such tunnel, SID or label"},
    [EGRESS_DROP_NO_NEXT_HOP] = {"drop_no_next_hop", "dropped: the next hop is down"},
};

struct egress *egress_create(struct node *node, struct loop *loop,
                             const struct codepoints *codepoints, const struct egress_seams *seams)
{
    enum place place = (enum place)node->config->place;
    if (place_is_ce(place))
        return NULL;
    struct egress *egress = allocate(1, sizeof *egress);
    *egress = (struct egress){.node = node,
                              .loop = loop,
                              .config = node->config->egress,
                              .codepoints = codepoints,
                              .place = place,
                              .seams = *seams};
    node->forwards = true;
    for (enum place other = 0; other < PLACES; other++)
        egress->hops[other] = egress_hop_to(node, other);
    return egress;
}

void egress_start(struct egress *egress)
{
    if (egress->place >= PLACE_PLR)
        egress_plr_start(egress);
    else if (place_stitches(egress->place))
        egress_stitch_start(egress);
    else
        egress_pe_start(egress);
}

void egress_destroy(struct egress *egress)
{
    if (!egress)
        return;
    for (size_t i = 0; i < egress->route_count; i++)
        timer_cancel(&egress->routes[i].timer);

    egress_stitch_stop(egress);
    prefix_table_clear(&egress->mirrors, free);
    prefix_table_clear(&egress->remotes, free);
    free(egress);
}

bool egress_hear(struct egress *egress, struct interface *interface, const struct timed_frame *raw)
{
    struct egress_packet packet;
    if (egress->place >= PLACE_PLR)
        return egress_plr_hear(egress, interface, raw);
    if (!egress_packet_read(raw, egress->codepoints, &packet))
        return false;
    if (egress->seams.on_packet)
        egress->seams.on_packet(egress, &packet);
    if (place_stitches(egress->place))
        egress_stitch_hear(egress, &packet);
    else
        egress_pe_hear(egress, &packet);
    return true;
}

enum place egress_addressee(const struct egress_config *config, const struct egress_packet *packet)
{
    if (packet->encap != EVPN_MPLS)
        return egress_owner_of(config, packet->encap == EVPN_SRV6 ? &packet->sid : &packet->dst);
    for (size_t i = 0; i < packet->labels.count; i++)
        for (enum place place = 0; place <= PLACE_PE3; place++)
            if (packet->labels.entries[i].label == config->pes[place].context_label ||
                packet->labels.entries[i].label == config->pes[place].lsp_label)
                return place;
    return PLACES;
}

void egress_note(struct egress *egress, const uint8_t *bytes, size_t size, struct egress_step step)
{
    struct accounted_packet found;
    egress->counts[step.action]++;
    if (!flow_account_find(egress->node, bytes, size, &found))
        return;
    /* A flood has a copy for each PE, so neither a second egress nor a second visit means anything.
     */
    bool unicast = found.account->flow->config.kind == FLOW_UNICAST && !step.is_flood;
    const struct egress_packet *packet = step.came ? step.came : step.sent;
    enum place addressee = packet ? egress_addressee(egress->config, packet) : PLACES;
    if (unicast && addressee <= PLACE_PE3)
        flow_account_aim(&found, addressee);
    found.bypassed |=
        step.action == EGRESS_NDF_BIAS ||
        (unicast && (step.action == EGRESS_REROUTED || step.action == EGRESS_BYPASSED ||
                     step.action == EGRESS_PROTECTED));
    /* A bypassed packet rightly passes the PLR twice, but no PE. */
    bool once_only = unicast && (egress->place <= PLACE_PE3 || step.is_return);
    struct hop *hop = flow_account_pass(&found, once_only ? FATE_NO_TTL : UINT8_MAX);
    if (!hop)
        return;
    hop->action = egress_actions[step.action].name;
    hop->comment = egress_actions[step.action].comment;
    if (step.came)
        hop->came_to = egress_packet_text(step.came);
    if (step.sent)
        hop->sent_to = egress_packet_text(step.sent);
}

void egress_send(struct egress *egress, enum egress_errand errand, struct egress_packet packet,
                 struct egress_step step)
{
    const struct adjacency *hop =
        egress->hops[egress_plr_towards(egress->config, egress->place, &packet.dst)];
    unsigned copies = egress->seams.on_send ? egress->seams.on_send(egress, errand, &packet) : 1;
    bool sent = false;
    for (unsigned i = 0; i < copies; i++)
        sent = egress_packet_send(hop, &packet, egress->codepoints);
    step.sent = &packet;
    if (!sent)
        step.action = EGRESS_DROP_NO_NEXT_HOP;
    egress_note(egress, packet.frame, packet.frame_size, step);
}
