/* The reference PE's faults in BGP, and in the BFD that follows it. */
#include "faults/bgp_seams.h"

/* Sending */

ON_SEND(never_confirm)
{
    return bytes[TYPE_OFFSET] == BGP_OPEN;
}

ON_SEND(only_confirm)
{
    return bytes[TYPE_OFFSET] != BGP_KEEPALIVE || !bgp_neighbor_is_up(neighbor);
}

ON_SEND(flood_keepalives)
{
    return bytes[TYPE_OFFSET] == BGP_KEEPALIVE && bgp_neighbor_is_up(neighbor) ? 6 : 1;
}

ON_SEND(hear_own_keepalives)
{
    if (bytes[TYPE_OFFSET] == BGP_KEEPALIVE && bgp_neighbor_is_up(neighbor))
        bgp_session_receive(neighbor->session, neighbor->status->link, BGP_FRAME_WHOLE,
                            &(struct bgp_message){.type = BGP_KEEPALIVE},
                            neighbor->speaker->loop->now_ns);
    return 1;
}

ON_SEND(lose_subcode)
{
    if (bytes[TYPE_OFFSET] == BGP_NOTIFICATION)
        bytes[BGP_HEADER_SIZE + 1] = 0;
    return 1;
}

ON_SEND(lose_withdrawals)
{
    struct bgp_update update = {0};
    if (bytes[TYPE_OFFSET] == BGP_UPDATE)
        bgp_update_read((struct bgp_bytes){bytes + BGP_HEADER_SIZE, size - BGP_HEADER_SIZE},
                        &neighbor->status->sending, &update);
    return !update.unreach.bytes.size;
}

/* Receiving */

ON_RECEIVE(accept_any_open)
{
    if (framing != BGP_FRAME_WHOLE || message->type != BGP_OPEN)
        return true;
    bytes[BGP_HEADER_SIZE] = BGP_VERSION;
    if (bytes[OPEN_HOLD_TIME_OFFSET + 1] < 3)
        bytes[OPEN_HOLD_TIME_OFFSET + 1] = 3;
    if (!bytes[OPEN_IDENTIFIER_OFFSET])
        bytes[OPEN_IDENTIFIER_OFFSET] = 192;
    return true;
}

ON_RECEIVE(refuse_capability)
{
    struct bgp_open open;
    if (framing != BGP_FRAME_WHOLE || message->type != BGP_OPEN ||
        !bgp_open_read(message->body, &open) || !open.other_count)
        return true;
    uint8_t refusal[BGP_MAX_MESSAGE];
    struct writer writer = {.data = refusal, .capacity = sizeof refusal};
    bgp_notification_write(
        &writer,
        &(struct bgp_notification){.code = BGP_OPEN_ERROR, .subcode = BGP_UNSUPPORTED_CAPABILITY});
    bgp_neighbor_send_raw(neighbor, bgp_written(&writer), NULL);
    return false;
}

ON_RECEIVE(overlook_bad_header)
{
    return framing == BGP_FRAME_WHOLE;
}

ON_RECEIVE(overlook_refresh)
{
    return message->type != BGP_ROUTE_REFRESH;
}

ON_UPDATE(reset_on_any_flaw)
{
    if (update->outcome != BGP_ACCEPT)
        update->outcome = BGP_RESET;
}

ON_UPDATE(accept_any_flaw)
{
    update->outcome = BGP_ACCEPT;
    memset(update->discarded, 0, sizeof update->discarded);
}

ON_UPDATE(withdraw_on_any_flaw)
{
    if (update->outcome == BGP_DISCARD)
        update->outcome = BGP_WITHDRAW;
}

ON_UPDATE(withdraw_on_unknown_route)
{
    for (struct bgp_route_walk walk = {0};
         update->outcome < BGP_WITHDRAW && bgp_update_next_route(update, &walk);)
        if (!bgp_route_is_known(&walk.route))
            update->outcome = BGP_WITHDRAW;
}

ON_UPDATE(withdraw_on_df_election)
{
    if (update->outcome < BGP_WITHDRAW &&
        communities_find(update->attributes.communities, COMMUNITY_DF_ELECTION))
        update->outcome = BGP_WITHDRAW;
}

ON_UPDATE(withdraw_on_unknown_attribute)
{
    struct cursor cursor = bgp_cursor(update->attributes.all);
    for (struct bgp_attribute attribute;
         update->outcome < BGP_WITHDRAW && bgp_attribute_next(&cursor, &attribute);)
        if (!bgp_attribute_flags(attribute.type) && attribute.flags & BGP_FLAG_TRANSITIVE)
            update->outcome = BGP_WITHDRAW;
}

