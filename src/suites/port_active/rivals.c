/* PEs that exist only as routes, and how to choose them. */
#include "base/memory.h"
#include "profile/route.h"
#include "suites/port_active/fixture.h"

/* The RDs' numbers lie apart from those of the PE's own routes. */
enum {
    ES_RD = 30000,
    PER_ES_RD,
    FIRST_EVI_RD = 31000,
    RIVAL_ESI_LABEL = 999000,
    MOST_TARGETS = 200
};

bool segment_is_real_pe(const struct fixture *fixture, const struct ip_addr *address)
{
    return bgp_config_is_sibling(fixture->peer->evpn->node->config->bgp, address);
}

bool rivals_have_rd(const struct fixture *fixture, const struct rd *rd)
{
    for (size_t i = 0; i < RIVAL_POOL && fixture->pool[i].family; i++) {
        for (int encap = 0; encap < EVPN_ENCAPS; encap++) {
            struct rd injected = rd_of_address(&fixture->pool[i], (uint16_t)(PER_ES_RD + encap));
            if (memcmp(rd, &injected, sizeof injected) == 0)
                return true;
        }
    }
    return false;
}

/* A device may match a PE's routes by their next hop, so a rival is its own wherever the device can
 * resolve that. NULL for our PE's. */
static const struct ip_addr *next_hop_for(const struct node *pe, const struct ip_addr *name)
{
    for (size_t i = 0; i < pe->config->port_count; i++)
        if (address_list_covers(&pe->config->ports[i].addresses, name))
            return name;
    return NULL;
}

static void inject(struct fixture *fixture, struct node *pe, const struct ip_addr *name,
                   const struct bgp_route *route, const struct bgp_community *communities,
                   size_t count)
{
    bgp_advertise(pe->bgp, route, next_hop_for(pe, name),
                  &(struct bgp_attributes){
                      .has_med = true, .med = fixture->med, .communities = {communities, count}});
    fixture->injected =
        grow_array(fixture->injected, fixture->injected_count, sizeof *fixture->injected);
    fixture->injected[fixture->injected_count++] = (struct injected_route){pe, *route};
}

void rivals_withdraw(struct fixture *fixture)
{
    for (size_t i = 0; i < fixture->injected_count; i++)
        bgp_withdraw(fixture->injected[i].pe->bgp, &fixture->injected[i].route);
    fixture->injected_count = 0;
}

void rivals_withdraw_ad_routes(struct fixture *fixture, const struct node *pe, bool per_es)
{
    for (size_t i = 0; i < fixture->injected_count; i++) {
        const struct injected_route *each = &fixture->injected[i];
        if ((!pe || each->pe == pe) && bgp_route_is(&each->route, EVPN_AD) &&
            bgp_route_is_per_es(&each->route) == per_es)
            bgp_withdraw(each->pe->bgp, &each->route);
    }
}

static void inject_for_instance(struct fixture *fixture, const struct site_routes *site,
                                const struct evpn_instance *instance, struct bgp_route route)
{
    const struct instance_config *config = instance->config;
    const struct encapsulation *encapsulation = &encapsulations[config->encap];
    struct bgp_community communities[3] = {config->target};
    size_t count = 1;
    route.family = BGP_EVPN;
    route.rd = rd_of_address(&site->name,
                             (uint16_t)(FIRST_EVI_RD + (instance - instance->evpn->instances)));
    route.esi = site->esi;
    route.tag = instance->ethernet_tag;
    route.label_field = bgp_label_field(config->service, encapsulation->labels_are_vnis);
    if (encapsulation->tunnel_type)
        communities[count++] = community_encapsulation(encapsulation->tunnel_type);
    if (site->per_evi && route.type == EVPN_AD) {
        struct bgp_l2_attributes bits = *site->per_evi;
        bits.flags |= config->framing & FRAMING_CONTROL_WORD ? BGP_L2_CONTROL_WORD : 0;
        communities[count++] = community_l2_attributes(bits);
    }
    inject(fixture, site->pe, &site->name, &route, communities, count);
}

static void inject_for_encap(struct fixture *fixture, const struct site_routes *site,
                             enum evpn_encap encap)
{
    struct bgp_community communities[MOST_TARGETS + 3];
    size_t count = 0;
    for (const struct attachment *each = fixture->peer->attachments; each && count < MOST_TARGETS;
         each = each->next_on_segment) {
        const struct evpn_instance *instance =
            evpn_find_instance(site->pe->evpn, &each->instance->config->target);
        if (!instance || instance->config->encap != encap)
            continue;
        communities[count++] = instance->config->target;
        inject_for_instance(fixture, site, instance, (struct bgp_route){.type = EVPN_AD});
    }
    if (!count)
        return;
    if (encapsulations[encap].tunnel_type)
        communities[count++] = community_encapsulation(encapsulations[encap].tunnel_type);
    communities[count++] = community_esi_label((struct bgp_esi_label){
        fixture->config->mode == SEGMENT_ALL_ACTIVE ? 0 : BGP_ESI_SINGLE_ACTIVE,
        encap == EVPN_MPLS ? bgp_label_field(RIVAL_ESI_LABEL, false) : 0});
    if (site->per_es)
        communities[count++] = community_l2_attributes(*site->per_es);
    inject(fixture, site->pe, &site->name,
           &(struct bgp_route){.family = BGP_EVPN,
                               .type = EVPN_AD,
                               .rd = rd_of_address(&site->name, (uint16_t)(PER_ES_RD + encap)),
                               .esi = site->esi,
                               .tag = EVPN_MAX_TAG},
           communities, count);
}

