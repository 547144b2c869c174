/* The nodes of an egress protection scenario, made as a profile's `nodes` would make them. */
#include "base/duration.h"
#include "base/memory.h"
#include "profile/bfd_entry.h"
#include "profile/egress_config.h"

/* Between each PLR and the PEs that it protects. */
static void add_bfd(struct profile *profile, struct node_config *node,
                    const struct egress_link *link, int end)
{
    const struct egress_config *config = node->egress;
    uint32_t interval_us = (uint32_t)(config->bfd_interval_ns / MICROSECOND);
    struct bfd_entry *entry = bfd_entry_add(
        profile,
        (struct bfd_entry){.port = node->port_count - 1,
                           .encap = ENCAP_UDP,
                           .timers = {interval_us, interval_us, (uint8_t)config->bfd_multiplier}});
    snprintf(entry->name, sizeof entry->name, "%s-bfd-%s", place_names[link->ends[end]],
             place_names[link->ends[!end]]);
    struct ip_addr own = link->addresses[end].address, peer = link->addresses[!end].address;
    struct bfd_config session = {
        .entry = entry,
        .path = {.encap = ENCAP_UDP,
                 .local.ip = own,
                 .remote.ip = peer,
                 .src_port = bfd_source_port(profile_session_count(profile))},
        .next_hop = peer,
        .link_ip = own};
    bfd_path_complete(&session.path);
    node->sessions = grow_array(node->sessions, node->session_count, sizeof session);
    node->sessions[node->session_count++] = session;
}

static void add_link(struct profile *profile, struct node_config *node,
                     const struct egress_link *link, int end)
{
    struct port_config *port = port_config_add(node);
    memcpy(port->name, link->name, NAME_SIZE);
    memcpy(port->interface, link->interface, NAME_SIZE);
    if (place_is_ce(link->ends[0]))
        return;
    port->addresses = (struct address_list){{link->addresses[end]}, 1};
    if (node->egress->bfd_interval_ns && link->ends[1] != PLACE_PE3)
        add_bfd(profile, node, link, end);
}

/* ce2 bonds its two links unless the segment is single-active, and with LACP so does each PE. */
static void add_bond(const struct profile *profile, struct node_config *node, enum place place)
{
    const struct egress_config *config = node->egress;
    bool has_lacp = mac_is_set(&config->lacp_system);
    if (place == PLACE_CE2 ? config->mode != SEGMENT_ALL_ACTIVE
                           : !place_is_in_group(place) || !has_lacp)
        return;
    struct circuit_config *bond = circuit_config_add_bond(profile, node, "es2");
    bond->has_lacp = has_lacp;
    for (enum place pe = PLACE_PE1; pe <= PLACE_PE2; pe++)
        if (place == PLACE_CE2 || place == pe)
            bond->ports[bond->port_count++] =
                port_config_find(node, egress_link_between(config, PLACE_CE2, pe)->name);
    if (place == PLACE_CE2)
        return;
    bond->lacp.system = config->lacp_system;
    bond->lacp.key = config->lacp_key;
    bond->lacp.first_port = (uint16_t)(place == config->dut ? 1 : 1001 + place);
}

static bool are_neighbors(const struct egress_config *config, enum place a, enum place b)
{
    return a != b && (!config->is_stitched || place_stitches(a) != place_stitches(b) ||
                      (place_is_in_group(a) && place_is_in_group(b)));
}

static void add_bgp(const struct profile *profile, struct node_config *node, enum place place)
{
    const struct egress_config *config = node->egress;
    const struct egress_pe_config *pe = &config->pes[place];
    node->bgp = allocate(1, sizeof *node->bgp);
    *node->bgp = (struct bgp_config){
        .as = config->as, .router_id = pe->router_id, .next_hop = pe->address, .profile = profile};
    for (enum place other = 0; other < PLACE_PLR && egress_has_place(config, other); other++) {
        if (!are_neighbors(config, place, other))
            continue;
        struct bgp_neighbor_config *neighbor =
            bgp_config_add_neighbor(node->bgp, &bgp_neighbor_defaults);
        /* We connect to the device, so it need only listen. */
        bool listens = place == config->dut || (other != config->dut && place < other);
        snprintf(neighbor->name, sizeof neighbor->name, "%s-%s", place_names[place],
                 place_names[other]);
        neighbor->peering.local = pe->source;
        neighbor->peering.remote = config->pes[other].source;
        neighbor->as = config->as;
        neighbor->role = listens ? BGP_ROLE_PASSIVE : BGP_ROLE_ACTIVE;
        neighbor->hold_time_s = config->hold_time_s;
    }
}

static void add_segment(struct node_config *node, enum place place)
{
    const struct egress_config *config = node->egress;
    size_t port = port_config_find(node, egress_link_between(config, PLACE_CE2, place)->name);
    struct segment_config segment = segment_config_defaults;
    segment.esi = config->esi;
    segment.circuit = circuit_config_of_port(node, port);
    segment.mode = config->mode;
    segment.standby = segment_config_usual_standby(node, segment.circuit);
    segment.wait_ns = config->df_wait_ns;
    segment.esi_label = config->pes[place].esi_label;
    segment.offer.algorithm = (uint8_t)config->algorithm;
    if (df_uses_preference(config->algorithm)) {
        /* The protected PE is the DF, as in the draft's section 5.1.1.2. */
        bool is_high = (place == PLACE_PE1) == (config->algorithm == DF_HIGHEST_PREFERENCE);
        segment.offer.preference = place == config->dut ? DF_DEFAULT_PREFERENCE
                                   : is_high            ? 60000
                                                        : 10;
    }
    evpn_config_add_segment(node->evpn, &segment);
}

static void add_evpn(struct node_config *node, enum place place)
{
    const struct egress_config *config = node->egress;
    bool is_vni = config->encap == EVPN_VXLAN;
    node->evpn = allocate(1, sizeof *node->evpn);
    if (place_is_in_group(place))
        add_segment(node, place);
    evpn_config_add_instance(
        node,
        (struct instance_config){.vlan = config->vlan,
                                 .df_tag = config->vlan ? config->vlan : config->vni,
                                 .df_tag_is_given = true,
                                 .encap = config->encap,
                                 .framing = config->framing,
                                 .service = is_vni ? config->vni : config->pes[place].label,
                                 .bum_service = is_vni ? config->vni : config->pes[place].bum_label,
                                 .target = config->target,
                                 .circuits = circuit_config_unaddressed(node)});
}

void egress_nodes_add(const struct egress_config *config, bool device, struct profile *profile)
{
    for (enum place place = 0; place < PLACES; place++) {
        if (!egress_has_place(config, place) || (place == config->dut) != device)
            continue;
        struct node_config *node = profile_add_node(profile, place_names[place]);
        node->egress = config;
        node->place = (int)place;
        for (size_t i = 0; i < EGRESS_LINKS; i++)
            for (int end = 0; end < 2; end++)
                if (config->links[i].exists && config->links[i].ends[end] == place)
                    add_link(profile, node, &config->links[i], end);
        add_bond(profile, node, place);
        circuits_complete(node);
        if (place < PLACE_PLR)
            add_bgp(profile, node, place);
        if (place <= PLACE_PE3)
            add_evpn(node, place);
        egress_routing_add(node);
    }
}
