/* Faults for the suite `port-active`. Each sets one of the seams of node/evpn/evpn.h. */
#include "faults/table.h"
#include "proto/df_readings.h"

/* What the PE advertises */

static struct bgp_community *find(struct evpn_advert *advert, enum community_kind kind)
{
    for (size_t i = 0; i < advert->community_count; i++)
        if (community_kind(&advert->communities[i]) == kind)
            return &advert->communities[i];
    return NULL;
}

static void drop(struct evpn_advert *advert, enum community_kind kind)
{
    struct bgp_community *found = find(advert, kind);
    if (found)
        *found = advert->communities[--advert->community_count];
}

static void flip_capability(struct evpn_advert *advert, uint16_t bit)
{
    struct bgp_community *found = find(advert, COMMUNITY_DF_ELECTION);
    if (!found)
        return;
    struct bgp_df_election value = community_read_df_election(found);
    value.bitmap ^= bit;
    *found = community_df_election(value);
}

#define ON_ADVERTISE(name, action)                                                                 \
    static void name(struct evpn_advert *advert)                                                   \
    {                                                                                              \
        (action);                                                                                  \
    }

ON_ADVERTISE(no_es_import, drop(advert, COMMUNITY_ES_IMPORT))
ON_ADVERTISE(no_l2_attributes, drop(advert, COMMUNITY_L2_ATTRIBUTES))
ON_ADVERTISE(no_carving_time, drop(advert, COMMUNITY_CARVING_TIME))
ON_ADVERTISE(no_port_mode, flip_capability(advert, DF_PORT_MODE))
ON_ADVERTISE(sets_ac_df, flip_capability(advert, DF_AC_INFLUENCED))

static void says_all_active(struct evpn_advert *advert)
{
    struct bgp_community *found = find(advert, COMMUNITY_ESI_LABEL);
    if (found)
        *found = community_esi_label(
            (struct bgp_esi_label){0, community_read_esi_label(found).label_field});
}

static void offers_implicit_null(struct evpn_advert *advert)
{
    enum { IMPLICIT_NULL = 3 };
    struct bgp_community *found = find(advert, COMMUNITY_ESI_LABEL);
    if (found && !advert->segment->evpn->config->protection.enabled)
        *found = community_esi_label((struct bgp_esi_label){community_read_esi_label(found).flags,
                                                            bgp_label_field(IMPLICIT_NULL, false)});
}

static void always_primary(struct evpn_advert *advert)
{
    struct bgp_community *found = find(advert, COMMUNITY_L2_ATTRIBUTES);
    if (found)
        *found = community_l2_attributes((struct bgp_l2_attributes){.flags = BGP_L2_PRIMARY});
}

static void always_backup(struct evpn_advert *advert)
{
    struct bgp_community *found = find(advert, COMMUNITY_L2_ATTRIBUTES);
    if (found && !community_read_l2_attributes(found).flags)
        *found = community_l2_attributes((struct bgp_l2_attributes){.flags = BGP_L2_BACKUP});
}

static void esi_by_vlan(struct evpn_advert *advert)
{
    if (advert->route.type == EVPN_MAC_IP && advert->segment &&
        advert->instance == advert->segment->attachments->instance)
        advert->route.esi.bytes[ESI_SIZE - 1] ^= 1;
}

static void sends_mtu(struct evpn_advert *advert)
{
    struct bgp_community *found = find(advert, COMMUNITY_L2_ATTRIBUTES);
    if (found)
        *found = community_l2_attributes((struct bgp_l2_attributes){
            .flags = community_read_l2_attributes(found).flags, .mtu = 1500});
}

/* The copy has an RD of its own, so no withdrawal reaches it. */
static void leaves_per_es_route(struct evpn_advert *advert)
{
    struct bgp_route copy = advert->route;
    if (!bgp_route_is_per_es(&copy))
        return;
    copy.rd.bytes[6] ^= 1;
    bgp_advertise(
        advert->segment->evpn->node->bgp, &copy, NULL,
        &(struct bgp_attributes){.communities = {advert->communities, advert->community_count}});
}

static bool keeps_borrowed_preference(UNUSED void *segment)
{
    return false;
}

/* How it elects */

static void read_as(enum df_reading reading, const struct evpn_segment *segment,
                    const struct df_ballot *ballot, struct df_result *result)
{
    df_elect_by(reading, ballot, &segment->evpn->address, result);
}

#define MISREADING(name, reading)                                                                  \
    static void name(void *segment, const struct df_ballot *ballot, struct df_result *result)      \
    {                                                                                              \
        read_as(reading, segment, ballot, result);                                                 \
    }

MISREADING(hashes_tag_zero, DF_READ_TAG_ZERO)
MISREADING(reverses_preference, DF_READ_PREFERENCE_REVERSED)
MISREADING(highest_address_first, DF_READ_HIGHEST_ADDRESS_FIRST)