static void reset(struct bgp_update *update)
{
    update->outcome = BGP_RESET;
    update->flaws[0] = (struct bgp_flaw){
        .notification = {.code = BGP_UPDATE_ERROR, .subcode = BGP_OPTIONAL_ATTRIBUTE_ERROR}};
}

ON_UPDATE(reset_on_prefix_route)
{
    if (fault_announces(update, EVPN_PREFIX))
        reset(update);
}

ON_UPDATE(reset_on_bare_imet)
{
    if (fault_announces(update, EVPN_IMET) && !update->attributes.has_pmsi)
        reset(update);
}

/* As RFC 8669 had it, before RFC 9252. */
ON_UPDATE(discard_bad_prefix_sid)
{
    if (update->outcome != BGP_WITHDRAW || update->flaws[0].attribute != BGP_ATTRIBUTE_PREFIX_SID)
        return;
    update->outcome = BGP_DISCARD;
    update->discarded[BGP_ATTRIBUTE_PREFIX_SID / 8] |= 1U << BGP_ATTRIBUTE_PREFIX_SID % 8;
}

ON_RECEIVE(relay_unknown_route)
{
    struct bgp_speaker *speaker = neighbor->speaker;
    struct bgp_update update;
    struct bgp_route_walk walk = {0};
    if (!fault_read_update(neighbor, framing, message, &update) ||
        !bgp_update_next_route(&update, &walk) || bgp_route_is_known(&walk.route))
        return true;
    for (size_t i = 0; i < speaker->neighbor_count; i++)
        if (&speaker->neighbors[i] != neighbor)
            bgp_neighbor_send_raw(&speaker->neighbors[i],
                                  (struct bgp_bytes){bytes, message->length}, NULL);
    return true;
}

ON_RECEIVE(keep_first_head)
{
    struct bgp_update update;
    if (!fault_read_update(neighbor, framing, message, &update))
        return true;
    for (struct bgp_route_walk walk = {0}; bgp_update_next_route(&update, &walk);) {
        const struct bgp_entry *held = bgp_rib_find(&neighbor->in, &walk.route);
        struct bgp_attributes attributes = {0};
        if (held && held->epoch == neighbor->epoch)
            bgp_path_read(held->path, &attributes);
        if (attributes.has_bfd && attributes.bfd.mode == BFD_MODE_P2MP)
            return false;
    }
    return true;
}

/* Announcing */

static void flip(struct writer *attributes, uint8_t type, int offset, uint8_t bits)
{
    struct found_attribute found = fault_find_attribute(attributes, type);
    if (found.start && offset < (int)found.size)
        found.value[offset] ^= bits;
}

/* From the value of an attribute with a one-octet length. */
enum { FLAGS = -3, LENGTH = -1 };

static void drop_tlvs(struct writer *attributes)
{
    struct found_attribute bfd = fault_find_attribute(attributes, BGP_ATTRIBUTE_BFD);
    if (!bfd.start)
        return;
    bfd.value[LENGTH] = BFD_ATTRIBUTE_FIXED_SIZE;
    fault_cut_out(attributes, bfd.value + BFD_ATTRIBUTE_FIXED_SIZE, bfd.value + bfd.size);
}

static void call_it_p2mp(struct writer *attributes)
{
    struct found_attribute bfd = fault_find_attribute(attributes, BGP_ATTRIBUTE_BFD);
    if (bfd.size)
        bfd.value[0] = BFD_MODE_P2MP;
}

static void zero_discriminator(struct writer *attributes)
{
    struct found_attribute bfd = fault_find_attribute(attributes, BGP_ATTRIBUTE_BFD);
    if (bfd.size >= BFD_ATTRIBUTE_FIXED_SIZE)
        memset(bfd.value + 1, 0, sizeof(uint32_t));
}

static void blank_communities(struct writer *attributes)
{
    struct found_attribute list =
        fault_find_attribute(attributes, BGP_ATTRIBUTE_EXTENDED_COMMUNITIES);
    for (size_t i = 0; i + sizeof(struct bgp_community) <= list.size;
         i += sizeof(struct bgp_community))
        if (community_kind((const struct bgp_community *)(list.value + i)) >=
            COMMUNITY_L2_ATTRIBUTES)
            memset(list.value + i + 3, 0, 2);
}

