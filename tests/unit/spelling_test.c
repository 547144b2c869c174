/* Values as vendors and people spell them, and secrets that YAML changes. */
#include "unit.h"

#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "control/config_tree.h"
#include "control/rows.h"
#include "profile/bgp_config.h"
#include "report/redact.h"

#define HEAD "version: 1\nlocal: {ip: 192.0.2.1/24}\ndut: {ip: 192.0.2.2}\n"

static const struct {
    const char *written;
    const char *value;
    const char *cause; /* NULL for no warning */
} secrets[] = {
    {"!Hush mum", "mum", "for a tag"},
    {"!!Hush mum", "mum", "for a tag"},
    {"!<Hush> mum", "mum", "for a tag"},
    {"! mum", "mum", "for a tag"},
    {"!Hush 'mum'", "mum", "for a tag"},
    {"&Hush mum", "mum", "for an anchor"},
    {"!!str &Hush mum", "mum", "for an anchor"},
    {"mum #Hush", "mum", "for a comment"},
    {"mum\t#", "mum", "for a comment"},
    {"|\n        mum", "mum\n", "block scalar"},
    {">\n        mum", "mum\n", "block scalar"},
    {"|-\n        mum\n        Hush", "mum\nHush", "block scalar"},
    {"mum\n        Hush", "mum Hush", "joins this line"},
    {"\u201cmum\u201d", "\u201cmum\u201d", "curly quotes"},
    {"\u2018mum\u2019", "\u2018mum\u2019", "curly quotes"},
    {"\u201emum\u201c", "\u201emum\u201c", "curly quotes"},
    {"mum\u00a0", "mum\u00a0", "no-break space"},
    {"'\u200bmum'", "\u200bmum", "invisible"},
    {"\"mum\\tHush\"", "mum\tHush", "backslash"},
    {"mum", "mum", NULL},
    {"mum#Hush!&", "mum#Hush!&", NULL},
    {"mum  # as on the router", "mum", NULL},
    {"'!Hush #mum' #comment", "!Hush #mum", NULL},
    {"'\u201cmum\u201d'", "\u201cmum\u201d", NULL},
    {"'mum\\tHush'", "mum\\tHush", NULL},
    {"\"mum\\\\t\\\"\\x41\"", "mum\\t\"A", NULL},
    {"!!str 0123", "0123", NULL},
    {"|-\n        mum", "mum", NULL},
};

static void check_secret(const char *text, size_t index, bool is_bgp)
{
    struct profile *profile = profile_of(text);
    const char *value = is_bgp ? profile->nodes->bgp->neighbors->peering.password
                               : (const char *)profile->entries->keys.keys[0].secret;
    CHECK_THAT(strcmp(value, secrets[index].value) == 0, "%s is read as %s", text, value);
    if (secrets[index].cause) {
        CHECK_CONTAINS(profile->warnings, ":9: key: ");
        CHECK_CONTAINS(profile->warnings, secrets[index].cause);
    } else {
        CHECK_THAT(!*profile->warnings, "%s: %s", text, profile->warnings);
    }
    char *redacted = redact_profile(profile->text, profile->text_size);
    char *shown = format_string("%s%s", profile->warnings, redacted);
    CHECK_THAT(!strstr(shown, "Hush") && !strstr(shown, "mum"), "%s", shown);
    free(shown);
    free(redacted);
    profile_free(profile);
}

TEST(a_secret_that_yaml_changes_loads_with_a_warning_and_is_never_shown)
{
    static const char *const owners[] = {
        "bfd:\n  - encap: udp\n    auth:\n      type: simple\n",
        "bgp:\n    as: 65000\n    auth:\n      type: md5\n",
    };
    for (size_t i = 0; i < COUNT_OF(secrets); i++) {
        for (size_t owner = 0; owner < COUNT_OF(owners); owner++) {
            char *text = format_string(HEAD "# caf\u00e9 \U0001f511\r\n%s      key: %s\n",
                                       owners[owner], secrets[i].written);
            check_secret(text, i, owner == 1);
            free(text);
        }
    }
}

TEST(a_shared_secret_is_warned_of_once_and_its_anchor_is_meant)
{
    struct profile *profile =
        profile_with("{encap: vxlan, vni: 1, auth: {type: simple, key: &k one}},"
                     "{encap: vxlan, vni: 2, auth: {type: simple, key: *k}},"
                     "{encap: vxlan, vni: 3, auth: {type: simple, key: &t !a two}},"
                     "{encap: vxlan, vni: 4, auth: {type: simple, key: *t}},");
    CHECK_CONTAINS(profile->warnings, "for a tag");
    CHECK(strchr(profile->warnings, '\n') == strrchr(profile->warnings, '\n'));
    profile_free(profile);
}

TEST(a_refused_secret_is_not_shown)
{
    static const char *const written[] = {"!Hush ",  "&Hush ", "*Hush", "mum,Hush",
                                          "mum,kye", "[Hush]", "@Hush", "mum,Hush: mum"};
    for (size_t i = 0; i < COUNT_OF(written); i++) {
        struct text text = text_format(HEAD "bgp: {as: 1, auth: {key: %s}}\n", written[i]);
        struct error error = {0};
        CHECK(!profile_parse("p", (const uint8_t *)text.s, strlen(text.s), &error));
        CHECK_THAT(!strstr(error.message, "Hush") && !strstr(error.message, "kye"), "%s",
                   error.message);
    }
}

TEST(an_error_tells_of_the_curly_quotes_that_caused_it)
{
    static const char text[] =
        HEAD "bfd: {encap: udp, auth: {type: simple, key-hex: \u201cab\u201d}}";
    struct error error = {0};
    CHECK(!profile_parse("p", (const uint8_t *)text, strlen(text), &error));
    CHECK_CONTAINS(error.message, "in hexadecimal; see also p:4: key-hex: curly quotes");
}

