/* A node's circuits: each of its bonds, and each port that is in none. */
#ifndef EVPNPROBE_PROFILE_CIRCUIT_CONFIG_H
#define EVPNPROBE_PROFILE_CIRCUIT_CONFIG_H

#include "profile/profile.h"
#include "proto/lacp_aggregator.h"

#define NO_CIRCUIT SIZE_MAX

struct circuit_config {
    char name[NAME_SIZE];
    size_t ports[LACP_MAX_LINKS];
    size_t port_count;
    bool is_bond;
    bool has_lacp;
    struct lacp_config lacp;
};

struct section;
struct circuit_config *circuit_config_add(struct node_config *node);
/* With no ports yet, and LACP settings that no other node of the profile has. */
struct circuit_config *circuit_config_add_bond(const struct profile *profile,
                                               struct node_config *node, const char *name);
/* A bit for each circuit that has no IP address. */
uint64_t circuit_config_unaddressed(const struct node_config *node);
/* Gives each port that is in no circuit one of its own. */
void circuits_complete(struct node_config *node);
/* Each returns an index, or NO_CIRCUIT. */
size_t circuit_config_find(const struct node_config *node, const char *name);
size_t circuit_config_of_port(const struct node_config *node, size_t port);
/* The same for a name under `key`; it fails with a suggestion. */
size_t circuit_config_named(const struct section *section, const char *key,
                            const struct node_config *node, const char *name);

/* Another node than `node` with a port on the cable, or NULL. `port` may be NULL. */
const struct node_config *profile_cable_mate(const struct profile *profile,
                                             const struct node_config *node, const char *cable,
                                             size_t *port);

#endif
