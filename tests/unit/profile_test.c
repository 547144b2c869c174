#include "unit.h"

#include "profile/device.h"
#include "profile/evpn_config.h"
#include "profile/protocol.h"

#define HEAD "version: 1\nlocal: {ip: 192.0.2.1/24}\ndut: {ip: 192.0.2.2}\nbfd:\n"

static struct error error_of(const char *text)
{
    struct error error = {0};
    profile_free(profile_parse("p.yaml", (const uint8_t *)text, strlen(text), &error));
    return error;
}

TEST(errors_name_the_file_line_key_and_remedy)
{
    static const char *const cases[][2] = {
        {HEAD "  - encap: udp\n    intervl: 50ms\n",
         "p.yaml:6: bfd[0]: unknown key 'intervl'; did you mean 'interval'?"},
        {HEAD "  - {encap: mpls, evpn_label: 100}\n", "did you mean 'evpn-label'?"},
        {HEAD "  - {Encap: udp}\n", "did you mean 'encap'?"},
        {HEAD "  - encap: udp\n    interval: 50\n",
         "p.yaml:6: bfd[0].interval: 50 has no unit; write 50ms"},
        {HEAD "  - {encap: udp, interval: 0ms}\n", "interval: expected 1 ms to 3600 s"},
        {HEAD "  - {encap: mpls, evpn-label: 1048576}\n",
         "p.yaml:5: bfd[0].evpn-label: expected an unreserved 20-bit label (16 to 1048575)"},
        {HEAD "  - {encap: mpls, evpn-label: 1048575, count: 2}\n",
         "count: stepping from 1048575 passes 1048575"},
        {HEAD "  - {encap: mpls, evpn-label: 100, paths: 2}\n", "paths: needs 'entropy-label'"},
        {HEAD "  - {encap: mpls, evpn-label: 100, esi-label: 200}\n",
         "needs 'traffic: ingress-replication'"},
        {HEAD "  - {encap: vxlan, vni: 1, count: 3, discriminator: 5}\n  - {encap: udp, "
              "discriminator: 7}\n",
         "p.yaml:6: bfd[1].discriminator: duplicate discriminator 7; bfd[0] on line 5"},
        {HEAD "  - {encap: vxlan, vni: 1, remote-discriminator: 5}\n  - {encap: udp, "
              "remote-discriminator: 5}\n",
         "remote-discriminator: duplicate discriminator 5"},
        {HEAD "  - {encap: udp}\n  - {encap: udp}\n", "is already made by bfd[0] on line 5"},
        {HEAD "  - {encap: vxlan, vni: 5}\n  - {encap: vxlan, vni: 4, count: 2}\n",
         "is already made by bfd[0] on line 5"},
        {HEAD "  - {encap: vxlan, vni: 5, unknown-vni: 5}\n",
         "unknown-vni: 5 belongs to a session"},
        {HEAD "  - {encap: vxlan}\n", "bfd[0].vni: missing"},
        {HEAD "  - {encap: udp, vni: 5}\n", "vni: needs 'encap: vxlan'"},
        {HEAD "  - {encap: geneve}\n", "expected udp, vxlan or mpls, got 'geneve'"},
        {HEAD "  - {encap: udp, encap: udp}\n", "the key 'encap' is given twice"},
        {HEAD "  - {encap: udp, multiplier: [3]}\n", "multiplier: expected one value"},
        {HEAD "  - encap: udp\n    multiplier:\n", "p.yaml:6: bfd[0].multiplier: has no value"},
        {HEAD "  - {encap: udp, dst: 198.51.100.2}\n", "is on no local subnet, and no gateway"},
        {HEAD "  - {encap: udp, family: ipv6}\n", "dut.ip has no IPv6 address"},
        {HEAD "  - {encap: udp, count: 2}\n",
         "192.0.2.2 would be both our address and the device's"},
        {HEAD "  - {encap: udp, src: 192.0.2.250, count: 20}\n", "outside the local subnet"},
        {HEAD "  - {encap: udp, role: passive, dut-role: passive}\n", "both ends are passive"},
        {HEAD "  - {encap: vxlan, vni: 1, inner-dst: '2001:db8::2'}\n", "differ in family"},
        {HEAD "  - {encap: udp, name: \"a\\e[2J\"}\n", "expected printable text"},
        {"```yaml\n" HEAD "  - encap: udp\n```\n", "take out Markdown's"},
        {HEAD "  - {encap: \u201cudp\u201d}\n", "type straight quotes"},
        {HEAD "\t- encap: udp\n", "indent with spaces, not tabs"},
        {HEAD "  - &a {<<: *a, encap: udp}\n", "p.yaml:5: an alias stands inside its own anchor"},
        {HEAD "  - {<<: 5, encap: udp}\n", "expected one alias of a mapping"},
        {HEAD "  - {encap: udp}\n---\nversion: 1\n", "p.yaml:7: a second YAML document"},
        {HEAD "  - {encap: udp}\n# caf\xe9 noir\n", "p.yaml:6: this is not UTF-8"},
        {HEAD "  - {encap: udp}\ncode-points: {ach-type: 70000}\n",
         "code-points.ach-type: expected a number from 1 to 65535"},
        {HEAD "  - [[[[[[[[[[[[[[[[[[[[]]]]]]]]]]]]]]]]]]]]\n", "nested more than 16 deep"},
        {"version: 1\negress:\n  encap: vxlan\n  dut: plr\n  subnets: {plr-pe1: 127.0.0.0/30}\n",
         "p.yaml:5: egress.subnets.plr-pe1: expected a prefix of hosts' addresses"},
        {"version: 2\nfuture: key\n", "this evpnprobe reads version 1, not 2"},
        {"local: {ip: 192.0.2.1}\n", "version: missing"},
        {"# nothing\n", "the profile is empty"},
        {"just words\n", "expected keys with values"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error = error_of(cases[i][0]);
        CHECK_CONTAINS(error.message, cases[i][1]);
        CHECK_EQUAL(error.status, STATUS_BAD_INPUT);
    }
}

TEST(errors_never_show_a_key)
{
    static const char *const cases[] = {
        HEAD "  - {encap: udp, auth: {type: keyed-md5, key: hunter2hunter2hunter2}}\n",
        HEAD "  - {encap: udp, auth: {type: simple, key-hex: hunter2}}\n",
        HEAD "  - {encap: udp, auth: {type: simple, key=hunter2}}\n",
        HEAD "  - {encap: udp, auth: {type: simple, key: a,hunter2}}\n",
        HEAD "  - {encap: udp, auth: hunter2}\n",
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error = error_of(cases[i]);
        CHECK_THAT(strstr(error.message, "auth") && !strstr(error.message, "hunter2"), "%s",
                   error.message);
    }
}

TEST(encodings_and_line_ends_make_no_difference)
{
    static const char text[] =
        "version: 1\r\nlocal: {ip: 192.0.2.1/24, mac: 0000.5E00.53AF}\r\ndut: {ip: "
        "192.0.2.2}\r\nbfd:\r\n  - encap: vxlan\r\n    vni: 77\r\n";
    static const struct {
        const char *mark;
        size_t width, place;
    } encodings[] = {{"", 1, 0},         {"\xef\xbb\xbf", 1, 0},
                     {"\xff\xfe", 2, 0}, {"\xfe\xff", 2, 1},
                     {"", 2, 0},         {"", 2, 1}};
    for (size_t e = 0; e < COUNT_OF(encodings); e++) {
        uint8_t bytes[2 * sizeof text + 4] = {0};
        size_t size = strlen(encodings[e].mark);
        memcpy(bytes, encodings[e].mark, size);
        for (const char *c = text; *c; c++, size += encodings[e].width)
            bytes[size + encodings[e].place] = (uint8_t)*c;
        struct error error = {0};
        struct profile *profile = profile_parse("p.yaml", bytes, size, &error);
        CHECK_THAT(profile && profile->nodes[0].sessions[0].path.remote.service == 77 &&
                       profile->nodes[0].ports[0].mac.bytes[5] == 0xaf,
                   "encoding %zu: %s", e, error.message);
        profile_free(profile);
    }
}

TEST(count_steps_the_label_and_paths_step_the_entropy)
{
    struct profile *profile =
        profile_with("{encap: mpls, evpn-label: 100, local-evpn-label: 200, entropy-label: 50, "
                     "paths: 2, count: 3, discriminator: 10}");
    const struct node_config *node = profile->nodes;
    CHECK_EQUAL(node->session_count, 6);
    for (size_t i = 0; i < node->session_count; i++) {
        const struct bfd_config *config = &node->sessions[i];
        CHECK_EQUAL(config->path.remote.service, 100 + i / 2);
        CHECK_EQUAL(config->path.local.service, 200 + i / 2);
        CHECK_EQUAL(config->path.entropy_label, 50 + i % 2);
        CHECK_EQUAL(config->path.src_port, 49152 + i);
        CHECK_EQUAL(config->local_disc, 10 + i);
    }
    profile_free(profile);
}

TEST(a_far_device_is_reached_from_the_loopback_through_the_gateway)
{
    struct profile *profile = profile_of(
        "version: 1\nlocal: {ip: 192.0.2.1/24, gateway: 192.0.2.254, loopback: 198.51.100.1}\n"
        "dut: {ip: 198.51.100.2}\nbfd: [{encap: vxlan, vni: 1}, {encap: udp, dst: 192.0.2.254}]\n");
    const struct bfd_config *sessions = profile->nodes[0].sessions;
    CHECK_CONTAINS(bfd_path_text(&sessions[0].path).s, "198.51.100.1 to 198.51.100.2");
    CHECK_CONTAINS(ip_text(&sessions[0].next_hop).s, "192.0.2.254");
    CHECK_CONTAINS(bfd_path_text(&sessions[1].path).s, "192.0.2.1 to 192.0.2.254");
    profile_free(profile);
}

TEST(every_key_of_every_protocol_is_offered_at_the_top)
{
    struct error error = error_of("version: 1\nzzzzzzzzzz: 1\n");
    for (size_t i = 0; profile_protocols[i]; i++) {
        const char *const *lists[] = {profile_protocols[i]->root_keys,
                                      profile_protocols[i]->node_keys};
        CHECK(lists[0] || lists[1]);
        for (size_t list = 0; list < COUNT_OF(lists); list++)
            for (const char *const *key = lists[list]; key && *key; key++)
                CHECK_CONTAINS(error.message, text_format(", %s", *key).s);
    }
}

/* "kind@peer*count" for each part, in order. */
static struct text parts_text(const struct device *device)
{
    struct text text = {""};
    for (const struct device_part *part = device->parts; part < device->parts + device->part_count;
         part++)
        text_append(text.s, sizeof text.s, "%s@%s*%zu ", part->kind, part->peer->name, part->count);
    return text;
}

TEST(the_device_has_the_other_end_of_each_session)
{
    struct profile *profile = profile_of(
        "version: 1\nlocal: {ip: 192.0.2.1/24, gateway: 192.0.2.254, loopback: 198.51.100.1}\n"
        "dut: {ip: 198.51.100.2}\nbgp: {as: 65001, neighbors: {as: 65002}}\n"
        "bfd: {encap: vxlan, vni: 10, local-vni: 20, count: 3, tx-interval: 1s}\n");
    struct device *device = device_create(profile);
    CHECK_CONTAINS(parts_text(device).s, "bfd@local*3 neighbors@local*0 gateway@local*0 ");
    const struct bfd_config *last = &device->node->sessions[2];
    CHECK_EQUAL(last->path.local.service, 12);
    CHECK_EQUAL(last->path.remote.service, 22);
    CHECK_EQUAL(last->entry->timers.required_rx_us, 1000000);
    CHECK_CONTAINS(ip_text(&device->parts[0].route.link_ip).s, "192.0.2.254");
    CHECK_CONTAINS(ip_text(&device->parts[0].route.next_hop).s, "192.0.2.1");
    CHECK_EQUAL(device->node->bgp->as, 65002);
    CHECK_EQUAL(device->node->bgp->neighbors[0].as, 65001);
    CHECK_EQUAL(device->node->bgp->neighbors[0].role, BGP_ROLE_PASSIVE);
    device_free(device);
    profile_free(profile);
}

TEST(the_device_has_each_instance_once_and_a_range_is_one_part)
{
    struct profile *profile = profile_of(
        "version: 1\ndut: {ip: 192.0.2.2}\nnodes:\n"
        "- {name: a, ports: {ip: 192.0.2.1/24}, bgp: {as: 1}, instances: {vlan: 12, vni: 12}}\n"
        "- {name: b, ports: {ip: 192.0.2.3/24}, bgp: {as: 1},\n"
        "   instances: {vlan: 10, vni: 10, count: 6}}\n");
    struct device *device = device_create(profile);
    CHECK_CONTAINS(parts_text(device).s,
                   "instances@a*1 neighbors@b*0 instances@b*2 instances@b*3 ");
    CHECK_EQUAL(device->node->evpn->instance_count, 6);
    CHECK_EQUAL(device->node->evpn->instances[device->parts[4].index].vlan, 13);
    device_free(device);
    profile_free(profile);
}

TEST(the_device_of_a_scenario_has_parts_only_for_its_own_sessions)
{
    struct profile *profile = profile_of(
        "version: 1\negress: {encap: vxlan, dut: protector, plr: {bfd: {interval: 50ms}}}\n");
    struct device *device = device_create(profile);
    CHECK_CONTAINS(device->node->name, "pe2");
    CHECK_CONTAINS(parts_text(device).s, "neighbors@pe1*0 neighbors@pe3*0 egress@plr*0 bfd@plr*1 ");
    CHECK_EQUAL(device->part_count, 4);
    device_free(device);
    profile_free(profile);
}
