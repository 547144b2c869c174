/* The routes that the device gives our PEs, and the frames in which it got theirs. */
#include "suites/egress/fixture.h"

const char *const egress_route_words[ROUTE_KINDS] = {"MAC/IP", "per-EVI A-D", "IMET", "MAC/IP",
                                                     "per-ES A-D"};

static bool is_of_kind(const struct egress_config *config, const struct bgp_route *route,
                       enum place origin, enum device_route kind)
{
    struct mac_addr mac = egress_mac_of(kind == ROUTE_OWN_CE ? egress_own_host(origin) : HOST_CE2);
    if (kind == ROUTE_IMET)
        return bgp_route_is(route, EVPN_IMET);
    if (kind == ROUTE_OWN_CE || kind == ROUTE_SHARED_CE)
        return bgp_route_is(route, EVPN_MAC_IP) && mac_equal(&route->mac, &mac);
    return bgp_route_is(route, EVPN_AD) && esi_equal(&route->esi, &config->esi) &&
           bgp_route_is_per_es(route) == (kind == ROUTE_PER_ES);
}

static void note_message(void *context, struct bgp_neighbor *neighbor,
                         const struct bgp_message *message, bool outgoing, uint64_t frame)
{
    struct device_link *link = context;
    struct fixture *fixture = link->fixture;
    const struct egress_config *config = fixture->config;
    struct bgp_update update;
    if (message->type != BGP_UPDATE ||
        !ip_equal(&neighbor->config->peering.remote, &config->pes[config->dut].source))
        return;
    bgp_update_read(message->body,
                    outgoing ? &neighbor->status->sending : &neighbor->status->receiving, &update);
    for (struct bgp_route_walk walk = {0}; bgp_update_next_route(&update, &walk);) {
        if (!outgoing && walk.withdrawn && bgp_route_is(&walk.route, EVPN_AD))
            fixture->withdrawal_frame = frame;
        for (enum device_route kind = 0; outgoing && kind < ROUTE_KINDS; kind++) {
            if (is_of_kind(config, &walk.route, link->place, kind))
                link->routes[kind] =
                    (struct sent_route){frame, !walk.withdrawn, neighbor->speaker->loop->now_ns};
        }
    }
}

void egress_watch_routes(struct device_link *link)
{
    link->bgp_watcher = (struct bgp_watcher){.message = note_message, .context = link};
    bgp_speaker_watch(link->fixture->nodes[link->place]->bgp, &link->bgp_watcher);
}

/* The tunnels of EVPN itself cannot be an OPE TLV (RFC 8365 section 11). */
static bool has_unusual_tunnel(struct bgp_bytes attribute)
{
    struct cursor cursor = bgp_cursor(attribute);
    for (struct bgp_tlv tlv; bgp_tlv_next(&cursor, 2, 2, &tlv);)
        if (tlv.type < BGP_TUNNEL_VXLAN || tlv.type > BGP_TUNNEL_VXLAN_GPE)
            return true;
    return false;
}

struct heard_route egress_heard_route(const struct fixture *fixture, enum place receiver,
                                      enum place sender, enum place origin, enum device_route kind)
{
    const struct egress_config *config = fixture->config;
    for (const struct bgp_entry *entry = NULL;
         (entry = bgp_next_received(fixture->nodes[receiver]->bgp, entry));) {
        struct bgp_attributes attributes;
        if (!ip_equal(&entry->from->config->peering.remote, &config->pes[sender].source) ||
            !is_of_kind(config, &entry->route, origin, kind))
            continue;
        bgp_path_read(entry->path, &attributes);
        /* An emulated PE's router id is in its route distinguishers. */
        if (!communities_contain(attributes.communities, &config->target) ||
            (origin != sender &&
             memcmp(&entry->route.rd, &fixture->nodes[origin]->config->evpn->instances[0].rd,
                    sizeof entry->route.rd) != 0))
            continue;
        struct evpn_offer offer = evpn_offer_read(&entry->route, &entry->path->next_hop,
                                                  &attributes, fixture->codepoints);
        return (struct heard_route){
            true,
            offer,
            entry->path->next_hop,
            !offer.originator.family && has_unusual_tunnel(attributes.tunnel_encapsulation),
            !offer.context_label && communities_find(attributes.communities, COMMUNITY_UNKNOWN),
            entry->frame};
    }
    return (struct heard_route){0};
}

void egress_refresh_routes(struct fixture *fixture)
{
    enum place dut = fixture->config->dut;
    enum place receiver = fixture->config->is_stitched || dut != PLACE_PE3
                              ? egress_upstream_pe(fixture->config)
                              : PLACE_PE1;
    for (enum device_route kind = 0; dut <= PLACE_PE3 && kind < ROUTE_KINDS; kind++) {
        struct heard_route heard = egress_heard_route(fixture, receiver, dut, dut, kind);
        fixture->routes[kind].present = false;
        if (heard.present)
            fixture->routes[kind] = heard;
    }
}
