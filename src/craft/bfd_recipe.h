/* Builds BFD frames from settings. A conforming frame is made first, from the settings that shape
 * it; the other settings then overwrite single fields, right or wrong. */
#ifndef EVPNPROBE_CRAFT_BFD_RECIPE_H
#define EVPNPROBE_CRAFT_BFD_RECIPE_H

#include "craft/settings.h"
#include "wire/bfd_auth.h"

/* What the shaping settings write to. */
struct bfd_shape {
    struct bfd_path path;
    uint16_t vlan_ids[MAX_VLAN_TAGS];
    uint32_t interval_us;
};

struct shape_field {
    struct frame_field field;
    const char *help;
};

extern const struct shape_field bfd_shape_fields[];
extern const size_t bfd_shape_field_count;

enum { OMIT_GAL = 1, OMIT_ACH = 2, OMIT_INNER_ETHERNET = 4, OMIT_IP = 8 };
extern const char *const omit_words[];

struct bfd_setting {
    struct series series;
    bool shapes;
    size_t repeat; /* which of several transport labels */
};

struct bfd_recipe {
    enum encap encap;
    enum traffic traffic;
    enum dialect dialect;
    enum mpls_form form;
    bool multihop;
    unsigned omitted;
    struct codepoints codepoints;
    struct mac_addr src_mac;
    struct mac_addr dst_mac;
    enum bfd_auth_type auth;
    struct bfd_key key;
    size_t digest_size; /* of a digest to send instead of the right one, or 0 */
    uint8_t digest[BFD_MAX_DIGEST];
    size_t truncate; /* 0 for the whole frame */
    struct bfd_setting *settings;
    size_t setting_count;
};

struct bfd_recipe bfd_recipe_default(void);
void bfd_recipe_clear(struct bfd_recipe *recipe);
bool bfd_recipe_set(struct bfd_recipe *recipe, const char *name, const char *value,
                    struct error *error);
bool bfd_recipe_has(const struct bfd_recipe *recipe, const char *name);
/* The length of the longest series. */
uint64_t bfd_recipe_length(const struct bfd_recipe *recipe);
bool bfd_recipe_shape(const struct bfd_recipe *recipe, uint64_t index, struct bfd_shape *shape,
                      struct vlan_stack *vlans, struct error *error);
/* Returns the frame's size, or 0 with an error. */
size_t bfd_recipe_build(const struct bfd_recipe *recipe, uint64_t index,
                        uint8_t bytes[MAX_FRAME_SIZE], struct error *error);

#endif
