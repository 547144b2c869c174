/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The frame is decoded afresh by src/wire, so that the plugin and the tool agree on what it is. */
#include "bfd_postdissector.h"

#include "dedicated_macs.h"
#include "expert_rules.h"
#include "frame_envelope.h"
#include "judge/bfd_observer.h"
#include "label_roles.h"
#include "preferences.h"

static int protocol_id, subtree;
static int hf_encap = -1, hf_dialect = -1;

static int dissect(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data UNUSED)
{
    const struct codepoints *codepoints = preferences_codepoints();
    int captured = (int)tvb_captured_length(tvb);
    struct envelope envelope;
    if (!frame_envelope_open(tvb, pinfo, &envelope))
        return 0;
    struct bfd_frame frame;
    enum frame_kind kind = bfd_frame_from_layers(&frame, &envelope.link, envelope.inner);
    if (kind != FRAME_BFD && kind != FRAME_IN_PSEUDOWIRE)
        return 0;

    struct bfd_path path;
    bfd_infer_path(&frame, codepoints, &path);
    int start = (int)envelope.payload.offset;
    int end = (int)min_size(frame.bfd_offset + frame.bfd_size, (size_t)captured);
    proto_item *item = proto_tree_add_item(root, protocol_id, tvb, start, end - start, ENC_NA);
    proto_tree *tree = proto_item_add_subtree(item, subtree);
    add_conclusion(tree, hf_encap, tvb, start, 0, encap_words[frame.encap]);
    if (frame.encap != ENCAP_UDP && path.dialect != DIALECT_NONE)
        add_conclusion(tree, hf_dialect, tvb, start, 0, dialect_words[path.dialect]);
    label_roles_add(tree, tvb, start, &frame, &path);
    dedicated_macs_add(tree, tvb, &frame);
    expert_rules_judge(tree, tvb, pinfo, &frame);
    return captured;
}

void bfd_postdissector_register(int protocol)
{
    static hf_register_info fields[] = {
        FIELD(hf_encap, "Encapsulation", "encap", FT_STRING, BASE_NONE, NULL, "udp, vxlan or mpls"),
        FIELD(hf_dialect, "Judged as", "dialect", FT_STRING, BASE_NONE, NULL,
              "draft, rfc8971 or ovs"),
    };
    protocol_id = protocol;
    subtree = register_subtree();
    proto_register_field_array(protocol, fields, COUNT_OF(fields));
    label_roles_register(protocol);
    dedicated_macs_register(protocol);
    expert_rules_register(protocol);
    register_postdissector(register_dissector(PROTOCOL_NAME ".bfd", dissect, protocol));
}