TEST(route_targets_and_distinguishers)
{
    static const char *const targets[][2] = {
        {"target:65000:1", "65000:1"},
        {"target:65000L:1", "65000L:1"},
        {"RT:192.0.2.1:7", "192.0.2.1:7"},
        {"rt 65000:1", "65000:1"},
        {"target:1.10:5", "65546:5"},
        {"Route-Target-AS:65000:1", "65000:1"},
        {"(rt, 65546, 5)", "65546:5"},
        {"65535.65535:1", "4294967295:1"},
        {"0.100:70000", "100:70000"},
        {"origin:65000:1", NULL},
        {"(ro, 65000, 1)", NULL},
        {"(rt, 65000, 1", NULL},
        {"1.65536:1", NULL},
        {"65536.1:1", NULL},
        {"1.10:65536", NULL},
        {"1.2.3:1", NULL},
        {"1.:1", NULL},
        {".1:1", NULL},
        {"0x1.2:1", NULL},
        {"target:", NULL},
    };
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        struct bgp_community target;
        bool parsed = route_target_parse(targets[i][0], &target);
        CHECK_THAT(targets[i][1] ? parsed && !strcmp(route_target_text(&target).s, targets[i][1])
                                 : !parsed,
                   "%s", targets[i][0]);
    }
    struct rd rd;
    CHECK(rd_parse("RD 1.10:5", &rd) && !memcmp(rd.bytes, "\0\2\0\1\0\12\0\5", sizeof rd));
    CHECK(!rd_parse("target:65000:1", &rd));
}

TEST(an_as_in_dot_form)
{
    struct profile *profile = profile_of(HEAD "bgp: {as: 1.10, neighbors: {as: 1.1}}\n");
    CHECK_EQUAL(profile->nodes->bgp->as, 65546);
    CHECK_EQUAL(profile->nodes->bgp->neighbors->as, 65537);
    profile_free(profile);
}

TEST(esis_macs_and_times)
{
    struct esi esi;
    CHECK(esi_parse("0x00112233445566778899", &esi));
    CHECK_CONTAINS(esi_text(&esi).s, "00:11:22:33:44:55:66:77:88:99");
    CHECK(!esi_parse("0x112233445566778899", &esi));
    struct mac_addr mac;
    CHECK(mac_parse("00005E005301", &mac));
    CHECK_CONTAINS(mac_text(&mac).s, "00:00:5e:00:53:01");
    CHECK(!mac_parse("0005e005301", &mac) && !mac_parse("0x005e005301", &mac));
    int64_t time_ns = 0;
    CHECK(duration_parse("50msec", &time_ns) && time_ns == 50 * MILLISECOND);
    CHECK(duration_parse("250 usec", &time_ns) && time_ns == 250 * MICROSECOND);
    CHECK(duration_parse("3 Seconds", &time_ns) && time_ns == 3 * SECOND);
    CHECK(!duration_parse("50mse", &time_ns) && !duration_parse("50 ", &time_ns));
}

TEST(conditions_take_any_spelling)
{
    json_t *row = json_pack("{s:i, s:s, s:s}", "as", 65546, "mac", "00:00:5e:00:53:01", "route",
                            "ES 00:11:22:33:44:55:66:77:88:99 RD 65546:5");
    json_t *met = json_pack("[ssss]", "as=1.10", "mac=00005e005301", "route~1.10:5",
                            "route~0x00112233445566778899");
    json_t *unmet = json_pack("[s]", "mac!=0000.5e00.5301");
    struct error error = {0};
    CHECK(row_meets(row, met, &error) && !row_meets(row, unmet, &error) && !error.status);
    json_decref(row);
    json_decref(met);
    json_decref(unmet);
}

static void check_merged(const char *text)
{
    struct profile *profile = profile_of(text);
    const struct bfd_config *session = &profile->nodes->sessions[3];
    CHECK_EQUAL(session->path.remote.service, 4);
    CHECK_EQUAL(session->entry->timers.detect_mult, 5); /* deep in the first, before the second */
    CHECK_EQUAL(session->entry->timers.desired_tx_us, 70000);
    profile_free(profile);
}

TEST(the_earlier_of_merged_mappings_counts)
{
    static const char text[] = HEAD "bfd:\n"
                                    "  - &a {encap: vxlan, vni: 1, multiplier: 5}\n"
                                    "  - &b {<<: [*a], vni: 2}\n"
                                    "  - &c {encap: vxlan, vni: 3, multiplier: 9, interval: 70ms}\n"
                                    "  - {vni: 4, <<: [*b, *c]}\n";
    check_merged(text);
    json_t *tree = config_tree_parse("p", (const uint8_t *)text, strlen(text), &(struct error){0});
    char *running = config_tree_text(tree);
    check_merged(running);
    free(running);
    json_decref(tree);
}

TEST(listed_segment_routes_name_the_encapsulation_of_the_others)
{
    for (int is_vxlan = 0; is_vxlan < 2; is_vxlan++) {
        char *text = format_string(HEAD "bgp:\n  as: 1\n  routes:\n"
                                        "    - {type: es, esi: 0x00112233445566778899}\n"
                                        "    - {type: imet, %s: 100}\n",
                                   is_vxlan ? "vni" : "label");
        struct profile *profile = profile_of(text);
        struct configured_route at;
        bgp_route_config_at(profile->nodes->bgp->routes, 0, &at);
        CHECK_EQUAL(!!communities_find(at.attributes.communities, COMMUNITY_ENCAPSULATION),
                    is_vxlan);
        profile_free(profile);
        free(text);
    }
}