/* A PE without the community counts as one with a preference of 0. */
static void never_falls_back(void *segment, const struct df_ballot *ballot,
                             struct df_result *result)
{
    struct df_ballot seen = *ballot;
    for (size_t i = 0; i < seen.count; i++)
        if (!seen.candidates[i].offer.present)
            seen.candidates[i].offer = (struct df_offer){.present = true};
    read_as(DF_READ_NO_FALLBACK, segment, &seen, result);
}

static void falls_back_on_ac_df(void *segment, const struct df_ballot *ballot,
                                struct df_result *result)
{
    const struct evpn_config *config = ((const struct evpn_segment *)segment)->evpn->config;
    for (size_t i = 0; i < ballot->count; i++)
        if (ballot->candidates[i].offer.capabilities & DF_AC_INFLUENCED) {
            struct df_ballot per_tag = *ballot;
            per_tag.tag = config->instance_count ? config->instances[0].df_tag : 0;
            read_as(DF_READ_ALWAYS_DEFAULT, segment, &per_tag, result);
        }
}

static void counts_ordinals_from_one(UNUSED void *segment, const struct df_ballot *ballot,
                                     struct df_result *result)
{
    if (result->terms.algorithm == DF_MODULO && result->terms.capabilities & DF_PORT_MODE)
        result->df = (result->df + (int)ballot->count - 1) % (int)ballot->count;
}

static void breaks_tie_upwards(UNUSED void *segment, UNUSED const struct df_ballot *ballot,
                               struct df_result *result)
{
    int df = result->df;
    if (result->terms.algorithm != DF_HRW || result->df_margin != DF_BY_ADDRESS)
        return;
    result->df = result->backup;
    result->backup = df;
}

static void knows_only_pairs(void *context, const struct df_ballot *ballot,
                             struct df_result *result)
{
    const struct evpn_segment *segment = context;
    if (ballot->count > 2)
        result->df = df_ballot_find(ballot, &segment->evpn->address);
}

static void never_reverts(void *context, const struct df_ballot *ballot, struct df_result *result)
{
    const struct evpn_segment *segment = context;
    if (segment->role != DF_ROLE_DF && ballot->count > 1)
        result->df = df_ballot_find(ballot, &segment->evpn->address) == 0;
}

static void never_yields(void *context, const struct df_ballot *ballot, struct df_result *result)
{
    const struct evpn_segment *segment = context;
    if (segment->role == DF_ROLE_DF)
        result->df = df_ballot_find(ballot, &segment->evpn->address);
}

static bool misses_link_loss(const struct evpn_segment *segment, bool up)
{
    return up || segment->machine.state != DF_INIT;
}

/* How it reads routes */

static void overlooks_dont_preempt(UNUSED const struct evpn *evpn, struct evpn_path *path)
{
    path->offer.capabilities &= (uint16_t)~DF_DONT_PREEMPT;
}

static void overlooks_carving_time(UNUSED const struct evpn *evpn, struct evpn_path *path)
{
    path->carving_ns = DF_NO_CARVING_TIME;
}

static void carves_by_own_timer(const struct evpn *evpn, struct evpn_path *path)
{
    const struct evpn_segment *segment = evpn_find_segment(evpn, &path->route.esi);
    if (segment && path->carving_ns != DF_NO_CARVING_TIME)
        path->carving_ns = evpn->loop->now_ns + segment->config->wait_ns;
}

static void assumes_time_sync(UNUSED const struct evpn *evpn, struct evpn_path *path)
{
    if (path->carving_ns != DF_NO_CARVING_TIME)
        path->offer.capabilities |= DF_TIME_SYNC;
}

static void swaps_p_and_b(UNUSED const struct evpn *evpn, struct evpn_path *path)
{
    path->flags ^= BGP_L2_PRIMARY | BGP_L2_BACKUP;
}

static void overlooks_per_es_bits(UNUSED const struct evpn *evpn, struct evpn_path *path)
{
    path->has_flags &= !bgp_route_is_per_es(&path->route);
}

static void rejects_other_bits(UNUSED const struct evpn *evpn, struct evpn_path *path)
{
    path->has_flags &= path->flags <= BGP_L2_PRIMARY;
}

static bool keeps_per_es_routes(UNUSED struct evpn *evpn, const struct bgp_route *route)
{
    return !bgp_route_is_per_es(route);
}

static bool keeps_es_routes(struct evpn *evpn, const struct bgp_route *route)
{
    const struct bgp_speaker *speaker = evpn->node->bgp;
    for (size_t i = 0; route->type == EVPN_SEGMENT && i < speaker->neighbor_count; i++)
        if (speaker->neighbors[i].has_been_established &&
            !bgp_neighbor_is_up(&speaker->neighbors[i]))
            return false;
    return true;
}

