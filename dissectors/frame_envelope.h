/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A post-dissector's way from Wireshark's frame to the packet inside its link and mirrors. */
#ifndef EVPNPROBE_DISSECTORS_FRAME_ENVELOPE_H
#define EVPNPROBE_DISSECTORS_FRAME_ENVELOPE_H

#include "common.h"
#include "wire/envelope.h"

bool frame_envelope_open(tvbuff_t *tvb, const packet_info *pinfo, struct envelope *envelope);

#endif
