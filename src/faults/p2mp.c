/* Faults of the reference PE as a multipoint head or tail. */
#include "faults/table.h"
#include "node/p2mp/tails.h"

enum {
    ON_TREE = 1,
    ON_TREE_NOT_UP = 2,
    TO_TAIL = 4,
    ANSWER = 8,
    NOTIFICATION = 16,
};

/* What happens to the sent frames of some kinds. */
struct frame_change {
    unsigned kinds;
    const char *sets; /* for fault_set_fields */
    void (*edit)(struct p2mp_tree *tree, struct bfd_frame *frame);
    bool loses;
};

/* A waiting time becomes these percentages of the one drawn and of its nominal length. */
struct wait_change {
    enum p2mp_wait wait;
    int drawn_percent;
    int nominal_percent;
};

static unsigned kind_of(const struct p2mp_tree *tree, const struct bfd_control *bfd)
{
    if (tree->config.role == P2MP_TAIL)
        return bfd->final ? ANSWER : NOTIFICATION;
    if (!bfd->multipoint)
        return TO_TAIL;
    return bfd->state == BFD_UP ? ON_TREE : ON_TREE | ON_TREE_NOT_UP;
}

static bool change_frame(struct p2mp_tree *tree, struct bfd_frame *frame)
{
    const struct frame_change *change = tree->service->options.seams.context;
    if (!(kind_of(tree, &frame->bfd) & change->kinds))
        return true;
    if (change->sets)
        fault_set_fields(change->sets, &tree->config.path, frame);
    if (change->edit)
        change->edit(tree, frame);
    return !change->loses;
}

static int64_t change_wait(const void *context, enum p2mp_wait wait, int64_t drawn_ns,
                           int64_t nominal_ns)
{
    const struct wait_change *change = context;
    if (change->wait != wait)
        return drawn_ns;
    return drawn_ns / 100 * change->drawn_percent + nominal_ns / 100 * change->nominal_percent;
}

#define ON_RECEIVE(name)                                                                           \
    static void name(UNUSED struct p2mp_service *service, struct p2mp_tree *tree,                  \
                     struct bfd_frame *frame)

static void name_itself(UNUSED struct p2mp_tree *tree, struct bfd_frame *frame)
{
    frame->bfd.your_disc = frame->bfd.my_disc;
}

static void change_disc(struct p2mp_tree *tree, struct bfd_frame *frame)
{
    int64_t *sent = fault_state(tree);
    frame->bfd.my_disc += (*sent)++ % 10 == 9;
}

static void change_source(struct p2mp_tree *tree, struct bfd_frame *frame)
{
    int64_t *sent = fault_state(tree);
    if ((*sent)++ % 10 == 9)
        frame->ip.src = ip_add(frame->ip.src, 64);
}

static void change_tail_disc(struct p2mp_tree *tree, struct bfd_frame *frame)
{
    int64_t *sent = fault_state(tree);
    frame->bfd.my_disc += (uint32_t)((*sent)++ % 2);
}

static void hide_change(struct p2mp_tree *tree, struct bfd_frame *frame)
{
    frame->bfd.poll &= tree->config.mode >= P2MP_MULTIPOINT_POLL;
}

static void misaddress_group(UNUSED struct p2mp_tree *tree, struct bfd_frame *frame)
{
    if (frame->encap == ENCAP_VXLAN)
        frame->link.dst.bytes[5] ^= 1;
}

static void misaddress_ip_form(struct p2mp_tree *tree, struct bfd_frame *frame)
{
    if (tree->config.path.form == FORM_IP)
        frame->ip.dst = tree->config.route.dst;
}

static void drop_source_tlv(UNUSED struct p2mp_tree *tree, struct bfd_frame *frame)
{
    frame->has_source_tlv = false;
}

static void poll_twice(struct p2mp_tree *tree, struct bfd_frame *frame)
{
    if (frame->bfd.poll)
        p2mp_tree_inject(tree, frame);
}

static void show_tail_down(struct p2mp_tree *tree, struct bfd_frame *frame)
{
    if (tree->service->loop->now_ns < *fault_state(tree))
        frame->bfd.state = BFD_DOWN;
}

ON_RECEIVE(note_notification)
{
    if (tree && tree->config.role == P2MP_HEAD && frame->bfd.poll)
        *fault_state(tree) = service->loop->now_ns + 2 * from_us(tree->head.timers.desired_tx_us);
}