static void copy_unknown(const struct bgp_entry *entry, struct writer *attributes)
{
    struct cursor cursor =
        bgp_cursor((struct bgp_bytes){entry->path->attributes, entry->path->size});
    for (struct bgp_attribute attribute; bgp_attribute_next(&cursor, &attribute);) {
        if (bgp_attribute_flags(attribute.type))
            continue;
        fault_strip_attribute(attributes, attribute.type);
        bgp_put(attributes, attribute.whole);
    }
}

static void strip_bfd_and_unknown(struct writer *attributes)
{
    for (unsigned type = 0; type <= UINT8_MAX; type++)
        if (type == BGP_ATTRIBUTE_BFD || !bgp_attribute_flags((uint8_t)type))
            fault_strip_attribute(attributes, (uint8_t)type);
}

static void change_sid(struct writer *attributes)
{
    enum { IN_THE_LOCATOR = 13 };
    flip(attributes, BGP_ATTRIBUTE_PREFIX_SID, IN_THE_LOCATOR, 1);
}

static void zero_ad_label(const struct bgp_entry *entry, struct bgp_route *route)
{
    if (entry->from && bgp_route_is(route, EVPN_AD))
        route->label_field = 0;
}

static void zero_gateway(const struct bgp_entry *entry, struct bgp_route *route)
{
    if (entry->from)
        route->gateway = (struct ip_addr){0};
}

ON_EXPORT(send_no_pmsi, false, fault_strip_attribute(attributes, BGP_ATTRIBUTE_PMSI))
ON_EXPORT(reflect_other_sid, true, change_sid(attributes))
ON_EXPORT(reflect_last_service, true, fault_merge_service_tlvs(attributes, true))
ON_EXPORT(send_non_transitive, false,
          flip(attributes, BGP_ATTRIBUTE_BFD, FLAGS, BGP_FLAG_TRANSITIVE))
ON_EXPORT(send_no_tlv, false, drop_tlvs(attributes))
ON_EXPORT(send_p2mp_mode, false, call_it_p2mp(attributes))
ON_EXPORT(send_other_discriminator, false, flip(attributes, BGP_ATTRIBUTE_BFD, 4, 1))
ON_EXPORT(send_zero_discriminator, false, zero_discriminator(attributes))
ON_EXPORT(strip_bfd, true, strip_bfd_and_unknown(attributes))
ON_EXPORT(strip_originator, true, fault_strip_attribute(attributes, BGP_ATTRIBUTE_ORIGINATOR_ID))
ON_EXPORT(change_local_pref, true, flip(attributes, BGP_ATTRIBUTE_LOCAL_PREF, 3, 1))
ON_EXPORT(rewrite_communities, true, blank_communities(attributes))
ON_EXPORT(pass_unknown_as_is, true, copy_unknown(entry, attributes))

/* Learning */

ON_LEARN(learn_from_imet_only)
{
    return change->entry->route.type == EVPN_IMET;
}

ON_LEARN(learn_from_mac_only)
{
    return change->entry->route.type == EVPN_MAC_IP;
}

ON_LEARN(learn_other_label)
{
    learnt->service++;
    return true;
}

ON_LEARN(learn_neighbor)
{
    learnt->pe = change->neighbor->config->peering.remote;
    return true;
}

ON_LEARN(overlook_withdrawal)
{
    return change->attributes;
}

ON_LEARN(overlook_bare_route)
{
    return !change->attributes || learnt->usable;
}

ON_LEARN(overlook_new_discriminator)
{
    return !learnt->usable || !learnt->has_session;
}

ON_LEARN(trust_any_attribute)
{
    learnt->usable |= change->attributes && learnt->discriminator &&
                      change->attributes->bfd.mode != BFD_MODE_P2MP;
    return true;
}

ON_LEARN(stay_enabled)
{
    learnt->is_enabled = true;
    return true;
}

