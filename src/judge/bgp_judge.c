#include "judge/bgp_judge.h"

#include "wire/bgp_overlay_index.h"

enum { SHORTEST_HOLD_TIME_S = 3 };

void bgp_judge_header(struct findings *findings, const struct bgp_message *message, bool certain)
{
    if (message->error.subcode == BGP_NOT_SYNCHRONIZED)
        findings_report(findings, &rule_message_header, certain,
                        "marker: expected 16 octets of ones where a message starts");
    else if (message->error.subcode == BGP_BAD_MESSAGE_LENGTH)
        findings_report(findings, &rule_message_header, certain,
                        "length: %u octets do not suit a message of type %s in this session",
                        message->length, bgp_type_name(message->type));
    else /* The peers may have agreed on an extension. */
        findings_report(findings, &rule_message_header, false, "type: expected 1 to 5, got %u",
                        message->type);
}

void bgp_judge_open(struct findings *findings, const struct bgp_open *open, bool adds_up)
{
    if (open->version != BGP_VERSION)
        findings_report(findings, &rule_open_format, false, "version: expected 4, got %u",
                        open->version);
    else if (open->hold_time_s && open->hold_time_s < SHORTEST_HOLD_TIME_S)
        findings_report(findings, &rule_open_format, true,
                        "hold time: expected 0 or at least 3 s, got %u s", open->hold_time_s);
    else if (ip_equal(&open->identifier, &(struct ip_addr){.family = IPV4}))
        findings_report(findings, &rule_open_format, true, "the BGP identifier is zero");
    else
        JUDGE(findings, &rule_open_format, adds_up,
              "the lengths of the optional parameters do not add up");
}

static const struct rule *rule_of(const struct bgp_flaw *flaw)
{
    static const struct rule *const by_attribute[UINT8_MAX + 1] = {
        [BGP_ATTRIBUTE_BFD] = &rule_bfd_attribute_format,
        [BGP_ATTRIBUTE_PMSI] = &rule_pmsi_format,
        [BGP_ATTRIBUTE_TUNNEL_ENCAPSULATION] = &rule_tunnel_format,
        [BGP_ATTRIBUTE_PREFIX_SID] = &rule_prefix_sid_format,
    };
    static const struct rule *const by_kind[] = {
        [BGP_FLAW_VALUE] = &rule_attribute_format,
        [BGP_FLAW_FLAGS] = &rule_attribute_flags,
        [BGP_FLAW_REPEATED] = &rule_attribute_once,
        [BGP_FLAW_MISSING] = &rule_attribute_mandatory,
        [BGP_FLAW_INTERNAL_ONLY] = &rule_attribute_internal,
        [BGP_FLAW_LENGTHS] = &rule_update_format,
        [BGP_FLAW_ROUTES] = &rule_update_format,
    };
    const struct rule *own = flaw->kind == BGP_FLAW_VALUE ? by_attribute[flaw->attribute] : NULL;
    return own ? own : by_kind[flaw->kind];
}

/* Whether one of the first `count` flaws is against that rule. */
static bool breaks(const struct bgp_update *update, size_t count, const struct rule *rule)
{
    for (size_t i = 0; i < count; i++)
        if (rule_of(&update->flaws[i]) == rule)
            return true;
    return false;
}

/* The Partial bit says that a speaker has passed the attribute on unread (RFC 4271 section 5). */
static bool was_unread(const struct bgp_update *update, const struct bgp_flaw *flaw)
{
    struct bgp_attribute attribute;
    return flaw->kind == BGP_FLAW_VALUE && bgp_update_is_passed_on(update) &&
           bgp_attribute_find(update->attributes.all, flaw->attribute, &attribute) &&
           attribute.flags & BGP_FLAG_PARTIAL;
}

static void judge_flaws(struct findings *findings, const struct bgp_update *update)
{
    static const char *const consequences[] = {
        [BGP_DISCARD] = "discards the attribute",
        [BGP_WITHDRAW] = "treats the routes as withdrawn",
        [BGP_RESET] = "resets the session",
    };
    static const struct rule *const in_every_update[] = {
        &rule_update_format, &rule_attribute_format, &rule_attribute_flags, &rule_attribute_once,
        &rule_attribute_mandatory};
    for (size_t i = 0; i < update->flaw_count; i++) {
        const struct bgp_flaw *flaw = &update->flaws[i];
        const struct rule *rule = rule_of(flaw);
        /* Members of a confederation differ in AS, and yet count as internal. */
        bool certain = rule != &rule_attribute_internal;
        if (breaks(update, i, rule))
            continue;
        if (was_unread(update, flaw))
            findings_report(findings, rule, false,
                            "%s; it was passed on as Partial, so the fault may be the originator's",
                            flaw->reason.s);
        else
            findings_report(findings, rule, certain, "%s; %s %s", flaw->reason.s,
                            certain ? "a receiver" : "outside a confederation, a receiver",
                            consequences[flaw->outcome]);
    }
    for (size_t i = 0; i < COUNT_OF(in_every_update); i++)
        if (!breaks(update, update->flaw_count, in_every_update[i]))
            findings_hold(findings, in_every_update[i]);
    if (update->attributes.has_bfd)
        findings_hold(findings, &rule_bfd_attribute_format);
}