static void copy_to_first_tail(struct p2mp_tree *tree, struct bfd_frame *frame)
{
    const struct p2mp_report *report = tree->reports[0];
    struct bfd_frame copy;
    if (!report->client.remote_disc)
        return;
    p2mp_tree_unicast(tree, &tree->config.route.src, &report->ip, &report->mac, &copy);
    copy.bfd = frame->bfd;
    copy.bfd.multipoint = copy.bfd.poll = false;
    copy.bfd.your_disc = report->client.remote_disc;
    p2mp_tree_inject(tree, &copy);
}

ON_RECEIVE(select_tail_by_disc)
{
    for (size_t i = 0; tree && i < tree->report_count; i++) {
        if (tree->reports[i]->client.remote_disc == frame->bfd.my_disc) {
            frame->ip.src = tree->reports[i]->ip;
            return;
        }
    }
}

/* Gives a unicast packet that names no session to the latest one that its addresses fit. */
ON_RECEIVE(guess_session)
{
    for (struct p2mp_tree *each = service->trees;
         !tree && frame->udp.dst_port == BFD_MULTIHOP_PORT &&
         each < service->trees + service->count;
         each++) {
        for (size_t i = 0; i < each->report_count; i++)
            if (frame->bfd.poll && frame->bfd.state == BFD_DOWN &&
                ip_equal(&each->reports[i]->ip, &frame->ip.src))
                frame->bfd.your_disc = each->head.disc;
        for (const struct p2mp_source *source = each->sources; source; source = source->next)
            if (source->disc == frame->bfd.my_disc && ip_equal(&source->ip, &frame->ip.src))
                frame->bfd.your_disc = source->members[0].tail.disc;
    }
}

/* The session that our tails have had longest, or NULL. */
static struct p2mp_source *first_source(struct p2mp_tree *tree)
{
    struct p2mp_source *source = tree ? tree->sources : NULL;
    while (source && source->next)
        source = source->next;
    return source;
}

ON_RECEIVE(ignore_source)
{
    if (first_source(tree) && frame->bfd.multipoint)
        frame->ip.src = first_source(tree)->ip;
}

ON_RECEIVE(ignore_disc)
{
    if (first_source(tree) && frame->bfd.multipoint)
        frame->bfd.my_disc = first_source(tree)->disc;
}

/* Lets a packet from another tunnel count for this tree's session with the same head. */
static void take_from_any_tunnel(struct p2mp_tree *tree, const struct bfd_frame *frame)
{
    for (struct p2mp_source *source = tree->sources; source; source = source->next)
        if (frame->bfd.multipoint && !p2mp_tree_tunnels(tree, frame) &&
            source->disc == frame->bfd.my_disc && ip_equal(&source->ip, &frame->ip.src))
            p2mp_tail_receive(&source->members[0].tail, &frame->bfd, tree->service->loop->now_ns);
}

ON_RECEIVE(ignore_tunnel)
{
    uint32_t carried = frame->encap == ENCAP_MPLS
                           ? mpls_label_at(&frame->labels, mpls_find_roles(&frame->labels).last)
                           : frame->vxlan.vni;
    for (tree = service->trees; tree < service->trees + service->count; tree++)
        if (!frame->has_inner || carried == tree->config.path.remote.service)
            take_from_any_tunnel(tree, frame);
}

ON_RECEIVE(take_all_as_up)
{
    if (first_source(tree) && frame->bfd.multipoint && frame->bfd.state <= BFD_DOWN)
        frame->bfd.state = BFD_UP;
}

ON_RECEIVE(keep_first_timers)
{
    if (first_source(tree) && frame->bfd.multipoint) {
        frame->bfd.desired_tx_us = tree->config.timers.desired_tx_us;
        frame->bfd.detect_mult = tree->config.timers.detect_mult;
    }
}

ON_RECEIVE(ignore_min_rx_zero)
{
    if (first_source(tree) && !frame->bfd.required_rx_us)
        frame->bfd.required_rx_us = tree->config.timers.required_rx_us;
}

ON_RECEIVE(never_silent)
{
    if (first_source(tree) && frame->bfd.multipoint)
        first_source(tree)->members[0].tail.silent = false;
}

ON_RECEIVE(forget_unicast)
{
    if (first_source(tree) && frame->bfd.multipoint)
        first_source(tree)->members[0].tail.unicast_received = false;
}

ON_RECEIVE(ignore_final)
{
    if (first_source(tree))
        frame->bfd.final = false;
}

