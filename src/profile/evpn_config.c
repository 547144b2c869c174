#include "profile/evpn_config.h"

#include "base/memory.h"
#include "profile/bfd_entry.h"
#include "profile/section.h"

enum { LAST_VLAN = 4094, BUM_LABEL_OFFSET = 5000, FIRST_ESI_LABEL = 900000, MOST_LSPS = 1024 };

const char *const segment_mode_words[] = {"port-active", "single-active", "all-active", NULL};
const char *const standby_words[] = {"out-of-sync", "link-down", "blocked", NULL};

static const struct range any_preference = {0, UINT16_MAX, "a preference"};

const struct segment_config segment_config_defaults = {
    .offer.present = true,
    .wait_ns = DF_DEFAULT_WAIT,
    .hold_ns = DF_DEFAULT_HOLD,
    .skew_ns = DF_DEFAULT_SKEW,
    .dut_may_join = true,
    .dut_preference = DF_DEFAULT_PREFERENCE,
};

enum standby_mode segment_config_usual_standby(const struct node_config *node, size_t circuit)
{
    return circuit != NO_CIRCUIT && node->circuits[circuit].has_lacp ? STANDBY_OUT_OF_SYNC
                                                                     : STANDBY_BLOCKED;
}

void evpn_config_add_segment(struct evpn_config *config, const struct segment_config *segment)
{
    config->segments = grow_array(config->segments, config->segment_count, sizeof *segment);
    config->segments[config->segment_count++] = *segment;
}

void evpn_config_add_instance(struct node_config *node, struct instance_config instance)
{
    struct evpn_config *config = node->evpn;
    instance.rd =
        rd_of_address(&node->bgp->router_id, (uint16_t)(UINT16_MAX - config->instance_count));
    config->instances = grow_array(config->instances, config->instance_count, sizeof instance);
    config->instances[config->instance_count++] = instance;
}

static void read_esi(const struct section *item, struct esi *esi)
{
    section_require(item, "esi", "an ESI such as 00:11:22:33:44:55:66:77:88:99");
    const char *string = section_string(item, "esi");
    if (string && (!esi_parse(string, esi) || esi_is_reserved(esi)))
        section_reject(item, "esi", string, "ten bytes, neither all 00 nor all ff");
}

static void read_offer(const struct section *item, struct segment_config *segment)
{
    struct df_offer *offer = &segment->offer;
    offer->present = !section_flag(item, "legacy");
    if (!offer->present)
        section_forbid(item,
                       WORDS("algorithm", "preference", "dont-preempt", "carving-time", "ac-df"),
                       "a legacy PE sends no DF Election community to carry this");
    offer->algorithm = (uint8_t)section_word(item, "algorithm", df_algorithm_words, DF_MODULO);
    if (df_uses_preference(offer->algorithm))
        offer->preference =
            (uint16_t)section_number(item, "preference", any_preference, DF_DEFAULT_PREFERENCE);
    else
        section_forbid(item, WORDS("preference", "dont-preempt", "dut-preference"),
                       "needs 'algorithm: highest-preference' or 'lowest-preference'");
    if (segment->mode == SEGMENT_PORT_ACTIVE && section_flag(item, "ac-df"))
        section_fail(item, "ac-df",
                     "Port Mode rules AC-DF out; it needs 'mode: single-active' or 'all-active'");
    offer->capabilities = (uint16_t)((section_flag(item, "ac-df") ? DF_AC_INFLUENCED : 0) |
                                     (segment->mode == SEGMENT_PORT_ACTIVE ? DF_PORT_MODE : 0) |
                                     (section_flag(item, "dont-preempt") ? DF_DONT_PREEMPT : 0) |
                                     (section_flag(item, "carving-time") ? DF_TIME_SYNC : 0));
    segment->dut_preference =
        (uint16_t)section_number(item, "dut-preference", any_preference, segment->dut_preference);
}

