/* What `craft` needs of a kind of frame. A kind is one file, and a line in craft.c's table. */
#ifndef EVPNPROBE_CLI_CRAFT_H
#define EVPNPROBE_CLI_CRAFT_H

#include "cli/lab_request.h"
#include "craft/bfd_recipe.h"
#include "craft/frame_sink.h"
#include "craft/recipe.h"

/* The options that all kinds have. */
enum {
    CRAFT_WRITE,
    CRAFT_INTERFACE,
    CRAFT_HEX,
    CRAFT_COUNT,
    CRAFT_GAP,
    CRAFT_IO,
    CRAFT_TRUNCATE,
    CRAFT_CODE_POINT,
    COMMON_OPTIONS
};

struct craft_job {
    const struct craft_kind *kind;
    struct option_spec *specs; /* the common ones, then the kind's */
    size_t spec_count;
    const char **values;
    bool named; /* the kind was given */
    bool help;
    enum io_path io;
    uint64_t count;
    int64_t gap_ns;
    uint64_t truncate; /* 0 for whole frames */
    struct codepoints codepoints;
    struct recipe *recipe; /* of a kind with settings */
    struct bfd_recipe bfd;
};

struct craft_kind {
    const char *name;
    const char *summary;
    const char *introduction;
    const char *epilogue;
    /* After the last option. Gives the number of frames that its longest series takes. */
    bool (*check)(struct craft_job *job, uint64_t *length, struct error *error);
    /* Before sending: takes the MAC addresses from the port and its neighbor. */
    bool (*aim)(struct craft_job *job, struct port *port, struct error *error);

    /* Every kind but BFD has a table of settings for its options. */
    const struct setting_spec *settings;
    const size_t *setting_count;
    const char *const *headings; /* in the help, before a setting; may be NULL */
    size_t (*build)(struct recipe *recipe, uint64_t index, uint8_t *bytes, struct error *error);

    /* BFD handles its own. `option` counts within them. */
    void (*add_options)(struct craft_job *job);
    void (*print_options)(const struct option_spec *options, size_t count);
    bool (*take)(struct craft_job *job, int option, const char *value, struct error *error);
};

extern const struct craft_kind craft_bfd, craft_bgp, craft_lacp, craft_bypass;

void craft_add_option(struct craft_job *job, struct option_spec spec);
bool craft_lacks_target(struct error *error);
/* The MAC to send to: by ARP or ND, unless the port is a loopback. */
bool craft_find_mac(struct port *port, const struct vlan_stack *vlans, const struct ip_addr *src,
                    const struct ip_addr *dst, struct mac_addr *mac, struct error *error);

#endif