/* The mode's number is not assigned yet, so another one is only doubted. */
static void judge_bfd_mode(struct findings *findings, const struct bgp_route *route,
                           const struct bgp_attributes *attributes,
                           const struct codepoints *codepoints)
{
    uint8_t mode = attributes->bfd.mode;
    bool replicates = attributes->has_pmsi && attributes->pmsi.type == PMSI_INGRESS_REPLICATION;
    if (mode == BFD_MODE_P2MP)
        JUDGE(findings, &rule_bfd_attribute_mode,
              (route->type == EVPN_IMET && !replicates) || codepoints->bfd_mode_p2p == mode,
              "%s: BFD Mode: expected P2P, got P2MP", bgp_route_text(route).s);
    else
        JUDGE_IF_CERTAIN(findings, &rule_bfd_attribute_mode, false,
                         mode == codepoints->bfd_mode_p2p,
                         "BFD Mode: expected %u for P2P, got %u; if that is the device's number "
                         "for it, set code-points.bfd-mode-p2p",
                         codepoints->bfd_mode_p2p, mode);
}

static void judge_bfd_attribute(struct findings *findings, const struct bgp_update *update,
                                const struct codepoints *codepoints)
{
    const struct bfd_attribute *bfd = &update->attributes.bfd;
    JUDGE(findings, &rule_bfd_attribute_disc, bfd->discriminator != 0,
          "the advertised discriminator is zero, which no session can have");
    struct bgp_route telling = {0};
    for (struct bgp_route_walk walk = {0}; bgp_update_next_route(update, &walk);) {
        const struct bgp_route *route = &walk.route;
        bool unicast = bgp_route_is(route, EVPN_AD) || bgp_route_is(route, EVPN_MAC_IP);
        if (!walk.withdrawn && (unicast || (bgp_route_is(route, EVPN_IMET) && !telling.type)))
            telling = *route;
    }
    if (telling.type)
        judge_bfd_mode(findings, &telling, &update->attributes, codepoints);
}

/* One verdict for the UPDATE: on its first wrong route, if it has any. */
static void judge_overlay_indexes(struct findings *findings, const struct bgp_update *update)
{
    struct bgp_route judged = {0};
    const char *flaw = NULL;
    for (struct bgp_route_walk walk = {0}; !flaw && bgp_update_next_route(update, &walk);) {
        if (walk.withdrawn || !bgp_route_is(&walk.route, EVPN_PREFIX))
            continue;
        judged = walk.route;
        flaw = overlay_index_flaw(&judged, &update->attributes);
    }
    if (judged.type)
        JUDGE(findings, &rule_overlay_index, !flaw, "%s: %s; a receiver treats it as withdrawn",
              bgp_route_text(&judged).s, flaw);
}

bool bgp_update_is_passed_on(const struct bgp_update *update)
{
    return update->attributes.originator_id.family ||
           as_path_length(&update->attributes.as_path) > update->dialect.external;
}

static void judge_imet_tunnel(struct findings *findings, const struct bgp_update *update)
{
    for (struct bgp_route_walk walk = {0}; bgp_update_next_route(update, &walk);) {
        if (!walk.withdrawn && bgp_route_is(&walk.route, EVPN_IMET)) {
            JUDGE(findings, &rule_imet_pmsi, update->attributes.has_pmsi,
                  "%s: it has no PMSI Tunnel attribute, so no PE can send it BUM traffic",
                  bgp_route_text(&walk.route).s);
            return;
        }
    }
}

/* What seems to be missing from such an UPDATE may only be unreadable. */
static bool is_readable(const struct bgp_update *update)
{
    return update->outcome < BGP_WITHDRAW;
}

void bgp_judge_attributes(struct findings *findings, const struct bgp_update *update,
                          const struct codepoints *codepoints)
{
    judge_flaws(findings, update);
    if (is_readable(update) && update->attributes.has_bfd)
        judge_bfd_attribute(findings, update, codepoints);
    if (is_readable(update) && !bgp_update_is_passed_on(update))
        judge_imet_tunnel(findings, update);
}

void bgp_judge_update(struct findings *findings, const struct bgp_update *update,
                      const struct codepoints *codepoints)
{
    bgp_judge_attributes(findings, update, codepoints);
    if (!is_readable(update))
        return;
    bgp_judge_segment_routes(findings, update);
    judge_overlay_indexes(findings, update);
}

/* RFC 4271 section 5.1.5 */
void bgp_judge_internal(struct findings *findings, const struct bgp_update *update)
{
    bool announces = update->ipv4_announced.present || update->reach.bytes.size;
    if (announces && is_readable(update) && !update->attributes.has_local_pref)
        findings_report(findings, &rule_attribute_mandatory, true,
                        "LOCAL_PREF: missing, although both speakers are in one AS");
}
