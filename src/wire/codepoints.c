#include "wire/codepoints.h"

#define AT(member) offsetof(struct codepoints, member)

const struct codepoint codepoint_table[] = {
    {"ach-type", "0x7ff8", "ACH type for EVPN BFD (TBD1)", CODEPOINT_U16, AT(ach_type)},
    {"mpls-multicast-mac", "01:00:5e:90:01:01", "inner MAC for BUM over MPLS (TBD3)", CODEPOINT_MAC,
     AT(mpls_multicast_mac)},
    {"mpls-unicast-mac", "00:00:5e:90:01:01", "inner MAC for unicast over MPLS (TBD4)",
     CODEPOINT_MAC, AT(mpls_unicast_mac)},
    {"vxlan-multicast-mac", "01:00:5e:90:00:04", "inner MAC for BUM over VXLAN (TBD5)",
     CODEPOINT_MAC, AT(vxlan_multicast_mac)},
    {"vxlan-unicast-mac", "00:00:5e:00:52:02", "inner MAC for unicast over VXLAN (RFC 8971)",
     CODEPOINT_MAC, AT(vxlan_unicast_mac)},
    {"vxlan-port", "4789", "outer UDP port for VXLAN (RFC 7348)", CODEPOINT_U16, AT(vxlan_port)},
    {"bfd-mode-p2p", "250", "BFD Mode for P2P in attribute 38 (TBD2)", CODEPOINT_U8,
     AT(bfd_mode_p2p)},
    {"ope-tunnel-type", "65534", "tunnel type of the OPE TLV in attribute 23", CODEPOINT_U16,
     AT(ope_tunnel_type)},
    {"cls-id-type", "0x03", "type of the Downstream-CLS ID community", CODEPOINT_U8,
     AT(cls_id_type)},
    {"cls-id-subtype", "0xfe", "sub-type of the Downstream-CLS ID community", CODEPOINT_U8,
     AT(cls_id_subtype)},
    {"end-dt4-reroute", "0x8001", "SRv6 behavior End.DT4.Reroute", CODEPOINT_U16,
     AT(reroute_behaviors[REROUTE_DT4])},
    {"end-dt6-reroute", "0x8002", "SRv6 behavior End.DT6.Reroute", CODEPOINT_U16,
     AT(reroute_behaviors[REROUTE_DT6])},
    {"end-dt46-reroute", "0x8003", "SRv6 behavior End.DT46.Reroute", CODEPOINT_U16,
     AT(reroute_behaviors[REROUTE_DT46])},
    {"end-dx4-reroute", "0x8004", "SRv6 behavior End.DX4.Reroute", CODEPOINT_U16,
     AT(reroute_behaviors[REROUTE_DX4])},
    {"end-dx6-reroute", "0x8005", "SRv6 behavior End.DX6.Reroute", CODEPOINT_U16,
     AT(reroute_behaviors[REROUTE_DX6])},
};
const size_t codepoint_count = COUNT_OF(codepoint_table);

static bool assign(struct codepoints *codepoints, const struct codepoint *which, const char *value,
                   struct error *error)
{
    void *field = (char *)codepoints + which->offset;
    if (which->kind == CODEPOINT_MAC)
        return mac_parse(value, field) ||
               bad_input(error, "expected a MAC address such as %s, got %s", which->default_value,
                         text_quoted(value).s);
    uint64_t number = 0;
    unsigned most = which->kind == CODEPOINT_U8 ? UINT8_MAX : UINT16_MAX;
    if (!parse_number(value, &number) || number < 1 || number > most)
        return bad_input(error, "expected a number from 1 to %u, got %s", most,
                         text_quoted(value).s);
    if (which->kind == CODEPOINT_U8)
        *(uint8_t *)field = (uint8_t)number;
    else
        *(uint16_t *)field = (uint16_t)number;
    return true;
}

struct codepoints codepoints_default(void)
{
    struct codepoints codepoints = {0};
    struct error unused;
    for (size_t i = 0; i < codepoint_count; i++)
        assign(&codepoints, &codepoint_table[i], codepoint_table[i].default_value, &unused);
    return codepoints;
}

bool codepoints_set(struct codepoints *codepoints, const char *name, const char *value,
                    struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < codepoint_count; i++) {
        if (strcmp(name, codepoint_table[i].name) == 0)
            return assign(codepoints, &codepoint_table[i], value, error);
        suggestion_offer(&suggestion, codepoint_table[i].name);
    }
    return bad_input(error, "unknown code point %s%s", text_quoted(name).s,
                     suggestion_text(&suggestion, "").s);
}

struct text codepoint_text(const struct codepoints *codepoints, const struct codepoint *which)
{
    const void *field = (const char *)codepoints + which->offset;
    if (which->kind == CODEPOINT_MAC)
        return mac_text(field);
    bool small = which->kind == CODEPOINT_U8;
    unsigned number = small ? *(const uint8_t *)field : *(const uint16_t *)field;
    bool hex = strncmp(which->default_value, "0x", 2) == 0;
    return hex ? text_format("0x%0*x", small ? 2 : 4, number) : text_format("%u", number);
}
