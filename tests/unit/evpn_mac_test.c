/* MAC mobility between emulated PEs (RFC 7432 section 15). */
#include "base/duration.h"
#include "lab/lab.h"
#include "unit.h"

static const struct mac_addr host = {{0x00, 0x00, 0x5e, 0x00, 0x53, 0x77}};

struct rig {
    struct profile *profile;
    struct lab *lab;
    struct attachment *low, *high; /* single-homed circuits of pe1 and pe2 */
};

static void settle(const struct rig *rig)
{
    loop_run_until(rig->lab->loop, rig->lab->loop->now_ns + 10 * SECOND);
}

static struct attachment *single_homed(const struct lab *lab, enum place place)
{
    const struct node *node = lab->ours.nodes;
    while (!node->evpn || node->egress->place != place)
        node++;
    struct attachment *attachment = node->evpn->instances[0].attachments;
    while (attachment->segment)
        attachment = attachment->next;
    return attachment;
}

static struct rig open_rig(void)
{
    struct error error;
    struct rig rig = {.profile = profile_of("version: 1\negress: {encap: vxlan, dut: plr}")};
    rig.lab = lab_open(rig.profile, &(struct lab_options){.simulated = true}, &error);
    rig.low = single_homed(rig.lab, PLACE_PE1);
    rig.high = single_homed(rig.lab, PLACE_PE2);
    settle(&rig);
    return rig;
}

static void close_rig(struct rig *rig)
{
    lab_close(rig->lab);
    profile_free(rig->profile);
}

TEST(of_two_first_claims_the_higher_address_withdraws)
{
    struct rig rig = open_rig();
    evpn_learn_mac(rig.low, &host);
    evpn_learn_mac(rig.high, &host);
    settle(&rig);
    CHECK(evpn_find_mac(rig.low->instance, &host));
    CHECK(!evpn_find_mac(rig.high->instance, &host));
    close_rig(&rig);
}

TEST(a_mac_still_moves_when_its_sequence_number_wraps)
{
    struct rig rig = open_rig();
    evpn_learn_mac(rig.low, &host);
    struct local_mac *local = evpn_find_mac(rig.low->instance, &host);
    local->sequence = UINT32_MAX;
    evpn_advertise_mac(local, true);
    settle(&rig);
    evpn_learn_mac(rig.high, &host);
    settle(&rig);
    CHECK(!evpn_find_mac(rig.low->instance, &host));
    local = evpn_find_mac(rig.high->instance, &host);
    CHECK(local && local->sequence == 0);
    close_rig(&rig);
}
