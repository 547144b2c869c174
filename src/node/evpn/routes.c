/* The routes that a PE originates (RFC 7432 section 7, RFC 8365 section 5.1.3). */
#include "node/core/node.h"
#include "node/evpn/evpn.h"
#include "wire/bgp_ope.h"

/* More route targets than this go into further per-ES routes (RFC 7432 section 8.2.1). */
enum { TARGETS_PER_ROUTE = 256, OTHER_COMMUNITIES = 8 };
enum { IMPLICIT_NULL_FIELD = 0x30 };

struct draft {
    struct evpn_advert advert;
    struct bgp_community communities[TARGETS_PER_ROUTE + OTHER_COMMUNITIES];
    uint8_t ope_bytes[32];
    uint8_t sid_bytes[64];
};

static struct evpn_advert *begin(struct draft *draft, enum evpn_route_type type, struct rd rd)
{
    draft->advert = (struct evpn_advert){.route = {.family = BGP_EVPN, .type = type, .rd = rd},
                                         .communities = draft->communities};
    return &draft->advert;
}

static void add(struct evpn_advert *advert, struct bgp_community community)
{
    advert->communities[advert->community_count++] = community;
}

/* An ES route serves all instances, so it names a tunnel type if any has one (RFC 8365 section
 * 5.1.3). A layer 3 segment has none of its own, and goes by the PE's. */
void evpn_segment_add_encapsulation(const struct evpn_segment *segment,
                                    struct bgp_community *communities, size_t *count)
{
    const struct evpn_config *pe = segment->evpn->config;
    for (size_t i = 0; i < pe->instance_count; i++) {
        uint16_t tunnel_type = encapsulations[pe->instances[i].encap].tunnel_type;
        if (tunnel_type &&
            (!segment->attachments || instance_config_is_on(&pe->instances[i], segment->config))) {
            communities[(*count)++] = community_encapsulation(tunnel_type);
            return;
        }
    }
}

static void add_encapsulation(struct evpn_advert *advert, enum evpn_encap encap)
{
    if (encapsulations[encap].tunnel_type)
        add(advert, community_encapsulation(encapsulations[encap].tunnel_type));
}

static uint32_t field_of(const struct instance_config *config, uint32_t service)
{
    return bgp_label_field(service, encapsulations[config->encap].labels_are_vnis);
}

static struct evpn_advert *begin_for(struct draft *draft, enum evpn_route_type type,
                                     const struct evpn_instance *instance,
                                     const struct evpn_segment *segment)
{
    struct evpn_advert *advert = begin(draft, type, instance->config->rd);
    advert->instance = instance;
    advert->route.tag = instance->ethernet_tag;
    advert->segment = segment;
    if (segment)
        advert->route.esi = segment->config->esi;
    if (type != EVPN_IMET)
        advert->route.label_field = field_of(instance->config, instance->config->service);
    add(advert, instance->config->target);
    add_encapsulation(advert, instance->config->encap);
    return advert;
}

/* Nothing is transposed, so every label field is Implicit NULL (RFC 9252 section 6). */
static void add_sid(struct draft *draft, const struct evpn_offer *offer)
{
    struct evpn_advert *advert = &draft->advert;
    struct writer writer = {.data = draft->sid_bytes, .capacity = sizeof draft->sid_bytes};
    struct service_sid sid = {.sid = offer->sid,
                              .behavior = offer->behavior,
                              .has_structure = true,
                              .structure = offer->structure};
    if (bgp_route_is_per_es(&advert->route))
        sid.sid = sid_with_argument((struct ip_addr){.family = IPV6}, &offer->structure,
                                    advert->segment->config->esi_label);
    else if (advert->route.type == EVPN_IMET)
        advert->attributes.pmsi.label_field = IMPLICIT_NULL_FIELD;
    else
        advert->route.label_field = IMPLICIT_NULL_FIELD;
    prefix_sid_write(&writer, SRV6_L2_SERVICE, &(struct srv6_service){{sid}, 1});
    advert->attributes.prefix_sid = bgp_written(&writer);
}

