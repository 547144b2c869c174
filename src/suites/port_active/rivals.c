/* PEs that exist only as routes, and how to choose them. */
#include "base/memory.h"
#include "profile/route.h"
#include "suites/port_active/bench.h"

/* The RDs' numbers lie apart from those of the PE's own routes. */
enum {
    ES_RD = 30000,
    PER_ES_RD,
    FIRST_EVI_RD = 31000,
    RIVAL_ESI_LABEL = 999000,
    MOST_TARGETS = 200
};

bool is_real_pe(const struct segment_bench *bench, const struct ip_addr *address)
{
    return bgp_config_is_sibling(bench->peer->evpn->node->config->bgp, address);
}

bool is_rival_per_es_rd(const struct segment_bench *bench, const struct rd *rd)
{
    for (size_t i = 0; i < RIVAL_POOL && bench->pool[i].family; i++) {
        for (int encap = 0; encap < EVPN_ENCAPS; encap++) {
            struct rd planted = rd_of_address(&bench->pool[i], (uint16_t)(PER_ES_RD + encap));
            if (memcmp(rd, &planted, sizeof planted) == 0)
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

static void plant(struct segment_bench *bench, struct node *pe, const struct ip_addr *name,
                  const struct bgp_route *route, const struct bgp_community *communities,
                  size_t count)
{
    bgp_advertise(pe->bgp, route, next_hop_for(pe, name),
                  &(struct bgp_attributes){
                      .has_med = true, .med = bench->med, .communities = {communities, count}});
    bench->planted = grow_array(bench->planted, bench->planted_count, sizeof *bench->planted);
    bench->planted[bench->planted_count++] = (struct planted_route){pe, *route};
}

void uproot(struct segment_bench *bench,
            bool (*matches)(const struct planted_route *planted, const void *context),
            const void *context)
{
    for (size_t i = 0; i < bench->planted_count; i++)
        if (!matches || matches(&bench->planted[i], context))
            bgp_withdraw(bench->planted[i].pe->bgp, &bench->planted[i].route);
    if (!matches)
        bench->planted_count = 0;
}

static void plant_for_instance(struct segment_bench *bench, const struct site_routes *site,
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
    route.label_field = bgp_label_field(config->service, encapsulation->labels_are_vnis);
    if (encapsulation->tunnel_type)
        communities[count++] = community_encapsulation(encapsulation->tunnel_type);
    if (site->per_evi && route.type == EVPN_AD)
        communities[count++] = community_l2_attributes(*site->per_evi);
    plant(bench, site->pe, &site->name, &route, communities, count);
}

static void plant_for_encap(struct segment_bench *bench, const struct site_routes *site,
                            enum evpn_encap encap)
{
    struct bgp_community communities[MOST_TARGETS + 3];
    size_t count = 0;
    for (const struct attachment *each = bench->peer->attachments; each && count < MOST_TARGETS;
         each = each->next_on_segment) {
        const struct evpn_instance *instance =
            evpn_find_instance(site->pe->evpn, &each->instance->config->target);
        if (!instance || instance->config->encap != encap)
            continue;
        communities[count++] = instance->config->target;
        plant_for_instance(bench, site, instance, (struct bgp_route){.type = EVPN_AD});
    }
    if (!count)
        return;
    if (encapsulations[encap].tunnel_type)
        communities[count++] = community_encapsulation(encapsulations[encap].tunnel_type);
    communities[count++] = community_esi_label((struct bgp_esi_label){
        BGP_ESI_SINGLE_ACTIVE, encap == EVPN_MPLS ? bgp_label_field(RIVAL_ESI_LABEL, false) : 0});
    if (site->per_es)
        communities[count++] = community_l2_attributes(*site->per_es);
    plant(bench, site->pe, &site->name,
          &(struct bgp_route){.family = BGP_EVPN,
                              .type = EVPN_AD,
                              .rd = rd_of_address(&site->name, (uint16_t)(PER_ES_RD + encap)),
                              .esi = site->esi,
                              .tag = EVPN_MAX_TAG},
          communities, count);
}

void plant_ad_routes(struct segment_bench *bench, const struct site_routes *site)
{
    for (int encap = 0; encap < EVPN_ENCAPS; encap++)
        plant_for_encap(bench, site, (enum evpn_encap)encap);
}

void plant_mac(struct segment_bench *bench, const struct site_routes *site,
               const struct mac_addr *mac)
{
    plant_for_instance(bench, site,
                       evpn_find_instance(site->pe->evpn, &bench->instances[0]->target),
                       (struct bgp_route){.type = EVPN_MAC_IP, .mac = *mac});
}

static void replant(struct segment_bench *bench, struct rivals rivals)
{
    const struct esi *esi = &bench->peer->config->esi;
    struct bgp_community communities[3] = {bench->es_import};
    size_t count = 1;
    if (rivals.offer.present)
        communities[count++] = df_offer_community(&rivals.offer);
    if (bench->carving_ns)
        communities[count++] = community_carving_time(bench->carving_ns);
    uproot(bench, NULL, NULL);
    for (size_t i = 0; i < RIVAL_POOL; i++) {
        const struct ip_addr *name = &bench->pool[i];
        if (!(rivals.members >> i & 1))
            continue;
        struct node *pe = bench->remote && ip_equal(name, &bench->remote->evpn->address)
                              ? bench->remote
                              : bench->peer->evpn->node;
        plant_ad_routes(bench, &(struct site_routes){.pe = pe, .name = *name, .esi = *esi});
        plant(bench, pe, name,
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
void plant_rivals(struct segment_trial *t, struct rivals rivals)
{
    bool had_any = t->bench->planted_count;
    replant(t->bench, rivals);
    if (!had_any)
        return;
    trial_wait(t->trial, t->bench->campaign->profile->test.reaction_ns);
    t->bench->med++;
    replant(t->bench, rivals);
}

struct df_ballot ballot_with(const struct segment_bench *bench, struct rivals rivals)
{
    struct df_ballot ballot = {.esi = bench->peer->config->esi,
                               .tag = bench->instance_count ? bench->instances[0]->df_tag : 0};
    df_ballot_put(&ballot,
                  &(struct df_candidate){.address = bench->device, .offer = bench->set_offer});
    for (size_t i = 0; i < RIVAL_POOL; i++)
        if (rivals.members >> i & 1)
            df_ballot_put(&ballot,
                          &(struct df_candidate){.address = bench->pool[i], .offer = rivals.offer});
    return ballot;
}

bool device_wins(const struct segment_bench *bench, const struct df_ballot *ballot)
{
    return df_elect(ballot).df == df_ballot_find(ballot, &bench->device);
}

struct df_offer rival_offer(const struct segment_bench *bench, bool device_should_win)
{
    struct df_offer offer = bench->set_offer;
    bool higher = device_should_win == (offer.algorithm == DF_LOWEST_PREFERENCE);
    offer.capabilities &= (uint16_t)~DF_DONT_PREEMPT;
    if (df_uses_preference(offer.algorithm) && offer.preference != (higher ? UINT16_MAX : 0))
        offer.preference = (uint16_t)(offer.preference + (higher ? 1 : -1));
    return offer;
}

bool is_ambiguous(const struct segment_bench *bench, struct rivals rivals)
{
    struct df_ballot ballot = ballot_with(bench, rivals);
    return df_explain(&ballot, &bench->device,
                      device_wins(bench, &ballot) ? NULL : &bench->device) &
           df_allowed_readings();
}

struct rivals choose_rivals(const struct segment_bench *bench, struct df_offer offer, bool wins,
                            int count, const struct df_offer *contrast)
{
    struct rivals ambiguous = {0, offer};
    for (struct rivals rivals = {1, offer}; rivals.members < 1U << RIVAL_POOL; rivals.members++) {
        if (__builtin_popcount(rivals.members) != count)
            continue;
        struct df_ballot ballot = ballot_with(bench, rivals);
        struct df_ballot otherwise =
            ballot_with(bench, (struct rivals){rivals.members, contrast ? *contrast : offer});
        if (device_wins(bench, &ballot) != wins ||
            (contrast && device_wins(bench, &otherwise) == wins))
            continue;
        if (!is_ambiguous(bench, rivals))
            return rivals;
        if (!ambiguous.members)
            ambiguous = rivals;
    }
    return ambiguous;
}

static bool has_made_up_member(const struct segment_bench *bench, struct rivals rivals)
{
    for (size_t i = 0; i < RIVAL_POOL; i++)
        if (rivals.members >> i & 1 && !is_real_pe(bench, &bench->pool[i]))
            return true;
    return false;
}

static void doubt_our_routes(struct segment_trial *t)
{
    trial_inconclusive(t->trial, "nothing shows that the device takes our routes: it yields to no "
                                 "rival, and does not flood to our PEs; check its import policy");
}

struct rivals arrange(struct segment_trial *t, bool wins, bool lenient)
{
    struct segment_bench *bench = t->bench;
    struct rivals rivals = {0};
    if (!df_uses_preference(bench->set_offer.algorithm))
        need_port_mode(t);
    for (int count = 1; count <= MOST_RIVALS && !rivals.members; count++)
        rivals = choose_rivals(bench, rival_offer(bench, wins), wins, count, NULL);
    if (!rivals.members)
        trial_skip(t->trial, "no group of rivals makes the device %s with its present settings",
                   wins ? "win" : "lose");
    if (t->trial->over)
        return rivals;
    plant_rivals(t, rivals);
    if (settled_role(t, wins) != wins &&
        (!lenient || role_comes_from_hook(bench) || device_claim(bench) == CLAIMS_DF ||
         is_ambiguous(bench, rivals) || has_made_up_member(bench, rivals)))
        trial_inconclusive(
            t->trial,
            "the device did not become the %s, as this test needs; see the election tests",
            wins ? "DF" : "standby");
    if (!wins && !bench->yielded_under && bench->remote && !bench->floods_to_us)
        doubt_our_routes(t);
    return rivals;
}

bool can_yield(struct segment_trial *t)
{
    const struct segment_bench *bench = t->bench;
    unsigned bit = 1U << bench->set_offer.algorithm;
    for (int count = 1; count <= MOST_RIVALS && !(bench->yielded_under & bit) && !t->trial->over;
         count++) {
        struct rivals rivals = choose_rivals(bench, rival_offer(bench, false), false, count, NULL);
        if (!rivals.members)
            continue;
        plant_rivals(t, rivals);
        settled_role(t, false);
    }
    return bench->yielded_under & bit;
}

void need_to_be_heard(struct segment_trial *t)
{
    const struct segment_bench *bench = t->bench;
    if (bench->floods_to_us || bench->yielded_under || can_yield(t))
        return;
    if (bench->remote)
        doubt_our_routes(t);
    else if (!role_comes_from_hook(bench))
        trial_inconclusive(t->trial, "the device's link is up and in sync against any rival, as a "
                                     "standby's may be; the hook 'read-role' would show its role");
}

void join_peer(struct segment_trial *t, bool wins)
{
    struct segment_bench *bench = t->bench;
    struct rivals peer = {1, rival_offer(bench, wins)};
    struct df_ballot ballot = ballot_with(bench, peer);
    struct bgp_community derived = community_es_import_for(&bench->peer->config->esi);
    if (memcmp(&bench->es_import, &derived, sizeof derived) != 0)
        trial_skip(t->trial,
                   "needs the device's ES-Import to be derived from the ESI, as our PE's is");
    if (!df_uses_preference(peer.offer.algorithm))
        need_port_mode(t);
    if (device_wins(bench, &ballot) != wins || is_ambiguous(bench, peer))
        use_any_preference(t);
    if (t->trial->over)
        return;
    peer.offer = rival_offer(bench, wins);
    evpn_segment_offer(bench->peer, &peer.offer);
    evpn_segment_shut(bench->peer, false);
    int64_t deadline_ns = t->trial->loop->now_ns + bench->campaign->profile->test.startup_ns;
    while (bench->peer->machine.state != DF_DONE && trial_step(t->trial, deadline_ns))
        continue;
    if (bench->peer->machine.state != DF_DONE)
        trial_inconclusive(t->trial, "our own PE did not join the segment: %s",
                           bench->peer->down_reason ? bench->peer->down_reason
                                                    : "it is still waiting");
    if (settled_role(t, wins) != wins)
        trial_inconclusive(
            t->trial,
            "the device did not become the %s, as this test needs; see the election tests",
            wins ? "DF" : "standby");
}
