#include "wire/frame_field.h"

#include "base/duration.h"
#include "wire/bgp_rd.h"

#define AT(member) offsetof(struct bfd_frame, member), sizeof(((struct bfd_frame *)0)->member)
#define IN_LABEL(member)                                                                           \
    offsetof(struct mpls_entry, member), sizeof(((struct mpls_entry *)0)->member)
#define PINNED_BY(member) offsetof(struct bfd_frame, member)

const struct frame_field frame_fields[] = {
    {"dst-mac", PART_LINK, FIELD_MAC, 48, AT(link.dst), 0},
    {"src-mac", PART_LINK, FIELD_MAC, 48, AT(link.src), 0},
    {"ethertype", PART_LINK, FIELD_NUMBER, 16, AT(link.type), 0},
    {"vlan-tpid", PART_VLAN, FIELD_NUMBER, 16, AT(link.vlans.tags[0].tpid), 0},
    {"vlan-pcp", PART_VLAN, FIELD_NUMBER, 3, AT(link.vlans.tags[0].priority), 0},
    {"vlan-dei", PART_VLAN, FIELD_NUMBER, 1, AT(link.vlans.tags[0].drop_eligible), 0},
    {"second-vlan-tpid", PART_SECOND_VLAN, FIELD_NUMBER, 16, AT(link.vlans.tags[1].tpid), 0},
    {"second-vlan-pcp", PART_SECOND_VLAN, FIELD_NUMBER, 3, AT(link.vlans.tags[1].priority), 0},
    {"second-vlan-dei", PART_SECOND_VLAN, FIELD_NUMBER, 1, AT(link.vlans.tags[1].drop_eligible), 0},

    {"outer-ip-version", PART_OUTER_IP, FIELD_NUMBER, 4, AT(outer_ip.version), 0},
    {"outer-dscp", PART_OUTER_IP, FIELD_NUMBER, 6, AT(outer_ip.dscp), 0},
    {"outer-ecn", PART_OUTER_IP, FIELD_NUMBER, 2, AT(outer_ip.ecn), 0},
    {"outer-ttl", PART_OUTER_IP, FIELD_NUMBER, 8, AT(outer_ip.ttl), 0},
    {"outer-ip-protocol", PART_OUTER_IP, FIELD_NUMBER, 8, AT(outer_ip.protocol), 0},
    {"outer-ip-length", PART_OUTER_IP, FIELD_NUMBER, 16, AT(outer_ip.length),
     PINNED_BY(outer_ip.length_pinned)},
    {"outer-ip-ihl", PART_OUTER_IPV4, FIELD_NUMBER, 4, AT(outer_ip.header_words), 0},
    {"outer-ip-id", PART_OUTER_IPV4, FIELD_NUMBER, 16, AT(outer_ip.id), 0},
    {"outer-ip-flags", PART_OUTER_IPV4, FIELD_NUMBER, 3, AT(outer_ip.flags), 0},
    {"outer-ip-fragment", PART_OUTER_IPV4, FIELD_NUMBER, 13, AT(outer_ip.fragment_offset), 0},
    {"outer-ip-checksum", PART_OUTER_IPV4, FIELD_NUMBER, 16, AT(outer_ip.checksum),
     PINNED_BY(outer_ip.checksum_pinned)},
    {"outer-flow-label", PART_OUTER_IPV6, FIELD_NUMBER, 20, AT(outer_ip.flow_label), 0},
    {"outer-src-port", PART_VXLAN, FIELD_NUMBER, 16, AT(outer_udp.src_port), 0},
    {"outer-dst-port", PART_VXLAN, FIELD_NUMBER, 16, AT(outer_udp.dst_port), 0},
    {"outer-udp-length", PART_VXLAN, FIELD_NUMBER, 16, AT(outer_udp.length),
     PINNED_BY(outer_udp.length_pinned)},
    {"outer-udp-checksum", PART_VXLAN, FIELD_NUMBER, 16, AT(outer_udp.checksum),
     PINNED_BY(outer_udp.checksum_pinned)},
    {"vni", PART_VXLAN, FIELD_NUMBER, 24, AT(vxlan.vni), 0},
    {"vxlan-flags", PART_VXLAN, FIELD_NUMBER, 8, AT(vxlan.flags), 0},
    {"vxlan-reserved", PART_VXLAN, FIELD_NUMBER, 24, AT(vxlan.reserved), 0},
    {"vxlan-last-reserved", PART_VXLAN, FIELD_NUMBER, 8, AT(vxlan.last_reserved), 0},

    {"lsp-tc", PART_LSP_LABEL, FIELD_NUMBER, 3, IN_LABEL(traffic_class), 0},
    {"lsp-bottom", PART_LSP_LABEL, FIELD_NUMBER, 1, IN_LABEL(bottom), 0},
    {"lsp-ttl", PART_LSP_LABEL, FIELD_NUMBER, 8, IN_LABEL(ttl), 0},
    {"eli-label", PART_ELI, FIELD_NUMBER, 20, IN_LABEL(label), 0},
    {"eli-tc", PART_ELI, FIELD_NUMBER, 3, IN_LABEL(traffic_class), 0},
    {"eli-bottom", PART_ELI, FIELD_NUMBER, 1, IN_LABEL(bottom), 0},
    {"eli-ttl", PART_ELI, FIELD_NUMBER, 8, IN_LABEL(ttl), 0},
    {"entropy-label", PART_ENTROPY_LABEL, FIELD_NUMBER, 20, IN_LABEL(label), 0},
    {"entropy-tc", PART_ENTROPY_LABEL, FIELD_NUMBER, 3, IN_LABEL(traffic_class), 0},
    {"entropy-bottom", PART_ENTROPY_LABEL, FIELD_NUMBER, 1, IN_LABEL(bottom), 0},
    {"entropy-ttl", PART_ENTROPY_LABEL, FIELD_NUMBER, 8, IN_LABEL(ttl), 0},
    {"evpn-label", PART_EVPN_LABEL, FIELD_NUMBER, 20, IN_LABEL(label), 0},
    {"evpn-tc", PART_EVPN_LABEL, FIELD_NUMBER, 3, IN_LABEL(traffic_class), 0},
    {"evpn-bottom", PART_EVPN_LABEL, FIELD_NUMBER, 1, IN_LABEL(bottom), 0},
    {"evpn-ttl", PART_EVPN_LABEL, FIELD_NUMBER, 8, IN_LABEL(ttl), 0},
    {"esi-label", PART_ESI_LABEL, FIELD_NUMBER, 20, IN_LABEL(label), 0},
    {"esi-tc", PART_ESI_LABEL, FIELD_NUMBER, 3, IN_LABEL(traffic_class), 0},
    {"esi-bottom", PART_ESI_LABEL, FIELD_NUMBER, 1, IN_LABEL(bottom), 0},
    {"esi-ttl", PART_ESI_LABEL, FIELD_NUMBER, 8, IN_LABEL(ttl), 0},
    {"gal-label", PART_GAL, FIELD_NUMBER, 20, IN_LABEL(label), 0},
    {"gal-tc", PART_GAL, FIELD_NUMBER, 3, IN_LABEL(traffic_class), 0},
    {"gal-bottom", PART_GAL, FIELD_NUMBER, 1, IN_LABEL(bottom), 0},
    {"gal-ttl", PART_GAL, FIELD_NUMBER, 8, IN_LABEL(ttl), 0},
    {"ach-nibble", PART_ACH, FIELD_NUMBER, 4, AT(ach.nibble), 0},
    {"ach-version", PART_ACH, FIELD_NUMBER, 4, AT(ach.version), 0},
    {"ach-reserved", PART_ACH, FIELD_NUMBER, 8, AT(ach.reserved), 0},
    {"ach-type", PART_ACH, FIELD_NUMBER, 16, AT(ach.type), 0},

    {"inner-dst-mac", PART_INNER, FIELD_MAC, 48, AT(inner.dst), 0},
    {"inner-src-mac", PART_INNER, FIELD_MAC, 48, AT(inner.src), 0},
    {"inner-ethertype", PART_INNER, FIELD_NUMBER, 16, AT(inner.type), 0},

    {"ip-version", PART_IP, FIELD_NUMBER, 4, AT(ip.version), 0},
    {"dscp", PART_IP, FIELD_NUMBER, 6, AT(ip.dscp), 0},
    {"ecn", PART_IP, FIELD_NUMBER, 2, AT(ip.ecn), 0},
    {"ttl", PART_IP, FIELD_NUMBER, 8, AT(ip.ttl), 0},
    {"ip-protocol", PART_IP, FIELD_NUMBER, 8, AT(ip.protocol), 0},
    {"ip-length", PART_IP, FIELD_NUMBER, 16, AT(ip.length), PINNED_BY(ip.length_pinned)},
    {"src-port", PART_IP, FIELD_NUMBER, 16, AT(udp.src_port), 0},
    {"dst-port", PART_IP, FIELD_NUMBER, 16, AT(udp.dst_port), 0},
    {"udp-length", PART_IP, FIELD_NUMBER, 16, AT(udp.length), PINNED_BY(udp.length_pinned)},
    {"udp-checksum", PART_IP, FIELD_NUMBER, 16, AT(udp.checksum), PINNED_BY(udp.checksum_pinned)},
    {"ip-ihl", PART_IPV4, FIELD_NUMBER, 4, AT(ip.header_words), 0},
    {"ip-id", PART_IPV4, FIELD_NUMBER, 16, AT(ip.id), 0},
    {"ip-flags", PART_IPV4, FIELD_NUMBER, 3, AT(ip.flags), 0},
    {"ip-fragment", PART_IPV4, FIELD_NUMBER, 13, AT(ip.fragment_offset), 0},
    {"ip-checksum", PART_IPV4, FIELD_NUMBER, 16, AT(ip.checksum), PINNED_BY(ip.checksum_pinned)},
    {"flow-label", PART_IPV6, FIELD_NUMBER, 20, AT(ip.flow_label), 0},

    {"bfd-version", PART_BFD, FIELD_NUMBER, 3, AT(bfd.version), 0},
    {"diag", PART_BFD, FIELD_NUMBER, 5, AT(bfd.diag), 0},
    {"state", PART_BFD, FIELD_STATE, 2, AT(bfd.state), 0},
    {"poll", PART_BFD, FIELD_NUMBER, 1, AT(bfd.poll), 0},
    {"final", PART_BFD, FIELD_NUMBER, 1, AT(bfd.final), 0},
    {"independent", PART_BFD, FIELD_NUMBER, 1, AT(bfd.independent), 0},
    {"auth-present", PART_BFD, FIELD_NUMBER, 1, AT(bfd.authenticated), 0},
    {"demand", PART_BFD, FIELD_NUMBER, 1, AT(bfd.demand), 0},
    {"multipoint", PART_BFD, FIELD_NUMBER, 1, AT(bfd.multipoint), 0},
    {"multiplier", PART_BFD, FIELD_NUMBER, 8, AT(bfd.detect_mult), 0},
    {"bfd-length", PART_BFD, FIELD_NUMBER, 8, AT(bfd.length), 0},
    {"my-disc", PART_BFD, FIELD_NUMBER, 32, AT(bfd.my_disc), 0},
    {"your-disc", PART_BFD, FIELD_NUMBER, 32, AT(bfd.your_disc), 0},
    {"tx-interval", PART_BFD, FIELD_INTERVAL, 32, AT(bfd.desired_tx_us), 0},
    {"rx-interval", PART_BFD, FIELD_INTERVAL, 32, AT(bfd.required_rx_us), 0},
    {"echo-interval", PART_BFD, FIELD_INTERVAL, 32, AT(bfd.required_echo_us), 0},
    {"padding", PART_BFD, FIELD_NUMBER, 13, AT(padding), 0},
    {"auth-type", PART_AUTH, FIELD_NUMBER, 8, AT(bfd.auth.type), 0},
    {"auth-length", PART_AUTH, FIELD_NUMBER, 8, AT(bfd.auth.length), 0},
    {"key-id", PART_AUTH, FIELD_NUMBER, 8, AT(bfd.auth.key_id), 0},
    {"auth-reserved", PART_AUTH, FIELD_NUMBER, 8, AT(bfd.auth.reserved), 0},
    {"sequence", PART_AUTH, FIELD_NUMBER, 32, AT(bfd.auth.sequence), 0},
};
const size_t frame_field_count = COUNT_OF(frame_fields);

