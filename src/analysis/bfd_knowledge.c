#include "analysis/bfd_knowledge.h"

static uint64_t key_of(enum encap encap, uint32_t service, const struct ip_addr *sender)
{
    return ip_hash(sender, (uint64_t)encap << 32 | service);
}

static const struct ip_addr *source_on_wire(const struct bfd_path *path, const struct bfd_end *end)
{
    return path->encap == ENCAP_MPLS ? &end->inner_src : &end->ip;
}

static void list_direction(struct table *sessions, struct bfd_config *config,
                           const struct bfd_end *from, const struct bfd_end *to)
{
    const struct bfd_path *path = &config->path;
    table_insert(sessions, key_of(path->encap, to->service, source_on_wire(path, from)), config);
}

void bfd_knowledge_init(struct bfd_knowledge *knowledge, const struct profile *profile,
                        const struct bfd_keys *given)
{
    knowledge->given = *given;
    for (size_t n = 0; profile && n < profile->node_count; n++) {
        for (size_t i = 0; i < profile->nodes[n].session_count; i++) {
            struct bfd_config *config = &profile->nodes[n].sessions[i];
            list_direction(&knowledge->sessions, config, &config->path.remote, &config->path.local);
            list_direction(&knowledge->sessions, config, &config->path.local, &config->path.remote);
        }
    }
}

static bool adopt(struct bfd_flow *flow, const struct bfd_config *config)
{
    struct bfd_path path = config->path;
    if (ip_equal(bfd_flow_sender(flow), source_on_wire(&path, &path.local)))
        path = bfd_path_reverse(&config->path);
    if (path.multihop != flow->path.multihop ||
        (path.encap != ENCAP_MPLS && !ip_equal(&path.local.ip, &flow->path.local.ip)))
        return false;
    /* The addresses stay those on the wire, by which the two directions are paired. */
    path.remote.ip = flow->path.remote.ip;
    path.local.ip = flow->path.local.ip;
    flow->path = path;
    flow->stream.inferred = false;
    flow->stream.keys = &config->entry->keys;
    return true;
}

void bfd_knowledge_apply(const struct bfd_knowledge *knowledge, struct bfd_flow *flow,
                         const struct bfd_frame *frame)
{
    const uint32_t services[] = {
        flow->path.local.service,
        mpls_label_at(&frame->labels, mpls_find_roles(&frame->labels).before_last)};
    for (size_t i = 0; i < (frame->encap == ENCAP_MPLS ? 2U : 1U); i++) {
        uint64_t key = key_of(frame->encap, services[i], bfd_flow_sender(flow));
        size_t position = 0;
        for (const struct bfd_config *config;
             (config = table_next(&knowledge->sessions, key, &position));)
            if (adopt(flow, config))
                return;
    }
}

const struct bfd_keys *bfd_knowledge_key(struct bfd_knowledge *knowledge,
                                         const struct bfd_frame *frame, const uint8_t *packet)
{
    const struct bfd_auth_section *auth = &frame->bfd.auth;
    struct bfd_keys *chosen = &knowledge->chosen;
    if (!knowledge->given.count || !auth->present || auth->type == BFD_AUTH_NONE ||
        auth->type > BFD_AUTH_METICULOUS_SHA1)
        return NULL;
    chosen->type = auth->type;
    chosen->count = 1;
    for (size_t i = 0; i < knowledge->given.count; i++) {
        chosen->keys[0] = knowledge->given.keys[i];
        chosen->keys[0].id = auth->key_id;
        if (i + 1 < knowledge->given.count &&
            bfd_auth_verify(chosen, &frame->bfd, packet, frame->bfd_size) == BFD_AUTH_VALID)
            break;
    }
    /* A password of another length is a wrong password, and no fault of the section. */
    if (!auth->sequenced && chosen->keys[0].size != auth->data_size) {
        chosen->keys[0].size = auth->data_size;
        chosen->keys[0].secret[0] = (uint8_t)~auth->data[0];
    }
    return chosen;
}
