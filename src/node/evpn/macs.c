/* The MACs that a PE learns on its circuits, and their moves (RFC 7432 sections 9.1 and 15). They
 * do not age: one goes when its attachment is blocked, or when it turns up elsewhere. */
#include <stdlib.h>

#include "base/memory.h"
#include "node/evpn/evpn.h"

enum { MOST_LOCAL_MACS = 1 << 18 };

static uint64_t key_of(const struct evpn_instance *instance, const struct mac_addr *mac)
{
    return evpn_hash(mac, sizeof *mac, (uintptr_t)instance);
}

struct local_mac *evpn_find_mac(const struct evpn_instance *instance, const struct mac_addr *mac)
{
    struct local_mac *local = NULL;
    for (size_t position = 0;
         (local = table_next(&instance->evpn->local_macs, key_of(instance, mac), &position));)
        if (local->attachment->instance == instance && mac_equal(&local->mac, mac))
            break;
    return local;
}

static void forget(struct local_mac *local)
{
    const struct evpn_instance *instance = local->attachment->instance;
    evpn_advertise_mac(local, false);
    *local->link = local->next;
    if (local->next)
        local->next->link = local->link;
    table_remove(&instance->evpn->local_macs, key_of(instance, &local->mac), local);
    free(local);
}

static bool is_same_site(const struct attachment *attachment, const struct evpn_path *path)
{
    return attachment->segment && esi_equal(&attachment->segment->config->esi, &path->route.esi);
}

/* The numbers wrap. */
static bool is_later(uint32_t sequence, uint32_t other)
{
    return sequence != other && sequence - other <= INT32_MAX;
}

bool evpn_claim_wins(uint32_t sequence, const struct ip_addr *pe, uint32_t other_sequence,
                     const struct ip_addr *other_pe)
{
    return sequence == other_sequence ? memcmp(pe, other_pe, sizeof *pe) < 0
                                      : is_later(sequence, other_sequence);
}

void evpn_learn_mac(struct attachment *attachment, const struct mac_addr *mac)
{
    struct evpn_instance *instance = attachment->instance;
    struct local_mac *local = evpn_find_mac(instance, mac);
    if (mac_is_group(mac) || (local ? local->attachment == attachment
                                    : instance->evpn->local_macs.count >= MOST_LOCAL_MACS))
        return;
    const struct evpn_path *remote = evpn_locate(instance, mac);
    uint32_t sequence = remote ? remote->sequence + !is_same_site(attachment, remote) : 0;
    if (local) {
        if (!remote || !is_later(sequence, local->sequence))
            sequence = local->sequence + 1;
        forget(local);
    }
    local = allocate(1, sizeof *local);
    *local = (struct local_mac){*mac, attachment, sequence, attachment->macs, &attachment->macs};
    if (local->next)
        local->next->link = &local->next;
    attachment->macs = local;
    table_insert(&instance->evpn->local_macs, key_of(instance, mac), local);
    evpn_advertise_mac(local, true);
}

void evpn_yield_mac(const struct evpn_path *path)
{
    struct local_mac *local = evpn_find_mac(path->instance, &path->route.mac);
    if (local && !is_same_site(local->attachment, path) &&
        evpn_claim_wins(path->sequence, &path->pe, local->sequence, &path->instance->evpn->address))
        forget(local);
}

void evpn_flush_macs(struct attachment *attachment)
{
    for (struct local_mac *local = attachment->macs, *next = NULL; local; local = next) {
        next = local->next;
        forget(local);
    }
}
