/* The options of a kind of frame, as a table, and the values that a user gave them. */
#ifndef EVPNPROBE_CRAFT_SETTINGS_H
#define EVPNPROBE_CRAFT_SETTINGS_H

#include "wire/bgp_rd.h"
#include "wire/esi.h"
#include "wire/frame_field.h"

/* The values that one field takes from frame to frame:
 *
 *   100          the same in every frame        100,200,300   each in turn
 *   100..199     a range (numbers: 100-199)     100..199+10   with a step
 *   100+2        from there on, with a step
 *
 * A series starts again when it runs out. */
struct series {
    const struct frame_field *field;
    struct field_value *values; /* a list, or the start of a range; the owner frees it */
    bool is_list;
    bool is_open;
    uint64_t step;
    uint64_t length;
};

bool series_parse(struct series *series, const struct frame_field *field, const char *string,
                  struct error *error);
struct field_value series_at(const struct series *series, uint64_t index);

enum setting_kind {
    SETTING_FLAG,
    SETTING_TEXT, /* for the recipe to parse */
    /* These take lists, ranges and steps. */
    SETTING_NUMBER,
    SETTING_AS,
    SETTING_MAC,
    SETTING_IP,
    SETTING_RD,
    SETTING_TARGET, /* held as an RD */
    SETTING_ESI,
};

struct setting_spec {
    const char *name;
    enum setting_kind kind;
    const char *value; /* as the help shows it */
    const char *help;
    unsigned bits;
    const char *const *words; /* that stand for the numbers from 0 */
    bool repeats;
};

/* The members of a spec after its name. */
#define TAKES_NOTHING(help) SETTING_FLAG, NULL, help, 0, NULL, false
#define TAKES_NUMBER(bits, help) SETTING_NUMBER, "N", help, bits, NULL, false
#define TAKES_WORD(words, help) SETTING_NUMBER, "NAME", help, 8, words, false
#define TAKES_ONE(kind, value, help) SETTING_##kind, value, help, 0, NULL, false
#define TAKES_MANY(kind, value, help) SETTING_##kind, value, help "; may be repeated", 0, NULL, true

struct setting;

/* A setting is named by its row in `specs`. */
struct settings {
    const struct setting_spec *specs;
    struct setting **items;
    size_t count;
    uint64_t index; /* the place in each series that the getters read */
};

bool settings_add(struct settings *settings, int id, const char *value, struct error *error);
void settings_clear(struct settings *settings);
/* The length of the longest series. */
uint64_t settings_length(const struct settings *settings);
/* False, with an error, if nothing has read a setting: it has no place in `what`. */
bool settings_all_used(const struct settings *settings, const char *what, struct error *error);

/* How often it was given. Like the getters, it counts as reading the setting. */
size_t setting_given(const struct settings *settings, int id);
uint64_t setting_number(const struct settings *settings, int id, uint64_t otherwise);
struct mac_addr setting_mac(const struct settings *settings, int id, struct mac_addr otherwise);
struct ip_addr setting_ip(const struct settings *settings, int id, struct ip_addr otherwise);
/* One tag, or none. */
struct vlan_stack setting_vlans(const struct settings *settings, int id);

/* One of the values of a setting that repeats. */
struct setting_value {
    const char *text;
    struct field_value field;
    struct rd rd;
    struct esi esi;
};

/* False, and the value is left alone, if it was given no more than `nth` times. */
bool setting_nth(const struct settings *settings, int id, size_t nth, struct setting_value *value);
/* "--name: expected ..., got ..." */
bool setting_refuse(const struct settings *settings, int id, const char *expected, const char *got,
                    struct error *error);

#endif
