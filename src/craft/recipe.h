/* A kind of frame that is built from a table of settings. */
#ifndef EVPNPROBE_CRAFT_RECIPE_H
#define EVPNPROBE_CRAFT_RECIPE_H

#include "base/table.h"
#include "craft/settings.h"
#include "wire/ethernet.h"

struct recipe {
    struct settings settings;
    struct codepoints codepoints;
    struct mac_addr src_mac, dst_mac; /* where no setting gives them */
    int64_t gap_ns;                   /* between frames */
    struct table streams;             /* the bytes sent so far in each TCP stream */
    struct text last_built;           /* what kind of frame, for an error */
};

struct recipe recipe_for(const struct setting_spec *specs);
void recipe_restart(struct recipe *recipe);
void recipe_clear(struct recipe *recipe);

#endif