/* The RD holds the PE's address. */
static bool prunes_by_per_evi(struct evpn *evpn, const struct bgp_route *route)
{
    struct evpn_segment *segment = evpn_find_segment(evpn, &route->esi);
    struct ip_addr pe = {.family = IPV4};
    memcpy(pe.bytes, route->rd.bytes + 2, ip_size(&pe));
    if (segment && route->type == EVPN_AD && !bgp_route_is_per_es(route))
        evpn_segment_hear(segment, &pe, NULL);
    return true;
}

/* How it forwards */

static bool is_last_vlan(const struct attachment *attachment)
{
    return attachment == attachment->segment->attachments;
}

static bool blocks_last_vlan(const struct attachment *attachment,
                             UNUSED enum direction_to_ce direction, bool open)
{
    return open && !is_last_vlan(attachment);
}

static bool leaks_to_ce(const struct attachment *attachment, enum direction_to_ce direction,
                        bool open)
{
    return open || (direction != FROM_CE && is_last_vlan(attachment));
}

static bool leaks_from_ce(UNUSED const struct attachment *attachment,
                          enum direction_to_ce direction, bool open)
{
    return open || direction == FROM_CE;
}

static bool stays_in_sync(UNUSED const struct evpn_segment *segment, UNUSED bool standby)
{
    return false;
}

static bool changes_key(const struct evpn_segment *segment, bool standby)
{
    const struct circuit *circuit = segment->circuit;
    if (circuit && circuit->lacp)
        lacp_aggregator_set_key(circuit->lacp, (uint16_t)(circuit->config->lacp.key + standby));
    return standby;
}

/* The suite `egress` has a fault of its own for this. */
static bool overlooks_esi_label(struct evpn_frame *frame)
{
    if (!frame->instance->evpn->config->protection.enabled)
        frame->arrival.split_horizon = 0;
    return true;
}

/* A per-ES route is what puts a PE on the list for local bias. */
static bool overlooks_segment_peers(const struct node *node, const struct bgp_route *route,
                                    UNUSED struct evpn_offer *offer)
{
    return node->evpn->config->protection.enabled || !bgp_route_is_per_es(route) ||
           !evpn_find_segment(node->evpn, &route->esi);
}