void rivals_inject_ad_routes(struct fixture *fixture, const struct site_routes *site)
{
    for (int encap = 0; encap < EVPN_ENCAPS; encap++)
        inject_for_encap(fixture, site, (enum evpn_encap)encap);
}

void rivals_inject_mac(struct fixture *fixture, const struct site_routes *site,
                       const struct mac_addr *mac)
{
    inject_for_instance(fixture, site,
                        evpn_find_instance(site->pe->evpn, &fixture->instances[0]->target),
                        (struct bgp_route){.type = EVPN_MAC_IP, .mac = *mac});
}

static void replace_rivals(struct fixture *fixture, struct rivals rivals)
{
    const struct esi *esi = &fixture->config->esi;
    struct bgp_community communities[4] = {fixture->es_import};
    size_t count = 1;
    evpn_segment_add_encapsulation(fixture->peer, communities, &count);
    if (rivals.offer.present)
        communities[count++] = df_offer_community(&rivals.offer);
    if (fixture->carving_ns)
        communities[count++] = community_carving_time(fixture->carving_ns);
    rivals_withdraw(fixture);
    for (size_t i = 0; i < RIVAL_POOL; i++) {
        const struct ip_addr *name = &fixture->pool[i];
        if (!(rivals.members >> i & 1))
            continue;
        struct node *pe = fixture->remote && ip_equal(name, &fixture->remote->evpn->address)
                              ? fixture->remote
                              : fixture->peer->evpn->node;
        rivals_inject_ad_routes(fixture,
                                &(struct site_routes){.pe = pe, .name = *name, .esi = *esi});
        inject(fixture, pe, name,
               &(struct bgp_route){.family = BGP_EVPN,
                                   .type = EVPN_SEGMENT,
                                   .rd = rd_of_address(name, ES_RD),
                                   .esi = *esi,
                                   .ip = *name},
               communities, count);
    }
}

/* Rivals may share a next hop, as real PEs do not. A device that knows its peers by that would lose
 * them all with the first withdrawal, so those that stay are announced again after it. */
void rivals_advertise(struct tester *t, struct rivals rivals)
{
    bool had_any = t->fixture->injected_count;
    replace_rivals(t->fixture, rivals);
    if (!had_any)
        return;
    WAIT(t, t->settings->reaction_ns);
    t->fixture->med++;
    replace_rivals(t->fixture, rivals);
}

struct df_ballot rivals_ballot(const struct fixture *fixture, struct rivals rivals)
{
    struct df_ballot ballot = {.esi = fixture->config->esi,
                               .tag = fixture->instance_count ? fixture->instances[0]->df_tag : 0};
    df_ballot_put(&ballot,
                  &(struct df_candidate){.address = fixture->device, .offer = fixture->set_offer});
    for (size_t i = 0; i < RIVAL_POOL; i++)
        if (rivals.members >> i & 1)
            df_ballot_put(&ballot, &(struct df_candidate){.address = fixture->pool[i],
                                                          .offer = rivals.offer});
    return ballot;
}

bool segment_device_wins(const struct fixture *fixture, const struct df_ballot *ballot)
{
    return df_elect(ballot).df == df_ballot_find(ballot, &fixture->device);
}

bool segment_device_beats(const struct fixture *fixture, struct rivals rivals)
{
    struct df_ballot ballot = rivals_ballot(fixture, rivals);
    return segment_device_wins(fixture, &ballot);
}

struct df_offer rivals_offer(const struct fixture *fixture, bool device_should_win)
{
    struct df_offer offer = fixture->set_offer;
    bool higher = device_should_win == (offer.algorithm == DF_LOWEST_PREFERENCE);
    offer.capabilities &= (uint16_t)~DF_DONT_PREEMPT;
    if (df_uses_preference(offer.algorithm) && offer.preference != (higher ? UINT16_MAX : 0))
        offer.preference = (uint16_t)(offer.preference + (higher ? 1 : -1));
    return offer;
}

bool rivals_are_ambiguous(const struct fixture *fixture, struct rivals rivals)
{
    struct df_ballot ballot = rivals_ballot(fixture, rivals);
    return df_explain(&ballot, &fixture->device,
                      segment_device_wins(fixture, &ballot) ? NULL : &fixture->device) &
           df_allowed_readings();
}

