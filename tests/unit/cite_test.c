/* How a report names a clause, its level and its place at the IETF. */
#include "report/cite.h"
#include "suites/suite.h"
#include "unit.h"

TEST(the_clause_of_every_test_has_a_link_to_its_section)
{
    const struct rule *rule = NULL;
    for (size_t n = 0; suite_at(n); n++)
        for (size_t i = 0; (rule = suite_rule_at(suite_at(n), i)); i++)
            CHECK_THAT(strstr(cite_url(rule).s, text_format("#section-%s", rule->section).s) ||
                           strncmp(rule->spec, "IEEE", 4) == 0,
                       "%s of %s", rule->id, rule->spec);
    CHECK(strcmp(cite_url(&rule_seen_evpn_loop).s,
                 "https://datatracker.ietf.org/doc/html/"
                 "draft-wang-bess-evpn-egress-protection-04#section-5.2.1") == 0);
    CHECK(!*cite_url(&rule_lacpdu_layout).s);
}

TEST(a_level_that_is_our_reading_says_so_and_counts_as_that_level)
{
    CHECK(rule_seen_evpn_loop.level == LEVEL_MUST);
    CHECK(strstr(cite_clause(&rule_seen_evpn_loop).s, "(MUST by our reading)"));
    CHECK(strstr(cite_clause(&rule_jitter).s, "(MUST)"));
}