/* Adds what the instance's offer has beside its label: a SID, the OPE TLV and the context label. */
static bool add_offer(struct draft *draft, const struct evpn_instance *instance)
{
    const struct evpn *evpn = instance->evpn;
    struct evpn_advert *advert = &draft->advert;
    const struct bgp_route *route = &advert->route;
    enum service_kind kind = evpn_service_kind(route, 0);
    if (route->type == EVPN_AD && kind == SERVICE_UNICAST)
        kind = instance->config->per_evi_service;
    struct evpn_offer offer = evpn_own_offer(instance, kind);
    if (evpn->seams.on_offer && !evpn->seams.on_offer(evpn->node, route, &offer))
        return false;
    if (offer.originator.family) {
        struct writer writer = {.data = draft->ope_bytes, .capacity = sizeof draft->ope_bytes};
        ope_write(&writer, &offer.originator, evpn->codepoints);
        advert->attributes.tunnel_encapsulation = bgp_written(&writer);
    }
    if (offer.context_label && !bgp_route_is_per_es(route))
        add(advert, community_context_label(
                        (struct bgp_context_label){.from_originator = offer.from_originator,
                                                   .label = offer.context_label},
                        evpn->codepoints));
    if (offer.sid.family)
        add_sid(draft, &offer);
    return true;
}

/* `served` is an instance that the route is for, or NULL for an ES route. */
static void finish(const struct evpn *evpn, struct draft *draft, const struct evpn_instance *served,
                   bool present)
{
    struct evpn_advert *advert = &draft->advert;
    if (present && served)
        present = add_offer(draft, served);
    if (present && evpn->seams.on_advertise)
        evpn->seams.on_advertise(advert);
    advert->attributes.communities =
        (struct bgp_communities){advert->communities, advert->community_count};
    if (present && advert->instance && advert->instance->config->has_bfd)
        route_bfd_offer(evpn->node->route_bfd, &advert->instance->config->bfd, 0, &advert->route,
                        &advert->attributes);
    if (present)
        bgp_advertise(evpn->node->bgp, &advert->route, NULL, &advert->attributes);
    else
        bgp_withdraw(evpn->node->bgp, &advert->route);
}

void evpn_advertise_instance(struct evpn_instance *instance)
{
    struct draft draft;
    struct evpn_advert *advert = begin_for(&draft, EVPN_IMET, instance, NULL);
    advert->route.ip = instance->evpn->address;
    advert->attributes.has_pmsi = true;
    advert->attributes.pmsi = (struct pmsi_tunnel){
        .type = PMSI_INGRESS_REPLICATION,
        .label_field = field_of(instance->config, instance->config->bum_service),
        .endpoint = instance->evpn->address};
    finish(instance->evpn, &draft, instance, true);
}

void evpn_advertise_mac(const struct local_mac *mac, bool present)
{
    struct draft draft;
    const struct attachment *attachment = mac->attachment;
    struct evpn_advert *advert =
        begin_for(&draft, EVPN_MAC_IP, attachment->instance, attachment->segment);
    advert->route.mac = mac->mac;
    if (mac->sequence)
        add(advert, community_mac_mobility((struct bgp_mac_mobility){.sequence = mac->sequence}));
    finish(attachment->instance->evpn, &draft, attachment->instance, present);
}

struct bgp_community df_offer_community(const struct df_offer *offer)
{
    return community_df_election((struct bgp_df_election){
        .algorithm = offer->algorithm,
        .bitmap = offer->capabilities,
        .preference = df_uses_preference(offer->algorithm) ? offer->preference : 0});
}

/* Several communities count as none (RFC 8584 section 2.2). */
struct df_offer df_offer_in(struct bgp_communities communities)
{
    if (communities_count(communities, COMMUNITY_DF_ELECTION) != 1)
        return (struct df_offer){0};
    struct bgp_df_election value =
        community_read_df_election(communities_find(communities, COMMUNITY_DF_ELECTION));
    return (struct df_offer){true, value.algorithm, value.bitmap, value.preference};
}

