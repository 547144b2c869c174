/* The suite `bgp` against devices that make other lawful choices than the reference PE. */
#include "base/duration.h"
#include "base/memory.h"
#include "faults/bgp_seams.h"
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
    size_t passes;     /* at least */
    const char *words; /* that some test with the worst verdict says */
    bool is_external;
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
    const char *peering =
        scene.is_external ? "neighbors: [{as: 9, reflects: true}]" : "reflects: true";
    char *text = format_string(
        "version: 1\ndut: {ip: 192.0.2.2}\nnodes:\n"
        "- {name: a, ports: {name: p, ip: 192.0.2.1/24}, %s bgp: {as: 1, %s, routes: [%s]}}\n"
        "%s- {name: b, ports: {name: p, ip: 192.0.2.3/24}, bgp: {as: %d, %s}}",
        scene.more ? scene.more : "", peering, scene.routes ? scene.routes : MAC_ROUTE,
        scene.without_witness ? "#" : "", scene.is_external ? 2 : 1, peering);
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
    bool said = !scene.words;
    for (size_t i = 0; !said && i < run->result_count; i++)
        said = run->results[i].verdict == scene.worst &&
               strstr(run->results[i].frames.detail, scene.words);
    CHECK_THAT(said, "%s: expected '%s', got '%s'", scene.tests, scene.words,
               run->results->frames.detail);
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
    expect(device, (struct scene){.tests = "bgp.withdraws", .worst = VERDICT_PASS, .passes = 4});
    expect(device, (struct scene){.tests = "bgp.reflects", .worst = VERDICT_PASS, .passes = 12});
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
           (struct scene){.tests = "bgp.reflects-df",
                          .worst = VERDICT_INCONCLUSIVE,
                          .words = "after a plain ES route"});
}

TEST(a_type_that_resets_the_session_is_named_and_spoils_no_comparison)
{
    struct device device = {.bgp.on_update = reset_on_es_route};
    expect(device, (struct scene){.tests = "bgp.reflects-route-types",
                                  .worst = VERDICT_FAIL,
                                  .words = "a valid ES route over VXLAN:"});
    expect(device, (struct scene){.tests = "bgp.reflects-route-types",
                                  .without_witness = true,
                                  .worst = VERDICT_FAIL});
    expect(device, (struct scene){.tests = "bgp.reflects-labels",
                                  .worst = VERDICT_PASS,
                                  .words = "16 routes; not passed on: ES"});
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

static struct device built_in(enum fault_kind kind, const char *name)
{
    struct error error;
    return (struct device){.bgp = fault_find(kind, name, &error)->options.bgp};
}

TEST(a_refusal_that_follows_a_keepalive_counts)
{
    expect(built_in(KIND_VARIANT, "bgp-confirms-before-checking"),
           (struct scene){.tests = "bgp.refuses", .worst = VERDICT_PASS, .passes = 7});
}

static void expect_another_as(struct bgp_speaker *speaker)
{
    bgp_neighbor_stop(speaker->neighbors, 0);
    speaker->neighbors->params.remote_as++;
    bgp_neighbor_start(speaker->neighbors);
}

TEST(a_session_that_is_refused_after_a_keepalive_was_never_established)
{
    struct device device = built_in(KIND_VARIANT, "bgp-confirms-before-checking");
    device.set_up = expect_another_as;
    expect(device, (struct scene){.tests = "bgp.establishes",
                                  .worst = VERDICT_INCONCLUSIVE,
                                  .words = "does not expect AS 1"});
}

static int64_t idle_hold_ns;

static bool hold_idle(const struct bgp_neighbor *neighbor)
{
    return !neighbor->counters.flaps ||
           neighbor->speaker->loop->now_ns >= neighbor->fell_ns + idle_hold_ns;
}

TEST(damping_is_waited_out_or_named)
{
    struct device device = {.bgp.on_connection = hold_idle};
    struct scene scene = {"{type: imet, vni: 100}", .tests = "bgp.refuses", .worst = VERDICT_PASS,
                          .passes = 7};
    idle_hold_ns = 120 * SECOND;
    expect(device, scene);
    idle_hold_ns = 3600 * SECOND;
    scene.worst = VERDICT_INCONCLUSIVE;
    scene.passes = 0;
    scene.words = "damping resets";
    expect(device, scene);
}

TEST(stripping_attribute_38_breaks_the_rule_only_if_it_is_unrecognized)
{
    expect(built_in(KIND_VARIANT, "bgp-filters-bfd-attribute"),
           (struct scene){.tests = "bgp.reflects-bfd",
                          .worst = VERDICT_INCONCLUSIVE,
                          .words = "recognizes it"});
    expect(built_in(KIND_FAULT, "bgp-strips-bfd"),
           (struct scene){.tests = "bgp.reflects-bfd", .worst = VERDICT_FAIL});
    expect((struct device){0}, (struct scene){.tests = "bgp.reflects-bfd", .worst = VERDICT_PASS});
}

static bool set_next_hop_self(UNUSED const struct bgp_entry *entry,
                              UNUSED struct writer *attributes, struct ip_addr *next_hop)
{
    *next_hop = ip_literal("192.0.2.2");
    return true;
}

TEST(labels_are_judged_only_where_the_next_hop_is_unchanged)
{
    struct device device = built_in(KIND_FAULT, "bgp-zeroes-label");
    struct scene scene = {.tests = "bgp.reflects-labels",
                          .worst = VERDICT_WARN,
                          .is_external = true,
                          .words = "per-EVI A-D route over VXLAN: VNI: expected 100, got 0"};
    expect(device, scene);
    device.bgp.on_export = set_next_hop_self;
    scene.worst = VERDICT_SKIP;
    scene.words = "next hop 192.0.2.2, which is lawful";
    expect(device, scene);
    expect(device, (struct scene){
                       .tests = "bgp.reflects-intact", .worst = VERDICT_WARN, .words = "next hop"});
}

static size_t changed_route_byte;
static uint8_t changed_attribute;
static size_t changed_attribute_byte;

static void change_route(const struct bgp_entry *entry, struct bgp_route *route)
{
    ((uint8_t *)route)[changed_route_byte] ^= entry->from && route->has_label2 ? 0x10 : 0;
}

static bool change_attribute(const struct bgp_entry *entry, struct writer *attributes,
                             UNUSED struct ip_addr *next_hop)
{
    struct found_attribute found = fault_find_attribute(attributes, changed_attribute);
    if (entry->from && found.size > changed_attribute_byte)
        found.value[changed_attribute_byte] ^= 0x10;
    return true;
}

TEST(a_change_to_any_field_is_named)
{
    static const struct {
        uint8_t attribute; /* or 0 for the route itself */
        size_t offset;
        const char *test;
        const char *words;
    } changes[] = {
        {0, offsetof(struct bgp_route, esi) + 9, "bgp.reflects-fields", "ESI: expected"},
        {0, offsetof(struct bgp_route, tag) + 1, "bgp.reflects-fields", "key: expected"},
        {0, offsetof(struct bgp_route, label2_field) + 1, "bgp.reflects-labels", "second VNI"},
        {BGP_ATTRIBUTE_PMSI, 3, "bgp.reflects-labels", "PMSI VNI"},
        {BGP_ATTRIBUTE_PMSI, 8, "bgp.reflects-fields", "PMSI tunnel"},
        {BGP_ATTRIBUTE_PMSI, 3, "bgp.reflects-sids", "IMET route over SRv6: L2 SID"},
        {BGP_ATTRIBUTE_PREFIX_SID, 26, "bgp.reflects-sids",
         "L2 behavior: expected 0x17 with flags 0, got 0x7"},
        {BGP_ATTRIBUTE_EXTENDED_COMMUNITIES, 14, "bgp.reflects-labels", "ESI label"},
        {BGP_ATTRIBUTE_EXTENDED_COMMUNITIES, 23, "bgp.reflects-fields", "Router's MAC"},
        {BGP_ATTRIBUTE_MED, 3, "bgp.reflects-intact", "MED: expected"},
    };
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        changed_attribute = changes[i].attribute;
        changed_route_byte = changed_attribute_byte = changes[i].offset;
        expect(changed_attribute ? (struct device){.bgp.on_export = change_attribute}
                                 : (struct device){.bgp.on_pack = change_route},
               (struct scene){
                   .tests = changes[i].test, .worst = VERDICT_WARN, .words = changes[i].words});
    }
}

