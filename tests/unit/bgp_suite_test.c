/* The suite `bgp` against devices that make other lawful choices than the reference PE. */
#include "base/duration.h"
#include "base/memory.h"
#include "suites/runner.h"
#include "unit.h"

#define MAC_ROUTE "{type: mac-ip, vni: 100, mac: '00:00:5e:00:53:01', bfd: {}}"
#define AD_ROUTE "{type: per-evi-ad, vni: 200, esi: '00:00:00:5e:00:53:00:00:00:01', bfd: {}}"

struct device {
    struct bgp_seams bgp;
    struct route_bfd_seams route_bfd;
    struct bfd_seams bfd;
    void (*set_up)(struct bgp_speaker *speaker);
};

struct scene {
    const char *routes; /* of the first client */
    const char *more;   /* further keys of its node */
    bool without_witness;
    const char *tests; /* the start of their ids */
    enum verdict worst;
    size_t passes; /* at least */
};

enum { MOST_HELD = 2048 };

/* The UPDATEs that a pacing device has sent or holds back. */
static struct held_update {
    struct bgp_neighbor *neighbor;
    uint32_t epoch;
    struct bgp_route route;
    int64_t leaves_ns;
    struct timer timer;
    size_t size;
    uint8_t bytes[BGP_MAX_MESSAGE];
} held[MOST_HELD];
static size_t held_count;

static void expect(struct device device, struct scene scene)
{
    struct error error;
    char *text = format_string(
        "version: 1\ndut: {ip: 192.0.2.2}\nnodes:\n"
        "- {name: a, ports: {name: p, ip: 192.0.2.1/24}, %s bgp: {as: 1, reflects: true, routes: "
        "[%s]}}\n%s",
        scene.more ? scene.more : "", scene.routes ? scene.routes : MAC_ROUTE,
        scene.without_witness
            ? ""
            : "- {name: b, ports: {name: p, ip: 192.0.2.3/24}, bgp: {as: 1, reflects: true}}");
    struct profile *profile = profile_of(text);
    struct fault fault = {
        .options = {.bgp = device.bgp, .route_bfd = device.route_bfd, .bfd.seams = device.bfd}};
    struct text pattern = text_format("%s*", scene.tests);
    struct test_run_options options = {
        .simulated = true,
        .fault = &fault,
        .selection = {.suites = PATTERNS("bgp"), .only = PATTERNS(pattern.s)}};
    struct test_run *run = test_run_open(profile, &options, &error);
    if (device.set_up)
        device.set_up(run->lab->reference.nodes->bgp);
    CHECK(test_run_execute(run, &error));
    for (const struct result *result = run->results; result < run->results + run->result_count;
         result++)
        CHECK_THAT(result->verdict <= scene.worst, "%s is %s: %s", result->rule->id,
                   verdict_name(result->verdict), result->frames.detail);
    CHECK_THAT(test_run_count(run, scene.worst) &&
                   test_run_count(run, VERDICT_PASS) >= scene.passes,
               "%s: %zu passes, and %zu %s", scene.tests, test_run_count(run, VERDICT_PASS),
               test_run_count(run, scene.worst), verdict_name(scene.worst));
    while (held_count)
        timer_cancel(&held[--held_count].timer);
    test_run_close(run);
    profile_free(profile);
    free(text);
}

static void release(void *context)
{
    struct held_update *update = context;
    if (update->epoch == update->neighbor->epoch)
        bgp_neighbor_send_raw(update->neighbor, (struct bgp_bytes){update->bytes, update->size},
                              NULL);
}

static int64_t pace_ns;
static bool paces_withdrawals;

