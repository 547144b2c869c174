#include "wire/srv6_sid.h"

#include <strings.h>

enum { ADDRESS_BITS = 128 };

static const char *const behavior_names[] = {
    [SRV6_END_DX6] = "End.DX6",   [SRV6_END_DX4] = "End.DX4",   [SRV6_END_DT6] = "End.DT6",
    [SRV6_END_DT4] = "End.DT4",   [SRV6_END_DT46] = "End.DT46", [SRV6_END_DX2] = "End.DX2",
    [SRV6_END_DX2V] = "End.DX2V", [SRV6_END_DT2U] = "End.DT2U", [SRV6_END_DT2M] = "End.DT2M",
};

uint16_t srv6_reroute_base(enum reroute_kind kind)
{
    static const uint16_t bases[REROUTE_KINDS] = {SRV6_END_DT4, SRV6_END_DT6, SRV6_END_DT46,
                                                  SRV6_END_DX4, SRV6_END_DX6};
    return bases[kind];
}

uint16_t srv6_reroute_of(uint16_t behavior, const struct codepoints *codepoints)
{
    for (enum reroute_kind kind = 0; kind < REROUTE_KINDS; kind++)
        if (srv6_reroute_base(kind) == behavior)
            return codepoints->reroute_behaviors[kind];
    return 0;
}

uint16_t srv6_base_of(uint16_t behavior, const struct codepoints *codepoints)
{
    for (enum reroute_kind kind = 0; kind < REROUTE_KINDS; kind++)
        if (codepoints->reroute_behaviors[kind] == behavior)
            return srv6_reroute_base(kind);
    return 0;
}

uint16_t srv6_plain_behavior(uint16_t behavior)
{
    /* IANA has the nine in the same order with NEXT-CSID, and again with REPLACE-CSID. */
    static const uint16_t flavored_dx6[] = {60, 116};
    for (size_t i = 0; i < COUNT_OF(flavored_dx6); i++) {
        int plain = behavior - flavored_dx6[i] + SRV6_END_DX6;
        if (plain >= SRV6_END_DX6 && plain <= SRV6_END_DT2M)
            return (uint16_t)plain;
    }
    return behavior;
}

bool srv6_is_compressed(uint16_t behavior)
{
    return srv6_plain_behavior(behavior) != behavior;
}

struct text srv6_behavior_text(uint16_t behavior, const struct codepoints *codepoints)
{
    uint16_t base = srv6_base_of(behavior, codepoints);
    if (base)
        return text_format("%s.Reroute", behavior_names[base]);
    if (behavior >= SRV6_END_DX6 && behavior <= SRV6_END_DT2M)
        return text_format("%s", behavior_names[behavior]);
    return behavior == SRV6_OPAQUE ? text_format("Opaque")
                                   : text_format("behavior 0x%04x", behavior);
}

bool srv6_behavior_parse(const char *string, const struct codepoints *codepoints,
                         uint16_t *behavior)
{
    for (unsigned base = SRV6_END_DX6; base <= SRV6_END_DT2M; base++) {
        size_t size = strlen(behavior_names[base]);
        if (strncasecmp(string, behavior_names[base], size) != 0)
            continue;
        bool reroutes = strcasecmp(string + size, ".Reroute") == 0;
        *behavior = reroutes ? srv6_reroute_of((uint16_t)base, codepoints) : (uint16_t)base;
        if (reroutes || !string[size])
            return *behavior != 0;
    }
    uint64_t number = SRV6_OPAQUE;
    bool good = strcasecmp(string, "Opaque") == 0 || parse_number(string, &number);
    *behavior = (uint16_t)number;
    return good && number <= UINT16_MAX;
}

/* Bits beyond the address read as zero and are not written. */
static uint64_t get_bits(const struct ip_addr *address, unsigned offset, unsigned length)
{
    uint64_t value = 0;
    for (unsigned bit = offset; bit < offset + length; bit++)
        value = value << 1 | (bit < ADDRESS_BITS && address->bytes[bit / 8] & 0x80 >> bit % 8);
    return value;
}

static void set_bits(struct ip_addr *address, unsigned offset, unsigned length, uint64_t value)
{
    for (unsigned bit = offset + length; bit-- > offset; value >>= 1) {
        unsigned mask = 0x80U >> bit % 8;
        if (bit < ADDRESS_BITS)
            address->bytes[bit / 8] =
                (uint8_t)((address->bytes[bit / 8] & ~mask) | (value & 1 ? mask : 0));
    }
}

unsigned sid_argument_offset(const struct sid_structure *structure)
{
    return (unsigned)structure->block + structure->node + structure->function;
}

const char *service_sid_flaw(const struct service_sid *sid, unsigned label_bits)
{
    const struct sid_structure *structure = &sid->structure;
    unsigned total = sid_argument_offset(structure) + structure->argument;
    unsigned length = structure->transposition_length, offset = structure->transposition_offset;
    if (total > ADDRESS_BITS)
        return "its parts add up to more than 128 bits";
    if (length > label_bits)
        return "more bits are transposed than the label holds";
    if (offset + length > total)
        return "the transposed bits lie beyond its parts";
    if (length == 0 && offset != 0)
        return "it has a transposition offset but no length";
    return get_bits(&sid->sid, offset, length) ? "the transposed bits are not zero" : NULL;
}

const char *service_sid_sender_flaw(const struct service_sid *sid, unsigned label_bits)
{
    const char *flaw = service_sid_flaw(sid, label_bits);
    if (!flaw && sid->structure.transposition_length > sid->structure.function)
        return "more bits are transposed than its function has (sections 5 and 6)";
    return flaw;
}

static unsigned transposed_bits(const struct service_sid *sid)
{
    return (unsigned)min_size(sid->structure.transposition_length, EVPN_LABEL_BITS);
}

uint32_t service_sid_transpose(struct service_sid *sid)
{
    unsigned length = transposed_bits(sid);
    uint64_t bits = get_bits(&sid->sid, sid->structure.transposition_offset, length);
    set_bits(&sid->sid, sid->structure.transposition_offset, length, 0);
    return (uint32_t)bits << (EVPN_LABEL_BITS - length);
}

struct ip_addr service_sid_address(const struct service_sid *sid, uint32_t label_field)
{
    struct ip_addr address = sid->sid;
    unsigned length = transposed_bits(sid);
    set_bits(&address, sid->structure.transposition_offset, length,
             label_field >> (EVPN_LABEL_BITS - length));
    return address;
}

uint64_t sid_argument(const struct ip_addr *address, const struct sid_structure *structure)
{
    return get_bits(address, sid_argument_offset(structure), structure->argument);
}

struct ip_addr sid_with_argument(struct ip_addr address, const struct sid_structure *structure,
                                 uint64_t argument)
{
    set_bits(&address, sid_argument_offset(structure), structure->argument, argument);
    return address;
}

struct service_sid service_sid_with_fr2(const struct service_sid *base, uint8_t argument_bits,
                                        uint64_t argument, const struct codepoints *codepoints)
{
    struct service_sid reroute = *base;
    reroute.behavior = srv6_reroute_of(base->behavior, codepoints);
    reroute.structure.argument = argument_bits;
    reroute.sid = sid_with_argument(base->sid, &reroute.structure, argument);
    return reroute;
}
