#include "report/analysis/route_list.h"

#include "wire/bgp_ope.h"
#include "wire/bgp_prefix_sid.h"

static void add(struct record_list *words, struct text text)
{
    RECORD(record_value(words), "                             {words}\n",
           fact_text("words", text.s));
}

static void add_sids(struct record_list *words, const struct seen_route *seen,
                     const struct codepoints *codepoints)
{
    const struct bgp_attributes *attributes = &seen->update->attributes;
    const struct bgp_route *route = seen->route;
    const struct bgp_community *esi_label =
        communities_find(attributes->communities, COMMUNITY_ESI_LABEL);
    for (enum service_layer layer = SRV6_L3_SERVICE; layer <= SRV6_L2_SERVICE; layer++) {
        /* Where RFC 9252 section 6 puts the transposed bits. */
        uint32_t field = route->label_field;
        if (bgp_route_is(route, EVPN_IMET))
            field = attributes->pmsi.label_field;
        else if (bgp_route_is(route, EVPN_MAC_IP) && layer == SRV6_L3_SERVICE)
            field = route->label2_field;
        else if (bgp_route_is_per_es(route) && esi_label)
            field = community_read_esi_label(esi_label).label_field;
        struct srv6_service service;
        prefix_sid_read(attributes->prefix_sid, layer, &service);
        for (size_t i = 0; i < service.count; i++) {
            struct ip_addr sid = service_sid_address(&service.sids[i], field);
            add(words, text_format("SID %s %s", ip_text(&sid).s,
                                   srv6_behavior_text(service.sids[i].behavior, codepoints).s));
        }
    }
}

/* False for an attribute that has no words of its own. */
static bool add_known(struct record_list *words, uint8_t type, const struct seen_route *seen,
                      const struct codepoints *codepoints)
{
    const struct bgp_attributes *all = &seen->update->attributes;
    bool vnis = seen->update->labels_are_vnis;
    size_t before = words->count;
    struct ip_addr originator;
    if (type == BGP_ATTRIBUTE_ORIGIN && all->origin <= BGP_ORIGIN_INCOMPLETE)
        add(words,
            text_format("ORIGIN %s", (const char *[]){"IGP", "EGP", "incomplete"}[all->origin]));
    else if (type == BGP_ATTRIBUTE_AS_PATH)
        add(words,
            text_format("AS_PATH %s",
                        all->as_path.segments.size ? as_path_text(&all->as_path).s : "empty"));
    else if (type == BGP_ATTRIBUTE_MED && all->has_med)
        add(words, text_format("MULTI_EXIT_DISC %u", all->med));
    else if (type == BGP_ATTRIBUTE_LOCAL_PREF && all->has_local_pref)
        add(words, text_format("LOCAL_PREF %u", all->local_pref));
    else if (type == BGP_ATTRIBUTE_ORIGINATOR_ID && all->originator_id.family)
        add(words, text_format("ORIGINATOR_ID %s", ip_text(&all->originator_id).s));
    else if (type == BGP_ATTRIBUTE_PMSI && all->pmsi.endpoint.family)
        add(words, text_format("PMSI Tunnel ingress replication to %s, %s %u",
                               ip_text(&all->pmsi.endpoint).s, vnis ? "VNI" : "label",
                               bgp_label_value(all->pmsi.label_field, vnis)));
    else if (type == BGP_ATTRIBUTE_BFD && all->has_bfd)
        add(words, text_format("BFD Discriminator %u, mode %u%s%s", all->bfd.discriminator,
                               all->bfd.mode, all->bfd.source.family ? ", source " : "",
                               all->bfd.source.family ? ip_text(&all->bfd.source).s : ""));
    else if (type == BGP_ATTRIBUTE_TUNNEL_ENCAPSULATION &&
             ope_read(all->tunnel_encapsulation, codepoints, &originator))
        add(words, text_format("OPE %s", ip_text(&originator).s));
    else if (type == BGP_ATTRIBUTE_PREFIX_SID)
        add_sids(words, seen, codepoints);
    for (size_t i = 0; type == BGP_ATTRIBUTE_EXTENDED_COMMUNITIES && i < all->communities.count;
         i++)
        add(words, community_text(&all->communities.items[i], vnis, codepoints));
    return words->count > before;
}

static void add_attributes(struct record_list *words, const struct seen_route *seen,
                           const struct codepoints *codepoints)
{
    bool listed[UINT8_MAX + 1] = {
        [BGP_ATTRIBUTE_MP_REACH] = true, [BGP_ATTRIBUTE_MP_UNREACH] = true};
    struct cursor cursor = bgp_cursor(seen->update->attributes.all);
    for (struct bgp_attribute attribute;
         !seen->withdrawn && bgp_attribute_next(&cursor, &attribute);) {
        if (!listed[attribute.type] && !add_known(words, attribute.type, seen, codepoints))
            add(words, text_format("%s 0x%s", bgp_attribute_name(attribute.type).s,
                                   bgp_bytes_text(attribute.value).s));
        listed[attribute.type] = true;
    }
}

static void on_route(void *context, const struct seen_route *seen)
{
    struct route_list *list = context;
    const struct bgp_update *update = seen->update;
    bool reaches = !seen->withdrawn && seen->route->family == update->reach.family;
    struct text labels =
        reaches ? bgp_route_labels_text(seen->route, update->labels_are_vnis) : (struct text){""};
    struct record route = record_item(&list->routes);
    route.origin_ns = list->analysis->first_ns;
    RECORD(route,
           "{time_us:11.6}  frame {frame:-7} {sender} [{withdrawn}withdraws|announces] {route}"
           "[, {labels}][, next hop {next_hop}]\n",
           fact_count("frame", seen->when->frame), fact_time("time_us", seen->when->time_ns),
           fact_ip("sender", &seen->sender->address), fact_flag("withdrawn", seen->withdrawn),
           fact_text("route", bgp_route_text(seen->route).s),
           fact_or_null(fact_text("labels", labels.s)),
           fact_if(reaches && update->next_hop.family, fact_ip("next_hop", &update->next_hop)));
    struct record_list words = record_list(route, "attributes", NO_LIMIT);
    add_attributes(&words, seen, &list->analysis->codepoints);
}

void route_list_begin(struct route_list *list, struct record record, struct analysis *analysis)
{
    *list = (struct route_list){
        {.hear = on_route, .context = list}, analysis, record_list(record, "routes", NO_LIMIT)};
    bgp_sessions_listen(&analysis->bgp, &list->listener);
}
