/* Authentication on receipt (RFC 5880 section 6.7). */
#include "suites/bfd/steps.h"
#include "suites/bfd/suite.h"

static const struct bfd_keys *keys_of(const struct bfd_trial *t)
{
    return &t->peer->endpoint->config->entry->keys;
}

/* Every byte differs, so that a wrong password gives nothing away. */
static struct stimulus forged(struct stimulus stimulus)
{
    for (size_t i = 0; i < stimulus.key.size; i++)
        stimulus.key.secret[i] = stimulus.key.secret[i] == 'x' ? 'y' : 'x';
    stimulus.invalid = true;
    return stimulus;
}

static void wrong_key(struct bfd_trial *t)
{
    expect_discarded(t, forged(packet(t, BFD_ADMIN_DOWN)), "made with another key");
}

static bool has_key_id(const struct bfd_keys *keys, uint8_t id)
{
    for (size_t i = 0; i < keys->count; i++)
        if (keys->keys[i].id == id)
            return true;
    return false;
}

static void wrong_key_id(struct bfd_trial *t)
{
    struct stimulus bad = packet(t, BFD_ADMIN_DOWN);
    uint8_t *id = &bad.frame.bfd.auth.key_id;
    for (*id += 100; has_key_id(keys_of(t), *id);)
        ++*id;
    expect_discarded(t, bad, text_format("with key id %u", *id).s);
}

/* The nearest type, with the right key: only the type field can give it away. */
static void wrong_type(struct bfd_trial *t)
{
    enum bfd_auth_type type = keys_of(t)->type;
    enum bfd_auth_type other = bfd_auth_is_meticulous(type) ? type - 1 : type + 1;
    struct stimulus bad = packet(t, BFD_ADMIN_DOWN);
    bfd_auth_attach(&bad.frame.bfd, other, &bad.key, 0);
    expect_discarded(t, bad, text_format("with %s", bfd_auth_words[other]).s);
}

static void wrong_length(struct bfd_trial *t)
{
    struct stimulus bad = packet(t, BFD_ADMIN_DOWN);
    bad.frame.bfd.auth.length++;
    expect_discarded(t, bad, text_format("with Auth Len %u", bad.frame.bfd.auth.length).s);
}

static void replay(struct bfd_trial *t)
{
    struct stimulus recorded = packet(t, BFD_ADMIN_DOWN);
    sign(t, &recorded);
    if (provoke(t, recorded) != REACTION_LEFT)
        inconclusive(
            t, "no verdict without a control: the device ignores the packet the first time too");
    bring_up(t);
    /* The device may have come back with a new discriminator, which alone would stop the replay. */
    if (t->peer->last.bfd.my_disc != recorded.frame.bfd.your_disc) {
        recorded.frame.bfd.your_disc = t->peer->last.bfd.my_disc;
        bfd_auth_sign(&recorded.frame.bfd, &recorded.key);
    }
    expect_discarded(t, recorded, "replayed from before the session came Up");
}

static void repeat(struct bfd_trial *t)
{
    struct stimulus bad = packet(t, BFD_ADMIN_DOWN);
    bad.sequence_offset = UINT32_MAX;
    expect_discarded(t, bad, "with the last sequence number again");
}

/* The RFC does not say whose Detect Mult sizes the window, so each test holds for both. */
static uint32_t narrowest_window(const struct bfd_trial *t)
{
    return 3 * (uint32_t)min_i64(our_timers(t)->detect_mult, t->peer->usual.detect_mult);
}

static void beyond_window(struct bfd_trial *t)
{
    struct stimulus bad = packet(t, BFD_ADMIN_DOWN);
    bad.sequence_offset =
        3 * (uint32_t)max_i64(our_timers(t)->detect_mult, t->peer->usual.detect_mult);
    expect_discarded(t, bad,
                     text_format("with a sequence number %u ahead", bad.sequence_offset + 1).s);
}

static void within_window(struct bfd_trial *t)
{
    struct stimulus odd = packet(t, BFD_ADMIN_DOWN);
    odd.sequence_offset = narrowest_window(t) - 1;
    odd.invalid = true; /* if it is refused, our own packets must go on from where they were */
    uint32_t beyond = t->peer->endpoint->status->next_sequence + narrowest_window(t);
    expect_accepted(t, odd, text_format("with a sequence number %u ahead", narrowest_window(t)).s);
    if (t->trial->verdict == VERDICT_PASS)
        bfd_session_set_next_sequence(t->peer->endpoint->session, beyond);
}