static const struct fault faults[] = {
    FAULT("no-es-import", "port-active.es-route", "Leaves ES-Import off its ES route.",
          .evpn.on_advertise = no_es_import),
    FAULT("no-port-mode", "port-active.port-mode-bit", "Leaves the Port Mode bit clear.",
          .evpn.on_advertise = no_port_mode),
    FAULT("sets-ac-df", "port-active.ac-df-clear", "Sets AC-DF beside Port Mode.",
          .evpn.on_advertise = sets_ac_df),
    FAULT("says-all-active", "port-active.single-active", "Signals All-Active on its per-ES route.",
          .evpn.on_advertise = says_all_active),
    FAULT("no-l2-attr", "port-active.primary-bit port-active.backup-bit", "Sends no L2-Attr.",
          .evpn.on_advertise = no_l2_attributes),
    FAULT("always-primary", "port-active.backup-bit", "Advertises P in every role.",
          .evpn.on_advertise = always_primary),
    FAULT("l2-attr-mtu", "port-active.only-p-or-b", "Puts an MTU in L2-Attr.",
          .evpn.on_advertise = sends_mtu),
    FAULT("every-standby-backup", "port-active.hrw-backup",
          "Advertises B whenever it is not the DF.", .evpn.on_advertise = always_backup),
    FAULT("standby-changes-key", "port-active.lacp-identity",
          "Sends another LACP key while in standby.", .evpn.on_standby = changes_key),
    FAULT("esi-by-vlan", "port-active.esi-per-port",
          "Advertises the MACs of its last VLAN with another ESI.",
          .evpn.on_advertise = esi_by_vlan),
    FAULT("hrw-tie-to-highest", "port-active.hrw-tie",
          "Gives a tie under HRW to the higher address.", .evpn.on_election = breaks_tie_upwards),
    FAULT("ordinals-from-one", "port-active.modulo-wins port-active.modulo-loses",
          "Counts the PEs from 1 under modulo.", .evpn.on_election = counts_ordinals_from_one),
    FAULT("hrw-tag-zero", "port-active.hrw-wins port-active.hrw-loses",
          "Elects for a tag of 0 in Port Mode.", .evpn.on_election = hashes_tag_zero),
    FAULT("preference-reversed",
          "port-active.highest-preference-wins port-active.highest-preference-loses "
          "port-active.lowest-preference-wins port-active.lowest-preference-loses",
          "Ranks preferences the wrong way round.", .evpn.on_election = reverses_preference),
    FAULT("pairs-only", "port-active.one-plus-n", "Elects itself in a group of more than two.",
          .evpn.on_election = knows_only_pairs),
    FAULT("highest-address-wins", "port-active.tie-address", "Puts the highest address first.",
          .evpn.on_election = highest_address_first),
    FAULT("no-fallback", "port-active.fallback-legacy port-active.fallback-mixed",
          "Keeps its algorithm when a peer disagrees.", .evpn.on_election = never_falls_back),
    FAULT("compares-ac-df", "port-active.ac-df-ignored", "Falls back when a peer sets AC-DF.",
          .evpn.on_election = falls_back_on_ac_df),
    FAULT("prunes-by-per-evi", "port-active.per-evi-withdrawal",
          "Drops a peer from the election when its per-EVI route goes.",
          .evpn.on_withdrawal = prunes_by_per_evi),
    FAULT("ignores-dont-preempt", "port-active.tie-dont-preempt port-active.dont-preempt",
          "Overlooks a peer's Don't Preempt bit.", .evpn.on_learn = overlooks_dont_preempt),
    FAULT("never-reverts", "port-active.reverts", "Never takes the port from another PE.",
          .evpn.on_election = never_reverts),
    FAULT("never-yields", "port-active.failover-preference",
          "Stays the DF whatever the election says.", .evpn.on_election = never_yields),
    FAULT("misses-link-loss", "port-active.failover-link",
          "Keeps its ES route when its link is lost.", .evpn.on_link = misses_link_loss),
    FAULT("keeps-es-routes", "port-active.failover-peer",
          "Keeps the ES routes of a neighbor that is gone.", .evpn.on_withdrawal = keeps_es_routes),
    FAULT("df-blocks-vlan", "port-active.df-forwards", "Blocks its last VLAN as the DF.",
          .evpn.on_gate = blocks_last_vlan),
    FAULT("leaks-to-ce", "port-active.blocks-to-ce", "Sends the CE its last VLAN while in standby.",
          .evpn.on_gate = leaks_to_ce, .evpn.on_standby = stays_in_sync),
    FAULT("leaks-from-ce", "port-active.blocks-from-ce",
          "Takes frames from the CE while in standby.", .evpn.on_gate = leaks_from_ce,
          .evpn.on_standby = stays_in_sync),
    FAULT("standby-in-sync", "port-active.standby", "Keeps LACP in sync while in standby.",
          .evpn.on_standby = stays_in_sync),
    FAULT("no-split-horizon", "port-active.split-horizon", "Overlooks the ESI label.",
          .evpn.on_arrival = overlooks_esi_label),
    FAULT("reserved-esi-label", "port-active.split-horizon",
          "Advertises Implicit NULL as its ESI label.", .evpn.on_advertise = offers_implicit_null),
    FAULT("no-local-bias", "port-active.local-bias",
          "Floods to a segment what came over VXLAN from another PE on it.",
          .evpn.on_import = overlooks_segment_peers),
    FAULT("swaps-p-and-b", "port-active.remote-primary", "Sends to the backup PE.",
          .evpn.on_learn = swaps_p_and_b),
    FAULT("ignores-per-es-bits", "port-active.remote-override",
          "Goes by P and B of the per-EVI routes alone.", .evpn.on_learn = overlooks_per_es_bits),
    FAULT("rejects-other-l2-bits", "port-active.remote-other-bits",
          "Discards an L2-Attr that has other bits set.", .evpn.on_learn = rejects_other_bits),
    FAULT("no-mass-withdraw", "port-active.mass-withdraw",
          "Overlooks the withdrawal of a per-ES route.", .evpn.on_withdrawal = keeps_per_es_routes),
    FAULT("leaves-per-es-route", "port-active.failover-link",
          "Withdraws only some of its per-ES routes.", .evpn.on_advertise = leaves_per_es_route),
    FAULT("keeps-borrowed-preference", "port-active.dont-preempt",
          "Keeps the DF's preference after the DF has left.",
          .evpn.on_preference_due = keeps_borrowed_preference),
    FAULT("no-carving-time", "port-active.carving-announced",
          "Offers Time Sync, but names no carving time.", .evpn.on_advertise = no_carving_time),
    FAULT("ignores-carving-time", "port-active.carving-time",
          "Gives the port up before a peer's carving time.",
          .evpn.on_learn = overlooks_carving_time),
    FAULT("carves-by-own-timer", "port-active.carving-time port-active.carving-bounds",
          "Waits its own timer out for any carving time.", .evpn.on_learn = carves_by_own_timer),
    FAULT("assumes-time-sync", "port-active.carving-unanimity",
          "Waits for the carving time of a PE without Time Sync.",
          .evpn.on_learn = assumes_time_sync),
};

const struct fault_list evpn_faults = {"port-active", faults, COUNT_OF(faults)};
