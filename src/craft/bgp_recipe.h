/* Builds BGP messages in TCP frames from settings. What is not given gets a conforming value. */
#ifndef EVPNPROBE_CRAFT_BGP_RECIPE_H
#define EVPNPROBE_CRAFT_BGP_RECIPE_H

#include "craft/recipe.h"
#include "wire/bgp_update.h"
#include "wire/ip.h"

enum bgp_option {
#define OPTION(name, ...) SET_##name,
#include "craft/bgp_options.def"
#undef OPTION
    BGP_OPTION_COUNT
};

extern const struct setting_spec bgp_options[BGP_OPTION_COUNT];

/* How many frames the longest series takes. */
uint64_t bgp_recipe_length(struct recipe *recipe);
bool bgp_recipe_addresses(const struct recipe *recipe, struct ip_header *ip,
                          struct vlan_stack *vlans, struct error *error);
/* Refuses a setting that has no place in any of the messages. */
bool bgp_recipe_check(struct recipe *recipe, struct error *error);
/* Frames must be built in order, from 0. Returns the size, or 0 with an error. */
size_t bgp_recipe_build(struct recipe *recipe, uint64_t index, uint8_t bytes[MAX_FRAME_SIZE],
                        struct error *error);

/* For the files that build a message's parts. */
struct bgp_builder {
    struct settings *settings;
    const struct codepoints *codepoints;
    struct ip_addr src;
    struct ip_addr identifier; /* IPv4, from `src` */
    struct ip_addr next_hop;
    struct bgp_route route; /* the UPDATE's first */
    uint32_t label_field;   /* for that route, or its PMSI tunnel */
    struct text *name;      /* "an OPEN" */
    struct error *error;
};

bool bgp_builder_update(struct bgp_builder *builder, struct writer *writer);
bool bgp_builder_attributes(struct bgp_builder *builder, struct writer *writer);
bool bgp_builder_communities(struct bgp_builder *builder, struct writer *writer);
bool bgp_builder_sids(struct bgp_builder *builder, struct writer *writer);
uint32_t bgp_builder_label(const struct bgp_builder *builder);
bool bgp_builder_omits(const struct bgp_builder *builder, const char *part);
bool bgp_builder_refuse(const struct bgp_builder *builder, int id, const char *expected,
                        const char *got);
/* Parses `count` one-byte numbers, each with a colon behind it, and then bytes in hexadecimal. */
bool bgp_builder_hex(const struct bgp_builder *builder, int id, const char *text, size_t count,
                     uint8_t *numbers, struct writer *writer);

#endif
