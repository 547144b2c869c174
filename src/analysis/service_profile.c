/* The SIDs and labels that a profile gives a meaning. */
#include "analysis/service_directory.h"
#include "profile/egress_config.h"
#include "profile/l3vpn_config.h"

/* A SID that the profile only makes up for the reference PE says nothing of a real device. */
static void add_l3vpn(struct service_directory *directory, const struct l3vpn_config *pe,
                      const char *name, bool is_device)
{
    for (size_t i = 0; pe && i < pe->site_count; i++) {
        const struct site_config *site = &pe->sites[i];
        if (is_device && !site->sids_given)
            continue;
        struct text origin = text_format("%s's site %s/%u", name, ip_text(&site->prefix.address).s,
                                         site->prefix.length);
        struct known_service service = {.kind = SERVICE_SID,
                                        .address = site->sids.sid,
                                        .behavior = site->behavior,
                                        .structure = site_structure(pe, site),
                                        .owner = pe->source,
                                        .origin = origin.s};
        service_directory_add(directory, &service);
        service.address = site->sids.reroute_sid;
        service.behavior = srv6_reroute_of(site->behavior, directory->codepoints);
        service.structure.argument = site->form == REROUTE_BY_ARGUMENT ? FR2_BITS : 0;
        if (service.address.family)
            service_directory_add(directory, &service);
    }
}

static void add_label(struct service_directory *directory, struct known_service service,
                      enum known_kind kind, uint32_t label, struct text origin)
{
    service.kind = kind;
    service.number = label;
    service.origin = origin.s;
    service_directory_add(directory, &service);
}

/* The device chooses its own EVPN labels, so only its routes tell them. */
static void add_protected_pe(struct service_directory *directory,
                             const struct egress_config *config, enum place place)
{
    const struct egress_pe_config *pe = &config->pes[place];
    struct text name = text_format("%s", place_names[place]);
    struct known_service service = {.kind = SERVICE_UPDATE_SOURCE,
                                    .address = pe->source,
                                    .owner = pe->address,
                                    .update_source = pe->source,
                                    .origin = name.s};
    if (config->encap != EVPN_MPLS) {
        service_directory_add(directory, &service);
        return;
    }
    service.address = (struct ip_addr){0};
    add_label(directory, service, SERVICE_CONTEXT, pe->context_label, name);
    if (place == config->dut)
        return;
    service.context = pe->context_label;
    add_label(directory, service, SERVICE_LABEL, pe->label, text_format("unicast label"));
    add_label(directory, service, SERVICE_LABEL, pe->bum_label, text_format("BUM label"));
}

void service_profile_load(struct service_directory *directory, const struct profile *profile)
{
    for (enum place place = PLACE_PE1; profile->egress && place <= PLACE_PE2; place++)
        add_protected_pe(directory, profile->egress, place);
    for (size_t i = 0; i < profile->node_count; i++)
        add_l3vpn(directory, profile->nodes[i].l3vpn, profile->nodes[i].name, false);
    add_l3vpn(directory, profile->dut.l3vpn, "the device", true);
}
