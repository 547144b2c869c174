/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "data_postdissector.h"

#include "frame_envelope.h"
#include "preferences.h"
#include "reroute_sids.h"
#include "wire/data_packet.h"

enum { DESTINATION_OFFSET = 24, SID_SIZE = 16 };
enum { FLOW_OFFSET = 8, SEQUENCE_OFFSET = 12, SENT_OFFSET = 20 };

static int protocol_id, subtree;
static int hf_sid = -1, hf_position = -1, hf_behavior = -1, hf_fr2 = -1, hf_learnt_in = -1,
           hf_flow = -1, hf_sequence = -1, hf_sent = -1;

static proto_tree *add_subtree(proto_tree *root, tvbuff_t *tvb, int offset, int size,
                               const char *title)
{
    return proto_item_add_subtree(proto_tree_add_protocol_format(root, protocol_id, tvb, offset,
                                                                 size, "%s (evpnprobe)", title),
                                  subtree);
}

static void mark(proto_tree *root, tvbuff_t *tvb, uint32_t frame, const struct ip_addr *address,
                 size_t at, const char *position)
{
    struct known_sid known;
    if (!reroute_sids_find(address, frame, &known))
        return;
    int offset = (int)at;
    proto_tree *tree = add_subtree(root, tvb, offset, SID_SIZE, "Rerouted packet");
    proto_tree_add_item(tree, hf_sid, tvb, offset, SID_SIZE, ENC_NA);
    add_conclusion(tree, hf_position, tvb, offset, SID_SIZE, position);
    if (known.behavior)
        add_conclusion(tree, hf_behavior, tvb, offset, SID_SIZE,
                       srv6_behavior_text(known.behavior, preferences_codepoints()).s);
    if (known.has_fr2)
        proto_tree_add_uint64(tree, hf_fr2, tvb, offset, SID_SIZE, known.fr2);
    if (known.frame)
        proto_item_set_generated(proto_tree_add_uint(tree, hf_learnt_in, tvb, 0, 0, known.frame));
}

static void mark_sids(proto_tree *root, tvbuff_t *tvb, uint32_t frame, const struct layer *ip)
{
    struct srv6_header header;
    const struct layer *srh = layer_srv6(ip, &header);
    if (!srh)
        return;
    mark(root, tvb, frame, &header.ip.dst, ip->offset + DESTINATION_OFFSET, "destination");
    for (size_t i = 0; i < header.srh.segment_count; i++)
        if (!ip_equal(&header.srh.segments[i], &header.ip.dst))
            mark(root, tvb, frame, &header.srh.segments[i],
                 srh->offset + SRH_SEGMENTS_OFFSET + i * SID_SIZE, "segment");
}

static void add_test_payload(proto_tree *root, tvbuff_t *tvb, int offset)
{
    proto_tree *tree = add_subtree(root, tvb, offset, TEST_PAYLOAD_SIZE, "Test payload");
    proto_tree_add_item(tree, hf_flow, tvb, offset + FLOW_OFFSET, 4, ENC_BIG_ENDIAN);
    proto_tree_add_item(tree, hf_sequence, tvb, offset + SEQUENCE_OFFSET, 8, ENC_BIG_ENDIAN);
    proto_tree_add_item(tree, hf_sent, tvb, offset + SENT_OFFSET, 8, ENC_BIG_ENDIAN);
}

static int dissect(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data UNUSED)
{
    struct envelope envelope;
    struct data_packet packet;
    if (!root || !frame_envelope_open(tvb, pinfo, &envelope))
        return 0;
    mark_sids(root, tvb, pinfo->num, envelope.inner);
    if (!data_packet_from_layers(&packet, envelope.inner))
        return 0;
    if (packet.carrier == TUNNEL_SRV6 && packet.carrier_layer != envelope.inner)
        mark_sids(root, tvb, pinfo->num, packet.carrier_layer);
    if (!packet.is_test)
        return 0;
    add_test_payload(root, tvb, (int)packet.body.offset + UDP_HEADER_SIZE);
    return (int)tvb_captured_length(tvb);
}

void data_postdissector_register(int protocol)
{
    static hf_register_info fields[] = {
        FIELD(hf_sid, "Reroute SID", "reroute.sid", FT_IPv6, BASE_NONE, NULL, NULL),
        FIELD(hf_position, "Position", "reroute.position", FT_STRING, BASE_NONE, NULL,
              "destination or segment"),
        FIELD(hf_behavior, "Behavior", "reroute.behavior", FT_STRING, BASE_NONE, NULL, NULL),
        FIELD(hf_fr2, "Arg.FR2", "reroute.fr2", FT_UINT64, BASE_DEC, NULL, NULL),
        FIELD(hf_learnt_in, "Advertised in", "reroute.advertised_in", FT_FRAMENUM, BASE_NONE, NULL,
              NULL),
        FIELD(hf_flow, "Flow", "test.flow", FT_UINT32, BASE_DEC, NULL, NULL),
        FIELD(hf_sequence, "Sequence number", "test.sequence", FT_UINT64, BASE_DEC, NULL, NULL),
        FIELD(hf_sent, "Sent, in nanoseconds", "test.sent_ns", FT_INT64, BASE_DEC, NULL,
              "By the sender's clock"),
    };
    protocol_id = protocol;
    subtree = register_subtree();
    proto_register_field_array(protocol, fields, COUNT_OF(fields));
    reroute_sids_register();
    register_postdissector(register_dissector(PROTOCOL_NAME ".data", dissect, protocol));
}