static void read_access(const struct section *item, const struct node_config *node,
                        struct segment_config *segment)
{
    const char *port = section_string(item, "port");
    segment->circuit = port ? circuit_config_named(item, "port", node, port) : NO_CIRCUIT;
    enum standby_mode usual = segment_config_usual_standby(node, segment->circuit);
    segment->standby = (enum standby_mode)section_word(item, "standby", standby_words, (int)usual);
    if (segment->standby == STANDBY_OUT_OF_SYNC && usual != STANDBY_OUT_OF_SYNC)
        section_fail(item, "standby", "out-of-sync needs a 'port' that is a bond with LACP");
    if (port)
        section_forbid(item, WORDS("count"),
                       "a port has one segment; leave 'port' out for a range");
    for (size_t i = 0; port && i < node->evpn->segment_count; i++)
        if (node->evpn->segments[i].circuit == segment->circuit)
            section_fail(item, "port", "%s already has a segment", text_quoted(port).s);
}

static void read_segment(const struct section *item, struct node_config *node)
{
    struct evpn_config *config = node->evpn;
    struct segment_config first = segment_config_defaults;
    first.mode =
        (enum segment_mode)section_word(item, "mode", segment_mode_words, SEGMENT_PORT_ACTIVE);
    read_esi(item, &first.esi);
    read_offer(item, &first);
    read_access(item, node, &first);
    first.is_layer3 = section_number(item, "layer", (struct range){2, 3, "a layer"}, 2) == 3;
    first.wait_ns = section_duration(item, "wait", 0, 600 * SECOND, first.wait_ns);
    first.hold_ns = section_duration(item, "hold", 0, 600 * SECOND, first.hold_ns);
    first.skew_ns = section_duration(item, "skew", 0, SECOND, first.skew_ns);
    first.bfd_threshold = section_number(
        item, "bfd-threshold", (struct range){1, MAX_SESSIONS, "a number of sessions"}, 0);
    first.esi_label = section_number(item, "esi-label", label_range,
                                     FIRST_ESI_LABEL + (uint32_t)config->segment_count);
    first.dut_may_join = section_flag_or(item, "dut-member", first.dut_may_join);
    uint32_t count =
        section_number(item, "count", (struct range){1, MAX_SEGMENTS, "a number of segments"}, 1);
    if (config->segment_count + count > MAX_SEGMENTS || first.esi_label + count - 1 > MAX_LABEL)
        section_fail(item, "count", "a node has at most %d segments, with ESI labels up to %d",
                     MAX_SEGMENTS, MAX_LABEL);
    for (uint32_t step = 0; step < count && !item->reader->failed; step++) {
        struct segment_config segment = first;
        segment.esi = esi_add(first.esi, step);
        segment.esi_label += step;
        if (evpn_config_segment(config, &segment.esi))
            section_fail(item, "esi", "this node is already on %s", esi_text(&segment.esi).s);
        evpn_config_add_segment(config, &segment);
    }
}

/* Unless told, it bridges every circuit that has no address and no layer 3 segment. */
static uint64_t read_circuits(const struct section *item, const struct node_config *node)
{
    uint64_t circuits = 0;
    for (size_t i = 0; i < section_count(item, "ports"); i++) {
        const char *name = section_string_at(item, "ports", i);
        size_t circuit = name ? circuit_config_named(item, "ports", node, name) : NO_CIRCUIT;
        if (circuit != NO_CIRCUIT)
            circuits |= UINT64_C(1) << circuit;
    }
    if (!section_has(item, "ports") && !item->reader->failed)
        circuits = circuit_config_unaddressed(node);
    for (const struct segment_config *segment = node->evpn->segments;
         segment < node->evpn->segments + node->evpn->segment_count; segment++)
        if (segment->is_layer3 && segment->circuit != NO_CIRCUIT)
            circuits &= ~(UINT64_C(1) << segment->circuit);
    return circuits;
}

