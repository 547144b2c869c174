/* Packets that must be discarded, and odd ones that must not be. Nearly all are AdminDown packets
 * with one thing changed, because a device that takes one shows it at once. */
#include "suites/bfd/steps.h"

enum { FIRST_EXPERIMENTAL_ACH = 0x7ff8, EXPERIMENTAL_ACH_TYPES = 8 };

static struct stimulus admin_down(const struct tester *t)
{
    return bfd_stimulus(t, BFD_ADMIN_DOWN);
}

static void wrong_version(struct tester *t)
{
    struct stimulus bad = admin_down(t);
    bad.frame.bfd.version = 2; /* version 0 was once in use, and some devices still speak it */
    bfd_expect_discarded(t, bad, "with version 2");
}

static void short_length(struct tester *t)
{
    struct stimulus bad = admin_down(t);
    bad.frame.bfd.length =
        (bad.frame.bfd.authenticated ? BFD_MIN_AUTHENTICATED_SIZE : BFD_HEADER_SIZE) - 1;
    bfd_expect_discarded(t, bad, text_format("with Length %u", bad.frame.bfd.length).s);
}

static void long_length(struct tester *t)
{
    struct stimulus bad = admin_down(t);
    bad.frame.bfd.length++;
    bfd_expect_discarded(t, bad, "with a Length one beyond the datagram");
}

static void zero_mult(struct tester *t)
{
    struct stimulus bad = admin_down(t);
    bad.frame.bfd.detect_mult = 0;
    bfd_expect_discarded(t, bad, "with Detect Mult 0");
}

static void multipoint(struct tester *t)
{
    struct stimulus bad = admin_down(t);
    bad.frame.bfd.multipoint = true;
    bfd_expect_discarded(t, bad, "with the M bit");
}

static void expect_no_rise(struct tester *t, enum bfd_state from, struct stimulus bad,
                           const char *what)
{
    bad.invalid = true;
    bad.flaw = what;
    bfd_keep_sending(t, bad);
    if (bfd_watch_state(t, from, 0) == REACTION_LEFT && t->seen.bfd.state > from)
        FAIL_CITING(t, "%s %s: expected no effect, but the session went %s",
                    bfd_state_name(bad.frame.bfd.state), what, bfd_state_name(t->seen.bfd.state));
    bfd_keep_sending(t, bfd_lasting_stimulus(t, bad.frame.bfd.state));
    bfd_require_change(t, from, BFD_UP, "the same packet without the error");
}

/* From Down, since over MPLS a session that is Up ignores any other discriminator. */
static void zero_my_disc(struct tester *t)
{
    bfd_bring_down_unheld(t);
    struct stimulus bad = bfd_lasting_stimulus(t, BFD_INIT);
    bad.frame.bfd.my_disc = 0;
    expect_no_rise(t, BFD_DOWN, bad, "with My Discriminator 0");
    PASS(t, "Init with My Discriminator 0 had no effect; a valid one took the session Up");
}

static bool device_has_disc(const struct fixture *fixture, uint32_t disc)
{
    for (size_t i = 0; i < fixture->peer_count; i++)
        if (fixture->peers[i].last.bfd.my_disc == disc)
            return true;
    return false;
}

static void unknown_your_disc(struct tester *t)
{
    struct stimulus bad = admin_down(t);
    /* Far from its own, which may be numbered in order, so as not to hit a session of others. */
    uint32_t disc = bad.frame.bfd.your_disc ^ 0x5a5a5a5aU;
    while (!disc || device_has_disc(t->fixture, disc))
        disc++;
    bad.frame.bfd.your_disc = disc;
    bfd_expect_discarded(t, bad, "for an unknown Your Discriminator");
}

