/* The checks that look across all of a profile's BFD sessions. */
#include "base/random.h"
#include "base/table.h"
#include "profile/bfd_entry.h"

struct seen {
    const struct profile *profile;
    struct error *error;
    struct table local_discs;
    struct table remote_discs;
    struct table paths;
    struct table services;
};

/* Returns the earlier session with this key, or records this one. */
static const struct bfd_config *claim(struct table *table, uint64_t key, struct bfd_config *config)
{
    const struct bfd_config *earlier = table_find(table, key);
    if (!earlier)
        table_insert(table, key, config);
    return earlier;
}

static uint64_t service_key(enum encap encap, uint32_t service)
{
    return (uint64_t)encap << 32 | service;
}

static uint64_t path_key(const struct bfd_config *config, size_t node)
{
    const struct bfd_path *path = &config->path;
    uint64_t kind = (uint64_t)path->traffic << 1 | path->multihop;
    uint64_t key = mix_bits(service_key(path->encap, path->remote.service) | kind << 40);
    key = mix_bits(key ^ config->path_id);
    key = mix_bits(key ^ ((uint64_t)node << 32 | config->entry->port));
    return ip_hash(&path->remote.ip, ip_hash(&path->local.ip, key));
}

static bool report_duplicate(const struct seen *seen, const struct bfd_config *config,
                             const char *key, uint32_t value, const struct bfd_config *earlier)
{
    return profile_fail(seen->profile, config->entry->line, seen->error,
                        "%s.%s: duplicate discriminator %u; %s on line %zu has it too, and "
                        "each session needs its own",
                        config->entry->name, key, value, earlier->entry->name,
                        earlier->entry->line);
}

static bool check_session(struct seen *seen, struct bfd_config *config, size_t node)
{
    const struct bfd_config *earlier = NULL;
    if (config->local_disc)
        earlier = claim(&seen->local_discs, (uint64_t)node << 32 | config->local_disc, config);
    if (earlier)
        return report_duplicate(seen, config, "discriminator", config->local_disc, earlier);
    if (config->remote_disc)
        earlier = claim(&seen->remote_discs, ip_hash(&config->path.remote.ip, config->remote_disc),
                        config);
    if (earlier)
        return report_duplicate(seen, config, "remote-discriminator", config->remote_disc, earlier);
    earlier = claim(&seen->paths, path_key(config, node), config);
    if (earlier)
        return profile_fail(seen->profile, config->entry->line, seen->error,
                            "%s: the session (%s) is already made by %s on line %zu",
                            config->entry->name, bfd_path_text(&config->path).s,
                            earlier->entry->name, earlier->entry->line);
    claim(&seen->services, service_key(config->path.encap, config->path.remote.service), config);
    return true;
}

/* The labels and VNIs that the tests send as wrong must belong to no session. */
static bool check_wrong_services(const struct seen *seen, struct bfd_entry *entry)
{
    enum encap encap = entry->encap;
    const char *kind = encap == ENCAP_MPLS ? "label" : "vni";
    const uint32_t given[] = {entry->unknown_service, entry->swapped_service};
    for (size_t i = 0; i < COUNT_OF(given); i++)
        if (given[i] && table_find(&seen->services, service_key(encap, given[i])))
            return profile_fail(seen->profile, entry->line, seen->error,
                                "%s.%s-%s: %u belongs to a session in this profile", entry->name,
                                i ? "swapped" : "unknown", kind, given[i]);
    for (uint32_t service = encap == ENCAP_MPLS ? MAX_LABEL - 1 : MAX_VNI - 1;
         !entry->unknown_service; service--)
        if (service != entry->swapped_service &&
            !table_find(&seen->services, service_key(encap, service)))
            entry->unknown_service = service;
    return true;
}

bool bfd_entries_check(struct profile *profile, struct error *error)
{
    struct seen seen = {.profile = profile, .error = error};
    bool good = true;
    for (size_t n = 0; n < profile->node_count; n++)
        for (size_t i = 0; good && i < profile->nodes[n].session_count; i++)
            good = check_session(&seen, &profile->nodes[n].sessions[i], n);
    for (struct bfd_entry *entry = profile->entries; good && entry; entry = entry->next)
        good = check_wrong_services(&seen, entry);
    table_clear(&seen.local_discs);
    table_clear(&seen.remote_discs);
    table_clear(&seen.paths);
    table_clear(&seen.services);
    return good;
}
