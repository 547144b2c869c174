/* Authentication on receipt (RFC 5880 section 6.7). */
#include "suites/bfd/steps.h"

/* Every byte differs, so that a wrong password gives nothing away. */
static struct stimulus forged(struct stimulus stimulus)
{
    for (size_t i = 0; i < stimulus.key.size; i++)
        stimulus.key.secret[i] = stimulus.key.secret[i] == 'x' ? 'y' : 'x';
    stimulus.invalid = true;
    stimulus.flaw = "made with another key";
    return stimulus;
}

static void wrong_key(struct tester *t)
{
    bfd_expect_discarded(t, forged(bfd_stimulus(t, BFD_ADMIN_DOWN)), "made with another key");
}

static bool has_key_id(const struct bfd_keys *keys, uint8_t id)
{
    for (size_t i = 0; i < keys->count; i++)
        if (keys->keys[i].id == id)
            return true;
    return false;
}

static void wrong_key_id(struct tester *t)
{
    struct stimulus bad = bfd_stimulus(t, BFD_ADMIN_DOWN);
    uint8_t *id = &bad.frame.bfd.auth.key_id;
    for (*id += 100; has_key_id(&t->entry->keys, *id);)
        ++*id;
    bfd_expect_discarded(t, bad, text_format("with key id %u", *id).s);
}

/* The nearest type, with the right key: only the type field can give it away. */
static void wrong_type(struct tester *t)
{
    enum bfd_auth_type type = t->entry->keys.type;
    enum bfd_auth_type other = bfd_auth_is_meticulous(type) ? type - 1 : type + 1;
    struct stimulus bad = bfd_stimulus(t, BFD_ADMIN_DOWN);
    bfd_auth_attach(&bad.frame.bfd, other, &bad.key, 0);
    bfd_expect_discarded(t, bad, text_format("with %s", bfd_auth_words[other]).s);
}

static void wrong_length(struct tester *t)
{
    struct stimulus bad = bfd_stimulus(t, BFD_ADMIN_DOWN);
    bad.frame.bfd.auth.length++;
    bfd_expect_discarded(t, bad, text_format("with Auth Len %u", bad.frame.bfd.auth.length).s);
}

static void replay(struct tester *t)
{
    struct stimulus recorded = bfd_stimulus(t, BFD_ADMIN_DOWN);
    bfd_sign_stimulus(t, &recorded);
    if (bfd_provoke(t, recorded) != REACTION_LEFT)
        INCONCLUSIVE(
            t, "no verdict without a control: the device ignores the packet the first time too");
    bfd_bring_up(t);
    /* The device may have come back with a new discriminator, which alone would stop the replay. */
    if (t->peer->last.bfd.my_disc != recorded.frame.bfd.your_disc) {
        recorded.frame.bfd.your_disc = t->peer->last.bfd.my_disc;
        bfd_auth_sign(&recorded.frame.bfd, &recorded.key);
    }
    bfd_expect_discarded(t, recorded, "replayed from before the session came Up");
}

static void repeat(struct tester *t)
{
    struct stimulus bad = bfd_stimulus(t, BFD_ADMIN_DOWN);
    bad.sequence_offset = UINT32_MAX;
    bfd_expect_discarded(t, bad, "with the last sequence number again");
}

/* The RFC does not say whose Detect Mult sizes the window, so each test holds for both. */
static uint32_t narrowest_window(const struct tester *t)
{
    return 3 * (uint32_t)min_i64(t->ours->detect_mult, t->peer->usual.detect_mult);
}

static void beyond_window(struct tester *t)
{
    struct stimulus bad = bfd_stimulus(t, BFD_ADMIN_DOWN);
    bad.sequence_offset = 3 * (uint32_t)max_i64(t->ours->detect_mult, t->peer->usual.detect_mult);
    bfd_expect_discarded(t, bad,
                         text_format("with a sequence number %u ahead", bad.sequence_offset + 1).s);
}

static void within_window(struct tester *t)
{
    struct stimulus odd = bfd_stimulus(t, BFD_ADMIN_DOWN);
    odd.sequence_offset = narrowest_window(t) - 1;
    odd.invalid = true; /* if it is refused, our own packets must go on from where they were */
    uint32_t beyond = t->endpoint->status->next_sequence + narrowest_window(t);
    bfd_expect_accepted(t, odd,
                        text_format("with a sequence number %u ahead", narrowest_window(t)).s);
    if (t->attempt->verdict == VERDICT_PASS)
        bfd_session_set_next_sequence(t->endpoint->session, beyond);
}