static void advertise_es_route(const struct evpn_segment *segment)
{
    const struct evpn *evpn = segment->evpn;
    const struct df_route *own = &segment->machine.route;
    struct draft draft;
    struct evpn_advert *advert =
        begin(&draft, EVPN_SEGMENT, rd_of_address(&evpn->node->config->bgp->router_id, 0));
    advert->segment = segment;
    advert->route.esi = segment->config->esi;
    advert->route.ip = segment->settings.originator;
    add(advert, community_es_import_for(&segment->config->esi));
    evpn_segment_add_encapsulation(segment, advert->communities, &advert->community_count);
    if (own->offer.present)
        add(advert, df_offer_community(&own->offer));
    if (own->carving_ns != DF_NO_CARVING_TIME)
        add(advert, community_carving_time(own->carving_ns + evpn->loop->wall_offset_ns));
    finish(evpn, &draft, NULL, own->advertised);
}

static struct bgp_community role_community(enum df_role role, uint16_t other_flags)
{
    static const uint16_t flags[] = {
        [DF_ROLE_BACKUP] = BGP_L2_BACKUP, [DF_ROLE_DF] = BGP_L2_PRIMARY};
    return community_l2_attributes((struct bgp_l2_attributes){.flags = flags[role] | other_flags});
}

/* Takes route targets from `*rest` on. False if no instance with that encapsulation is left. */
static bool advertise_per_es(const struct evpn_segment *segment, enum evpn_encap encap,
                             uint16_t number, const struct attachment **rest)
{
    const struct segment_config *config = segment->config;
    struct draft draft;
    struct evpn_advert *advert =
        begin(&draft, EVPN_AD, rd_of_address(&segment->evpn->node->config->bgp->router_id, number));
    const struct evpn_instance *served = NULL;
    for (; *rest && advert->community_count < TARGETS_PER_ROUTE; *rest = (*rest)->next_on_segment) {
        if ((*rest)->instance->config->encap == encap) {
            served = (*rest)->instance;
            add(advert, served->config->target);
        }
    }
    if (!served)
        return false;
    const uint32_t label_fields[EVPN_ENCAPS] = {
        [EVPN_MPLS] = bgp_label_field(config->esi_label, false), [EVPN_SRV6] = IMPLICIT_NULL_FIELD};
    advert->segment = segment;
    advert->route.esi = config->esi;
    advert->route.tag = EVPN_MAX_TAG;
    add_encapsulation(advert, encap);
    add(advert,
        community_esi_label((struct bgp_esi_label){
            config->mode == SEGMENT_ALL_ACTIVE ? 0 : BGP_ESI_SINGLE_ACTIVE, label_fields[encap]}));
    if (segment->per_port) /* RFC 9786 section 4.1 */
        add(advert, role_community(segment->role, 0));
    finish(segment->evpn, &draft, served, segment->machine.route.advertised);
    return true;
}

void evpn_advertise_segment(struct evpn_segment *segment)
{
    uint16_t number = 1;
    advertise_es_route(segment);
    for (int encap = 0; encap < EVPN_ENCAPS; encap++)
        for (const struct attachment *rest = segment->attachments;
             advertise_per_es(segment, (enum evpn_encap)encap, number, &rest);)
            number++;
    for (const struct attachment *attachment = segment->attachments; attachment;
         attachment = attachment->next_on_segment) {
        struct draft draft;
        struct evpn_advert *advert = begin_for(&draft, EVPN_AD, attachment->instance, segment);
        /* For remote PEs that predate the bits on the per-ES route (RFC 9786 section 4.2). */
        if (segment->config->mode != SEGMENT_ALL_ACTIVE)
            add(advert, role_community(attachment->role,
                                       attachment->instance->framing & FRAMING_CONTROL_WORD
                                           ? BGP_L2_CONTROL_WORD
                                           : 0));
        finish(segment->evpn, &draft, attachment->instance, segment->machine.route.advertised);
    }
}
