/* Faults of the reference PE as a multipoint head or tail. */
#include "faults/fault.h"
#include "node/p2mp/heads.h"
#include "node/p2mp/tails.h"

enum {
    ON_TREE = 1,
    ON_TREE_NOT_UP = 2,
    TO_TAIL = 4,
    ANSWER = 8,
    NOTIFICATION = 16,
};

struct p2mp_fault {
    /* For the frames of these kinds: fields to set, and whether they are lost. */
    unsigned kinds;
    const char *sets;
    bool loses;
    void (*on_send)(struct p2mp_tree *tree, struct bfd_frame *frame);

    unsigned waives;
    /* The tree is NULL for a unicast packet that names no session. */
    void (*on_receive)(struct p2mp_service *service, struct p2mp_tree *tree,
                       struct bfd_frame *frame);

    /* A waiting time becomes these percentages of the one drawn and of its nominal length. */
    bool bends;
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

static bool send_seam(struct p2mp_tree *tree, struct bfd_frame *frame)
{
    const struct p2mp_fault *fault = tree->service->options.seams.context;
    if (!(kind_of(tree, &frame->bfd) & fault->kinds))
        return true;
    if (fault->sets)
        fault_set_fields(fault->sets, &tree->config.path, frame);
    if (fault->on_send)
        fault->on_send(tree, frame);
    return !fault->loses;
}

static int64_t bend_seam(const void *context, enum p2mp_wait wait, int64_t drawn_ns,
                         int64_t nominal_ns)
{
    const struct p2mp_fault *fault = context;
    if (!fault->bends || fault->wait != wait)
        return drawn_ns;
    return drawn_ns / 100 * fault->drawn_percent + nominal_ns / 100 * fault->nominal_percent;
}

static void install(const struct fault *fault, struct node_options *options)
{
    const struct p2mp_fault *detail = fault->detail;
    options->p2mp.waived |= detail->waives;
    options->p2mp.seams = (struct p2mp_seams){detail->on_receive, send_seam, bend_seam, detail};
}

static void name_itself(UNUSED struct p2mp_tree *tree, struct bfd_frame *frame)
{
    frame->bfd.your_disc = frame->bfd.my_disc;
}

static void change_disc(struct p2mp_tree *tree, struct bfd_frame *frame)
{
    frame->bfd.my_disc += tree->memo++ % 10 == 9;
}

static void change_source(struct p2mp_tree *tree, struct bfd_frame *frame)
{
    if (tree->memo++ % 10 == 9)
        frame->ip.src = ip_add(frame->ip.src, 64);
}

static void change_tail_disc(struct p2mp_tree *tree, struct bfd_frame *frame)
{
    frame->bfd.my_disc += (uint32_t)(tree->memo++ % 2);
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
    if (tree->service->loop->now_ns < tree->memo)
        frame->bfd.state = BFD_DOWN;
}

static void note_notification(struct p2mp_service *service, struct p2mp_tree *tree,
                              struct bfd_frame *frame)
{
    if (tree && tree->config.role == P2MP_HEAD && frame->bfd.poll)
        tree->memo = service->loop->now_ns + 2 * from_us(tree->head.timers.desired_tx_us);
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

static void swallow_poll(UNUSED struct p2mp_tree *tree, struct bfd_frame *frame)
{
    frame->bfd.final = true;
    frame->bfd.poll = false;
}

static void select_tail_by_disc(UNUSED struct p2mp_service *service, struct p2mp_tree *tree,
                                struct bfd_frame *frame)
{
    for (size_t i = 0; tree && i < tree->report_count; i++) {
        if (tree->reports[i]->client.remote_disc == frame->bfd.my_disc) {
            frame->ip.src = tree->reports[i]->ip;
            return;
        }
    }
}

/* Gives a unicast packet that names no session to the latest one that its addresses fit. */
static void guess_session(struct p2mp_service *service, struct p2mp_tree *tree,
                          struct bfd_frame *frame)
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

#define RECEIVING(name)                                                                            \
    static void name(UNUSED struct p2mp_service *service, struct p2mp_tree *tree,                  \
                     struct bfd_frame *frame)

RECEIVING(ignore_source)
{
    if (first_source(tree) && frame->bfd.multipoint)
        frame->ip.src = first_source(tree)->ip;
}

RECEIVING(ignore_disc)
{
    if (first_source(tree) && frame->bfd.multipoint)
        frame->bfd.my_disc = first_source(tree)->disc;
}

RECEIVING(take_all_as_up)
{
    if (first_source(tree) && frame->bfd.multipoint && frame->bfd.state <= BFD_DOWN)
        frame->bfd.state = BFD_UP;
}

RECEIVING(keep_first_timers)
{
    if (first_source(tree) && frame->bfd.multipoint) {
        frame->bfd.desired_tx_us = tree->config.timers.desired_tx_us;
        frame->bfd.detect_mult = tree->config.timers.detect_mult;
    }
}

RECEIVING(ignore_min_rx_zero)
{
    if (first_source(tree) && !frame->bfd.required_rx_us)
        frame->bfd.required_rx_us = tree->config.timers.required_rx_us;
}

RECEIVING(never_silent)
{
    if (first_source(tree) && frame->bfd.multipoint)
        first_source(tree)->members[0].tail.silent = false;
}

RECEIVING(forget_unicast)
{
    if (first_source(tree) && frame->bfd.multipoint)
        first_source(tree)->members[0].tail.unicast_received = false;
}

RECEIVING(ignore_final)
{
    if (first_source(tree))
        frame->bfd.final = false;
}

/* Sends a packet of its own for each one from the head. */
static void chatter(struct p2mp_tree *tree, const struct bfd_frame *frame, bool as_notification)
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

RECEIVING(send_while_up)
{
    chatter(tree, frame, false);
}

RECEIVING(notify_until_final)
{
    const struct p2mp_source *source = first_source(tree);
    if (!source)
        return;
    if (frame->bfd.final || frame->bfd.state != BFD_UP)
        tree->memo = 0;
    else if (source->members[0].tail.notify_ns != NEVER)
        tree->memo = 1;
    if (tree->memo)
        chatter(tree, frame, true);
}

#define FAULT(fault_name, ids, words, ...)                                                         \
    {                                                                                              \
        .name = (fault_name), .trips = (ids), .summary = (words), .install = install,              \
        .detail = &(const struct p2mp_fault)                                                       \
        {                                                                                          \
            __VA_ARGS__                                                                            \
        }                                                                                          \
    }
#define BENDS(which, drawn, nominal)                                                               \
    .bends = true, .wait = WAIT_##which, .drawn_percent = (drawn), .nominal_percent = (nominal)
#define IN_EACH_MODE(paths)                                                                        \
    " p2mp.cut-notify-" paths " p2mp.cut-multipoint-poll-" paths " p2mp.cut-composite-poll-" paths

static const struct fault faults[] = {
    FAULT("head-zero-mult", "p2mp.head-packet", "As head, starts with Detect Mult 0.",
          .kinds = ON_TREE_NOT_UP, .sets = "multiplier=0"),
    FAULT("head-no-m-bit", "p2mp.head-multipoint-bit", "As head, leaves the M bit clear.",
          .kinds = ON_TREE, .sets = "multipoint=0"),
    FAULT("head-no-d-bit", "p2mp.head-demand-bit", "As head, leaves the D bit clear.",
          .kinds = ON_TREE, .sets = "demand=0"),
    FAULT("head-names-itself", "p2mp.head-your-discriminator",
          "As head, sends its discriminator as Your Discriminator.", .kinds = ON_TREE,
          .on_send = name_itself),
    FAULT("head-starts-in-init", "p2mp.head-no-init", "As head, starts in Init.",
          .kinds = ON_TREE_NOT_UP, .sets = "state=init"),
    FAULT("head-offers-echo", "p2mp.head-echo-interval", "As head, offers to loop echo packets.",
          .kinds = ON_TREE, .sets = "echo-interval=50ms"),
    FAULT("head-changes-discriminator", "p2mp.head-discriminator-stable",
          "As head, sends every tenth packet with another discriminator.", .kinds = ON_TREE,
          .on_send = change_disc),
    FAULT("head-changes-source", "p2mp.head-source-stable",
          "As head, sends every tenth packet from another address.", .kinds = ON_TREE,
          .on_send = change_source),
    FAULT("head-listens-while-down", "p2mp.head-down-min-rx",
          "As head, invites packets while it starts.", .kinds = ON_TREE_NOT_UP,
          .sets = "rx-interval=1s"),
    FAULT("head-silences-tails", "p2mp.head-min-rx",
          "As head, sends Required Min RX 0 in every mode.", .kinds = ON_TREE,
          .sets = "rx-interval=0s"),
    FAULT("head-changes-unannounced", "p2mp.head-timer-change",
          "As head, changes its interval without the P bit.", .kinds = ON_TREE,
          .on_send = hide_change),
    FAULT("head-low-source-port", "p2mp.head-encapsulation", "As head, sends from UDP port 4000.",
          .kinds = ON_TREE, .sets = "src-port=4000"),
    FAULT("head-wrong-group-mac", "p2mp.head-group-mac",
          "As head, sends to the MAC address of another group.", .kinds = ON_TREE,
          .on_send = misaddress_group),
    FAULT("head-routable-destination", "p2mp.head-ip-form",
          "As head, sends the IP form to a tail's own address.", .kinds = ON_TREE,
          .on_send = misaddress_ip_form),
    FAULT("head-no-source-tlv", "p2mp.head-non-ip-form",
          "As head, leaves out the Source Address TLV.", .kinds = ON_TREE,
          .on_send = drop_source_tlv),
    FAULT("head-too-fast", "p2mp.head-not-faster", "As head, sends at twice its rate.",
          BENDS(HEAD_INTERVAL, 50, 0)),
    FAULT("head-too-slow", "p2mp.head-not-slower", "As head, sends 40% late.",
          BENDS(HEAD_INTERVAL, 140, 0)),
    FAULT("head-no-jitter", "p2mp.head-jitter", "As head, sends at a fixed interval.",
          BENDS(HEAD_INTERVAL, 0, 88)),
    FAULT("head-never-answers", "p2mp.head-final", "As head, sends nothing to a tail.",
          .kinds = TO_TAIL, .loses = true),
    FAULT("head-client-own-mult", "p2mp.head-client-fields",
          "As head, sends tails another multiplier.", .kinds = TO_TAIL, .sets = "multiplier=9"),
    FAULT("head-selects-by-discriminator", "p2mp.head-tells-tails-apart",
          "As head, tells tails apart by My Discriminator.", .on_receive = select_tail_by_disc),
    FAULT("head-follows-tail-down", "p2mp.head-stays-up",
          "As head, says Down to all when one tail does.", .kinds = ON_TREE,
          .on_send = show_tail_down, .on_receive = note_notification),
    FAULT("head-periodic-unicast", "p2mp.head-no-periodic-unicast",
          "As head, sends each packet to a tail by unicast too.", .kinds = ON_TREE,
          .on_send = copy_to_first_tail),
    FAULT("head-polls-twice", "p2mp.head-poll-rate", "As head, sends each multipoint Poll twice.",
          .kinds = ON_TREE, .on_send = poll_twice),
    FAULT("head-no-unicast-poll", "p2mp.head-unicast-poll",
          "As head, never sets Poll in a unicast packet.", .kinds = TO_TAIL,
          .on_send = swallow_poll),
    FAULT("head-polls-too-fast", "p2mp.head-unicast-poll-rate",
          "As head, polls a tail at three times its rate.", BENDS(CLIENT_POLL, 33, 0)),
    FAULT("p2mp-selects-by-address",
          "p2mp.head-unknown-discriminator p2mp.tail-unknown-discriminator "
          "p2mp.notification-outlasts-wrong-final",
          "Takes a unicast packet whatever its Your Discriminator.", .on_receive = guess_session),

    FAULT("tail-sets-d-bit", "p2mp.tail-packet", "As tail, sets the D bit.",
          .kinds = ANSWER | NOTIFICATION, .sets = "demand=1"),
    FAULT("tail-forgets-head", "p2mp.tail-your-discriminator",
          "As tail, notifies with Your Discriminator 0.", .kinds = NOTIFICATION,
          .sets = "your-disc=0"),
    FAULT("tail-changes-discriminator", "p2mp.tail-discriminator-stable",
          "As tail, sends every other Final with another discriminator.", .kinds = ANSWER,
          .on_send = change_tail_disc),
    FAULT("tail-stays-down", "p2mp.tail-up", "As tail, always answers Down.", .kinds = ANSWER,
          .sets = "state=down"),
    FAULT("tail-ignores-state", "p2mp.tail-follows-down p2mp.tail-follows-admin-down",
          "As tail, takes Down and AdminDown for Up.", .on_receive = take_all_as_up),
    FAULT("tail-takes-init", "p2mp.tail-ignores-init", "As tail, takes a head's Init packet.",
          .waives = P2MP_INIT),
    FAULT("tail-takes-your-discriminator", "p2mp.tail-discards-your-discriminator",
          "As tail, takes the M bit with any Your Discriminator.", .waives = P2MP_YOUR_DISC_SET),
    FAULT("tail-takes-malformed", "p2mp.tail-discards-malformed",
          "As tail, checks neither version nor length.", .waives = P2MP_MALFORMED),
    FAULT("tail-ignores-source", "p2mp.tail-selects-by-source",
          "As tail, selects the session without the source address.", .on_receive = ignore_source),
    FAULT("tail-ignores-discriminator", "p2mp.tail-selects-by-discriminator",
          "As tail, selects the session without My Discriminator.", .on_receive = ignore_disc),
    FAULT("tail-ignores-tree", "p2mp.tail-selects-by-tree",
          "As tail, selects the session without the VNI or BUM label.",
          .waives = P2MP_OTHER_SERVICE),
    FAULT("tail-detects-late", "p2mp.tail-detection-time",
          "As tail, waits a third longer than the detection time.", BENDS(DETECTION, 133, 0)),
    FAULT("tail-detects-early", "p2mp.tail-detection-time",
          "As tail, waits only two thirds of the detection time.", BENDS(DETECTION, 67, 0)),
    FAULT("tail-uses-own-timers", "p2mp.tail-detection-follows-head",
          "As tail, times the head by its own settings.", .on_receive = keep_first_timers),
    FAULT("tail-sends-while-up",
          "p2mp.tail-quiet-while-up" IN_EACH_MODE("forward") IN_EACH_MODE("reverse")
              IN_EACH_MODE("forward-reverse"),
          "As tail, sends periodic packets while Up.", .on_receive = send_while_up),
    FAULT("tail-never-silent", "p2mp.tail-silent", "As tail, speaks although set to be silent.",
          .on_receive = never_silent),
    FAULT("tail-ignores-min-rx-zero", "p2mp.tail-min-rx-zero-poll p2mp.tail-min-rx-zero-failure",
          "As tail, speaks to a head that asks for silence.", .on_receive = ignore_min_rx_zero),
    FAULT("tail-never-answers", "p2mp.tail-answers-poll", "As tail, answers no Poll.",
          .kinds = ANSWER, .loses = true),
    FAULT("tail-answers-at-once", "p2mp.tail-poll-delay",
          "As tail, answers a multipoint Poll without a wait.", BENDS(MULTIPOINT_ANSWER, 0, 0)),
    FAULT("tail-delays-unicast-answer", "p2mp.tail-unicast-poll",
          "As tail, waits before it answers a unicast Poll.", BENDS(UNICAST_ANSWER, 0, 45)),
    FAULT("tail-forgets-unicast", "p2mp.tail-unicast-min-rx",
          "As tail, forgets that it was polled by unicast.", .on_receive = forget_unicast),
    FAULT("tail-never-notifies",
          "p2mp.notification" IN_EACH_MODE("tree") IN_EACH_MODE("tree-forward")
              IN_EACH_MODE("tree-reverse") IN_EACH_MODE("tree-forward-reverse"),
          "As tail, never reports a failure.", .kinds = NOTIFICATION, .loses = true),
    FAULT("tail-notifies-at-once", "p2mp.notification-delay",
          "As tail, reports a failure without a wait.", BENDS(FIRST_NOTIFICATION, 0, 0)),
    FAULT("tail-notifies-without-poll", "p2mp.notification-fields",
          "As tail, leaves Poll clear in a notification.", .kinds = NOTIFICATION, .sets = "poll=0"),
    FAULT("tail-notifies-single-hop", "p2mp.notification-fields",
          "As tail, notifies to UDP port 3784.", .kinds = NOTIFICATION, .sets = "dst-port=3784"),
    FAULT("tail-no-burst", "p2mp.notification-burst",
          "As tail, spaces its first notifications too.", BENDS(BURST, 0, 9000)),
    FAULT("tail-notifies-too-often", "p2mp.notification-rate", "As tail, notifies twice a second.",
          BENDS(NEXT_NOTIFICATION, 50, 0)),
    FAULT("tail-no-jitter", "p2mp.notification-jitter", "As tail, notifies exactly once a second.",
          BENDS(NEXT_NOTIFICATION, 0, 100)),
    FAULT("tail-ignores-final", "p2mp.notification-ends-on-final",
          "As tail, goes on notifying after a Final.", .on_receive = ignore_final),
    FAULT("tail-ignores-recovery", "p2mp.notification-ends-on-recovery",
          "As tail, goes on notifying until a Final, whatever the tree does.",
          .on_receive = notify_until_final),
};

const struct fault_list p2mp_faults = {"p2mp", faults, COUNT_OF(faults)};