/* RFC 4271 section 9.2.1.1, for the first route of each UPDATE. */
static unsigned pace(struct bgp_neighbor *neighbor, uint8_t *bytes, size_t size)
{
    struct loop *loop = neighbor->speaker->loop;
    struct bgp_update update = {0};
    struct bgp_route_walk walk = {0};
    if (bytes[BGP_HEADER_SIZE - 1] == BGP_UPDATE)
        bgp_update_read((struct bgp_bytes){bytes + BGP_HEADER_SIZE, size - BGP_HEADER_SIZE},
                        &neighbor->status->sending, &update);
    if (held_count == MOST_HELD || !bgp_update_next_route(&update, &walk))
        return 1;
    int64_t leaves_ns = loop->now_ns;
    for (struct held_update *other = held; other < held + held_count; other++) {
        if (other->neighbor != neighbor || !bgp_route_same_key(&other->route, &walk.route))
            continue;
        if (other->timer.link)
            other->leaves_ns -= pace_ns; /* this one takes its place */
        timer_cancel(&other->timer);
        if (paces_withdrawals || !walk.withdrawn)
            leaves_ns = max_i64(leaves_ns, other->leaves_ns + pace_ns);
    }
    struct held_update *entry = &held[held_count++];
    *entry = (struct held_update){
        neighbor, neighbor->epoch, walk.route, leaves_ns, {.fire = release, .context = entry}, size,
        {0}};
    memcpy(entry->bytes, bytes, size);
    timer_set(loop->timers, &entry->timer, leaves_ns);
    return 0;
}

TEST(a_device_that_paces_its_updates_fails_nothing)
{
    struct device device = {.bgp.on_send = pace};
    paces_withdrawals = true;
    pace_ns = 15 * SECOND;
    expect(device, (struct scene){.tests = "bgp.withdraws", .worst = VERDICT_PASS, .passes = 3});
    expect(device, (struct scene){.tests = "bgp.reflects", .worst = VERDICT_PASS, .passes = 8});
    pace_ns = 30 * SECOND;
    expect(device, (struct scene){.tests = "bgp.route-refresh", .worst = VERDICT_PASS});
    pace_ns = 120 * SECOND;
    expect(device,
           (struct scene){.tests = "bgp.reflects-withdrawal", .worst = VERDICT_INCONCLUSIVE});
    paces_withdrawals = false;
    pace_ns = 30 * SECOND;
    expect(device,
           (struct scene){.tests = "bgp.bfd-discards-short", .worst = VERDICT_INCONCLUSIVE});
}

static void refuse_unknown_attributes(UNUSED struct bgp_neighbor *neighbor,
                                      struct bgp_update *update)
{
    struct bgp_attribute found;
    if (bgp_attribute_find(update->attributes.all, 200, &found) || update->attributes.has_bfd)
        update->outcome = BGP_WITHDRAW;
}

TEST(refusing_a_route_for_an_unknown_attribute_breaks_no_must)
{
    struct device device = {.bgp.on_update = refuse_unknown_attributes};
    expect(device, (struct scene){.tests = "bgp.reflects-unknown", .worst = VERDICT_SKIP});
    expect(device, (struct scene){.tests = "bgp.reflects-bfd", .worst = VERDICT_INCONCLUSIVE});
}

static bool set_origin_and_strip_communities(const struct bgp_entry *entry,
                                             struct writer *attributes,
                                             UNUSED struct ip_addr *next_hop)
{
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct cursor cursor = bgp_cursor(
        (struct bgp_bytes){memcpy(bytes, attributes->data, attributes->size), attributes->size});
    attributes->size = 0;
    for (struct bgp_attribute attribute; bgp_attribute_next(&cursor, &attribute);) {
        if (attribute.type != BGP_ATTRIBUTE_EXTENDED_COMMUNITIES || !entry->from)
            bgp_put(attributes, attribute.whole);
        if (attribute.type == BGP_ATTRIBUTE_ORIGIN)
            attributes->data[attributes->size - 1] = BGP_ORIGIN_INCOMPLETE;
    }
    return true;
}

TEST(policy_that_rewrites_every_route_is_no_failure)
{
    struct device device = {.bgp.on_export = set_origin_and_strip_communities};
    expect(device,
           (struct scene){.tests = "bgp.reflects", .worst = VERDICT_INCONCLUSIVE, .passes = 5});
    expect(device, (struct scene){.tests = "bgp.keeps-first", .worst = VERDICT_INCONCLUSIVE});
}

static bool cease_at_limit(struct bgp_neighbor *neighbor, UNUSED enum bgp_framing framing,
                           UNUSED uint8_t *bytes, const struct bgp_message *message)
{
    enum { MAXIMUM_PREFIXES = 1 };
    uint8_t cease[BGP_MAX_MESSAGE];
    struct writer writer = {.data = cease, .capacity = sizeof cease};
    if (message->type != BGP_UPDATE || neighbor->in.count < 2)
        return true;
    bgp_notification_write(
        &writer, &(struct bgp_notification){.code = BGP_CEASE, .subcode = MAXIMUM_PREFIXES});
    bgp_neighbor_send_raw(neighbor, bgp_written(&writer), NULL);
    return false;
}

