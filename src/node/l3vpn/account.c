#include "node/l3vpn/account.h"

#include "node/core/node.h"
#include "node/flows/account.h"

static const char *const comments[L3VPN_ACTION_COUNT] = {
    [L3VPN_TO_CE] = "to the CE",
    [L3VPN_TO_PE] = "to the egress PE",
    [L3VPN_TO_BACKUP] = "the CE's link is down: fast reroute",
    [L3VPN_DROP_REROUTED] = "the CE's link is down: dropped, since this is a Reroute SID",
    [L3VPN_DROP_NO_BACKUP] = "the CE's link is down: dropped, for want of a backup",
    [L3VPN_DROP_NO_ROUTE] = "dropped: no route",
    [L3VPN_DROP_HOP_LIMIT] = "dropped: its TTL has run out",
    [L3VPN_DROP_UNKNOWN_SID] = "dropped: no such SID",
    [L3VPN_DROP_SEGMENTS_LEFT] = "dropped: Segments Left is not zero",
    [L3VPN_DROP_UPPER_LAYER] = "dropped: the SID does not take this family",
};

void l3vpn_account_step(void *node, const struct l3vpn_step *step)
{
    const struct ip_packet *packet = step->packet;
    struct accounted_packet found;
    /* An ICMP error that quotes a test packet is not one. */
    if (!packet || packet->header.protocol != PROTOCOL_UDP ||
        !flow_account_find(node, packet->data, packet->size, &found))
        return;
    if (step->came_to.family)
        flow_account_aim(&found, ip_hash(&step->came_to, 0));
    else if (step->action == L3VPN_TO_PE)
        flow_account_aim(&found, ip_hash(&step->sent_to, 0));
    found.bypassed |= step->action == L3VPN_TO_BACKUP;
    struct hop *hop = flow_account_pass(&found, packet->header.ttl);
    if (!hop)
        return;
    hop->action = l3vpn_action_name(step->action);
    hop->comment = comments[step->action];
    if (step->came_to.family)
        hop->came_to = ip_text(&step->came_to);
    if (step->sent_to.family)
        hop->sent_to = ip_text(&step->sent_to);
}
