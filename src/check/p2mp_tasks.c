/* The device's part in a multipoint tree. */
#include "base/duration.h"
#include "check/protocol.h"
#include "profile/p2mp_entry.h"

static void describe_tunnel(struct tasks *tasks, const struct p2mp_config *tree, bool is_head)
{
    static const char *const forms[] = {"the BUM label, GAL, ACH and an Ethernet frame",
                                        "IP and UDP (RFC 9780 section 3.1)",
                                        "GAL and ACH, without IP (RFC 9780 section 3.2)"};
    const struct bfd_path *path = &tree->path;
    if (path->encap == ENCAP_VXLAN) {
        task_text(tasks, is_head ? "group to send to" : "group to join", ip_text(&path->remote.ip));
        task_value(tasks, "VNI", "%u", path->remote.service);
    } else {
        task_value(tasks, is_head ? "P2MP LSP label out" : "P2MP LSP label in", "%u",
                   is_head ? path->remote.transport_labels[0] : tree->tail_lsp_label);
        task_value(tasks, "behind that label", "%s", forms[path->form]);
        if (path->form == FORM_EVPN)
            task_value(tasks, "BUM label", "%u, assigned by the head", path->remote.service);
    }
    if (path->remote.esi_label)
        task_value(tasks, "ESI label", "%u", path->remote.esi_label);
    if (path->entropy_label)
        task_value(tasks, "entropy label", "%u", path->entropy_label);
    if (tree->return_label)
        task_range(tasks, "label of tails' reports", tree->return_label,
                   tree->return_label + (uint32_t)tree->tail_count - 1);
    if (path->form == FORM_EVPN)
        bfd_tasks_codepoints(tasks, path->encap == ENCAP_VXLAN, false, true);
}

static void describe_timers(struct tasks *tasks, const struct p2mp_config *tree, bool is_head)
{
    task_text(tasks, "head's interval", duration_text(from_us(tree->timers.desired_tx_us)));
    task_value(tasks, "head's multiplier", "%u", tree->timers.detect_mult);
    if (is_head && tree->mode != P2MP_NONE)
        task_text(tasks, "receive interval", duration_text(from_us(tree->timers.required_rx_us)));
    if (is_head && tree->mode >= P2MP_MULTIPOINT_POLL)
        task_text(tasks, "poll interval", duration_text(tree->poll_interval_ns));
    if (tree->change_after_ns != NEVER)
        task_value(tasks, "later interval", "%s, after %s",
                   duration_text(from_us(tree->changed_tx_us)).s,
                   duration_text(tree->change_after_ns).s);
}

static void describe_tree(struct tasks *tasks, const struct device_part *part)
{
    static const char *const modes[] = {
        "none: the head does not hear from its tails", "a tail notifies the head of a failure",
        "the head polls down the tree",
        "the head polls down the tree, and single tails by unicast"};
    if (!device_part_is(part, "p2mp") || !wiring_is_external(tasks->wiring, part->link))
        return;
    const struct p2mp_config *tree = &tasks->device->trees[part->index];
    bool is_head = tree->role == P2MP_HEAD;
    struct ip_addr first = p2mp_tail_address(tree, 0);
    struct ip_addr last = p2mp_tail_address(tree, tree->tail_count - 1);
    task_add(tasks, "p2mp", "Be %s of multipoint BFD over %s (%s)",
             is_head        ? "the head"
             : tree->silent ? "a silent tail"
                            : "an active tail",
             tree->path.encap == ENCAP_VXLAN ? "VXLAN" : "MPLS", tree->name);
    task_text(tasks, "head", ip_text(&tree->path.local.ip));
    task_span(tasks, tree->tail_count > 1 ? "tails" : "tail", ip_text(&first), ip_text(&last));
    task_link(tasks, part);
    task_value(tasks, "tail tracking", "%s", modes[tree->mode]);
    describe_timers(tasks, tree, is_head);
    if (tree->head_disc)
        task_value(tasks, "head's discriminator", "%u", tree->head_disc);
    else if (!is_head)
        task_value(tasks, "head's discriminator",
                   "random; set 'head-discriminator' if the device must be told");
    if (tree->tail_disc)
        task_range(tasks, "tail's discriminator", tree->tail_disc,
                   tree->tail_disc + (uint32_t)tree->tail_count - 1);
    describe_tunnel(tasks, tree, is_head);
}

const struct check_protocol p2mp_check_protocol = {.describe_part = describe_tree};