const struct frame_field *frame_field_find(const char *name)
{
    for (size_t i = 0; i < frame_field_count; i++)
        if (strcmp(frame_fields[i].name, name) == 0)
            return &frame_fields[i];
    return NULL;
}

static bool parse_interval(const char *string, uint64_t *interval_us, struct error *error)
{
    int64_t interval_ns = 0;
    if (strcmp(string, "0") != 0 && !duration_parse(string, &interval_ns))
        return bad_input(error, "%s", duration_advice(string).s);
    *interval_us = (uint64_t)(interval_ns / MICROSECOND);
    return *interval_us <= UINT32_MAX ||
           bad_input(error, "%s does not fit in 32 bits of microseconds", text_quoted(string).s);
}

static bool parse_state(const char *string, uint64_t *number, struct error *error)
{
    for (*number = 0; *number <= BFD_UP; ++*number)
        if (strcasecmp(string, bfd_state_words[*number]) == 0 ||
            strcasecmp(string, bfd_state_name((unsigned)*number)) == 0)
            return true;
    return (parse_number(string, number) && *number <= BFD_UP) ||
           bad_input(error, "expected %s, got %s", words_text(bfd_state_words).s,
                     text_quoted(string).s);
}

static bool parse_as(const char *string, uint64_t *number, struct error *error)
{
    uint32_t as = 0;
    if (!as_number_parse(string, &as))
        return bad_input(error, "expected a number of 32 bits, or an AS such as 1.10, got %s",
                         text_quoted(string).s);
    *number = as;
    return true;
}

