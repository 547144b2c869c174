#include "analysis/service_directory.h"

#include <stdlib.h>

#include "base/memory.h"
#include "wire/bgp_ope.h"
#include "wire/route_sids.h"

enum { MOST_SERVICES = 250000 };

static uint64_t hash_of(const struct known_service *key)
{
    return ip_hash(&key->address,
                   key->number ^ (uint64_t)key->context << 32 ^ (uint64_t)key->kind << 56);
}

static struct known_service *find(const struct service_directory *directory,
                                  const struct known_service *key)
{
    size_t position = 0;
    for (struct known_service *service;
         directory->count && (service = table_next(&directory->by_key, hash_of(key), &position));)
        if (service->kind == key->kind && service->number == key->number &&
            service->context == key->context && ip_equal(&service->address, &key->address))
            return service;
    return NULL;
}

void service_directory_add(struct service_directory *directory, const struct known_service *service)
{
    struct known_service *kept = find(directory, service);
    bool known = kept;
    if (known && (kept->behavior == service->behavior || kept->frame == service->frame))
        return;
    if (!known && directory->count == MOST_SERVICES) {
        frame_list_add(directory->overflow, service->frame);
        return;
    }
    if (!known) {
        kept = allocate(1, sizeof *kept);
        table_insert(&directory->by_key, hash_of(service), kept);
        directory->services =
            grow_array(directory->services, directory->count, sizeof(struct known_service *));
        directory->services[directory->count++] = kept;
    }
    free(kept->origin);
    *kept = *service;
    kept->origin = copy_string(service->origin);
    kept->changed = known;
    if (service->behavior == SRV6_END_DT2M && service->structure.argument &&
        sid_argument_offset(&service->structure) < SID_BITS)
        directory->argument_at[sid_argument_offset(&service->structure)] = true;
}

static void learn_sids(struct service_directory *directory, const struct seen_route *seen,
                       enum service_layer layer, const struct known_service *route)
{
    struct srv6_service sids;
    route_sids(seen->update, seen->route, layer, &sids);
    for (const struct service_sid *sid = sids.sids; sid < sids.sids + sids.count; sid++) {
        struct known_service service = *route;
        if (!bgp_route_is_per_es(seen->route)) {
            service.kind = SERVICE_SID;
            service.address = sid->sid;
            service.behavior = sid->behavior;
            service.structure = sid->structure;
            service_directory_add(directory, &service);
        } else if ((service.number = sid_argument(&sid->sid, &sid->structure))) {
            struct text segment = text_format("segment %s", esi_text(&seen->route->esi).s);
            service.kind = SERVICE_FE2;
            service.address = route->owner;
            service.origin = segment.s;
            service_directory_add(directory, &service);
        }
    }
}

static void learn_labels(struct service_directory *directory, const struct seen_route *seen,
                         uint32_t context, struct known_service service)
{
    const struct bgp_attributes *attributes = &seen->update->attributes;
    service.kind = SERVICE_CONTEXT;
    service.number = context;
    service_directory_add(directory, &service);
    service.kind = SERVICE_LABEL;
    service.context = context;
    service.number =
        bgp_label_value(bgp_route_is(seen->route, EVPN_IMET) ? attributes->pmsi.label_field
                                                             : seen->route->label_field,
                        false);
    if (service.number >= FIRST_ORDINARY_LABEL)
        service_directory_add(directory, &service);
}

static void hear(void *context, const struct seen_route *seen)
{
    struct service_directory *directory = context;
    const struct bgp_attributes *attributes = &seen->update->attributes;
    if (seen->withdrawn || !bgp_route_is_known(seen->route))
        return;
    bool is_evpn = seen->route->family == BGP_EVPN, has_context = false;
    struct bgp_context_label label;
    for (size_t i = 0; is_evpn && !has_context && i < attributes->communities.count; i++)
        has_context = community_read_context_label(&attributes->communities.items[i],
                                                   directory->codepoints, &label) &&
                      !label.id_type;
    struct ip_addr source;
    bool has_source =
        is_evpn && ope_read(attributes->tunnel_encapsulation, directory->codepoints, &source);
    if (!has_context && !has_source && !attributes->prefix_sid.size)
        return;

    struct text origin = bgp_route_text(seen->route);
    struct known_service route = {
        .owner = seen->update->next_hop, .origin = origin.s, .frame = seen->when->frame};
    if (has_source) {
        route.update_source = source;
        struct known_service service = route;
        service.kind = SERVICE_UPDATE_SOURCE;
        service.address = source;
        service_directory_add(directory, &service);
    }
    learn_sids(directory, seen, SRV6_L3_SERVICE, &route);
    learn_sids(directory, seen, SRV6_L2_SERVICE, &route);
    if (has_context && !seen->update->labels_are_vnis)
        learn_labels(directory, seen, label.label, route);
}