unsigned framing_read(const struct section *item, uint16_t vlan)
{
    bool keeps_tag = section_flag(item, "keep-vlan-tag");
    if (keeps_tag && !vlan)
        section_fail(item, "keep-vlan-tag", "needs a 'vlan'");
    return (section_flag(item, "control-word") ? FRAMING_CONTROL_WORD : 0U) |
           (keeps_tag ? FRAMING_VLAN_TAG : 0U);
}

struct text framing_text(unsigned framing)
{
    return text_format("%s a control word, and %s the VLAN tag",
                       framing & FRAMING_CONTROL_WORD ? "with" : "without",
                       framing & FRAMING_VLAN_TAG ? "with" : "without");
}

struct text framing_change_text(unsigned from, unsigned to)
{
    static const char *const keys[] = {FRAMING_KEYS};
    struct text text = {""};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if ((from ^ to) >> i & 1)
            text_append(text.s, sizeof text.s, "%s'%s: %s'", *text.s ? " and " : "", keys[i],
                        to >> i & 1 ? "true" : "false");
    return text;
}

static void read_service(const struct section *item, uint32_t count,
                         struct instance_config *instance)
{
    bool is_vni = section_has(item, "vni");
    struct range range = is_vni ? vni_range : label_range;
    if (is_vni == section_has(item, "label"))
        section_fail(item, "vni", "expected either 'vni' for VXLAN or 'label' for MPLS");
    if (is_vni)
        section_forbid(item, WORDS("bum-label", FRAMING_KEYS), "needs 'label' in place of 'vni'");
    instance->encap = is_vni ? EVPN_VXLAN : EVPN_MPLS;
    instance->service = section_number(item, is_vni ? "vni" : "label", range, 0);
    instance->bum_service = section_number(item, "bum-label", range,
                                           instance->service + (is_vni ? 0 : BUM_LABEL_OFFSET));
    instance->framing = framing_read(item, instance->vlan);
    if (max_i64(instance->service, instance->bum_service) + count - 1 > (int64_t)range.most)
        section_fail(item, is_vni ? "vni" : "label",
                     "the instances would pass %llu, the most for %s",
                     (unsigned long long)range.most, range.what);
}

static void check_instance(const struct section *item, const struct evpn_config *config,
                           const struct instance_config *instance)
{
    for (const struct instance_config *other = config->instances;
         other < config->instances + config->instance_count; other++) {
        if (other->vlan == instance->vlan && other->circuits & instance->circuits)
            section_fail(item, "vlan", "another instance has %s on the same port",
                         instance->vlan ? text_format("VLAN %u", instance->vlan).s
                                        : "the untagged frames");
        if (other->encap == instance->encap &&
            (other->service == instance->service || other->service == instance->bum_service ||
             other->bum_service == instance->service ||
             other->bum_service == instance->bum_service))
            section_fail(item, NULL, "another instance has the same VNI or label");
        if (memcmp(&other->target, &instance->target, sizeof other->target) == 0)
            section_fail(item, "route-target", "another instance has %s",
                         route_target_text(&other->target).s);
    }
}

