/* Simulated labs, captured well and badly, through the analysis. */
#include <stdlib.h>

#include "analysis/analysis.h"
#include "base/duration.h"
#include "base/memory.h"
#include "faults/fault.h"
#include "lab/lab.h"
#include "unit.h"
#include "wire/envelope.h"

struct flaws {
    const char *name;
    unsigned loss_permille;
    int64_t start_ns;
    bool one_direction;
    size_t snap_length;
    size_t trailer;
    int64_t copy_after_ns;
    uint32_t copy_interface;
    int64_t step_back_ns; /* every 500 frames */
    int64_t clock_noise_ns;
};

struct tap {
    struct analysis *analysis;
    struct flaws flaws;
    struct random random;
    uint64_t frames;
};

static void see(void *context, UNUSED const struct port *port, const struct timed_frame *frame,
                bool outgoing)
{
    struct tap *tap = context;
    const struct flaws *flaws = &tap->flaws;
    if (frame->time_ns < flaws->start_ns || (flaws->one_direction && outgoing) ||
        random_below(&tap->random, 1000) < flaws->loss_permille)
        return;
    size_t wire_size = frame->size + flaws->trailer;
    size_t size = flaws->snap_length ? min_size(wire_size, flaws->snap_length) : wire_size;
    uint8_t *bytes = memset(allocate(size, 1), 0xa5, size);
    memcpy(bytes, frame->data, min_size(size, frame->size));
    int64_t time_ns = 1000 * SECOND + frame->time_ns -
                      (int64_t)(tap->frames / 500) * flaws->step_back_ns +
                      random_below(&tap->random, (uint32_t)flaws->clock_noise_ns);
    struct captured_frame captured = {.frame = {bytes, size, wire_size, time_ns},
                                      .number = ++tap->frames,
                                      .link_type = LINK_ETHERNET,
                                      .timed = true};
    analysis_take(tap->analysis, &captured);
    if (flaws->copy_after_ns) {
        captured.number = ++tap->frames;
        captured.frame.time_ns += flaws->copy_after_ns;
        captured.interface = flaws->copy_interface;
        analysis_take(tap->analysis, &captured);
    }
    free(bytes);
}

/* Every session's tester end is quiet from 8 s to 14 s. */
static struct analysis *capture_lab(const struct profile *profile, const char *fault,
                                    struct flaws flaws, uint64_t seed, bool with_profile)
{
    struct error error;
    struct lab_options options = {.simulated = true, .seed = seed, .ours.bfd.waived = ~UINT64_C(0)};
    fault_install(fault ? fault_find(KIND_FAULT, fault, &error) : NULL, &options.reference);
    struct lab *lab = lab_open(profile, &options, &error);
    struct tap tap = {
        analysis_create(with_profile ? profile : NULL, &profile->codepoints, &(struct bfd_keys){0}),
        flaws,
        {seed},
        0};
    for (struct cable *cable = lab->ours.cables; cable; cable = cable->next)
        cable->port->tap = (struct port_tap){see, &tap};
    /* The tap does not see BGP, so the capture holds the profile's own sessions only. */
    for (size_t i = 0; i < lab->neighbor_count; i++)
        bgp_neighbor_stop(lab->neighbors[i], 0);
    for (int phase = 0; phase < 3; phase++) {
        for (size_t i = 0; i < lab->endpoint_count; i++)
            lab->endpoints[i]->muted = phase == 1;
        loop_run_until(lab->loop, (8 + 6 * phase) * SECOND);
    }
    lab_close(lab);
    analysis_finish(tap.analysis);
    return tap.analysis;
}

static const struct flaws perfect = {.name = "perfect"};

TEST(no_flaw_of_a_capture_is_blamed_on_a_sound_device)
{
    static const struct flaws flaws[] = {
        {.name = "perfect"},
        {"5% lost", .loss_permille = 50},
        {"half lost", .loss_permille = 500},
        {"mid-stream", .start_ns = 3 * SECOND},
        {"mid-outage", .start_ns = 9 * SECOND},
        {"one direction", .one_direction = true},
        {"snapped at 64", .snap_length = 64},
        {"snapped at 96", .snap_length = 96},
        {"snapped at 128", .snap_length = 128},
        {"with an FCS", .trailer = 4},
        {"mirrored twice", .copy_after_ns = 20 * MICROSECOND},
        {"mirrored twice, late", .copy_after_ns = 8 * MILLISECOND},
        {"on two interfaces", .copy_after_ns = 40 * MILLISECOND, .copy_interface = 1},
        {"clock stepped a little", .step_back_ns = 60 * MILLISECOND},
        {"clock stepped far", .step_back_ns = 30 * SECOND},
        {"clock stepped ahead", .step_back_ns = -700 * MILLISECOND},
        {"noisy clock", .clock_noise_ns = 20 * MILLISECOND},
    };
    struct error error;
    struct profile *profile = profile_builtin(&error);
    for (size_t i = 0; i < 4 * COUNT_OF(flaws); i++) {
        struct analysis *analysis = capture_lab(profile, NULL, flaws[i / 4], i, i % 2);
        for (size_t n = 0; n < rule_count(); n++) {
            const struct verdicts *verdicts = &analysis->verdicts;
            CHECK_THAT(!verdicts_broken(verdicts, rule_at(n))->frames.count, "%s: %s: %s",
                       flaws[i / 4].name, rule_at(n)->id,
                       verdicts_broken(verdicts, rule_at(n))->frames.detail);
            /* The lab has one session with an advertised discriminator on each of two nodes. */
            if (i < 4 && rule_at(n) != &rule_mpls_your_disc_reset)
                CHECK_THAT(!verdicts_notes(verdicts, rule_at(n))->frames.count, "note %s: %s",
                           rule_at(n)->id, verdicts_notes(verdicts, rule_at(n))->frames.detail);
        }
        CHECK(analysis->bfd_packets > 100);
        analysis_destroy(analysis);
    }
    profile_free(profile);
}

