/* What the profile reader knows of a protocol. Each has a line in protocols.def, and any member
 * may be left out. */
#ifndef EVPNPROBE_PROFILE_PROTOCOL_H
#define EVPNPROBE_PROFILE_PROTOCOL_H

#include "profile/section.h"

struct device;

struct profile_protocol {
    const char *const *node_keys; /* under a node, or at the top in the short form */
    const char *const *root_keys;

    /* Reading, in this order. `read_links` is for what the node's other protocols run over. */
    void (*read_links)(const struct section *owner, struct profile *profile,
                       struct node_config *node);
    void (*read_node)(const struct section *owner, struct profile *profile,
                      struct node_config *node);
    void (*read_root)(const struct section *root, struct profile *profile);
    /* Checks and settles what needs all nodes known. */
    bool (*check)(struct profile *profile, struct error *error);
    /* Whether it needs a packet socket. */
    bool (*needs_frames)(const struct profile *profile);

    /* Adds the device's end of what one of the tester's nodes runs. */
    void (*add_to_device)(struct device *device, const struct node_config *peer);
    /* Adds what follows from all nodes together. */
    void (*complete_device)(struct device *device);
    /* Those two run after the others'. The order numbers the device's ports, and so their MACs. */
    bool joins_device_last;
};

#define PROTOCOL(name) extern const struct profile_protocol name##_profile_protocol;
#include "profile/protocols.def"
#undef PROTOCOL

/* Ends with NULL. */
extern const struct profile_protocol *const profile_protocols[];

#endif
