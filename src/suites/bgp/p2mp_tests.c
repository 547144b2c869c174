/* Multipoint BFD follows the head's IMET route (EVPN BFD section 6.2). */
#include "node/p2mp/heads.h"
#include "suites/bgp/steps.h"

/* One of our trees that a route is tied to, and what the device sends for it. */
struct tree_watch {
    struct tester *t;
    struct route_p2mp *binding;
    struct p2mp_tree *tree;
    struct p2mp_watcher usual;
    uint64_t frame;       /* of the latest packet that fits the route */
    uint64_t other_frame; /* of the device's latest down the tree that does not */
    uint32_t other_disc;
    struct ip_addr other_source;
};

static void hear_tail(struct tree_watch *watch, const struct bfd_frame *frame, uint64_t number)
{
    struct ip_addr sender = p2mp_heads_sender(watch->tree, frame);
    if (!frame->bfd.multipoint && frame->bfd.your_disc == watch->tree->head.disc &&
        frame->bfd.state != BFD_ADMIN_DOWN && bgp_fixture_is_device(watch->t->fixture, &sender))
        watch->frame = number;
}

static void hear_head(struct tree_watch *watch, const struct bfd_frame *frame, uint64_t number)
{
    const struct p2mp_tree *tree = watch->tree;
    if (!watch->binding->followed || !p2mp_tree_tunnels(tree, frame) ||
        p2mp_tree_objections(tree, frame) & (P2MP_OTHER_SERVICE | P2MP_WRONG_FORM))
        return;
    bool same_disc = frame->bfd.my_disc == tree->config.head_disc;
    bool same_source = ip_equal(&frame->ip.src, &tree->config.path.local.ip);
    if (same_disc && same_source) {
        watch->frame = number;
    } else if (same_source || bgp_fixture_is_device(watch->t->fixture, &frame->ip.src)) {
        watch->other_frame = number;
        watch->other_disc = frame->bfd.my_disc;
        watch->other_source = frame->ip.src;
    }
}

static void on_heard(void *context, UNUSED const struct p2mp_service *service,
                     const struct bfd_frame *frame, UNUSED const struct timed_frame *raw)
{
    struct tree_watch *watch = context;
    uint64_t number = watch->t->attempt->run->recorder.frames;
    (watch->tree->config.role == P2MP_HEAD ? hear_tail : hear_head)(watch, frame, number);
}

static bool suits(const struct p2mp_config *config, enum p2mp_role role)
{
    return config->role == role &&
           (role == P2MP_TAIL || (!config->silent && config->mode != P2MP_NONE));
}

struct tree_test {
    enum p2mp_role role;
    void (*judge)(struct tree_watch *watch);
};

/* Runs the test on the first tree in which we have its role. */
static void on_tree(struct tester *t)
{
    const struct tree_test *test = TEST_DATA(t);
    for (size_t i = 0; i < t->config->route_count; i++) {
        struct route_p2mp *binding = &t->node->configured_routes->trees[i];
        if (!binding->tree || !suits(&binding->tree->config, test->role))
            continue;
        struct p2mp_watcher *watcher = &t->node->p2mp->options.watcher;
        struct tree_watch watch = {
            .t = t, .binding = binding, .tree = binding->tree, .usual = *watcher};
        *watcher = (struct p2mp_watcher){.heard = on_heard, .context = &watch};
        test->judge(&watch);
        *watcher = watch.usual;
        return;
    }
    SKIP(t, "needs a route with 'bfd: {p2mp: NAME}' for a tree with %s",
         test->role == P2MP_HEAD ? "role: head and active tails" : "role: tail");
}

static void judge_head(struct tree_watch *watch)
{
    struct tester *t = watch->t;
    const struct p2mp_config *config = &watch->tree->config;
    WAIT_UNTIL(t, t->patience_ns, watch->binding->followed);
    WAIT_UNTIL(t, t->patience_ns, watch->frame || !watch->binding->followed);
    const struct bgp_entry *route = watch->binding->followed;
    if (!route || !bgp_fixture_is_device(t->fixture, &route->path->next_hop)) {
        INCONCLUSIVE(t, "no IMET route of the device has attribute 38 in P2MP mode "
                        "with our route target and encapsulation");
        return;
    }
    CITE(t, route->frame);
    CITE(t, watch->frame ? watch->frame : watch->other_frame);
    if (watch->frame)
        PASS(t, "the packets come from %s with discriminator %u, as advertised",
             ip_text(&config->path.local.ip).s, config->head_disc);
    if (!watch->other_frame)
        INCONCLUSIVE(t, "no packet of the device came down %s", p2mp_config_text(config).s);
    FAIL(t, "source and discriminator: expected %s and %u, got %s and %u",
         ip_text(&config->path.local.ip).s, config->head_disc, ip_text(&watch->other_source).s,
         watch->other_disc);
}

static int64_t detection_time(const struct p2mp_tree *tree)
{
    return from_us(tree->head.timers.desired_tx_us) * tree->head.timers.detect_mult;
}

