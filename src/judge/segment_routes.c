/* What the RFCs demand of the ES routes and the Ethernet A-D per ES routes in one UPDATE. */
#include "judge/bgp_judge.h"

enum { ESI_TYPE_MAC = 3 };

bool bgp_is_per_es_route_of_segment(const struct bgp_route *route)
{
    const uint8_t *b = route->esi.bytes;
    bool groups = b[0] == ESI_TYPE_MAC && (b[7] & b[8] & b[9]) == UINT8_MAX;
    return bgp_route_is_per_es(route) && !esi_is_reserved(&route->esi) && !groups;
}

static void judge_df_election(struct findings *findings, const char *route,
                              struct bgp_df_election election)
{
    unsigned reserved = election.reserved_bits | election.reserved;
    if (election.algorithm <= BGP_DF_HRW)
        JUDGE(findings, &rule_df_reserved, !reserved && !election.preference,
              "%s: DF Election: expected zeros in the reserved fields, got 0x%x and 0x%02x%04x",
              route, election.reserved_bits, election.reserved, election.preference);
    else if (election.algorithm <= BGP_DF_LOWEST_PREFERENCE)
        JUDGE(findings, &rule_df_preference_reserved, !reserved,
              "%s: DF Election: expected zeros in the reserved fields, got 0x%x and 0x%02x", route,
              election.reserved_bits, election.reserved);
    if (election.bitmap & BGP_DF_PORT_MODE)
        JUDGE(findings, &rule_port_mode_ac_df, !(election.bitmap & BGP_DF_AC_DF),
              "%s: DF Election has both Port Mode and AC-DF (bitmap 0x%04x)", route,
              election.bitmap);
}

static void judge_es_route(struct findings *findings, const struct bgp_route *route,
                           struct bgp_communities communities)
{
    struct text name = bgp_route_text(route);
    JUDGE(findings, &rule_es_route_rd, rd_type(&route->rd) == RD_IPV4,
          "%s: RD type: expected 1, got %u", name.s, rd_type(&route->rd));
    JUDGE(findings, &rule_es_route_import, communities_find(communities, COMMUNITY_ES_IMPORT),
          "%s: no ES-Import route target, so no PE imports it", name.s);
    size_t count = communities_count(communities, COMMUNITY_DF_ELECTION);
    JUDGE(findings, &rule_df_community_once, count <= 1,
          "%s: %zu DF Election communities, which a receiver takes as none", name.s, count);
    struct bgp_df_election election = {0};
    if (count == 1) {
        election = community_read_df_election(communities_find(communities, COMMUNITY_DF_ELECTION));
        judge_df_election(findings, name.s, election);
    }
    if (communities_find(communities, COMMUNITY_CARVING_TIME) &&
        !(election.bitmap & BGP_DF_TIME_SYNC))
        findings_note(
            findings, &rule_carving_time_use,
            "%s: a Service Carving Time without the Time Sync bit, so no peer waits for it",
            name.s);
}

static void judge_l2_attributes(struct findings *findings, const char *route,
                                struct bgp_l2_attributes l2)
{
    const unsigned roles = BGP_L2_PRIMARY | BGP_L2_BACKUP;
    if (l2.flags & ~roles || l2.mtu || l2.reserved)
        findings_report(
            findings, &rule_per_es_l2_fields, true,
            "%s: L2-Attr: expected only P or B, got flags 0x%04x, MTU %u and reserved 0x%04x",
            route, l2.flags, l2.mtu, l2.reserved);
    else /* "Only the P or B bits" can be read to allow both. */
        JUDGE_IF_CERTAIN(findings, &rule_per_es_l2_fields, false, l2.flags != roles,
                         "%s: L2-Attr says both primary and backup", route);
}

/* The bits below a label are not part of it. */
static bool has_per_es_fields(const struct bgp_route *route)
{
    return rd_type(&route->rd) == RD_IPV4 && bgp_label_value(route->label_field, false) == 0;
}

static void judge_per_es_route(struct findings *findings, const struct bgp_route *route,
                               const struct bgp_update *update)
{
    struct bgp_communities communities = update->attributes.communities;
    struct text name = bgp_route_text(route);
    JUDGE(findings, &rule_per_es_fields, has_per_es_fields(route),
          "%s: expected RD type 1 and label 0, got type %u and %s", name.s, rd_type(&route->rd),
          bgp_route_labels_text(route, update->labels_are_vnis).s);
    bool labelled = communities_find(communities, COMMUNITY_ESI_LABEL);
    JUDGE(findings, &rule_per_es_communities,
          labelled && communities_find(communities, COMMUNITY_ROUTE_TARGET), "%s: no %s", name.s,
          labelled ? "route target" : "ESI Label community");
    const struct bgp_community *l2 = communities_find(communities, COMMUNITY_L2_ATTRIBUTES);
    if (l2)
        judge_l2_attributes(findings, name.s, community_read_l2_attributes(l2));
}

/* The routes share their attributes, so one of each kind is judged: a wrong one, if any is. */
void bgp_judge_segment_routes(struct findings *findings, const struct bgp_update *update)
{
    struct bgp_route es = {0}, per_es = {0};
    for (struct bgp_route_walk walk = {0}; bgp_update_next_route(update, &walk);) {
        const struct bgp_route *route = &walk.route;
        if (walk.withdrawn)
            continue;
        if (bgp_route_is(route, EVPN_SEGMENT) && (!es.type || rd_type(&route->rd) != RD_IPV4))
            es = *route;
        if (bgp_is_per_es_route_of_segment(route) && (!per_es.type || !has_per_es_fields(route)))
            per_es = *route;
    }
    if (es.type)
        judge_es_route(findings, &es, update->attributes.communities);
    if (per_es.type)
        judge_per_es_route(findings, &per_es, update);
}
