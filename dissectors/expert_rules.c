/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "expert_rules.h"

#include <epan/expert.h>

#include "judge/bfd_observer.h"
#include "preferences.h"

/* Wireshark fixes a severity at registration, so each rule's field is registered once for each of
 * these. The two share a name, and are one field to a filter. */
enum { AS_NOTE, AS_BREACH, VARIANTS };

struct destination {
    proto_tree *tree;
    tvbuff_t *tvb;
    packet_info *pinfo;
    size_t count;
};

static expert_field (*experts)[VARIANTS]; /* by the index of the rule */
static int subtree;
static int hf_rule = -1, hf_finding = -1;

static void raise_item(void *context, const struct rule *rule, enum finding_kind kind,
                       const char *detail)
{
    static const char *const kind_words[] = {
        [FINDING_BROKEN] = "broken", [FINDING_DOUBTED] = "doubted", [FINDING_NOTED] = "noted"};
    struct destination *to = context;
    to->count++;
    if (!to->pinfo)
        return;
    proto_item *item = add_conclusion(to->tree, hf_rule, to->tvb, 0, 0, rule->id);
    add_conclusion(proto_item_add_subtree(item, subtree), hf_finding, to->tvb, 0, 0,
                   kind_words[kind]);
    /* The clause comes first, because Wireshark shortens a long message. */
    expert_add_info_format(
        to->pinfo, item, &experts[rule->index][kind == FINDING_BROKEN ? AS_BREACH : AS_NOTE],
        "%s section %s (%s): %s", rule->spec, rule->section, rule_level_name(rule->level),
        preferences_reword(to->pinfo->pool, detail));
}

size_t expert_rules_raise(proto_tree *tree, tvbuff_t *tvb, packet_info *pinfo,
                          void (*judge)(struct findings *findings, const void *subject),
                          const void *subject)
{
    /* Static, so that its table is allocated once. With `divert` nothing in it is read back. */
    static struct findings findings;
    struct destination destination = {tree, tvb, pinfo, 0};
    findings.divert = raise_item;
    findings.context = &destination;
    judge(&findings, subject);
    findings.context = NULL;
    return destination.count;
}

static void judge_bfd(struct findings *findings, const void *frame)
{
    bfd_judge_alone(findings, frame, preferences_codepoints());
}

void expert_rules_judge(proto_tree *tree, tvbuff_t *tvb, packet_info *pinfo,
                        const struct bfd_frame *frame)
{
    expert_rules_raise(tree, tvb, pinfo, judge_bfd, frame);
}

void expert_rules_register(int protocol)
{
    static const int severities[] = {
        [LEVEL_MUST] = PI_ERROR, [LEVEL_SHOULD] = PI_WARN, [LEVEL_NOTE] = PI_NOTE};
    static hf_register_info fields[] = {
        FIELD(hf_rule, "Rule", "rule", FT_STRING, BASE_NONE, NULL,
              "The id of a rule with a finding on this frame"),
        FIELD(hf_finding, "Finding", "finding", FT_STRING, BASE_NONE, NULL,
              "broken, doubted or noted"),
    };
    ei_register_info(*rows)[VARIANTS] = wmem_alloc0(wmem_epan_scope(), rule_count() * sizeof *rows);
    experts = wmem_alloc0(wmem_epan_scope(), rule_count() * sizeof *experts);
    subtree = register_subtree();
    proto_register_field_array(protocol, fields, COUNT_OF(fields));
    expert_module_t *module = expert_register_protocol(protocol);
    for (size_t id = 0; id < rule_count(); id++) {
        const struct rule *rule = rule_at(id);
        const char *name =
            lasting(text_format(PROTOCOL_NAME ".rule.%s", wireshark_name(rule->id).s).s);
        for (size_t variant = 0; variant < VARIANTS; variant++) {
            int severity = variant == AS_BREACH ? severities[rule->level] : PI_NOTE;
            experts[id][variant] = (expert_field)EI_INIT;
            rows[id][variant] = (ei_register_info){
                &experts[id][variant], {name, PI_PROTOCOL, severity, rule->sentence, EXPFILL}};
        }
        expert_register_field_array(module, rows[id], VARIANTS);
    }
}
