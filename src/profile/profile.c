#include "profile/profile.h"

#include <stdarg.h>
#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "profile/document.h"
#include "profile/egress_config.h"
#include "profile/l3vpn_config.h"
#include "profile/protocol.h"
#include "profile/secret.h"

enum { MOST_NODES = 1024, MOST_PORTS = 64, MOST_CODEPOINTS = 32, MOST_KEYS = 64 };

const struct profile_protocol *const profile_protocols[] = {
#define PROTOCOL(name) &name##_profile_protocol,
#include "profile/protocols.def"
#undef PROTOCOL
    NULL};

/* The short form has these at the top, in place of a node. */
#define SHORT_FORM_KEYS "interface", "io", "vlan", "vlan-tpid", "local"

struct keys {
    const char *names[MOST_KEYS + 1];
    size_t count;
};

static void add_keys(struct keys *keys, const char *const *names)
{
    for (; names && *names && keys->count < MOST_KEYS; names++)
        keys->names[keys->count++] = *names;
}

/* The given keys, and those of the protocols. */
static struct keys with_protocols(const char *const *names, bool is_root)
{
    struct keys keys = {0};
    add_keys(&keys, names);
    for (size_t i = 0; is_root && profile_protocols[i]; i++)
        add_keys(&keys, profile_protocols[i]->root_keys);
    for (size_t i = 0; profile_protocols[i]; i++)
        add_keys(&keys, profile_protocols[i]->node_keys);
    return keys;
}

static void read_version(const struct section *root)
{
    uint32_t version = section_number(
        root, "version", (struct range){1, UINT16_MAX, "a format version"}, PROFILE_VERSION);
    if (version != PROFILE_VERSION)
        section_fail(root, "version", "this evpnprobe reads version %d, not %u", PROFILE_VERSION,
                     version);
}

static void read_codepoints(const struct section *root, struct codepoints *codepoints)
{
    const char *keys[MOST_CODEPOINTS + 1] = {NULL};
    for (size_t i = 0; i < min_size(codepoint_count, MOST_CODEPOINTS); i++)
        keys[i] = codepoint_table[i].name;
    struct section section = section_child(root, "code-points", keys);
    *codepoints = codepoints_default();
    for (size_t i = 0; keys[i]; i++) {
        const char *value = section_string(&section, keys[i]);
        struct error error;
        if (value && !codepoints_set(codepoints, keys[i], value, &error))
            section_fail(&section, keys[i], "%s", error.message);
    }
}

static void read_station_mac(const struct section *section, const char *key, struct mac_addr *mac)
{
    section_mac(section, key, mac);
    if (mac_is_group(mac))
        section_fail(section, key, "expected a unicast MAC address, got %s", mac_text(mac).s);
}

static void read_dut(const struct section *root, struct dut_config *dut)
{
    struct section section = section_child(root, "dut", WORDS("ip", "mac", "name", "l3vpn"));
    section_addresses(&section, "ip", &dut->addresses);
    read_station_mac(&section, "mac", &dut->mac);
    section_name(&section, "name", dut->name);
    dut->l3vpn = l3vpn_config_read(&section, NULL);
}

static void read_test(const struct section *root, struct test_config *test)
{
    static const char *const keys[] = {"startup", "reaction", "tolerance",  "outage",
                                       "budget",  "hold",     "resolution", NULL};
    struct section section = section_child(root, "test", keys);
    test->startup_ns = section_duration(&section, "startup", SECOND, 3600 * SECOND, 15 * SECOND);
    test->reaction_ns =
        section_duration(&section, "reaction", 10 * MILLISECOND, 10 * SECOND, 300 * MILLISECOND);
    test->tolerance_ns = section_duration(&section, "tolerance", 100 * MICROSECOND, 10 * SECOND, 0);
    test->outage_ns = section_duration(&section, "outage", SECOND, 3600 * SECOND, 10 * SECOND);
    test->budget_ns =
        section_duration(&section, "budget", MILLISECOND, 60 * SECOND, 50 * MILLISECOND);
    test->hold_ns = section_duration(&section, "hold", SECOND, 3600 * SECOND, 10 * SECOND);
    test->resolution_percent =
        section_number(&section, "resolution", (struct range){0, 100, "a percentage"}, 5);
}

/* The short form keeps the link's keys at the top and the addresses under `local`. */
static void read_port(const struct section *link, const struct section *addresses,
                      const struct profile *profile, struct node_config *node)
{
    struct port_config *port = port_config_add(node);
    section_name(link, "interface", port->interface);
    snprintf(port->name, sizeof port->name, "%.47s",
             *port->interface ? port->interface : text_format("port%zu", node->port_count).s);
    section_name(link, "name", port->name);
    port->io = (enum io_path)section_word(link, "io", io_path_words, IO_RING);
    section_vlans(link, "", &port->vlans);
    if (!port->vlans.count)
        section_forbid(link, WORDS("vlan-tpid"), "needs 'vlan'");
    struct range ethertype = {0x600, UINT16_MAX, "an EtherType"};
    port->vlans.tags[0].tpid =
        (uint16_t)section_number(link, "vlan-tpid", ethertype, port->vlans.tags[0].tpid);
    if (port->vlans.count && !ethernet_is_tag(port->vlans.tags[0].tpid))
        section_fail(link, "vlan-tpid", "expected 0x8100, 0x88a8 or 0x9100");

    section_addresses(addresses, "ip", &port->addresses);
    section_addresses(addresses, "gateway", &port->gateways);
    read_station_mac(addresses, "mac", &port->mac);
    port->peer_mac = profile->dut.mac;
    read_station_mac(link, "peer-mac", &port->peer_mac);
}