TEST(a_capture_that_lacks_the_last_packet_before_an_outage_blames_nobody)
{
    struct profile *profile = profile_with("{encap: vxlan, vni: 1, count: 50}, {encap: udp}");
    for (uint64_t seed = 0; seed < 40; seed++) {
        struct analysis *analysis =
            capture_lab(profile, NULL, (struct flaws){.loss_permille = 20}, seed, false);
        CHECK_EQUAL(verdicts_broken(&analysis->verdicts, &rule_detection)->frames.count, 0);
        analysis_destroy(analysis);
    }
    profile_free(profile);
}

TEST(every_session_is_paired_and_its_outage_is_told)
{
    struct error error;
    struct profile *profile = profile_builtin(&error);
    const struct flaws twice = {.copy_after_ns = 20 * MICROSECOND};
    for (int i = 0; i < 2; i++) {
        struct analysis *analysis = capture_lab(profile, NULL, i ? twice : perfect, 1, false);
        CHECK_EQUAL(analysis->history_count, profile_session_count(profile));
        for (const struct bfd_history *history = analysis->histories;
             history < analysis->histories + analysis->history_count; history++) {
            CHECK(history->ends[1].flow && history->outage_count == 1 && history->outages[0].end);
            const struct bfd_history_end *quiet =
                history->outage_count ? bfd_history_quiet_end(history, history->outages) : NULL;
            CHECK(quiet &&
                  bfd_flow_sender(quiet->flow)->bytes[ip_size(bfd_flow_sender(quiet->flow)) - 1] !=
                      2);
            const struct bfd_event *start =
                history->outage_count ? history->outages[0].start : NULL;
            /* A passive device says nothing when it times out. */
            if (start && !start->flow->path.multihop)
                CHECK(start->diag == 1 &&
                      llabs(start->detected_ns - start->detection_ns) < MILLISECOND);
        }
        analysis_destroy(analysis);
    }
    profile_free(profile);
}

TEST(faults_that_show_on_the_wire_are_found_and_blamed_on_the_device)
{
    static const struct {
        const char *fault;
        const struct rule *rule;
        bool needs_profile;
    } cases[] = {
        {"wrong-version", &rule_version, false},
        {"zero-mult", &rule_detect_mult, false},
        {"multipoint-bit", &rule_multipoint_bit, false},
        {"never-polls", &rule_poll_on_change, false},
        {"drifting-discriminator", &rule_disc_stable, false},
        {"drifting-port", &rule_source_port_stable, false},
        {"frozen-sequence", &rule_auth_sequence, false},
        {"wrong-digest", &rule_auth_secret, true},
        {"low-ttl", &rule_ttl, false},
        {"low-ttl", &rule_mpls_inner_ttl, false},
        {"low-outer-source-port", &rule_vxlan_source_port, false},
        {"linux-vxlan-port", &rule_vxlan_destination_port, true},
        {"no-gal", &rule_mpls_gal, false},
        {"no-split-horizon-label", &rule_mpls_esi_label, true},
        {"rfc5884-form", &rule_mpls_payload, true},
        {"sends-too-fast", &rule_tx_not_faster, false},
        {"sends-too-slowly", &rule_tx_not_slower, false},
        {"no-jitter", &rule_jitter, false},
        {"noise-for-jitter", &rule_jitter, false},
        {"zero-checksum", &rule_datagram, false},
        {"fast-when-down", &rule_slow_rate, false},
        {"keeps-your-discriminator", &rule_your_disc_reset, false},
        {"ignores-poll", &rule_final_when_up, false},
        {"detects-very-late", &rule_detection, false},
    };
    struct error error;
    struct profile *profile = profile_builtin(&error);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct analysis *analysis =
            capture_lab(profile, cases[i].fault, perfect, i, cases[i].needs_profile);
        const struct capture_finding *finding = verdicts_broken(&analysis->verdicts, cases[i].rule);
        CHECK_THAT(finding->frames.count, "%s is not found", cases[i].fault);
        for (size_t j = 0; j < finding->sender_count; j++)
            CHECK_THAT(finding->senders[j].bytes[ip_size(&finding->senders[j]) - 1] == 2 ||
                           cases[i].rule == &rule_ttl,
                       "%s is blamed on %s", cases[i].fault, ip_text(&finding->senders[j]).s);
        CHECK_EQUAL(analysis_status(analysis), STATUS_FAILED);
        analysis_destroy(analysis);
    }
    profile_free(profile);
}