/* Sends a packet of its own for each one from the head. */
static void send_extra_packet(struct p2mp_tree *tree, const struct bfd_frame *frame,
                              bool as_notification)
{
    const struct p2mp_source *source = first_source(tree);
    if (!source || !frame->bfd.multipoint || tree->config.silent ||
        source->members[0].tail.state != BFD_UP)
        return;
    struct bfd_control packet = p2mp_tail_packet(&source->members[0].tail);
    struct bfd_frame extra;
    if (as_notification) {
        packet.state = BFD_DOWN;
        packet.poll = true;
    }
    p2mp_member_frame(&source->members[0], &packet, &extra);
    p2mp_tree_inject(tree, &extra);
}

ON_RECEIVE(send_while_up)
{
    send_extra_packet(tree, frame, false);
}

ON_RECEIVE(notify_until_final)
{
    const struct p2mp_source *source = first_source(tree);
    if (!source)
        return;
    int64_t *is_notifying = fault_state(tree);
    if (frame->bfd.final || frame->bfd.state != BFD_UP)
        *is_notifying = 0;
    else if (source->members[0].tail.notify_ns != NEVER)
        *is_notifying = 1;
    if (*is_notifying)
        send_extra_packet(tree, frame, true);
}

#define SENDS(which, ...)                                                                          \
    .p2mp.seams.on_send = change_frame,                                                            \
    .p2mp.seams.context = (&(const struct frame_change){.kinds = (which), __VA_ARGS__})