struct node_config *profile_add_node(struct profile *profile, const char *name)
{
    profile->nodes = grow_array(profile->nodes, profile->node_count, sizeof *profile->nodes);
    struct node_config *node = &profile->nodes[profile->node_count++];
    snprintf(node->name, sizeof node->name, "%s", name);
    return node;
}

static void read_protocols(const struct section *section, struct profile *profile,
                           struct node_config *node)
{
    for (size_t i = 0; profile_protocols[i]; i++)
        if (profile_protocols[i]->read_links)
            profile_protocols[i]->read_links(section, profile, node);
    for (size_t i = 0; profile_protocols[i]; i++)
        if (profile_protocols[i]->read_node)
            profile_protocols[i]->read_node(section, profile, node);
}

static void read_short_form(const struct section *root, struct profile *profile)
{
    section_require(root, "local", "our address, as in 'local: {ip: 192.0.2.1/24}'");
    struct section local = section_child(root, "local", WORDS("ip", "mac", "gateway", "loopback"));
    section_require(&local, "ip", "our address on the link, such as 192.0.2.1/24");
    struct node_config *node = profile_add_node(profile, "local");
    read_port(root, &local, profile, node);
    section_addresses(&local, "loopback", &node->loopbacks);
    read_protocols(root, profile, node);
}

static void read_node(const struct section *section, struct profile *profile)
{
    static const char *const port_keys[] = {"interface", "name", "io",      "vlan",     "vlan-tpid",
                                            "ip",        "mac",  "gateway", "peer-mac", NULL};
    struct node_config *node = profile_add_node(profile, "");
    section_require(section, "name", "a name for the node");
    section_name(section, "name", node->name);
    for (const struct node_config *other = profile->nodes; other < node; other++)
        if (strcmp(other->name, node->name) == 0)
            section_fail(section, "name", "two nodes are named %s", text_quoted(node->name).s);
    size_t count = section_count(section, "ports");
    if (count == 0 || count > MOST_PORTS)
        section_fail(section, "ports", "expected a list of 1 to %d ports", MOST_PORTS);
    for (size_t i = 0; i < section_count(section, "ports"); i++) {
        struct section port = section_item(section, "ports", i, port_keys);
        read_port(&port, &port, profile, node);
        if (port_config_find(node, node->ports[i].name) != i)
            section_fail(&port, "name", "two ports are named %s; give each its own name",
                         text_quoted(node->ports[i].name).s);
    }
    section_addresses(section, "loopback", &node->loopbacks);
    read_protocols(section, profile, node);
}

static void read_general_form(const struct section *root, struct profile *profile)
{
    struct keys node_keys = with_protocols(WORDS("name", "ports", "loopback"), false);
    section_forbid(root, with_protocols(WORDS(SHORT_FORM_KEYS), false).names,
                   "with 'nodes', this belongs inside a node or its port");
    section_limit(root, "nodes", MOST_NODES, "nodes");
    for (size_t i = 0; i < section_count(root, "nodes"); i++) {
        struct section node = section_item(root, "nodes", i, node_keys.names);
        read_node(&node, profile);
    }
}

static void read_scenario(const struct section *root, struct profile *profile)
{
    section_forbid(root, with_protocols(WORDS("nodes", SHORT_FORM_KEYS), false).names,
                   "'egress' makes its own nodes, and so stands without this");
    if (profile->dut.addresses.count || mac_is_set(&profile->dut.mac) || profile->dut.l3vpn)
        section_fail(root, "dut", "with 'egress', the device has only a 'name' here");
    egress_config_read(root, profile);
}

static bool read_profile(struct reader *reader, struct profile *profile)
{
    struct keys keys = with_protocols(
        WORDS("version", SHORT_FORM_KEYS, "dut", "nodes", "code-points", "test", "hooks"), true);
    struct section root = {reader, yaml_document_get_root_node(reader->document), {""}};
    read_version(&root); /* first, since it decides what the other keys may be */
    section_check_keys(&root, keys.names);
    section_require(&root, "version", "'version: 1' at the top");
    read_codepoints(&root, &profile->codepoints);
    read_dut(&root, &profile->dut);
    read_test(&root, &profile->test);
    hooks_config_read(&root, &profile->hooks);
    if (section_has(&root, "egress"))
        read_scenario(&root, profile);
    else if (section_has(&root, "nodes"))
        read_general_form(&root, profile);
    else
        read_short_form(&root, profile);
    for (size_t i = 0; profile_protocols[i]; i++)
        if (profile_protocols[i]->read_root)
            profile_protocols[i]->read_root(&root, profile);
    if (!profile_needs_frames(profile) && !profile_has_bgp(profile))
        section_fail(&root, "bfd", "missing; expected a list of sessions, such as '- encap: udp'");
    for (size_t i = 0; profile_protocols[i] && !reader->failed; i++)
        if (profile_protocols[i]->check)
            reader->failed = !profile_protocols[i]->check(profile, reader->error);
    return !reader->failed;
}

