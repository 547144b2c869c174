/* The rules on one BFD Control packet. */
#include "base/duration.h"
#include "judge/bfd_observer.h"

bool bfd_judge_packet(struct findings *findings, const struct bfd_frame *frame)
{
    const struct bfd_control *bfd = &frame->bfd;
    if (frame->bfd_size < BFD_HEADER_SIZE) {
        findings_report(findings, &rule_length, true,
                        "packet size: expected at least 24 bytes, got %zu", frame->bfd_size);
        return false;
    }
    JUDGE(findings, &rule_version, bfd->version == BFD_VERSION, "version: expected 1, got %u",
          bfd->version);
    if (bfd->version != BFD_VERSION)
        return false;

    unsigned length =
        BFD_HEADER_SIZE + (bfd->authenticated ? (unsigned)max_i64(bfd->auth.length, 2) : 0);
    JUDGE(findings, &rule_length, bfd->length == length && length <= frame->bfd_size,
          "Length: expected %u, got %u, in a payload of %zu bytes", length, bfd->length,
          frame->bfd_size);
    const struct bfd_auth_section *auth = &bfd->auth;
    if (auth->present && auth->sequenced)
        JUDGE(findings, &rule_auth_section,
              auth->length == 8 + bfd_auth_longest_key(auth->type) && auth->reserved == 0,
              "%s section: expected length %zu and reserved 0, got %u and %u",
              bfd_auth_name(auth->type).s, 8 + bfd_auth_longest_key(auth->type), auth->length,
              auth->reserved);
    JUDGE(findings, &rule_detect_mult, bfd->detect_mult != 0, "Detect Mult: expected 1-255, got 0");
    JUDGE(findings, &rule_multipoint_bit, !bfd->multipoint, "M bit: expected 0, got 1");
    JUDGE(findings, &rule_my_disc, bfd->my_disc != 0, "My Discriminator: expected nonzero, got 0");
    JUDGE(findings, &rule_poll_and_final, !(bfd->poll && bfd->final),
          "Poll and Final are both set");
    const char *state = bfd_state_name(bfd->state);
    if (bfd->state >= BFD_INIT)
        JUDGE(findings, &rule_your_disc, bfd->your_disc != 0,
              "Your Discriminator in state %s: expected nonzero, got 0", state);
    if (bfd->state != BFD_UP) {
        JUDGE(findings, &rule_demand_bit, !bfd->demand, "D bit in state %s: expected 0, got 1",
              state);
        /* A multipoint head answers a tail with the tree's interval (RFC 8563 section 6.3.3). */
        if (!bfd->final || frame->udp.dst_port != BFD_MULTIHOP_PORT)
            JUDGE(findings, &rule_slow_advertised, bfd->desired_tx_us >= BFD_SLOW_INTERVAL_US,
                  "Desired Min TX in state %s: expected at least 1 s, got %s", state,
                  duration_text(from_us(bfd->desired_tx_us)).s);
    }
    return true;
}