/* Init and Up do nothing to a session that is Up, so this one starts from Down and from Init. */
static void zero_your_disc(struct tester *t)
{
    bfd_bring_down_unheld(t);
    struct stimulus bad = bfd_lasting_stimulus(t, BFD_INIT);
    bad.frame.bfd.your_disc = 0;
    expect_no_rise(t, BFD_DOWN, bad, "with Your Discriminator 0");
    bfd_bring_init(t);
    bad = bfd_lasting_stimulus(t, BFD_UP);
    bad.frame.bfd.your_disc = 0;
    expect_no_rise(t, BFD_INIT, bad, "with Your Discriminator 0");
    PASS(t, "Init and Up with Your Discriminator 0 had no effect; valid ones took the session Up");
}

static void unexpected_auth(struct tester *t)
{
    struct stimulus bad = admin_down(t);
    bad.key = (struct bfd_key){.id = 1, .size = 9, .secret = "evpnprobe"};
    bfd_auth_attach(&bad.frame.bfd, BFD_AUTH_KEYED_SHA1, &bad.key, 0);
    bfd_expect_discarded(t, bad, "with a keyed SHA1 section");
}

static void missing_auth(struct tester *t)
{
    struct stimulus bad = admin_down(t);
    bad.frame.bfd.auth.present = false;
    bad.frame.bfd.authenticated = false;
    bad.frame.bfd.length = BFD_HEADER_SIZE;
    bfd_expect_discarded(t, bad, "without authentication");
}

static void low_ttl(struct tester *t)
{
    struct stimulus bad = admin_down(t);
    bad.frame.ip.ttl = 254;
    bfd_expect_discarded(t, bad, "with TTL 254");
}

static void discarded_is_not_received(struct tester *t)
{
    struct stimulus bad = admin_down(t);
    bad.frame.bfd.version = 2;
    bad.invalid = true;
    if (bfd_provoke(t, bad) == REACTION_LEFT)
        SKIP(t, "needs a packet that the device discards, but it takes version 2");
    int64_t limit_ns = 3 * bfd_device_detection(t, t->ours);
    bad.frame.bfd.state = BFD_UP;
    bad.frame.bfd.diag = BFD_DIAG_NONE;
    bad.frame.bfd.desired_tx_us = t->ours->desired_tx_us;
    bfd_keep_sending(t, bad);
    if (bfd_watch_timeout(t, BFD_UP, limit_ns) == REACTION_LEFT)
        PASS(t, "the session timed out on a stream of version 2 packets");
    CITE_EXCHANGE(t);
    if (bfd_leave_gap(t, limit_ns, NEVER) != REACTION_LEFT)
        INCONCLUSIVE(
            t, "no verdict without a control: the session does not time out on silence either");
    FAIL(t, "version 2 packets alone kept the session Up for %s, three detection times",
         duration_text(limit_ns).s);
}

static void changed_disc(struct tester *t)
{
    struct stimulus bad = admin_down(t);
    bad.frame.bfd.my_disc = bfd_service_unused_disc(t->endpoint->service);
    bfd_expect_discarded(t, bad, "with another My Discriminator");
}

static void changed_source(struct tester *t)
{
    struct stimulus bad = admin_down(t);
    struct ip_addr other =
        ip_literal(bad.frame.ip.src.family == IPV4 ? "203.0.113.201" : "2001:db8:ffff::201");
    bad.frame.ip.src = ip_add(other, ip_equal(&other, &bad.frame.ip.src));
    bfd_expect_discarded(t, bad, text_format("from %s", ip_text(&bad.frame.ip.src).s).s);
}

static void unknown_ach_type(struct tester *t)
{
    struct stimulus bad = admin_down(t);
    bad.frame.ach.type =
        (uint16_t)(FIRST_EXPERIMENTAL_ACH + (bad.frame.ach.type + 5) % EXPERIMENTAL_ACH_TYPES);
    bfd_expect_discarded(t, bad, text_format("on ACH type 0x%04x", bad.frame.ach.type).s);
}

static void unknown_ach_version(struct tester *t)
{
    struct stimulus bad = admin_down(t);
    bad.frame.ach.version = 1;
    bfd_expect_discarded(t, bad, "with ACH version 1");
}