static void read_instance(const struct section *item, struct node_config *node)
{
    struct evpn_config *config = node->evpn;
    struct instance_config first = {.circuits = read_circuits(item, node)};
    uint32_t count =
        section_number(item, "count", (struct range){1, MAX_INSTANCES, "a number of instances"}, 1);
    first.vlan = (uint16_t)section_number(item, "vlan", vlan_range, 0);
    if ((count > 1 && !first.vlan) || first.vlan + count - 1 > LAST_VLAN ||
        config->instance_count + count > MAX_INSTANCES)
        section_fail(item, "count",
                     "stepping needs a 'vlan', and must stay within %d VLANs and instances",
                     LAST_VLAN);
    read_service(item, count, &first);
    struct section bfd =
        section_child(item, "bfd", WORDS(BFD_TIMER_KEYS, "auth", "lsp-label", "name"));
    first.has_bfd = bfd.node;
    if (first.has_bfd)
        bfd_entry_read_settings(&bfd, &first.bfd.entry, &first.bfd.transport);
    first.ethernet_tag =
        section_number(item, "ethernet-tag", (struct range){0, MAX_VNI, "a tag"}, 0);
    first.df_tag = section_number(item, "df-tag", (struct range){0, MAX_VNI, "a tag"},
                                  first.vlan ? first.vlan : first.service);
    first.df_tag_is_given = section_has(item, "df-tag");
    first.target = community_route_target(node->bgp->as, first.service);
    section_route_target(item, "route-target", "one such as 65000:100", &first.target);
    for (uint32_t step = 0; step < count && !item->reader->failed; step++) {
        struct instance_config instance = first;
        instance.vlan += (uint16_t)step;
        instance.df_tag += step;
        instance.ethernet_tag += first.ethernet_tag ? step : 0;
        instance.service += step;
        instance.bum_service += step;
        instance.target = route_target_add(first.target, step);
        check_instance(item, config, &instance);
        evpn_config_add_instance(node, instance);
    }
}

static void read_lsps(const struct section *owner, struct evpn_config *config)
{
    if (section_count(owner, "lsps") > MOST_LSPS)
        section_fail(owner, "lsps", "expected at most %d", MOST_LSPS);
    for (size_t i = 0; i < section_count(owner, "lsps"); i++) {
        struct section item = section_item(owner, "lsps", i, WORDS("to", "label"));
        config->lsps = grow_array(config->lsps, config->lsp_count, sizeof *config->lsps);
        struct lsp_config *lsp = &config->lsps[config->lsp_count++];
        section_require(&item, "to", "the PE's next hop");
        section_require(&item, "label", "the transport label");
        section_ip(&item, "to", &lsp->pe);
        lsp->label = section_number(&item, "label", label_range, 0);
    }
}

void evpn_config_read(const struct section *owner, UNUSED struct profile *profile,
                      struct node_config *node)
{
    static const char *const segment_keys[] = {
        "esi",          "port",         "mode",           "algorithm", "preference",
        "dont-preempt", "carving-time", "legacy",         "standby",   "layer",
        "wait",         "hold",         "skew",           "esi-label", "bfd-threshold",
        "count",        "dut-member",   "dut-preference", "ac-df",     NULL};
    static const char *const instance_keys[] = {
        "vlan",   "vni",   "label", "bum-label", FRAMING_KEYS,   "route-target",
        "df-tag", "ports", "count", "bfd",       "ethernet-tag", NULL};
    if (!section_count(owner, "instances") && !section_count(owner, "segments")) {
        section_forbid(owner, WORDS("lsps"), "needs 'instances'");
        return;
    }
    section_require(owner, "bgp",
                    "'bgp: {as: 65000}', since instances and segments are advertised");
    if (owner->reader->failed)
        return;
    node->evpn = allocate(1, sizeof *node->evpn);
    for (size_t i = 0; i < section_count(owner, "segments"); i++) {
        struct section item = section_item(owner, "segments", i, segment_keys);
        read_segment(&item, node);
    }
    for (size_t i = 0; i < section_count(owner, "instances"); i++) {
        struct section item = section_item(owner, "instances", i, instance_keys);
        read_instance(&item, node);
    }
    read_lsps(owner, node->evpn);
}

const struct segment_config *evpn_config_segment(const struct evpn_config *config,
                                                 const struct esi *esi)
{
    for (size_t i = 0; config && i < config->segment_count; i++)
        if (esi_equal(&config->segments[i].esi, esi))
            return &config->segments[i];
    return NULL;
}

bool instance_config_is_on(const struct instance_config *instance,
                           const struct segment_config *segment)
{
    return !segment->is_layer3 &&
           (segment->circuit == NO_CIRCUIT || instance->circuits >> segment->circuit & 1);
}