TEST(a_limit_on_routes_is_no_failure)
{
    expect((struct device){.bgp.on_receive = cease_at_limit},
           (struct scene){.tests = "bgp.withdraws", .worst = VERDICT_INCONCLUSIVE});
}

static void reset_on_es_route(UNUSED struct bgp_neighbor *neighbor, struct bgp_update *update)
{
    for (struct bgp_route_walk walk = {0}; bgp_update_next_route(update, &walk);) {
        if (walk.route.type == EVPN_SEGMENT) {
            update->outcome = BGP_RESET;
            update->flaws[0].notification = (struct bgp_notification){.code = BGP_UPDATE_ERROR};
        }
    }
}

TEST(a_community_is_not_blamed_for_a_reset_that_its_route_causes)
{
    expect((struct device){.bgp.on_update = reset_on_es_route},
           (struct scene){.tests = "bgp.reflects-df", .worst = VERDICT_INCONCLUSIVE});
}

static void offer_vpnv4_only(struct bgp_speaker *speaker)
{
    struct bgp_neighbor *neighbor = speaker->neighbors;
    bgp_neighbor_stop(neighbor, 0);
    neighbor->params.open.families = BGP_FAMILY_BIT(BGP_VPNV4);
    bgp_neighbor_start(neighbor);
}

static bool overlook_updates(UNUSED struct bgp_neighbor *neighbor, UNUSED enum bgp_framing framing,
                             UNUSED uint8_t *bytes, const struct bgp_message *message)
{
    return message->type != BGP_UPDATE;
}

TEST(a_session_without_evpn_decides_nothing_about_evpn_routes)
{
    expect((struct device){.set_up = offer_vpnv4_only, .bgp.on_receive = overlook_updates},
           (struct scene){
               .tests = "bgp.resets", .without_witness = true, .worst = VERDICT_INCONCLUSIVE});
}

/* RFC 7432 section 8.4 */
static bool await_per_es_route(const struct bgp_change *change, struct learnt_route *learnt)
{
    bool resolved = false;
    for (const struct bgp_entry *entry = change->neighbor->in.first; entry; entry = entry->next)
        resolved |= bgp_route_is_per_es(&entry->route) &&
                    memcmp(&entry->route.esi, &change->entry->route.esi, sizeof(struct esi)) == 0;
    learnt->usable &= resolved || change->entry->route.type != EVPN_AD;
    return true;
}

TEST(a_device_may_wait_for_the_per_es_route)
{
    expect((struct device){.route_bfd.on_learn = await_per_es_route},
           (struct scene){MAC_ROUTE "," AD_ROUTE, .tests = "bgp.bfd-from", .worst = VERDICT_PASS,
                          .passes = 2});
}

static bool watch_one_evi(UNUSED const struct bgp_change *change, struct learnt_route *learnt)
{
    return learnt->service != 200;
}

TEST(one_session_to_a_pe_is_enough)
{
    expect(
        (struct device){.route_bfd.on_learn = watch_one_evi},
        (struct scene){MAC_ROUTE "," AD_ROUTE, .tests = "bgp.bfd-comes-up", .worst = VERDICT_PASS});
}

static bool use_management_vni(UNUSED const struct bgp_change *change, struct learnt_route *learnt)
{
    learnt->service = 1;
    return true;
}

TEST(a_management_vni_is_no_failure)
{
    expect((struct device){.route_bfd.on_learn = use_management_vni},
           (struct scene){.tests = "bgp.bfd-uses", .worst = VERDICT_INCONCLUSIVE});
}

static bool watch_one_pe(UNUSED const struct bgp_change *change, struct learnt_route *learnt)
{
    return learnt->pe.bytes[3] != 3;
}

TEST(a_device_that_is_not_set_up_for_the_second_pe_is_not_blamed)
{
    expect((struct device){.route_bfd.on_learn = watch_one_pe},
           (struct scene){"{type: imet, vni: 100, bfd: {}}", .tests = "bgp.bfd-uses-imet",
                          .worst = VERDICT_INCONCLUSIVE});
}