static void ach_reserved(struct tester *t)
{
    struct stimulus odd = admin_down(t);
    odd.frame.ach.reserved = 0xa5;
    bfd_expect_accepted(t, odd, "with reserved ACH bits set");
}

/* The flag bits are left alone: extensions to VXLAN have since given them meanings. */
static void vxlan_reserved(struct tester *t)
{
    struct stimulus odd = admin_down(t);
    odd.frame.vxlan.last_reserved = 0x01;
    bfd_expect_accepted(t, odd, "with the VXLAN header's last reserved bit set");
}

static void no_entropy_label(struct tester *t)
{
    struct stimulus odd = admin_down(t);
    int indicator = mpls_find_roles(&odd.frame.labels).entropy - 1;
    mpls_remove(&odd.frame.labels, indicator);
    mpls_remove(&odd.frame.labels, indicator);
    bfd_expect_accepted(t, odd, "without an entropy label");
}

/* EVPN BFD section 1 leaves out the third wrong label, the one of another bridge table. */
static void expect_service_discarded(struct tester *t, uint32_t service)
{
    struct stimulus bad = admin_down(t);
    struct mpls_roles roles = mpls_find_roles(&bad.frame.labels);
    bool mpls = bad.frame.encap == ENCAP_MPLS;
    if (mpls)
        bad.frame.labels
            .entries[t->endpoint->config->path.remote.esi_label ? roles.before_last : roles.last]
            .label = service;
    else
        bad.frame.vxlan.vni = service;
    bfd_expect_discarded(t, bad, text_format("%s %u", mpls ? "under label" : "on VNI", service).s);
}

static void unknown_service(struct tester *t)
{
    expect_service_discarded(t, t->entry->unknown_service);
}

static void swapped_service(struct tester *t)
{
    expect_service_discarded(t, t->entry->swapped_service);
}

const struct test bfd_discard_tests[] = {
    {&rule_discard_version, ANY_SESSION, .run = wrong_version},
    {&rule_discard_short, ANY_SESSION, .run = short_length},
    {&rule_discard_long, ANY_SESSION, .run = long_length},
    {&rule_discard_zero_mult, ANY_SESSION, .run = zero_mult},
    {&rule_discard_multipoint, ANY_SESSION, .run = multipoint},
    {&rule_discard_zero_my_disc, ANY_SESSION, .run = zero_my_disc},
    {&rule_discard_unknown_disc, ANY_SESSION, .run = unknown_your_disc},
    {&rule_discard_zero_your_disc, ANY_SESSION, .run = zero_your_disc},
    {&rule_discard_unexpected_auth, NO_AUTH, .run = unexpected_auth},
    {&rule_discard_missing_auth, AUTH, .run = missing_auth},
    {&rule_discard_low_ttl, SINGLE_HOP | NO_AUTH, .run = low_ttl},
    {&rule_discard_no_keepalive, ANY_SESSION, .run = discarded_is_not_received},
    {&rule_discard_changed_disc, MPLS, .run = changed_disc},
    {&rule_discard_changed_source, MPLS, .run = changed_source},
    {&rule_discard_ach_type, MPLS, .run = unknown_ach_type},
    {&rule_discard_ach_version, MPLS, .run = unknown_ach_version},
    {&rule_takes_ach_reserved, MPLS, .run = ach_reserved},
    {&rule_takes_vxlan_reserved, VXLAN, .run = vxlan_reserved},
    {&rule_takes_no_entropy, MPLS | ENTROPY, .run = no_entropy_label},
    {&rule_unknown_vni, VXLAN, .run = unknown_service},
    {&rule_swapped_vni, VXLAN | SWAPPED, .run = swapped_service},
    {&rule_unknown_label, MPLS, .run = unknown_service},
    {&rule_swapped_label, MPLS | SWAPPED, .run = swapped_service},
    {0},
};