void service_directory_init(struct service_directory *directory, struct bgp_sessions *sessions,
                            const struct codepoints *codepoints, struct frame_list *overflow)
{
    *directory = (struct service_directory){.listener = {.hear = hear, .context = directory},
                                            .codepoints = codepoints,
                                            .overflow = overflow};
    bgp_sessions_listen(sessions, &directory->listener);
}

void service_directory_clear(struct service_directory *directory)
{
    for (size_t i = 0; i < directory->count; i++) {
        free(directory->services[i]->origin);
        free(directory->services[i]);
    }
    free(directory->services);
    table_clear(&directory->by_key);
}

const struct known_service *service_of_sid(const struct service_directory *directory,
                                           const struct ip_addr *sid)
{
    const struct known_service *service = find(directory, &(struct known_service){.address = *sid});
    for (unsigned offset = 0; !service && directory->count && offset < SID_BITS; offset++) {
        if (!directory->argument_at[offset])
            continue;
        struct sid_structure rest = {.block = (uint8_t)offset,
                                     .argument = (uint8_t)(SID_BITS - offset)};
        const struct known_service *base =
            find(directory, &(struct known_service){.address = sid_with_argument(*sid, &rest, 0)});
        if (base && base->behavior == SRV6_END_DT2M && base->structure.argument &&
            sid_argument_offset(&base->structure) == offset)
            service = base;
    }
    return service;
}

const struct known_service *service_of_update_source(const struct service_directory *directory,
                                                     const struct ip_addr *address)
{
    return find(directory,
                &(struct known_service){.kind = SERVICE_UPDATE_SOURCE, .address = *address});
}

static struct text sid_text(const struct service_directory *directory,
                            const struct known_service *service, const struct ip_addr *sid)
{
    struct text text = srv6_behavior_text(service->behavior, directory->codepoints);
    uint64_t argument = sid_argument(sid, &service->structure);
    bool reroutes = srv6_base_of(service->behavior, directory->codepoints);
    if (service->owner.family)
        text_append(text.s, sizeof text.s, " of %s", ip_text(&service->owner).s);
    if (argument && (reroutes || service->behavior == SRV6_END_DT2M))
        text_append(text.s, sizeof text.s, ", Arg.%s %llu", reroutes ? "FR2" : "FE2",
                    (unsigned long long)argument);
    const struct known_service *segment =
        find(directory, &(struct known_service){
                            .kind = SERVICE_FE2, .address = service->owner, .number = argument});
    if (segment && service->behavior == SRV6_END_DT2M)
        text_append(text.s, sizeof text.s, " for %s", segment->origin);
    if (service->changed)
        text_append(text.s, sizeof text.s, " since frame %llu", (unsigned long long)service->frame);
    return text;
}

struct text known_service_text(const struct service_directory *directory,
                               const struct known_service *service)
{
    unsigned long long number = service->number;
    struct text owner = ip_text(&service->owner);
    switch (service->kind) {
    case SERVICE_SID:
        return sid_text(directory, service, &service->address);
    case SERVICE_FE2:
        return text_format("Arg.FE2 %llu of %s", number, owner.s);
    case SERVICE_CONTEXT:
        return text_format("context label %llu of %s", number, owner.s);
    case SERVICE_LABEL:
        return text_format("label %llu in context %u of %s", number, service->context, owner.s);
    default:
        return text_format("update source of %s", owner.s);
    }
}

struct text service_sid_text(const struct service_directory *directory, const struct ip_addr *sid)
{
    const struct known_service *service = service_of_sid(directory, sid);
    return service ? sid_text(directory, service, sid) : (struct text){""};
}

struct text service_labels_text(const struct service_directory *directory, const uint32_t *labels,
                                size_t count)
{
    for (size_t i = 0; i + 1 < count; i++) {
        const struct known_service *context =
            find(directory, &(struct known_service){.kind = SERVICE_CONTEXT, .number = labels[i]});
        if (!context)
            continue;
        const struct known_service *label = find(
            directory, &(struct known_service){
                           .kind = SERVICE_LABEL, .context = labels[i], .number = labels[i + 1]});
        struct text text = known_service_text(directory, context);
        if (label)
            text_append(text.s, sizeof text.s, ", then its %s", label->origin);
        return text;
    }
    return (struct text){""};
}