static bool advertise_alias(const struct bgp_entry *entry, struct writer *attributes,
                            UNUSED struct ip_addr *next_hop)
{
    struct bgp_attribute found;
    if (!entry->from && bgp_attribute_find(bgp_written(attributes), BGP_ATTRIBUTE_BFD, &found))
        attributes->data[found.value.data - attributes->data + 4] ^= 1;
    return true;
}

static void take_alias(struct bfd_endpoint *endpoint, struct bfd_frame *frame, uint64_t *objections)
{
    if (frame->bfd.your_disc != (endpoint->config->local_disc ^ 1))
        return;
    frame->bfd.your_disc ^= 1;
    *objections = 0;
}

TEST(a_session_may_have_its_own_discriminator_beside_the_advertised_one)
{
    struct device device = {.bgp.on_export = advertise_alias, .bfd.on_receive = take_alias};
    expect(device, (struct scene){.tests = "bgp.bfd-", .worst = VERDICT_PASS, .passes = 15});
}

TEST(a_tail_follows_the_route_in_every_mode)
{
    static const char *const settings[] = {
        "mode: notify, interval: 10ms", "mode: multipoint-poll, interval: 2s",
        "mode: composite-poll, multiplier: 20", "rx-interval: 5s, head-discriminator: 7"};
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        char *trees = format_string(
            "p2mp: [{name: h, role: head, encap: vxlan, vni: 9, group: 233.252.0.1, %s}, "
            "{name: t, role: tail, encap: vxlan, vni: 8, group: 233.252.0.2, %s}],",
            settings[i], settings[i]);
        expect((struct device){0},
               (struct scene){
                   "{type: imet, vni: 9, bfd: {p2mp: h}}, {type: imet, vni: 8, bfd: {p2mp: t}}",
                   trees, .tests = "bgp.p2mp", .worst = VERDICT_PASS, .passes = 4});
        free(trees);
    }
}

/* It overlooks a last odd octet, and keeps only routes with its own target. */
static void import_by_target(UNUSED struct bgp_neighbor *neighbor, struct bgp_update *update)
{
    struct bgp_community own = community_route_target(1, 100);
    struct bgp_attribute found;
    if (bgp_attribute_find(update->attributes.all, BGP_ATTRIBUTE_EXTENDED_COMMUNITIES, &found))
        update->outcome = memmem(found.value.data, found.value.size, &own, sizeof own)
                              ? BGP_ACCEPT
                              : BGP_WITHDRAW;
}

TEST(an_import_policy_does_not_pass_for_error_handling)
{
    expect((struct device){.bgp.on_update = import_by_target},
           (struct scene){.tests = "bgp.withdraws-bad-communities", .worst = VERDICT_FAIL});
}

static bool await_valid_esi_label(const struct bgp_change *change, struct learnt_route *learnt)
{
    bool resolved = false;
    for (const struct bgp_entry *entry = change->neighbor->in.first; entry; entry = entry->next) {
        struct bgp_attributes attributes;
        bgp_path_read(entry->path, &attributes);
        const struct bgp_community *found =
            communities_find(attributes.communities, COMMUNITY_ESI_LABEL);
        resolved |= found && bgp_label_value(community_read_esi_label(found).label_field, false) >=
                                 FIRST_ORDINARY_LABEL;
    }
    learnt->usable &= resolved || change->entry->route.type != EVPN_AD;
    return true;
}

TEST(our_per_es_route_has_a_valid_label_over_mpls)
{
    expect((struct device){.route_bfd.on_learn = await_valid_esi_label},
           (struct scene){
               "{type: per-evi-ad, label: 3000, esi: '00:00:00:5e:00:53:00:00:00:01', bfd: {}}",
               .tests = "bgp.bfd-from-ad", .worst = VERDICT_PASS, .passes = 1});
}

static bool forget_unheard_peer(struct bfd_endpoint *endpoint, struct bfd_frame *frame,
                                UNUSED struct bfd_key *key)
{
    if (!endpoint->heard && ++*fault_state(endpoint) > 3)
        frame->bfd.your_disc = 0;
    return true;
}

TEST(a_device_that_forgets_our_discriminator_has_not_ended_its_session)
{
    struct device device = {.bfd.on_send = forget_unheard_peer};
    expect(device,
           (struct scene){.tests = "bgp.bfd-ends-with-attribute", .worst = VERDICT_INCONCLUSIVE});
    expect(device,
           (struct scene){.tests = "bgp.bfd-ends-with-session", .worst = VERDICT_INCONCLUSIVE});
}