static const struct fault faults[] = {
    FAULT("bgp-never-confirms", "bgp.establishes", "Sends its OPEN, and nothing after it.",
          .bgp.on_send = never_confirm),
    FAULT("bgp-no-keepalives", "bgp.keeps-alive", "Sends no periodic KEEPALIVE.",
          .bgp.on_send = only_confirm),
    FAULT("bgp-floods-keepalives", "bgp.keepalive-rate", "Sends each KEEPALIVE six times.",
          .bgp.on_send = flood_keepalives),
    FAULT("bgp-never-expires", "bgp.hold-timer", "Restarts its hold timer on its own KEEPALIVEs.",
          .bgp.on_send = hear_own_keepalives),
    FAULT("bgp-no-subcodes",
          "bgp.refuses-as bgp.refuses-version bgp.refuses-marker bgp.resets-repeated-reach",
          "Sends every NOTIFICATION with subcode 0.", .bgp.on_send = lose_subcode),
    FAULT("bgp-accepts-any-open",
          "bgp.refuses-version bgp.refuses-hold-time bgp.refuses-identifier",
          "Accepts any version, hold time and identifier.", .bgp.on_receive = accept_any_open),
    FAULT("bgp-refuses-capability", "bgp.ignores-capability",
          "Refuses an OPEN with an unknown capability.", .bgp.on_receive = refuse_capability),
    FAULT("bgp-skips-bad-headers", "bgp.refuses-marker bgp.refuses-length bgp.refuses-type",
          "Skips a message with a bad header.", .bgp.on_receive = overlook_bad_header),
    FAULT("bgp-ignores-refresh", "bgp.route-refresh", "Offers route refresh, and ignores it.",
          .bgp.on_receive = overlook_refresh),
    FAULT("bgp-resets-on-any-flaw",
          "bgp.withdraws-bad-origin bgp.withdraws-bad-communities bgp.withdraws-no-origin "
          "bgp.keeps-first-attribute bgp.discards-bad-aggregate bgp.bfd-discards-short "
          "bgp.withdraws-bad-service-tlv",
          "Resets the session for any malformed UPDATE.", .bgp.on_update = reset_on_any_flaw),
    FAULT("bgp-accepts-any-flaw",
          "bgp.withdraws-bad-origin bgp.withdraws-no-origin bgp.discards-bad-aggregate "
          "bgp.resets-repeated-reach bgp.resets-attribute-overrun bgp.withdraws-bad-service-tlv",
          "Accepts any malformed UPDATE.", .bgp.on_update = accept_any_flaw),
    FAULT("bgp-withdraws-on-any-flaw",
          "bgp.keeps-first-attribute bgp.bfd-discards-tlv-overrun bgp.bfd-discards-no-source",
          "Withdraws a route where it should discard an attribute.",
          .bgp.on_update = withdraw_on_any_flaw),
    FAULT("bgp-trips-on-route-type", "bgp.skips-unknown-route",
          "Loses the routes beside one of an unknown type.",
          .bgp.on_update = withdraw_on_unknown_route),
    FAULT("bgp-relays-route-type", "bgp.skips-unknown-route",
          "Passes on a route of an unknown type.", .bgp.on_receive = relay_unknown_route),
    FAULT("bgp-refuses-attribute", "bgp.accepts-unknown-transitive",
          "Treats a route with an unknown transitive attribute as withdrawn.",
          .bgp.on_update = withdraw_on_unknown_attribute),
    FAULT("bgp-drops-df-routes", "bgp.reflects-df-election",
          "Treats a route with the DF Election community as withdrawn.",
          .bgp.on_update = withdraw_on_df_election),
    FAULT("bgp-rewrites-communities",
          "bgp.reflects-df-election bgp.reflects-carving-time bgp.reflects-l2-attr",
          "Clears bits in the communities that it reflects.", .bgp.on_export = rewrite_communities),
    FAULT("bgp-strips-bfd", "bgp.reflects-bfd-attribute bgp.reflects-unknown-as-partial",
          "Reflects routes without attribute 38, or any that it does not know.",
          .bgp.on_export = strip_bfd),
    FAULT("bgp-copies-unknown", "bgp.reflects-unknown-as-partial bgp.drops-unknown-non-transitive",
          "Reflects every unknown attribute as it came.", .bgp.on_export = pass_unknown_as_is),
    FAULT("bgp-no-originator", "bgp.reflects-with-originator",
          "Reflects routes without ORIGINATOR_ID.", .bgp.on_export = strip_originator),
    FAULT("bgp-changes-local-pref", "bgp.reflects-intact",
          "Changes the LOCAL_PREF of reflected routes.", .bgp.on_export = change_local_pref),
    FAULT("bgp-resets-on-prefix-route", "bgp.reflects-route-types",
          "Resets the session for an IP Prefix route.", .bgp.on_update = reset_on_prefix_route),
    FAULT("bgp-zeroes-label", "bgp.reflects-labels", "Reflects an Ethernet A-D route with label 0.",
          .bgp.on_pack = zero_ad_label),
    FAULT("bgp-zeroes-gateway", "bgp.reflects-fields",
          "Reflects an IP Prefix route without its gateway address.", .bgp.on_pack = zero_gateway),
    FAULT("bgp-changes-sid", "bgp.reflects-sids", "Changes the SID of reflected routes.",
          .bgp.on_export = reflect_other_sid),
    FAULT("bgp-discards-bad-service-tlv", "bgp.withdraws-bad-service-tlv",
          "Keeps a route with a malformed SRv6 Service TLV, and discards the attribute.",
          .bgp.on_update = discard_bad_prefix_sid),
    FAULT("bgp-keeps-last-service-tlv", "bgp.keeps-first-service-tlv",
          "Of two SRv6 Service TLVs of one layer, reflects the last.",
          .bgp.on_export = reflect_last_service),
    FAULT("bgp-resets-on-bare-imet", "bgp.survives-imet-without-pmsi",
          "Resets the session for an IMET route without a PMSI Tunnel attribute.",
          .bgp.on_update = reset_on_bare_imet),
    FAULT("bgp-imet-without-pmsi", "bgp.imet-has-pmsi",
          "Sends its IMET routes without a PMSI Tunnel attribute.", .bgp.on_export = send_no_pmsi),
    FAULT("bgp-keeps-withdrawals", "bgp.reflects-withdrawal", "Sends no withdrawals.",
          .bgp.on_send = lose_withdrawals),
    FAULT("bgp-bfd-non-transitive", "bgp.attribute-flags", "Sends attribute 38 as non-transitive.",
          .bgp.on_export = send_non_transitive),
    FAULT("bgp-bfd-no-tlv", "bgp.bfd-attribute-format", "Sends an attribute 38 of 5 octets.",
          .bgp.on_export = send_no_tlv),
    FAULT("bgp-bfd-p2mp-mode", "bgp.bfd-attribute-mode", "Sends the mode P2MP on every route.",
          .bgp.on_export = send_p2mp_mode),
    FAULT("bgp-bfd-other-discriminator", "bgp.bfd-sent-discriminator bgp.p2mp-head-matches-route",
          "Advertises a discriminator that it does not use.",
          .bgp.on_export = send_other_discriminator),
    FAULT("bgp-bfd-zero-discriminator", "bgp.bfd-attribute-discriminator",
          "Advertises the discriminator 0.", .bgp.on_export = send_zero_discriminator),
    FAULT("bgp-p2mp-keeps-head",
          "bgp.p2mp-follows-discriminator bgp.p2mp-ends-with-route bgp.p2mp-ends-with-attribute",
          "Overlooks any change to the route of a multipoint head.",
          .bgp.on_receive = keep_first_head),
    FAULT("bgp-bfd-imet-only", "bgp.bfd-comes-up bgp.bfd-from-mac-route",
          "Reads attribute 38 on IMET routes only.", .route_bfd.on_learn = learn_from_imet_only),
    FAULT("bgp-bfd-mac-only", "bgp.bfd-from-ad-route bgp.bfd-from-imet-route",
          "Reads attribute 38 on MAC/IP routes only.", .route_bfd.on_learn = learn_from_mac_only),
    FAULT("bgp-bfd-other-label", "bgp.bfd-uses-route-label",
          "Sends BFD on the label or VNI after the route's.",
          .route_bfd.on_learn = learn_other_label),
    FAULT("bgp-bfd-to-neighbor", "bgp.bfd-uses-imet-address",
          "Sends BFD to the neighbor that a route came from.",
          .route_bfd.on_learn = learn_neighbor),
    FAULT("bgp-bfd-outlives-route", "bgp.bfd-ends-with-route bgp.bfd-ends-with-session",
          "Keeps a session when its route has gone.", .route_bfd.on_learn = overlook_withdrawal),
    FAULT("bgp-bfd-keeps-first", "bgp.bfd-ends-with-attribute",
          "Keeps a session when its route loses attribute 38.",
          .route_bfd.on_learn = overlook_bare_route),
    FAULT("bgp-bfd-ignores-change", "bgp.bfd-follows-discriminator",
          "Keeps the discriminator that a route first had.",
          .route_bfd.on_learn = overlook_new_discriminator),
    FAULT("bgp-bfd-always-on", "bgp.bfd-ends-unconfigured",
          "Keeps its sessions when BFD is turned off.", .route_bfd.on_learn = stay_enabled),
    FAULT("bgp-bfd-trusts-malformed",
          "bgp.bfd-discards-short bgp.bfd-discards-source-length bgp.bfd-discards-tlv-overrun "
          "bgp.bfd-discards-no-source",
          "Uses and reflects a malformed attribute 38.", .bgp.on_update = accept_any_flaw,
          .route_bfd.on_learn = trust_any_attribute),
};

const struct fault_list bgp_faults = {"bgp", faults, COUNT_OF(faults)};