bool frame_field_parse(const struct frame_field *field, const char *string,
                       struct field_value *value, struct error *error)
{
    *value = (struct field_value){0};
    switch (field->kind) {
    case FIELD_MAC:
        return mac_parse(string, &value->mac) ||
               bad_input(error, "expected a MAC address, got %s", text_quoted(string).s);
    case FIELD_IP:
        return ip_parse(string, &value->ip) ||
               bad_input(error, "expected an IPv4 or IPv6 address, got %s", text_quoted(string).s);
    case FIELD_INTERVAL:
        return parse_interval(string, &value->number, error);
    case FIELD_STATE:
        return parse_state(string, &value->number, error);
    case FIELD_AS:
        return parse_as(string, &value->number, error);
    default:
        return (parse_number(string, &value->number) && value->number >> field->bits == 0) ||
               bad_input(error, "expected a number of %u bit%s (0 to %llu), got %s", field->bits,
                         plural(field->bits), (1ULL << field->bits) - 1, text_quoted(string).s);
    }
}

void frame_field_store(const struct frame_field *field, void *base, const struct field_value *value)
{
    void *target = (char *)base + field->offset;
    if (field->kind == FIELD_MAC)
        *(struct mac_addr *)target = value->mac;
    else if (field->kind == FIELD_IP)
        *(struct ip_addr *)target = value->ip;
    else if (field->size == sizeof(uint32_t))
        *(uint32_t *)target = (uint32_t)value->number;
    else if (field->size == sizeof(uint16_t))
        *(uint16_t *)target = (uint16_t)value->number;
    else
        *(uint8_t *)target = (uint8_t)value->number;
    if (field->pin_offset)
        *((bool *)base + field->pin_offset) = true;
}

