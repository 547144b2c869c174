/* The device's election settings, and the hook that changes them. */
#include "suites/port_active/fixture.h"

enum { SETTABLE = DF_DONT_PREEMPT | DF_TIME_SYNC };

struct setting {
    const struct esi *esi;
    struct df_offer offer;
};

static void set_reference(void *context, struct node *reference, UNUSED struct hook_result *result)
{
    const struct setting *setting = context;
    evpn_segment_offer(evpn_find_segment(reference->evpn, setting->esi), &setting->offer);
}

static struct text yes_if(const struct df_offer *offer, enum df_capability capability)
{
    return text_format("%s", offer->capabilities & capability ? "yes" : "no");
}

static void set_election(struct fixture *fixture, struct df_offer offer, bool restores,
                         struct hook_result *result)
{
    struct hook_call call = {
        .id = HOOK_SET_ELECTION,
        .values = {{"ESI", esi_text(&fixture->config->esi)},
                   {"ALGORITHM", df_algorithm_text(offer.algorithm)},
                   {"PREFERENCE", text_format("%u", offer.preference)},
                   {"DONT_PREEMPT", yes_if(&offer, DF_DONT_PREEMPT)},
                   {"TIME_SYNC", yes_if(&offer, DF_TIME_SYNC)}},
        .restores = restores,
        .simulate = set_reference,
        .context = &(struct setting){&fixture->config->esi, offer},
    };
    fixture->was_configured = true;
    hook_run(fixture->run, &call, result);
}

void segment_restore_settings(struct fixture *fixture)
{
    if (!fixture->was_configured)
        return;
    struct hook_result result;
    set_election(fixture, fixture->first_offer, true, &result);
}

static bool offers(const struct fixture *fixture, const struct df_offer *offer)
{
    struct df_offer now = segment_device_offer(fixture);
    uint16_t differences = now.capabilities ^ offer->capabilities;
    return now.present && now.algorithm == offer->algorithm && !(differences & DF_TIME_SYNC) &&
           (!df_uses_preference(now.algorithm) ||
            (now.preference == offer->preference && !(differences & DF_DONT_PREEMPT)));
}

void segment_use_offer(struct tester *t, struct df_offer offer)
{
    struct fixture *fixture = t->fixture;
    offer.present = true;
    offer.capabilities =
        (offer.capabilities & SETTABLE) | (fixture->first_offer.capabilities & (uint16_t)~SETTABLE);
    if (OVER(t) || offers(fixture, &offer) || !hook_require(t->attempt, HOOK_SET_ELECTION))
        return;
    struct hook_result result;
    set_election(fixture, offer, false, &result);
    hook_expect_done(t->attempt, &result);
    WAIT_UNTIL(t, fixture->config->hold_ns + t->settings->startup_ns, offers(fixture, &offer));
    if (!offers(fixture, &offer))
        SKIP(t, "after the hook 'set-election', the device still does not advertise %s%s%s",
             df_algorithm_text(offer.algorithm).s, offer.capabilities & SETTABLE ? " with " : "",
             offer.capabilities & SETTABLE ? df_capabilities_text(offer.capabilities & SETTABLE).s
                                           : "");
    segment_stand_alone(t);
}

static void use_with_room(struct tester *t, enum df_algorithm algorithm, uint16_t unwanted)
{
    struct df_offer offer = t->fixture->set_offer;
    if (!df_uses_preference(offer.algorithm) || offer.preference == 0 ||
        offer.preference == UINT16_MAX)
        offer.preference = DF_DEFAULT_PREFERENCE;
    offer.algorithm = algorithm;
    offer.capabilities &= (uint16_t)~unwanted;
    if (!df_uses_preference(algorithm))
        offer.preference = 0;
    segment_use_offer(t, offer);
}

void segment_use_algorithm(struct tester *t, enum df_algorithm algorithm)
{
    segment_need_port_election(t, algorithm);
    use_with_room(t, algorithm, df_uses_preference(algorithm) ? 0 : DF_DONT_PREEMPT);
    /* A device may have Port Mode with some algorithms only. */
    segment_need_port_election(t, algorithm);
}

void segment_use_any_preference(struct tester *t)
{
    uint8_t first = t->fixture->first_offer.algorithm;
    use_with_room(t, df_uses_preference(first) ? (enum df_algorithm)first : DF_HIGHEST_PREFERENCE,
                  DF_DONT_PREEMPT);
}

void segment_need_port_mode(struct tester *t)
{
    if (!(segment_device_offer(t->fixture).capabilities & DF_PORT_MODE))
        SKIP(t, "the device does not advertise Port Mode");
}

void segment_need_port_election(struct tester *t, enum df_algorithm algorithm)
{
    if (!df_uses_preference(algorithm))
        segment_need_port_mode(t);
}
