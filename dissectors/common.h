/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What every part of the plugin uses. */
#ifndef EVPNPROBE_DISSECTORS_COMMON_H
#define EVPNPROBE_DISSECTORS_COMMON_H

#include <epan/packet.h>
#include <ws_version.h>

#include "base/text.h"

#define PROTOCOL_NAME "evpnprobe"

/* Wireshark 4.4 renamed it, and deprecates the old name. */
#if WIRESHARK_VERSION_MAJOR * 100 + WIRESHARK_VERSION_MINOR < 404
#define tvb_get_uint8 tvb_get_guint8
#endif

/* A row of an hf_register_info table. */
#define FIELD(id, label, name, type, display, strings, blurb)                                      \
    {                                                                                              \
        &(id),                                                                                     \
        {                                                                                          \
            label, PROTOCOL_NAME "." name, type, display, strings, 0, blurb, HFILL                 \
        }                                                                                          \
    }

/* Wireshark's names have underscores where ours have hyphens. */
static inline struct text wireshark_name(const char *name)
{
    struct text text = text_format("%s", name);
    g_strdelimit(text.s, "-", '_');
    return text;
}

/* Wireshark keeps the pointers that it is given at registration. */
static inline const char *lasting(const char *string)
{
    return wmem_strdup(wmem_epan_scope(), string);
}

static inline int register_subtree(void)
{
    int id = -1;
    proto_register_subtree_array((int *[]){&id}, 1);
    return id;
}

/* Adds a string that is concluded from the bytes, and is not in them. */
static inline proto_item *add_conclusion(proto_tree *tree, int field, tvbuff_t *tvb, int offset,
                                         int size, const char *value)
{
    proto_item *item = proto_tree_add_string(tree, field, tvb, offset, size, value);
    proto_item_set_generated(item);
    return item;
}

#endif
