#include "analysis/hops.h"

#include <stdlib.h>

#include "base/memory.h"
#include "base/random.h"

uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i += sizeof hash) {
        uint64_t word = 0;
        memcpy(&word, (const uint8_t *)bytes + i, min_size(size - i, sizeof word));
        hash = mix_bits(hash + word + 1);
    }
    return hash;
}

enum { MOST_HOPS = 100000, USUAL_LOCATOR_BITS = 64 };

const char *const bypass_words[BYPASSED_KINDS] = {"none", "readdressed", "bypass-tunnel", "own-sid",
                                                  "reroute-sid"};

/* The key is the first member of what is found or made. */
static void *intern(struct table *table, const void *key, size_t key_size, size_t size)
{
    uint64_t hash = hash_bytes(0, key, key_size);
    size_t position = 0;
    void *item = NULL;
    while ((item = table_next(table, hash, &position)))
        if (memcmp(item, key, key_size) == 0)
            return item;
    if (table->count == MOST_HOPS)
        return NULL;
    item = memcpy(allocate(1, size), key, key_size);
    table_insert(table, hash, item);
    return item;
}

static void keep_labels(struct tunnel_key *key, const struct mpls_stack *stack)
{
    for (size_t i = 0; i < stack->count; i++) {
        if (stack->entries[i].label == LABEL_ENTROPY_INDICATOR) {
            i++;
            continue;
        }
        if (key->label_count == TUNNEL_LABELS)
            memmove(key->labels, key->labels + 1, --key->label_count * sizeof *key->labels);
        key->labels[key->label_count++] = stack->entries[i].label;
    }
}

struct seen_hop *hops_find(struct hops *hops, struct hop_key where,
                           const struct data_packet *packet)
{
    if (packet->carrier) {
        struct tunnel_key key = {.lab = hops->lab,
                                 .carrier = (uint8_t)packet->carrier,
                                 .vni = packet->vni,
                                 .src = packet->outer.ip.src,
                                 .target = *data_packet_target(packet)};
        keep_labels(&key, &packet->labels);
        where.tunnel = intern(&hops->tunnels, &key, sizeof key, sizeof *where.tunnel);
        if (!where.tunnel)
            return NULL;
    }
    return intern(&hops->hops, &where, sizeof where, sizeof(struct seen_hop));
}

void hops_clear(struct hops *hops)
{
    table_free(&hops->tunnels, free);
    table_free(&hops->hops, free);
}

bool seen_tunnel_continues(const struct service_directory *directory,
                           const struct seen_tunnel *earlier, const struct seen_tunnel *later)
{
    const struct ip_addr *end = &earlier->key.target, *start = &later->key.src;
    if (!end->family || !start->family)
        return false;
    const struct known_service *source = service_of_update_source(directory, start);
    if (ip_equal(end, start) || (source && ip_equal(&source->owner, end)))
        return true;
    if (earlier->key.carrier != TUNNEL_SRV6)
        return false;
    const struct known_service *sid = service_of_sid(directory, end);
    if (sid && (ip_equal(&sid->owner, start) || ip_equal(&sid->update_source, start)))
        return true;
    /* A prefix that also holds the earlier sender is no one PE's locator. */
    struct ip_prefix locator = {*end, USUAL_LOCATOR_BITS};
    if (sid && sid->structure.node)
        locator.length = (uint8_t)(sid->structure.block + sid->structure.node);
    return prefix_contains(&locator, start) && !prefix_contains(&locator, &earlier->key.src);
}

bool hops_share_sender(const struct seen_hop *a, const struct seen_hop *b)
{
    const struct ip_addr *src = &a->key.tunnel->key.src;
    return ip_equal(src, &b->key.tunnel->key.src) &&
           (src->family || mac_equal(&a->key.src, &b->key.src));
}

struct text seen_tunnel_text(const struct seen_tunnel *tunnel)
{
    const struct tunnel_key *key = &tunnel->key;
    struct text text = text_format("%s", tunnel_kind_words[key->carrier]);
    if (key->src.family)
        text_append(text.s, sizeof text.s, " %s > %s", ip_text(&key->src).s,
                    ip_text(&key->target).s);
    if (key->carrier == TUNNEL_VXLAN)
        text_append(text.s, sizeof text.s, " VNI %u", key->vni);
    for (size_t i = 0; i < key->label_count; i++)
        text_append(text.s, sizeof text.s, "%c%u", i ? '/' : ' ', key->labels[i]);
    return text;
}

struct text seen_tunnel_meaning(const struct service_directory *directory,
                                const struct seen_tunnel *tunnel)
{
    const struct tunnel_key *key = &tunnel->key;
    if (key->carrier == TUNNEL_MPLS)
        return service_labels_text(directory, key->labels, key->label_count);
    if (key->carrier == TUNNEL_SRV6)
        return service_sid_text(directory, &key->target);
    const struct known_service *source = service_of_update_source(directory, &key->target);
    return source ? known_service_text(directory, source) : (struct text){""};
}

struct text hop_link_text(const struct seen_hop *hop)
{
    const struct hop_key *key = &hop->key;
    struct text text = mac_is_set(&key->src) ? mac_text(&key->src) : text_format("no MAC");
    if (mac_is_set(&key->dst))
        text_append(text.s, sizeof text.s, " > %s", mac_text(&key->dst).s);
    for (size_t i = 0; i < MAX_VLAN_TAGS && key->vlans[i]; i++)
        text_append(text.s, sizeof text.s, i ? ".%u" : ", VLAN %u", key->vlans[i]);
    if (key->interface)
        text_append(text.s, sizeof text.s, ", interface %u", key->interface);
    if (key->place)
        text_append(text.s, sizeof text.s, ", point %x", key->place);
    return text;
}
