#include "craft/recipe.h"

#include <stdlib.h>

struct recipe recipe_for(const struct setting_spec *specs)
{
    return (struct recipe){.settings.specs = specs,
                           .codepoints = codepoints_default(),
                           .src_mac = {{0x00, 0x00, 0x5e, 0x00, 0x53, 0x01}},
                           .dst_mac = {{0x00, 0x00, 0x5e, 0x00, 0x53, 0x02}}};
}

void recipe_restart(struct recipe *recipe)
{
    table_free(&recipe->streams, free);
}

void recipe_clear(struct recipe *recipe)
{
    recipe_restart(recipe);
    settings_clear(&recipe->settings);
}
