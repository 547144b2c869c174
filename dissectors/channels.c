/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "channels.h"

#include "preferences.h"
#include "source_tlv.h"
#include "wire/bfd.h"
#include "wire/mpls.h"
#include "wire/vxlan.h"

#define ACH_TABLE "pwach.channel_type"

enum { BFD_LENGTH_OFFSET = 3 };

/* Our entry in a dissector table. What it displaces comes back when it moves on. */
struct binding {
    const char *table;
    dissector_handle_t handle;
    dissector_handle_t displaced;
    uint32_t value; /* 0 for none */
};

static struct binding evpn_channel = {.table = ACH_TABLE};
static struct binding vxlan_port = {.table = "udp.port"};
static dissector_handle_t multipoint_handle, ethernet_handle, bfd_handle;

static void move_binding(struct binding *binding, uint32_t value)
{
    if (!binding->handle || value == binding->value)
        return;
    if (binding->displaced)
        dissector_add_uint(binding->table, binding->value, binding->displaced);
    else if (binding->value)
        dissector_delete_uint(binding->table, binding->value, binding->handle);
    binding->value = value;
    binding->displaced = NULL;
    if (!value)
        return;
    binding->displaced = dissector_get_default_uint_handle(binding->table, value);
    dissector_add_uint(binding->table, value, binding->handle);
}

/* EVPN BFD section 7.1.1: the payload is an Ethernet frame. */
static int dissect_evpn_channel(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree,
                                void *data UNUSED)
{
    call_dissector(ethernet_handle, tvb, pinfo, tree);
    return (int)tvb_captured_length(tvb);
}

/* RFC 9780 section 3.2: a BFD packet, then a Source Address TLV. */
static int dissect_multipoint_channel(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree,
                                      void *data UNUSED)
{
    call_dissector(bfd_handle, tvb, pinfo, tree);
    int length = tvb_get_uint8(tvb, BFD_LENGTH_OFFSET);
    if (length >= BFD_HEADER_SIZE && tvb_reported_length_remaining(tvb, length) > 0)
        source_tlv_dissect(tvb_new_subset_remaining(tvb, length), pinfo, tree);
    return (int)tvb_captured_length(tvb);
}

void channels_register(int protocol)
{
    /* Decode As tells the entries of a table apart by their protocol. */
    int multipoint = proto_register_protocol_in_name_only(
        "Multipoint BFD channel (evpnprobe)", "Multipoint BFD channel", PROTOCOL_NAME "_multipoint",
        protocol, FT_PROTOCOL);
    evpn_channel.handle = register_dissector(PROTOCOL_NAME, dissect_evpn_channel, protocol);
    multipoint_handle = create_dissector_handle(dissect_multipoint_channel, multipoint);
    source_tlv_register(protocol);
}

void channels_hand_off(void)
{
    ethernet_handle = find_dissector("eth_withoutfcs");
    /* Not every version registers these two by name. */
    bfd_handle = dissector_get_default_uint_handle(ACH_TABLE, ACH_BARE_BFD);
    vxlan_port.handle = dissector_get_default_uint_handle(vxlan_port.table, VXLAN_PORT);
    dissector_add_uint(ACH_TABLE, ACH_MULTIPOINT_BFD, multipoint_handle);
    channels_bind();
}

void channels_bind(void)
{
    const struct codepoints *codepoints = preferences_codepoints();
    move_binding(&evpn_channel, codepoints->ach_type);
    move_binding(&vxlan_port, codepoints->vxlan_port == VXLAN_PORT ? 0 : codepoints->vxlan_port);
}