static enum frame_part part_of_label(const struct bfd_path *path, int position)
{
    int below_transport = position - path->remote.transport_count;
    if (below_transport < 0)
        return PART_LSP_LABEL;
    if (path->entropy_label && below_transport < 2)
        return below_transport == 0 ? PART_ELI : PART_ENTROPY_LABEL;
    int below_entropy = below_transport - (path->entropy_label ? 2 : 0);
    if (below_entropy == 0 && path->form == FORM_EVPN)
        return PART_EVPN_LABEL;
    return below_entropy == 1 && path->remote.esi_label ? PART_ESI_LABEL : PART_GAL;
}

static bool has_part(const struct bfd_frame *frame, enum frame_part part)
{
    bool vxlan = frame->encap == ENCAP_VXLAN;
    const bool present[] = {
        [PART_LINK] = true,
        [PART_VLAN] = frame->link.vlans.count >= 1,
        [PART_SECOND_VLAN] = frame->link.vlans.count >= 2,
        [PART_OUTER_IP] = vxlan,
        [PART_OUTER_IPV4] = vxlan && frame->outer_ip.src.family == IPV4,
        [PART_OUTER_IPV6] = vxlan && frame->outer_ip.src.family == IPV6,
        [PART_VXLAN] = vxlan,
        [PART_ACH] = frame->has_ach,
        [PART_INNER] = frame->has_inner,
        [PART_IP] = frame->has_ip,
        [PART_IPV4] = frame->has_ip && frame->ip.src.family == IPV4,
        [PART_IPV6] = frame->has_ip && frame->ip.src.family == IPV6,
        [PART_BFD] = true,
        [PART_AUTH] = frame->bfd.auth.present,
    };
    return present[part];
}

