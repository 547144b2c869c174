#include "node/routes/route_p2mp.h"

#include "node/p2mp/tails.h"

static bool names_head(const struct route_p2mp *binding, const struct bgp_route *route,
                       const struct bgp_attributes *attributes)
{
    const struct bgp_route_config *config = binding->config;
    bool shares_target = false;
    if (!bgp_route_is(route, EVPN_IMET) || !attributes->has_bfd ||
        attributes->bfd.mode != BFD_MODE_P2MP || !attributes->bfd.discriminator ||
        communities_mean_vni(attributes->communities) != config->is_vni)
        return false;
    for (size_t i = 0; i < config->community_count; i++)
        shares_target |= community_kind(&config->communities[i]) == COMMUNITY_ROUTE_TARGET &&
                         communities_contain(attributes->communities, &config->communities[i]);
    return shares_target;
}

static void follow(struct route_p2mp *binding, const struct bgp_entry *entry,
                   const struct bgp_attributes *attributes)
{
    struct p2mp_tree *tree = binding->tree;
    binding->followed = entry;
    if (attributes->has_pmsi)
        tree->config.path.remote.service =
            bgp_label_value(attributes->pmsi.label_field, binding->config->is_vni);
    p2mp_tails_follow(tree, &attributes->bfd.source, attributes->bfd.discriminator);
}

/* A second reflector may still have the route. */
static void follow_copy(struct route_p2mp *binding, const struct bgp_route *route)
{
    const struct bgp_entry *copy = bgp_find_received(binding->speaker, route);
    struct bgp_attributes attributes = {0};
    if (copy)
        bgp_path_read(copy->path, &attributes);
    binding->followed = NULL;
    if (copy && names_head(binding, route, &attributes))
        follow(binding, copy, &attributes);
    else
        p2mp_tails_follow_none(binding->tree);
}

static void on_route_changed(void *context, const struct bgp_change *change)
{
    struct route_p2mp *binding = context;
    const struct bgp_entry *entry = change->entry;
    if ((binding->followed && binding->followed != entry) || binding->tree->has_left)
        return;
    if (change->attributes && names_head(binding, &entry->route, change->attributes))
        follow(binding, entry, change->attributes);
    else if (binding->followed)
        follow_copy(binding, &entry->route);
}

void route_p2mp_start(struct route_p2mp *binding, struct bgp_speaker *speaker,
                      struct p2mp_service *service, const struct bgp_route_config *config)
{
    *binding =
        (struct route_p2mp){.tree = &service->trees[config->bfd.tree],
                            .speaker = speaker,
                            .config = config,
                            .watcher = {.route_changed = on_route_changed, .context = binding}};
    if (binding->tree->config.role != P2MP_TAIL)
        return;
    p2mp_tails_follow_none(binding->tree);
    bgp_speaker_watch(speaker, &binding->watcher);
}

/* RFC 6514 section 5: the root and the group, or mLDP's P2MP FEC element with a generic LSP
 * identifier (RFC 6388 sections 2.2 and 2.3.1), for which the LSP's label serves. */
static void write_tunnel(struct writer *writer, const struct bfd_path *path)
{
    enum { P2MP_FEC = 6, GENERIC_LSP_ID = 1, OPAQUE_SIZE = 7 };
    const struct ip_addr *root = &path->local.ip;
    if (path->encap == ENCAP_VXLAN) {
        write_bytes(writer, root->bytes, ip_size(root));
        write_bytes(writer, path->remote.ip.bytes, ip_size(&path->remote.ip));
        return;
    }
    write_u8(writer, P2MP_FEC);
    write_u16(writer, bgp_family_code(root->family == IPV4 ? BGP_IPV4 : BGP_IPV6).afi);
    write_u8(writer, (unsigned)ip_size(root));
    write_bytes(writer, root->bytes, ip_size(root));
    write_u16(writer, OPAQUE_SIZE);
    write_u8(writer, GENERIC_LSP_ID);
    write_u16(writer, sizeof(uint32_t));
    write_u32(writer, path->remote.transport_labels[0]);
}

void route_p2mp_describe(struct route_p2mp *binding, bool with_bfd,
                         struct bgp_attributes *attributes)
{
    const struct p2mp_tree *tree = binding->tree;
    const struct bfd_path *path = &tree->config.path;
    struct writer writer = {.data = binding->identifier, .capacity = sizeof binding->identifier};
    if (tree->config.role != P2MP_HEAD)
        return;
    write_tunnel(&writer, path);
    attributes->pmsi =
        (struct pmsi_tunnel){.type = path->encap == ENCAP_VXLAN ? PMSI_PIM_SM : PMSI_MLDP_P2MP,
                             .label_field = attributes->pmsi.label_field,
                             .identifier = bgp_written(&writer)};
    attributes->has_bfd = with_bfd;
    attributes->bfd = (struct bfd_attribute){.has_discriminator = true,
                                             .mode = BFD_MODE_P2MP,
                                             .discriminator = tree->head.disc,
                                             .source = path->local.inner_src};
}
