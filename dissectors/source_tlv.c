/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "source_tlv.h"

#include <epan/afn.h>

enum {
    SOURCE_ADDRESS_TYPE = 0,
    LENGTH_OFFSET = 2,
    VALUE_OFFSET = 4,
    FAMILY_OFFSET = 6,
    ADDRESS_OFFSET = 8
};

static int protocol_id, subtree;
static int hf_type = -1, hf_length = -1, hf_family = -1, hf_ipv4 = -1, hf_ipv6 = -1;

void source_tlv_dissect(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree)
{
    int available = (int)tvb_reported_length(tvb);
    int size = available < ADDRESS_OFFSET ? 0 : VALUE_OFFSET + tvb_get_ntohs(tvb, LENGTH_OFFSET);
    /* Ethernet's padding reads as type 0 with length 0. */
    if (size < ADDRESS_OFFSET || tvb_get_uint8(tvb, 0) != SOURCE_ADDRESS_TYPE) {
        call_data_dissector(tvb, pinfo, tree);
        return;
    }
    proto_item *item = proto_tree_add_protocol_format(
        tree, protocol_id, tvb, 0, MIN(size, available), "Source Address TLV (evpnprobe)");
    proto_tree *tlv = proto_item_add_subtree(item, subtree);
    guint32 family = 0;
    proto_tree_add_item(tlv, hf_type, tvb, 0, 1, ENC_NA);
    proto_tree_add_item(tlv, hf_length, tvb, LENGTH_OFFSET, 2, ENC_BIG_ENDIAN);
    proto_tree_add_item_ret_uint(tlv, hf_family, tvb, FAMILY_OFFSET, 2, ENC_BIG_ENDIAN, &family);
    if (family == AFNUM_INET && size == ADDRESS_OFFSET + FT_IPv4_LEN)
        proto_tree_add_item(tlv, hf_ipv4, tvb, ADDRESS_OFFSET, FT_IPv4_LEN, ENC_BIG_ENDIAN);
    else if (family == AFNUM_INET6 && size == ADDRESS_OFFSET + FT_IPv6_LEN)
        proto_tree_add_item(tlv, hf_ipv6, tvb, ADDRESS_OFFSET, FT_IPv6_LEN, ENC_NA);
}

void source_tlv_register(int protocol)
{
    static const value_string families[] = {{AFNUM_INET, "IPv4"}, {AFNUM_INET6, "IPv6"}, {0, NULL}};
    static hf_register_info fields[] = {
        FIELD(hf_type, "Type", "source_tlv.type", FT_UINT8, BASE_DEC, NULL, NULL),
        FIELD(hf_length, "Length", "source_tlv.length", FT_UINT16, BASE_DEC, NULL, NULL),
        FIELD(hf_family, "Address family", "source_tlv.family", FT_UINT16, BASE_DEC, families,
              NULL),
        FIELD(hf_ipv4, "Head's address", "source_tlv.ipv4", FT_IPv4, BASE_NONE, NULL, NULL),
        FIELD(hf_ipv6, "Head's address", "source_tlv.ipv6", FT_IPv6, BASE_NONE, NULL, NULL),
    };
    protocol_id = protocol;
    subtree = register_subtree();
    proto_register_field_array(protocol, fields, COUNT_OF(fields));
}