/* A tail shows its session by answering a Poll, or by reporting a cut of the tree. */
static bool tail_answers(struct tree_watch *watch)
{
    struct tester *t = watch->t;
    struct p2mp_tree *tree = watch->tree;
    int64_t answer_ns = from_us(tree->head.timers.required_rx_us) + t->grace_ns;
    WAIT(t, 2 * detection_time(tree) + t->grace_ns);
    watch->frame = 0;
    if (tree->head.mode >= P2MP_MULTIPOINT_POLL)
        WAIT_UNTIL(t, tree->head.poll_interval_ns + answer_ns, watch->frame);
    tree->tree_cut = true;
    WAIT_UNTIL(t, detection_time(tree) + answer_ns, watch->frame);
    tree->tree_cut = false;
    return watch->frame;
}

/* Whether the tail comes to answer, or ceases to, in time. */
static bool tail_settles(struct tree_watch *watch, bool answers)
{
    struct tester *t = watch->t;
    int64_t deadline_ns = NOW(t) + t->patience_ns;
    for (bool last = false; !last && !OVER(t);) {
        last = NOW(t) >= deadline_ns;
        if (tail_answers(watch) == answers)
            return true;
    }
    bgp_require_session(t);
    return false;
}

static void require_tail(struct tree_watch *watch)
{
    if (!tail_settles(watch, true))
        INCONCLUSIVE(watch->t, "the device does not answer as an active tail of %s",
                     p2mp_config_text(&watch->tree->config).s);
}

/* A tail may have the discriminator from its configuration, or from the packets themselves. */
static void excuse_if_not_from_routes(struct tester *t)
{
    if (!t->fixture->advertises_bfd)
        INCONCLUSIVE(t, "the tail does not follow our route, but the device advertises no "
                        "attribute 38 either; check that it is set up for BFD from routes");
}

static void change_routes(struct tester *t, enum bfd_routes routes)
{
    t->changed_routes = true;
    configured_routes_change(t->node->configured_routes, routes);
}

/* The session goes down before its discriminator changes (EVPN BFD section 6). */
static void renumber(struct tree_watch *watch, uint32_t discriminator)
{
    p2mp_heads_shut_down(watch->tree);
    WAIT(watch->t, detection_time(watch->tree));
    p2mp_heads_renumber(watch->binding->tree, discriminator);
    change_routes(watch->t, BFD_ROUTES_WHOLE);
}

static void judge_new_discriminator(struct tree_watch *watch)
{
    struct tester *t = watch->t;
    uint32_t usual = watch->tree->head.disc;
    uint32_t fresh = p2mp_service_pick_disc(watch->tree->service, 0);
    require_tail(watch);
    if (OVER(t))
        return;
    CITE_AS(t, watch->frame, "the tail's answer to the old discriminator");
    renumber(watch, fresh);
    bool followed = tail_settles(watch, true);
    CITE(t, followed ? watch->frame : t->fixture->sent_frame);
    renumber(watch, usual);
    require_tail(watch);
    if (followed)
        PASS(t, "the tail answered to discriminator %u", fresh);
    excuse_if_not_from_routes(t);
    FAIL(t,
         "the tail did not answer to the new discriminator %u within %s, but does to the old one",
         fresh, duration_text(t->patience_ns).s);
}

/* Our head goes on sending, so only the route can be what ends the tail's session. */
static void expect_tail_ends(struct tree_watch *watch, enum bfd_routes routes, const char *after)
{
    struct tester *t = watch->t;
    require_tail(watch);
    if (OVER(t))
        return;
    change_routes(t, routes);
    if (!tail_settles(watch, false)) {
        excuse_if_not_from_routes(t);
        CITE(t, watch->frame);
        FAIL(t, "the tail still answered %s after %s", duration_text(t->patience_ns).s, after);
    }
    CITE(t, t->fixture->sent_frame);
    change_routes(t, BFD_ROUTES_WHOLE);
    require_tail(watch);
    PASS(t, "the tail fell silent after %s, and answered again when that was undone", after);
}

static void judge_withdrawal(struct tree_watch *watch)
{
    expect_tail_ends(watch, BFD_ROUTES_WITHDRAWN, "the route was withdrawn");
}

static void judge_bare_route(struct tree_watch *watch)
{
    expect_tail_ends(watch, BFD_ROUTES_BARE, "the route came without attribute 38");
}

const struct test bgp_p2mp_tests[] = {
    {&rule_bgp_p2mp_head, .run = on_tree, .data = &(struct tree_test){P2MP_TAIL, judge_head}},
    {&rule_bgp_p2mp_new_disc, .run = on_tree,
     .data = &(struct tree_test){P2MP_HEAD, judge_new_discriminator}},
    {&rule_bgp_p2mp_withdrawn, .run = on_tree,
     .data = &(struct tree_test){P2MP_HEAD, judge_withdrawal}},
    {&rule_bgp_p2mp_bare, .run = on_tree, .data = &(struct tree_test){P2MP_HEAD, judge_bare_route}},
    {0},
};