struct rivals rivals_choose(const struct fixture *fixture, struct df_offer offer, bool wins,
                            int count, const struct df_offer *contrast)
{
    struct rivals ambiguous = {0, offer};
    for (struct rivals rivals = {1, offer}; rivals.members < 1U << RIVAL_POOL; rivals.members++) {
        if (__builtin_popcount(rivals.members) != count ||
            segment_device_beats(fixture, rivals) != wins ||
            (contrast &&
             segment_device_beats(fixture, (struct rivals){rivals.members, *contrast}) == wins))
            continue;
        if (!rivals_are_ambiguous(fixture, rivals))
            return rivals;
        if (!ambiguous.members)
            ambiguous = rivals;
    }
    return ambiguous;
}

static bool has_made_up_member(const struct fixture *fixture, struct rivals rivals)
{
    for (size_t i = 0; i < RIVAL_POOL; i++)
        if (rivals.members >> i & 1 && !segment_is_real_pe(fixture, &fixture->pool[i]))
            return true;
    return false;
}

static void doubt_the_role(struct tester *t, bool wins)
{
    INCONCLUSIVE(t, "the device did not become the %s, as this test needs; see the election tests",
                 wins ? "DF" : "standby");
}

static void doubt_our_routes(struct tester *t)
{
    segment_doubt_framing(t, 0);
    INCONCLUSIVE(t, "nothing shows that the device takes our routes: it yields to no "
                    "rival, and does not flood to our PEs; check its import policy");
}

struct rivals segment_give_role(struct tester *t, bool wins, bool lenient)
{
    struct fixture *fixture = t->fixture;
    struct rivals rivals = {0};
    segment_need_port_election(t, fixture->set_offer.algorithm);
    for (int count = 1; count <= MOST_RIVALS && !rivals.members; count++)
        rivals = rivals_choose(fixture, rivals_offer(fixture, wins), wins, count, NULL);
    if (!rivals.members)
        SKIP(t, "no group of rivals makes the device %s with its present settings",
             wins ? "win" : "lose");
    if (OVER(t))
        return rivals;
    rivals_advertise(t, rivals);
    if (segment_settled_role(t, wins) != wins &&
        (!lenient || fixture->has_role_hook || segment_device_claim(fixture) == CLAIMS_DF ||
         rivals_are_ambiguous(fixture, rivals) || has_made_up_member(fixture, rivals)))
        doubt_the_role(t, wins);
    if (!wins && !fixture->yielded_under && fixture->remote && !fixture->floods_to_us)
        doubt_our_routes(t);
    return rivals;
}

bool segment_can_yield(struct tester *t)
{
    const struct fixture *fixture = t->fixture;
    unsigned bit = 1U << fixture->set_offer.algorithm;
    for (int count = 1; count <= MOST_RIVALS && !(fixture->yielded_under & bit) && !OVER(t);
         count++) {
        struct rivals rivals =
            rivals_choose(fixture, rivals_offer(fixture, false), false, count, NULL);
        if (!rivals.members)
            continue;
        rivals_advertise(t, rivals);
        segment_settled_role(t, false);
    }
    return fixture->yielded_under & bit;
}

void segment_require_import(struct tester *t)
{
    const struct fixture *fixture = t->fixture;
    if (fixture->floods_to_us || fixture->yielded_under || segment_can_yield(t))
        return;
    if (fixture->remote)
        doubt_our_routes(t);
    else if (!fixture->has_role_hook)
        INCONCLUSIVE(t, "the device's link is up and in sync against any rival, as a "
                        "standby's may be; the hook 'read-role' would show its role");
}

void segment_join_peer(struct tester *t, bool wins)
{
    struct fixture *fixture = t->fixture;
    struct rivals peer = {1, rivals_offer(fixture, wins)};
    struct bgp_community derived = community_es_import_for(&fixture->config->esi);
    if (memcmp(&fixture->es_import, &derived, sizeof derived) != 0)
        SKIP(t, "needs the device's ES-Import to be derived from the ESI, as our PE's is");
    segment_need_port_election(t, peer.offer.algorithm);
    if (segment_device_beats(fixture, peer) != wins || rivals_are_ambiguous(fixture, peer))
        segment_use_any_preference(t);
    if (OVER(t))
        return;
    peer.offer = rivals_offer(fixture, wins);
    evpn_segment_offer(fixture->peer, &peer.offer);
    evpn_segment_shut(fixture->peer, false);
    WAIT_UNTIL(t, t->settings->startup_ns, fixture->peer->machine.state == DF_DONE);
    if (fixture->peer->machine.state != DF_DONE)
        INCONCLUSIVE(t, "our own PE did not join the segment: %s",
                     fixture->peer->down_reason ? fixture->peer->down_reason
                                                : "it is still waiting");
    if (segment_settled_role(t, wins) != wins)
        doubt_the_role(t, wins);
}
