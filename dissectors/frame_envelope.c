/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "frame_envelope.h"

#include <wiretap/wtap.h>

#include "preferences.h"

static bool open_envelope(const wtap_rec *record, struct cursor frame, struct envelope *envelope)
{
    static const struct {
        int encapsulation;
        enum link_type type;
    } links[] = {
        {WTAP_ENCAP_ETHERNET, LINK_ETHERNET}, {WTAP_ENCAP_SLL, LINK_COOKED},
        {WTAP_ENCAP_SLL2, LINK_COOKED_V2},    {WTAP_ENCAP_RAW_IP, LINK_RAW_IP},
        {WTAP_ENCAP_RAW_IP4, LINK_IPV4},      {WTAP_ENCAP_RAW_IP6, LINK_IPV6},
        {WTAP_ENCAP_NULL, LINK_NULL},         {WTAP_ENCAP_LOOP, LINK_LOOPBACK},
        {WTAP_ENCAP_CHDLC, LINK_CISCO_HDLC},  {WTAP_ENCAP_CHDLC_WITH_PHDR, LINK_CISCO_HDLC},
    };
    if (record->rec_type != REC_TYPE_PACKET)
        return false;
    for (size_t i = 0; i < COUNT_OF(links); i++)
        if (links[i].encapsulation == record->rec_header.packet_header.pkt_encap)
            return envelope_open(envelope, frame, links[i].type, preferences_codepoints());
    return false;
}

bool frame_envelope_open(tvbuff_t *tvb, const packet_info *pinfo, struct envelope *envelope)
{
    guint captured = tvb_captured_length(tvb);
    if (captured == 0)
        return false;
    const uint8_t *bytes = tvb_get_ptr(tvb, 0, (int)captured);
    return open_envelope(pinfo->rec, cursor_over(bytes, captured, tvb_reported_length(tvb)),
                         envelope);
}