/* Whether the device echoes the packet's discriminator, with no other packet of ours to undo it. */
static bool teaches_discriminator(struct tester *t, struct stimulus stimulus)
{
    bfd_go_silent(t);
    bfd_send_once(t, stimulus);
    while (bfd_next_packet(t, t->stimulus_ns + bfd_answer_time(t))) {
        if (t->seen.bfd.your_disc == stimulus.frame.bfd.my_disc)
            return true;
        if (bfd_is_answer(t))
            return false;
    }
    INCONCLUSIVE(t, "the device fell silent");
    return false;
}

static void learns_no_state(struct tester *t)
{
    bfd_bring_down(t);
    struct stimulus stranger = bfd_lasting_stimulus(t, BFD_ADMIN_DOWN);
    stranger.frame.bfd.my_disc = bfd_service_unused_disc(t->endpoint->service);
    if (teaches_discriminator(t, forged(stranger)))
        FAIL_CITING(
            t, "Your Discriminator became %u, which only a packet with a wrong key had carried",
            stranger.frame.bfd.my_disc);
    if (!teaches_discriminator(t, stranger))
        INCONCLUSIVE(
            t,
            "no verdict without a control: the device does not learn from a valid packet either");
    PASS(t, "a new discriminator was not learnt from a packet with a wrong key, and was from a "
            "valid one");
}

static void learns_no_sequence(struct tester *t)
{
    struct stimulus ahead = forged(bfd_stimulus(t, BFD_UP));
    ahead.sequence_offset = narrowest_window(t) - 1;
    bfd_send_once(t, ahead);
    uint64_t forged_frame = t->stimulus_frame;
    uint32_t past_forged = t->endpoint->status->next_sequence + narrowest_window(t);
    bfd_keep_sending(t, bfd_stimulus(t, BFD_ADMIN_DOWN));
    bfd_go_silent(t);
    /* If the window moved, the AdminDown is discarded and our silence ends in a timeout. */
    bool obeyed = bfd_watch_timeout(t, BFD_UP, 0) == REACTION_LEFT &&
                  !t->last_before_silence.time_ns && t->seen.bfd.diag != BFD_DIAG_DETECTION_EXPIRED;
    if (obeyed)
        PASS(t, "a valid packet took effect after a forged one with a higher sequence number");
    CITE(t, forged_frame);
    CITE_EXCHANGE(t);
    if (!OVER(t))
        bfd_session_set_next_sequence(t->endpoint->session, past_forged);
    bfd_bring_up(t);
    if (bfd_provoke(t, bfd_stimulus(t, BFD_ADMIN_DOWN)) != REACTION_LEFT ||
        t->seen.bfd.diag == BFD_DIAG_DETECTION_EXPIRED)
        INCONCLUSIVE(t, "no verdict without a control: a valid AdminDown has no clear effect on "
                        "its own either");
    FAIL(t, "a valid packet was discarded after a forged one with a sequence number %u ahead",
         narrowest_window(t));
}

static void resync(struct tester *t)
{
    uint32_t sequence = t->endpoint->status->next_sequence;
    int64_t silence_ns = 2 * bfd_device_detection(t, t->ours) + t->peer->reaction_ns;
    bfd_go_silent(t);
    WAIT(t, silence_ns);
    bfd_session_set_next_sequence(t->endpoint->session, sequence + 0x80000000U);
    bfd_expect_recovery(
        t, text_format("%s of silence and a new sequence number", duration_text(silence_ns).s).s);
    if (t->attempt->verdict != VERDICT_PASS)
        bfd_session_set_next_sequence(t->endpoint->session, sequence);
}

const struct test bfd_auth_tests[] = {
    {&rule_auth_wrong_key, AUTH, .run = wrong_key},
    {&rule_auth_wrong_key_id, AUTH, .run = wrong_key_id},
    {&rule_auth_wrong_type, AUTH, .run = wrong_type},
    {&rule_auth_wrong_length, AUTH, .run = wrong_length},
    {&rule_auth_replay, SEQUENCED, .run = replay},
    {&rule_auth_repeat, METICULOUS, .run = repeat},
    {&rule_auth_beyond_window, SEQUENCED, .run = beyond_window},
    {&rule_auth_within_window, SEQUENCED, .run = within_window},
    {&rule_auth_learns_nothing, AUTH | LEARNT_DISCS, .run = learns_no_state},
    {&rule_auth_learns_no_sequence, SEQUENCED, .run = learns_no_sequence},
    {&rule_auth_resync, SEQUENCED, .run = resync},
    {0},
};
