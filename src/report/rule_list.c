#include "report/rule_list.h"

#include "judge/rules.h"
#include "report/json.h"

static json_t *rule_list_json(void)
{
    json_t *list = json_array();
    const struct rule *rule = NULL;
    for (size_t i = 0; (rule = rule_at(i)); i++)
        json_array_append_new(list, json_pack("{s:s, s:s, s:s, s:s, s:s}", "id", rule->id, "spec",
                                              rule->spec, "section", rule->section, "level",
                                              rule_level_name(rule->level), "requirement",
                                              rule->sentence));
    json_t *document = json_document();
    json_object_set_new(document, "rules", list);
    return document;
}

void rule_list_print(bool as_json, FILE *out)
{
    if (as_json) {
        json_print(rule_list_json(), out);
        return;
    }
    const struct rule *rule = NULL;
    for (size_t i = 0; (rule = rule_at(i)); i++)
        fprintf(out, "%s   %s §%s (%s)\n      %s\n", rule->id, rule->spec, rule->section,
                rule_level_name(rule->level), rule->sentence);
}