bool frame_field_set(const struct frame_field *field, const struct bfd_path *path,
                     struct bfd_frame *frame, const struct field_value *value)
{
    if (has_part(frame, field->part)) {
        frame_field_store(field, frame, value);
        return true;
    }
    bool found = false;
    for (int i = 0; i < frame->labels.count; i++) {
        if (part_of_label(path, i) == field->part) {
            frame_field_store(field, &frame->labels.entries[i], value);
            found = true;
        }
    }
    return found;
}

const char *frame_part_description(enum frame_part part)
{
    static const char *const descriptions[] = {
        [PART_LINK] = "the Ethernet header",
        [PART_VLAN] = "a VLAN tag (--vlan)",
        [PART_SECOND_VLAN] = "a second VLAN tag (--second-vlan)",
        [PART_OUTER_IP] = "an outer IP header (--encap vxlan)",
        [PART_OUTER_IPV4] = "an outer IPv4 header (--encap vxlan)",
        [PART_OUTER_IPV6] = "an outer IPv6 header (--encap vxlan)",
        [PART_VXLAN] = "UDP and VXLAN (--encap vxlan)",
        [PART_LSP_LABEL] = "transport labels (--encap mpls, --lsp-label)",
        [PART_ELI] = "an entropy label indicator (--encap mpls, --entropy-label)",
        [PART_ENTROPY_LABEL] = "an entropy label (--encap mpls, --entropy-label)",
        [PART_EVPN_LABEL] = "an EVPN or BUM label (--encap mpls)",
        [PART_ESI_LABEL] = "a split-horizon label (--encap mpls, --esi-label)",
        [PART_GAL] = "a GAL (--encap mpls)",
        [PART_ACH] = "an ACH (--encap mpls)",
        [PART_INNER] = "an inner Ethernet header (--encap vxlan or mpls)",
        [PART_IP] = "IP and UDP around the BFD packet",
        [PART_IPV4] = "IPv4 around the BFD packet",
        [PART_IPV6] = "IPv6 around the BFD packet",
        [PART_BFD] = "the BFD packet",
        [PART_AUTH] = "an authentication section (--auth)",
    };
    return descriptions[part];
}
