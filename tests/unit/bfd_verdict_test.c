/* Verdicts of the suite `bfd` on devices that are easy to misjudge, in either direction. */
#include "faults/fault.h"
#include "judge/bfd_observer.h"
#include "suites/runner.h"
#include "unit.h"

static struct fault named(enum fault_kind kind, const char *name)
{
    struct error error;
    return *fault_find(kind, name, &error);
}

/* Every test that the pattern matches has this verdict and these words. */
static void expect_in(struct profile *profile, struct fault device, const char *pattern,
                      enum verdict verdict, const char *words)
{
    struct error error;
    struct test_run_options options = {
        .simulated = true, .fault = &device, .selection.only = PATTERNS(pattern)};
    struct test_run *run = test_run_open(profile, &options, &error);
    CHECK(test_run_execute(run, &error) && run->result_count);
    for (const struct result *result = run->results; result < run->results + run->result_count;
         result++)
        CHECK_THAT(result->verdict == verdict && strstr(result->frames.detail, words),
                   "%s: %s is %s: %s", device.name, result->rule->id, verdict_name(result->verdict),
                   result->frames.detail);
    test_run_close(run);
    profile_free(profile);
}

static void expect(const char *item, struct fault device, const char *pattern, enum verdict verdict,
                   const char *words)
{
    expect_in(profile_with(item), device, pattern, verdict, words);
}

#define PLAIN "{encap: udp, interval: 100ms}"
#define MULTIHOP "{encap: udp, multihop: true, interval: 100ms}"

static struct fault passive_with(const char *fault)
{
    struct fault device = named(KIND_FAULT, fault);
    device.options.bfd.seams.on_send = named(KIND_VARIANT, "passive").options.bfd.seams.on_send;
    return device;
}

TEST(a_device_that_falls_silent_after_a_timeout_gets_verdicts_on_detection)
{
    struct fault passive = named(KIND_VARIANT, "passive");
    expect(MULTIHOP, passive, "bfd.detection-*", VERDICT_PASS, "fell silent");
    expect(MULTIHOP, passive, "bfd.init-times-out", VERDICT_PASS, "fell silent");
    expect(MULTIHOP, passive, "bfd.discarded-is-not-received", VERDICT_PASS, "timed out");
    expect(MULTIHOP, passive_with("detects-early"), "bfd.detection-time", VERDICT_FAIL,
           "took the session Down");
    expect(MULTIHOP, passive_with("detects-late"), "bfd.detection-time", VERDICT_FAIL, "outlived");
    expect(MULTIHOP, passive_with("init-lasts"), "bfd.init-times-out", VERDICT_FAIL, "outlived");
}

TEST(in_plain_single_hop_bfd_only_the_role_of_a_passive_device_fails)
{
    struct fault passive = named(KIND_FAULT, "never-speaks-first");
    expect(PLAIN, passive, "bfd.active-role", VERDICT_FAIL, "fell silent");
    expect(PLAIN, passive, "bfd.detection-*", VERDICT_PASS, "for a detection time");
    expect(PLAIN, passive, "bfd.your-discriminator-reset", VERDICT_SKIP, "needs an active device");
}

static void note_arrival(struct bfd_endpoint *endpoint, UNUSED struct bfd_frame *frame,
                         UNUSED uint64_t *objections)
{
    int64_t *heard_ns = fault_state(endpoint);
    int64_t now_ns = endpoint->service->loop->now_ns;
    if (*heard_ns != NEVER)
        *heard_ns = endpoint->status->state == BFD_UP &&
                            endpoint->status->tx_interval_ns < SECOND &&
                            now_ns - *heard_ns > 200 * MILLISECOND
                        ? NEVER
                        : now_ns;
    if (endpoint->status->state != BFD_UP)
        *heard_ns = now_ns;
}

/* From a pause of ours on, its Up packets are lost. */
static bool lose_up_packets(struct bfd_endpoint *endpoint, struct bfd_frame *frame,
                            UNUSED struct bfd_key *key)
{
    return *fault_state(endpoint) != NEVER || frame->bfd.state != BFD_UP;
}

TEST(a_silence_of_a_device_that_is_still_up_is_no_timeout)
{
    struct fault lossy = {
        .name = "lossy",
        .options.bfd.seams = {.on_receive = note_arrival, .on_send = lose_up_packets}};
    expect(MULTIHOP, lossy, "bfd.detection-time", VERDICT_INCONCLUSIVE,
           "nothing that shows its state");
}

/* As freeRouter does: a pause, and then a new session that takes any Up packet for Init. */
static bool pause_and_renew(struct bfd_endpoint *endpoint, struct bfd_frame *frame,
                            UNUSED struct bfd_key *key)
{
    int64_t *resume_ns = fault_state(endpoint);
    int64_t now_ns = endpoint->service->loop->now_ns;
    if (frame->bfd.diag == BFD_DIAG_DETECTION_EXPIRED) {
        bfd_service_restart(endpoint, bfd_service_unused_disc(endpoint->service));
        *resume_ns = now_ns + 600 * MILLISECOND;
    }
    return now_ns >= *resume_ns;
}

