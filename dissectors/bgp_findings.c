/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "bgp_findings.h"

#include "expert_rules.h"
#include "judge/bgp_judge.h"
#include "preferences.h"
#include "wire/bgp_update.h"

/* The session's OPENs are not kept, so an UPDATE gets the most favourable reading. */
static void judge(struct findings *findings, const void *bytes)
{
    struct bgp_message message;
    struct bgp_update update;
    if (bgp_message_read(*(const struct bgp_bytes *)bytes, BGP_MAX_EXTENDED_MESSAGE, &message) !=
            BGP_FRAME_WHOLE ||
        message.type != BGP_UPDATE)
        return;
    bgp_update_read_guessing(message.body, &(struct bgp_dialect){0}, &update);
    bgp_judge_update(findings, &update, preferences_codepoints());
    bgp_judge_protection_routes(findings, &update, preferences_codepoints());
}

bool bgp_findings_wanted(struct bgp_bytes message)
{
    return expert_rules_raise(NULL, NULL, NULL, judge, &message) > 0;
}

void bgp_findings_dissect(tvbuff_t *message, packet_info *pinfo, proto_tree *tree)
{
    guint size = tvb_captured_length(message);
    expert_rules_raise(tree, message, pinfo, judge,
                       &(struct bgp_bytes){tvb_get_ptr(message, 0, (int)size), size});
}
