/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "reroute_sids.h"

#include <wsutil/report_message.h>

#include "preferences.h"
#include "wire/bgp_update.h"
#include "wire/route_sids.h"

enum { MOST_LISTED = 256 };

/* A SID may be given another behavior later, so each is kept by the frame from which it holds. */
struct history {
    struct ip_addr sid;
    struct known_sid first;
    wmem_tree_t *later; /* NULL while nothing has changed */
};

static wmem_map_t *learnt;
static struct listed_sid {
    struct ip_prefix prefix;
    uint16_t behavior;
} listed[MOST_LISTED];
static size_t listed_count;

static guint hash_address(gconstpointer address)
{
    return (guint)ip_hash(address, 0);
}

static gboolean same_address(gconstpointer a, gconstpointer b)
{
    return ip_equal(a, b);
}

void reroute_sids_register(void)
{
    learnt =
        wmem_map_new_autoreset(wmem_epan_scope(), wmem_file_scope(), hash_address, same_address);
}

static bool parse_item(const char *item, struct listed_sid *sid)
{
    const struct codepoints *codepoints = preferences_codepoints();
    struct text copy = text_format("%s", item);
    char *behavior = copy.s;
    *sid = (struct listed_sid){0};
    return prefix_parse(strsep(&behavior, "="), &sid->prefix) &&
           sid->prefix.address.family == IPV6 &&
           (!behavior || (srv6_behavior_parse(behavior, codepoints, &sid->behavior) &&
                          srv6_base_of(sid->behavior, codepoints)));
}

void reroute_sids_configure(const char *list)
{
    char **items = g_strsplit_set(list, ", ", -1);
    listed_count = 0;
    for (char **item = items; *item; item++) {
        if (!**item)
            continue;
        if (listed_count == MOST_LISTED) {
            report_failure("Preference " PROTOCOL_NAME
                           ".reroute_sids: only the first %d are used; a prefix covers many.",
                           MOST_LISTED);
            break;
        }
        if (parse_item(*item, &listed[listed_count]))
            listed_count++;
        else
            report_failure("Preference " PROTOCOL_NAME
                           ".reroute_sids: expected an IPv6 address or prefix, and after any = a "
                           "behavior such as End.DT4.Reroute, got %s. Leaving it out.",
                           text_quoted(*item).s);
    }
    g_strfreev(items);
}

static const struct known_sid *known_at(const struct history *history, uint32_t frame)
{
    const struct known_sid *later =
        history->later ? wmem_tree_lookup32_le(history->later, frame) : NULL;
    return later ? later : &history->first;
}

static void learn(const struct service_sid *sid, uint32_t frame)
{
    struct known_sid known = {frame, sid->behavior, sid->structure.argument > 0,
                              sid_argument(&sid->sid, &sid->structure)};
    struct history *history = wmem_map_lookup(learnt, &sid->sid);
    if (!history) {
        history = wmem_new(wmem_file_scope(), struct history);
        *history = (struct history){sid->sid, known, NULL};
        wmem_map_insert(learnt, &history->sid, history);
    } else if (known_at(history, frame)->behavior != sid->behavior) {
        if (!history->later)
            history->later = wmem_tree_new(wmem_file_scope());
        wmem_tree_insert32(history->later, frame,
                           wmem_memdup(wmem_file_scope(), &known, sizeof known));
    }
}

void reroute_sids_learn(struct bgp_bytes message, uint32_t frame)
{
    struct bgp_message read;
    struct bgp_update update;
    if (bgp_message_read(message, BGP_MAX_EXTENDED_MESSAGE, &read) != BGP_FRAME_WHOLE ||
        read.type != BGP_UPDATE)
        return;
    bgp_update_read_guessing(read.body, &(struct bgp_dialect){0}, &update);
    if (update.outcome >= BGP_WITHDRAW || !update.attributes.prefix_sid.size)
        return;
    for (struct bgp_route_walk walk = {0}; bgp_update_next_route(&update, &walk);) {
        struct srv6_service service;
        route_sids(&update, &walk.route, SRV6_L3_SERVICE, &service);
        /* Backwards, so that the first has the last word on an address that is given twice. */
        for (size_t i = service.count; !walk.withdrawn && i-- > 0;)
            learn(&service.sids[i], frame);
    }
}

bool reroute_sids_find(const struct ip_addr *address, uint32_t frame, struct known_sid *found)
{
    for (size_t i = 0; i < listed_count; i++) {
        if (prefix_contains(&listed[i].prefix, address)) {
            *found = (struct known_sid){.behavior = listed[i].behavior};
            return true;
        }
    }
    const struct history *history = wmem_map_lookup(learnt, address);
    if (history)
        *found = *known_at(history, frame);
    return history && srv6_base_of(found->behavior, preferences_codepoints());
}