/* Whether the device echoes the packet's discriminator, with no other packet of ours to undo it. */
static bool teaches_discriminator(struct bfd_trial *t, struct stimulus stimulus)
{
    go_silent(t);
    send_once(t, stimulus);
    while (next_packet(t, t->stimulus_ns + answer_time(t))) {
        if (t->witness.bfd.your_disc == stimulus.frame.bfd.my_disc)
            return true;
        if (is_answer(t))
            return false;
    }
    inconclusive(t, "the device fell silent");
    return false;
}

static void learns_no_state(struct bfd_trial *t)
{
    bring_down(t);
    struct stimulus stranger = lasting_packet(t, BFD_ADMIN_DOWN);
    stranger.frame.bfd.my_disc = bfd_service_unused_disc(t->peer->endpoint->service);
    if (teaches_discriminator(t, forged(stranger)))
        fail(t, "Your Discriminator became %u, which only a packet with a wrong key had carried",
             stranger.frame.bfd.my_disc);
    if (!teaches_discriminator(t, stranger))
        inconclusive(
            t,
            "no verdict without a control: the device does not learn from a valid packet either");
    pass(t, "a new discriminator was not learnt from a packet with a wrong key, and was from a "
            "valid one");
}

static void learns_no_sequence(struct bfd_trial *t)
{
    struct stimulus ahead = forged(packet(t, BFD_UP));
    ahead.sequence_offset = narrowest_window(t) - 1;
    send_once(t, ahead);
    uint64_t forged_frame = t->stimulus_frame;
    uint32_t past_forged = t->peer->endpoint->status->next_sequence + narrowest_window(t);
    hold(t, packet(t, BFD_ADMIN_DOWN));
    go_silent(t);
    /* If the window moved, the AdminDown is discarded and our silence ends in a timeout. */
    bool obeyed = watch_state(t, BFD_UP, 0) == REACTION_LEFT &&
                  t->witness.bfd.diag != BFD_DIAG_DETECTION_EXPIRED;
    if (obeyed)
        pass(t, "a valid packet took effect after a forged one with a higher sequence number");
    trial_cite(t->trial, forged_frame);
    cite_exchange(t);
    if (!t->trial->over)
        bfd_session_set_next_sequence(t->peer->endpoint->session, past_forged);
    bring_up(t);
    if (provoke(t, packet(t, BFD_ADMIN_DOWN)) != REACTION_LEFT ||
        t->witness.bfd.diag == BFD_DIAG_DETECTION_EXPIRED)
        inconclusive(t, "no verdict without a control: a valid AdminDown has no clear effect on "
                        "its own either");
    trial_fail(t->trial,
               "a valid packet was discarded after a forged one with a sequence number %u ahead",
               narrowest_window(t));
}

static void resync(struct bfd_trial *t)
{
    struct bfd_endpoint *endpoint = t->peer->endpoint;
    uint32_t sequence = endpoint->status->next_sequence;
    int64_t silence_ns = 2 * device_detection(t, our_timers(t)) + t->peer->reaction_ns;
    go_silent(t);
    trial_wait(t->trial, silence_ns);
    bfd_session_set_next_sequence(endpoint->session, sequence + 0x80000000U);
    expect_recovery(
        t, text_format("%s of silence and a new sequence number", duration_text(silence_ns).s).s);
    if (t->trial->verdict != VERDICT_PASS)
        bfd_session_set_next_sequence(endpoint->session, sequence);
}

static const struct bfd_test tests[] = {
    {RULE_AUTH_WRONG_KEY, AUTH, wrong_key},
    {RULE_AUTH_WRONG_KEY_ID, AUTH, wrong_key_id},
    {RULE_AUTH_WRONG_TYPE, AUTH, wrong_type},
    {RULE_AUTH_WRONG_LENGTH, AUTH, wrong_length},
    {RULE_AUTH_REPLAY, SEQUENCED, replay},
    {RULE_AUTH_REPEAT, METICULOUS, repeat},
    {RULE_AUTH_BEYOND_WINDOW, SEQUENCED, beyond_window},
    {RULE_AUTH_WITHIN_WINDOW, SEQUENCED, within_window},
    {RULE_AUTH_LEARNS_NOTHING, AUTH | LEARNT_DISCS, learns_no_state},
    {RULE_AUTH_LEARNS_NO_SEQUENCE, SEQUENCED | DUT_ACTIVE, learns_no_sequence},
    {RULE_AUTH_RESYNC, SEQUENCED, resync},
};

const struct bfd_tests bfd_auth_tests = {tests, COUNT_OF(tests)};