ON_UPDATE(leave_prefix_sid_unread)
{
    if (update->flaw_count && update->flaws[0].attribute == BGP_ATTRIBUTE_PREFIX_SID) {
        update->outcome = BGP_ACCEPT;
        memset(update->discarded, 0, sizeof update->discarded);
    }
}

static bool mark_prefix_sid_partial(UNUSED const struct bgp_entry *entry, struct writer *attributes,
                                    UNUSED struct ip_addr *next_hop)
{
    struct found_attribute found = fault_find_attribute(attributes, BGP_ATTRIBUTE_PREFIX_SID);
    if (found.start)
        *found.start |= BGP_FLAG_PARTIAL;
    return true;
}

/* RFC 8669 section 6, without RFC 9252 */
ON_UPDATE(check_only_outer_lengths)
{
    leave_prefix_sid_unread(neighbor, update);
    if (update->flaw_count && strstr(update->flaws[0].reason.s, "end of the attribute"))
        update->discarded[BGP_ATTRIBUTE_PREFIX_SID / 8] |= 1U << BGP_ATTRIBUTE_PREFIX_SID % 8;
}

TEST(a_device_without_srv6_is_not_blamed_for_a_malformed_service_tlv)
{
    struct scene scene = {.tests = "bgp.withdraws-bad-service", .worst = VERDICT_SKIP};
    expect((struct device){.bgp.on_update = leave_prefix_sid_unread,
                           .bgp.on_export = mark_prefix_sid_partial},
           scene);
    scene.worst = VERDICT_INCONCLUSIVE;
    expect((struct device){.bgp.on_update = check_only_outer_lengths}, scene);
    scene.worst = VERDICT_FAIL;
    expect((struct device){.bgp.on_update = leave_prefix_sid_unread}, scene);
}

/* RFC 8365 section 5.1.3 */
ON_UPDATE(need_encapsulation)
{
    if (update->reach.bytes.size && !communities_mean_vni(update->attributes.communities))
        update->outcome = BGP_WITHDRAW;
}

TEST(over_vxlan_every_route_has_the_encapsulation_community)
{
    struct device device = {.bgp.on_update = need_encapsulation};
    expect(device, (struct scene){.tests = "bgp.reflects", .worst = VERDICT_PASS, .passes = 11});
    expect(device, (struct scene){"{type: ip-prefix, vni: 100, prefix: 198.51.100.0/24}",
                                  .tests = "bgp.reflects-df", .worst = VERDICT_PASS});
}

TEST(the_session_itself_is_tested_in_any_family)
{
    expect((struct device){0}, (struct scene){.routes = "], families: [vpnv4",
                                              .without_witness = true,
                                              .tests = "bgp.",
                                              .worst = VERDICT_PASS,
                                              .passes = 12});
}