struct profile *profile_parse(const char *source, const uint8_t *text, size_t size,
                              struct error *error)
{
    yaml_document_t document;
    if (!document_parse(&document, source, text, size, error))
        return NULL;
    struct profile *profile = allocate(1, sizeof *profile);
    profile->source = copy_string(source);
    profile->text = memcpy(allocate(size + 1, 1), text, size);
    profile->text_size = size;
    profile->warnings = secret_warnings(&document, source, text, size);
    bool good = read_profile(&(struct reader){&document, source, error, false}, profile);
    yaml_document_delete(&document);
    if (good)
        return profile;
    if (*profile->warnings) /* which may be why a key is too long, or is not hexadecimal */
        ERROR_APPEND(error, "; see also %.*s", (int)strcspn(profile->warnings, "\n"),
                     profile->warnings);
    profile_free(profile);
    return NULL;
}

struct profile *profile_load(const char *path, struct error *error)
{
    size_t size = 0;
    uint8_t *text = document_read_file(path, &size, error);
    struct profile *profile = text ? profile_parse(path, text, size, error) : NULL;
    free(text);
    for (const char *line = profile ? profile->warnings : ""; *line; line = strchr(line, '\n') + 1)
        fprintf(stderr, "evpnprobe: warning: %.*s\n", (int)strcspn(line, "\n"), line);
    return profile;
}

struct profile *profile_builtin(struct error *error)
{
    static const uint8_t text[] = {
#include "reference_lab.inc"
    };
    struct profile *profile = profile_parse("the built-in lab", text, sizeof text, error);
    if (profile)
        profile->is_builtin = true;
    return profile;
}

static void free_node(struct node_config *node)
{
    if (node->bgp) {
        free(node->bgp->neighbors);
        free(node->bgp->routes);
    }
    if (node->evpn) {
        free(node->evpn->instances);
        free(node->evpn->segments);
        free(node->evpn->lsps);
    }
    free(node->bgp);
    free(node->evpn);
    l3vpn_config_free(node->l3vpn);
    free(node->sessions);
    free(node->trees);
    free(node->circuits);
    free(node->ports);
    free(node->static_routes);
}

void profile_free(struct profile *profile)
{
    if (!profile)
        return;
    for (size_t n = 0; n < profile->node_count; n++)
        free_node(&profile->nodes[n]);
    while (profile->entries) {
        struct bfd_entry *entry = profile->entries;
        profile->entries = entry->next;
        free(entry);
    }
    l3vpn_config_free(profile->dut.l3vpn);
    free(profile->flows);
    free(profile->egress);
    hooks_config_clear(&profile->hooks);
    free(profile->nodes);
    free(profile->source);
    free(profile->text);
    free(profile->warnings);
    free(profile);
}

bool profile_fail(const struct profile *profile, size_t line, struct error *error,
                  const char *format, ...)
{
    char problem[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(problem, sizeof problem, format, arguments);
    va_end(arguments);
    return bad_input(error, "%s:%zu: %s", profile->source, line, problem);
}

const struct ip_prefix *address_list_first(const struct address_list *list, uint8_t family)
{
    for (size_t i = 0; i < list->count; i++)
        if (!family || list->items[i].address.family == family)
            return &list->items[i];
    return NULL;
}

const struct ip_prefix *address_list_on_subnet(const struct address_list *list,
                                               const struct ip_addr *ip)
{
    for (size_t i = 0; i < list->count; i++)
        if (prefix_contains(&list->items[i], ip))
            return &list->items[i];
    return NULL;
}

bool address_list_has(const struct address_list *list, const struct ip_addr *ip)
{
    for (size_t i = 0; i < list->count; i++)
        if (ip_equal(&list->items[i].address, ip))
            return true;
    return false;
}

struct port_config *port_config_add(struct node_config *node)
{
    node->ports = grow_array(node->ports, node->port_count, sizeof *node->ports);
    return &node->ports[node->port_count++];
}

size_t port_config_find(const struct node_config *node, const char *name)
{
    size_t port = 0;
    while (port < node->port_count && strcmp(node->ports[port].name, name) != 0)
        port++;
    return port;
}

const char *port_config_cable(const struct port_config *port)
{
    return *port->interface ? port->interface : port->name;
}

bool port_config_same_link(const struct port_config *a, const struct port_config *b)
{
    return strcmp(port_config_cable(a), port_config_cable(b)) == 0 &&
           vlan_same(&a->vlans, &b->vlans);
}

bool profile_needs_frames(const struct profile *profile)
{
    for (size_t i = 0; profile_protocols[i]; i++)
        if (profile_protocols[i]->needs_frames && profile_protocols[i]->needs_frames(profile))
            return true;
    return false;
}