#define WAITS(which, drawn, nominal)                                                               \
    .p2mp.seams.on_wait = change_wait,                                                             \
    .p2mp.seams.context = (&(const struct wait_change){WAIT_##which, (drawn), (nominal)})
#define RECEIVES(handler) .p2mp.seams.on_receive = (handler)
#define IN_EACH_MODE(paths)                                                                        \
    " p2mp.cut-notify-" paths " p2mp.cut-multipoint-poll-" paths " p2mp.cut-composite-poll-" paths

static const struct fault faults[] = {
    FAULT("head-zero-mult", "p2mp.head-packet", "As head, starts with Detect Mult 0.",
          SENDS(ON_TREE_NOT_UP, .sets = "multiplier=0")),
    FAULT("head-no-m-bit", "p2mp.head-multipoint-bit", "As head, leaves the M bit clear.",
          SENDS(ON_TREE, .sets = "multipoint=0")),
    FAULT("head-no-d-bit", "p2mp.head-demand-bit", "As head, leaves the D bit clear.",
          SENDS(ON_TREE, .sets = "demand=0")),
    FAULT("head-names-itself", "p2mp.head-your-discriminator",
          "As head, sends its discriminator as Your Discriminator.",
          SENDS(ON_TREE, .edit = name_itself)),
    FAULT("head-starts-in-init", "p2mp.head-no-init", "As head, starts in Init.",
          SENDS(ON_TREE_NOT_UP, .sets = "state=init")),
    FAULT("head-offers-echo", "p2mp.head-echo-interval", "As head, offers to loop echo packets.",
          SENDS(ON_TREE, .sets = "echo-interval=50ms")),
    FAULT("head-changes-discriminator", "p2mp.head-discriminator-stable",
          "As head, sends every tenth packet with another discriminator.",
          SENDS(ON_TREE, .edit = change_disc)),
    FAULT("head-changes-source", "p2mp.head-source-stable",
          "As head, sends every tenth packet from another address.",
          SENDS(ON_TREE, .edit = change_source)),
    FAULT("head-listens-while-down", "p2mp.head-down-min-rx",
          "As head, invites packets while it starts.",
          SENDS(ON_TREE_NOT_UP, .sets = "rx-interval=1s")),
    FAULT("head-silences-tails", "p2mp.head-min-rx",
          "As head, sends Required Min RX 0 in every mode.",
          SENDS(ON_TREE, .sets = "rx-interval=0s")),
    FAULT("head-changes-unannounced", "p2mp.head-timer-change",
          "As head, changes its interval without the P bit.", SENDS(ON_TREE, .edit = hide_change)),
    FAULT("head-low-source-port", "p2mp.head-encapsulation", "As head, sends from UDP port 4000.",
          SENDS(ON_TREE, .sets = "src-port=4000")),
    FAULT("head-wrong-group-mac", "p2mp.head-group-mac",
          "As head, sends to the MAC address of another group.",
          SENDS(ON_TREE, .edit = misaddress_group)),
    FAULT("head-routable-destination", "p2mp.head-ip-form",
          "As head, sends the IP form to a tail's own address.",
          SENDS(ON_TREE, .edit = misaddress_ip_form)),
    FAULT("head-no-source-tlv", "p2mp.head-non-ip-form",
          "As head, leaves out the Source Address TLV.", SENDS(ON_TREE, .edit = drop_source_tlv)),
    FAULT("head-too-fast", "p2mp.head-not-faster", "As head, sends at twice its rate.",
          WAITS(HEAD_INTERVAL, 50, 0)),
    FAULT("head-too-slow", "p2mp.head-not-slower", "As head, sends 40% late.",
          WAITS(HEAD_INTERVAL, 140, 0)),
    FAULT("head-no-jitter", "p2mp.head-jitter", "As head, sends at a fixed interval.",
          WAITS(HEAD_INTERVAL, 0, 88)),
    FAULT("head-noise-for-jitter", "p2mp.head-jitter",
          "As head, has no jitter, and sends each packet up to 5% late.",
          WAITS(HEAD_INTERVAL, 20, 85)),
    FAULT("head-never-answers", "p2mp.head-final", "As head, sends nothing to a tail.",
          SENDS(TO_TAIL, .loses = true)),
    FAULT("head-client-own-mult", "p2mp.head-client-fields",
          "As head, sends tails another multiplier.", SENDS(TO_TAIL, .sets = "multiplier=9")),
    FAULT("head-selects-by-discriminator", "p2mp.head-tells-tails-apart",
          "As head, tells tails apart by My Discriminator.", RECEIVES(select_tail_by_disc)),
    FAULT("head-follows-tail-down", "p2mp.head-stays-up",
          "As head, says Down to all when one tail does.", SENDS(ON_TREE, .edit = show_tail_down),
          RECEIVES(note_notification)),
    FAULT("head-periodic-unicast", "p2mp.head-no-periodic-unicast",
          "As head, sends each packet to a tail by unicast too.",
          SENDS(ON_TREE, .edit = copy_to_first_tail)),
    FAULT("head-polls-twice", "p2mp.head-poll-rate", "As head, sends each multipoint Poll twice.",
          SENDS(ON_TREE, .edit = poll_twice)),
    FAULT("head-no-unicast-poll", "p2mp.head-unicast-poll",
          "As head, never sets Poll in a unicast packet.",
          SENDS(TO_TAIL, .sets = "final=1 poll=0")),
    FAULT("head-polls-too-fast", "p2mp.head-unicast-poll-rate",
          "As head, polls a tail at three times its rate.", WAITS(CLIENT_POLL, 33, 0)),
    FAULT("p2mp-selects-by-address",
          "p2mp.head-unknown-discriminator p2mp.tail-unknown-discriminator "
          "p2mp.notification-outlasts-wrong-final",
          "Takes a unicast packet whatever its Your Discriminator.", RECEIVES(guess_session)),

    FAULT("tail-sets-d-bit", "p2mp.tail-packet", "As tail, sets the D bit.",
          SENDS(ANSWER | NOTIFICATION, .sets = "demand=1")),
    FAULT("tail-forgets-head", "p2mp.tail-your-discriminator",
          "As tail, notifies with Your Discriminator 0.",
          SENDS(NOTIFICATION, .sets = "your-disc=0")),
    FAULT("tail-changes-discriminator", "p2mp.tail-discriminator-stable",
          "As tail, sends every other Final with another discriminator.",
          SENDS(ANSWER, .edit = change_tail_disc)),
    FAULT("tail-stays-down", "p2mp.tail-up", "As tail, always answers Down.",
          SENDS(ANSWER, .sets = "state=down")),
    FAULT("tail-ignores-state", "p2mp.tail-follows-down p2mp.tail-follows-admin-down",
          "As tail, takes Down and AdminDown for Up.", RECEIVES(take_all_as_up)),
    FAULT("tail-takes-init", "p2mp.tail-ignores-init", "As tail, takes a head's Init packet.",
          .p2mp.waived = P2MP_INIT),
    FAULT("tail-takes-your-discriminator", "p2mp.tail-discards-your-discriminator",
          "As tail, takes the M bit with any Your Discriminator.",
          .p2mp.waived = P2MP_YOUR_DISC_SET),
    FAULT("tail-takes-malformed", "p2mp.tail-discards-malformed",
          "As tail, checks neither version nor length.", .p2mp.waived = P2MP_MALFORMED),
    FAULT("tail-ignores-source", "p2mp.tail-selects-by-source",
          "As tail, selects the session without the source address.", RECEIVES(ignore_source)),
    FAULT("tail-ignores-discriminator", "p2mp.tail-selects-by-discriminator",
          "As tail, selects the session without My Discriminator.", RECEIVES(ignore_disc)),
    FAULT("tail-ignores-tree", "p2mp.tail-selects-by-tree",
          "As tail, selects the session by the VNI or BUM label, without the group or LSP.",
          RECEIVES(ignore_tunnel)),
    FAULT("tail-takes-any-service", "p2mp.tail-unknown-service",
          "As tail, does not check the VNI or BUM label.", .p2mp.waived = P2MP_OTHER_SERVICE),
    FAULT("tail-detects-late", "p2mp.tail-detection-time",
          "As tail, waits a third longer than the detection time.", WAITS(DETECTION, 133, 0)),
    FAULT("tail-detects-early", "p2mp.tail-detection-time",
          "As tail, waits only two thirds of the detection time.", WAITS(DETECTION, 67, 0)),
    FAULT("tail-uses-own-timers", "p2mp.tail-detection-follows-head",
          "As tail, times the head by its own settings.", RECEIVES(keep_first_timers)),
    FAULT("tail-sends-while-up",
          "p2mp.tail-quiet-while-up" IN_EACH_MODE("forward") IN_EACH_MODE("reverse")
              IN_EACH_MODE("forward-reverse"),
          "As tail, sends periodic packets while Up.", RECEIVES(send_while_up)),
    FAULT("tail-never-silent", "p2mp.tail-silent", "As tail, speaks although set to be silent.",
          RECEIVES(never_silent)),
    FAULT("tail-ignores-min-rx-zero", "p2mp.tail-min-rx-zero-poll p2mp.tail-min-rx-zero-failure",
          "As tail, speaks to a head that asks for silence.", RECEIVES(ignore_min_rx_zero)),
    FAULT("tail-never-answers", "p2mp.tail-answers-poll", "As tail, answers no Poll.",
          SENDS(ANSWER, .loses = true)),
    FAULT("tail-answers-at-once", "p2mp.tail-poll-delay",
          "As tail, answers a multipoint Poll without a wait.", WAITS(MULTIPOINT_ANSWER, 0, 0)),
    FAULT("tail-delays-unicast-answer", "p2mp.tail-unicast-poll",
          "As tail, waits before it answers a unicast Poll.", WAITS(UNICAST_ANSWER, 0, 45)),
    FAULT("tail-forgets-unicast", "p2mp.tail-unicast-min-rx",
          "As tail, forgets that it was polled by unicast.", RECEIVES(forget_unicast)),
    FAULT("tail-never-notifies",
          "p2mp.notification" IN_EACH_MODE("tree") IN_EACH_MODE("tree-forward")
              IN_EACH_MODE("tree-reverse") IN_EACH_MODE("tree-forward-reverse"),
          "As tail, never reports a failure.", SENDS(NOTIFICATION, .loses = true)),
    FAULT("tail-notifies-at-once", "p2mp.notification-delay",
          "As tail, reports a failure without a wait.", WAITS(FIRST_NOTIFICATION, 0, 0)),
    FAULT("tail-notifies-without-poll", "p2mp.notification-fields",
          "As tail, leaves Poll clear in a notification.", SENDS(NOTIFICATION, .sets = "poll=0")),
    FAULT("tail-notifies-single-hop", "p2mp.notification-fields",
          "As tail, notifies to UDP port 3784.", SENDS(NOTIFICATION, .sets = "dst-port=3784")),
    FAULT("tail-no-burst", "p2mp.notification-burst",
          "As tail, spaces its first notifications too.", WAITS(BURST, 0, 9000)),
    FAULT("tail-notifies-too-often", "p2mp.notification-rate", "As tail, notifies twice a second.",
          WAITS(NEXT_NOTIFICATION, 50, 0)),
    FAULT("tail-no-jitter", "p2mp.notification-jitter", "As tail, notifies exactly once a second.",
          WAITS(NEXT_NOTIFICATION, 0, 100)),
    FAULT("tail-noise-for-jitter", "p2mp.notification-jitter",
          "As tail, has no jitter, and sends each notification up to 7% late.",
          WAITS(NEXT_NOTIFICATION, 30, 77)),
    FAULT("tail-ignores-final", "p2mp.notification-ends-on-final",
          "As tail, goes on notifying after a Final.", RECEIVES(ignore_final)),
    FAULT("tail-ignores-recovery", "p2mp.notification-ends-on-recovery",
          "As tail, goes on notifying until a Final, whatever the tree does.",
          RECEIVES(notify_until_final)),
};

const struct fault_list p2mp_faults = {"p2mp", faults, COUNT_OF(faults)};