static void rise_on_any_up(struct bfd_endpoint *endpoint, struct bfd_frame *frame,
                           uint64_t *objections)
{
    *objections &= ~OBJECTION(UNKNOWN_DISC);
    if (endpoint->status->state == BFD_DOWN && frame->bfd.state == BFD_UP)
        frame->bfd.state = BFD_INIT;
}

TEST(a_new_session_that_is_up_at_once_is_not_the_old_one_outliving_a_gap)
{
    struct fault device = {
        .name = "renewing",
        .options.bfd.seams = {.on_receive = rise_on_any_up, .on_send = pause_and_renew}};
    const char *item = "{encap: vxlan, vni: 1, interval: 100ms}";
    expect(item, device, "bfd.detection-time", VERDICT_PASS, "began anew");
    expect(item, device, "bfd.diag-timeout", VERDICT_SKIP, "keeps its session");
}

/* As a fixed schedule looks after uneven delays: each long gap is made up for by a short one. */
static unsigned early_and_late(UNUSED const struct bfd_status *status)
{
    static unsigned gap = 960;
    gap = 2000 - gap;
    return gap;
}

static unsigned slight_jitter(const struct bfd_status *status)
{
    return 1000 - (1000U - status->gap_permille) / 4;
}

TEST(only_shortened_gaps_count_as_jitter)
{
    expect("{encap: udp}", named(KIND_FAULT, "noise-for-jitter"), "bfd.jitter", VERDICT_FAIL,
           "shorten them from 300 ms");
    expect(PLAIN, (struct fault){.name = "noise", .options.bfd.seams.jitter = early_and_late},
           "bfd.jitter", VERDICT_INCONCLUSIVE, "both sides");
    expect(PLAIN, named(KIND_FAULT, "sends-too-slowly"), "bfd.jitter", VERDICT_INCONCLUSIVE,
           "a longer one");
    expect(PLAIN, (struct fault){.name = "slight", .options.bfd.seams.jitter = slight_jitter},
           "bfd.jitter", VERDICT_PASS, "with a mean of");
}

TEST(a_zero_udp_checksum_is_lawful_over_ipv4_and_in_an_outer_header)
{
    struct fault zero = named(KIND_FAULT, "zero-checksum");
    const char *ipv6_vxlan = "{encap: vxlan, vni: 1, family: ipv6}";
    expect("{encap: udp, family: ipv6}", zero, "bfd.datagram", VERDICT_FAIL, "RFC 8200");
    expect(ipv6_vxlan, zero, "bfd.datagram", VERDICT_FAIL, "RFC 8200");
    expect("{encap: mpls, evpn-label: 100, family: ipv6}", zero, "bfd.datagram", VERDICT_FAIL,
           "RFC 8200");
    expect(PLAIN ", {encap: vxlan, vni: 1}", zero, "bfd.datagram", VERDICT_PASS, "held");
    expect(ipv6_vxlan, named(KIND_VARIANT, "other-checksums"), "bfd.datagram", VERDICT_PASS,
           "held");
}

TEST(a_zero_udp_checksum_over_ipv6_is_a_sure_breach_in_a_capture_too)
{
    struct profile *profile = profile_with("{encap: udp, family: ipv6}");
    struct bfd_frame frame;
    uint8_t bytes[MAX_FRAME_SIZE];
    bfd_path_frame(&profile->nodes->sessions->path, &(struct ethernet_header){0},
                   &profile->codepoints, &frame);
    frame.udp.checksum_pinned = true;
    size_t size = bfd_frame_encode(&frame, bytes, sizeof bytes);
    CHECK_EQUAL(bfd_frame_decode(&frame, cursor_over(bytes, size, size), &profile->codepoints),
                FRAME_BFD);
    struct findings findings = {0};
    bfd_judge_alone(&findings, &frame, &profile->codepoints);
    CHECK_EQUAL(findings_of(&findings, &rule_datagram)->broken.count, 1);
    findings_clear(&findings);
    profile_free(profile);
}

TEST(a_devices_own_multicast_mac_passes_once_the_profile_has_it)
{
    expect_in(profile_of("version: 1\nlocal: {ip: 192.0.2.1/24}\ndut: {ip: 192.0.2.2}\n"
                         "code-points: {mpls-multicast-mac: '01:00:5e:90:10:01'}\n"
                         "bfd: [{encap: mpls, traffic: ingress-replication, evpn-label: 100}]\n"),
              named(KIND_VARIANT, "own-multicast-mac"), "bfd.mpls-bum-mac", VERDICT_PASS, "held");
}

/* A packet that is sent during the hold-down would be ignored, whatever the device made of it. */
static void hold_and_take_up(struct bfd_endpoint *endpoint, struct bfd_frame *frame,
                             uint64_t *objections)
{
    if (endpoint->status->state == BFD_DOWN && frame->bfd.state == BFD_UP)
        frame->bfd.state = BFD_INIT;
    named(KIND_VARIANT, "holds-down").options.bfd.seams.on_receive(endpoint, frame, objections);
}

TEST(a_hold_down_hides_no_fault)
{
    expect(PLAIN, (struct fault){.name = "held", .options.bfd.seams.on_receive = hold_and_take_up},
           "bfd.down-stays-on-up", VERDICT_FAIL, "got Up");
}
