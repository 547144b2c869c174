/* What an emulated PE makes of the routes of another PE on its segment. */
#include "base/duration.h"
#include "faults/fault.h"
#include "lab/lab.h"
#include "unit.h"

#define LAB(instances, segment)                                                                    \
    "version: 1\ninterface: eth1\nlocal: {ip: 192.0.2.1/24}\ndut: {ip: 192.0.2.2}\n"               \
    "bgp: {as: 65000}\ninstances: {vlan: 10, " instances "}\n"                                     \
    "segments: {esi: '00:11:22:33:44:55:66:77:88:99', " segment "}\n"

struct rig {
    struct profile *profile;
    struct lab *lab;
    struct evpn *ours, *device;
};

static void settle(const struct rig *rig)
{
    loop_run_until(rig->lab->loop, rig->lab->loop->now_ns + 10 * SECOND);
}

static struct rig open_rig(const char *text, const struct fault *fault)
{
    struct error error;
    struct rig rig = {.profile = profile_of(text)};
    struct lab_options options = {.simulated = true};
    fault_install(fault, &options.reference);
    rig.lab = lab_open(rig.profile, &options, &error);
    rig.ours = rig.lab->ours.nodes[0].evpn;
    rig.device = rig.lab->reference.nodes[0].evpn;
    settle(&rig);
    return rig;
}

static void close_rig(struct rig *rig)
{
    lab_close(rig->lab);
    profile_free(rig->profile);
}

static void strip_encapsulation(struct evpn_advert *advert)
{
    for (size_t i = 0; advert->route.type == EVPN_SEGMENT && i < advert->community_count; i++)
        if (community_kind(&advert->communities[i]) == COMMUNITY_ENCAPSULATION)
            advert->communities[i] = advert->communities[--advert->community_count];
}

TEST(a_pe_that_needs_the_encapsulation_community_hears_our_es_route)
{
    struct error error;
    const struct fault *variant = fault_find(KIND_VARIANT, "needs-encapsulation", &error);
    const char *const labs[] = {LAB("vni: 100", "layer: 2"), LAB("vni: 100", "layer: 3")};
    for (size_t i = 0; i < COUNT_OF(labs); i++) {
        struct rig rig = open_rig(labs[i], variant);
        CHECK_EQUAL(rig.device->segments[0].machine.known.count, 2);
        rig.ours->seams.on_advertise = strip_encapsulation;
        evpn_advertise_segment(&rig.ours->segments[0]);
        settle(&rig);
        CHECK_EQUAL(rig.device->segments[0].machine.known.count, 1);
        close_rig(&rig);
    }
}

static uint32_t label_on_offer;

static void offer_that_label(struct evpn_advert *advert)
{
    uint32_t field = bgp_label_field(label_on_offer, false);
    advert->attributes.pmsi.label_field = field;
    if (advert->instance)
        advert->route.label_field = field;
    for (size_t i = 0; i < advert->community_count; i++)
        if (community_kind(&advert->communities[i]) == COMMUNITY_ESI_LABEL)
            advert->communities[i] = community_esi_label((struct bgp_esi_label){1, field});
}

TEST(a_reserved_label_in_a_route_is_never_used)
{
    const struct fault fault = {.name = "quirk", .options.evpn.on_advertise = offer_that_label};
    const uint32_t labels[] = {0, 3, LABEL_GAL, 15, FIRST_ORDINARY_LABEL};
    for (size_t i = 0; i < COUNT_OF(labels); i++) {
        label_on_offer = labels[i];
        struct rig rig = open_rig(LAB("label: 7000", "layer: 2"), &fault);
        const struct evpn_instance *instance = rig.ours->instances;
        const struct esi *esi = &rig.ours->segments[0].config->esi;
        const struct evpn_path *member = evpn_find_member(rig.ours, esi, &rig.device->address);
        bool usable = labels[i] == FIRST_ORDINARY_LABEL;
        CHECK_EQUAL(!!evpn_next_path(rig.ours, instance, EVPN_IMET, NULL, &(size_t){0}), usable);
        CHECK_EQUAL(!!evpn_next_path(rig.ours, instance, EVPN_AD, esi, &(size_t){0}), usable);
        CHECK(member && member->esi_label == (usable ? labels[i] : 0));
        close_rig(&rig);
    }
}

static bool hides_per_evi_routes(UNUSED const struct node *node, const struct bgp_route *route,
                                 UNUSED struct evpn_offer *offer)
{
    return route->type != EVPN_AD || bgp_route_is_per_es(route);
}

static size_t tags_won(const struct evpn *pe)
{
    size_t won = 0;
    for (const struct attachment *each = pe->segments[0].attachments; each;
         each = each->next_on_segment)
        won += each->role == DF_ROLE_DF;
    return won;
}

TEST(only_under_ac_df_does_a_pe_without_its_per_evi_route_lose_its_tags)
{
    const char *const labs[] = {LAB("vni: 100, count: 2", "mode: single-active"),
                                LAB("vni: 100, count: 2", "mode: single-active, ac-df: true")};
    for (size_t ac_df = 0; ac_df < COUNT_OF(labs); ac_df++) {
        struct rig rig = open_rig(labs[ac_df], NULL);
        CHECK_EQUAL(tags_won(rig.ours), 1);
        rig.device->seams.on_offer = hides_per_evi_routes;
        evpn_advertise_segment(&rig.device->segments[0]);
        settle(&rig);
        CHECK_EQUAL(tags_won(rig.ours), 1 + ac_df);
        rig.device->seams.on_offer = NULL;
        evpn_advertise_segment(&rig.device->segments[0]);
        settle(&rig);
        CHECK_EQUAL(tags_won(rig.ours), 1);
        close_rig(&rig);
    }
}
