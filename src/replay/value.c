/* The values of the fields in a layout. */
#include "replay/layout.h"
#include "wire/mpls.h"
#include "wire/vxlan.h"

static const struct {
    const char *name;
    uint8_t size;
    uint8_t shift;
    uint32_t most;
} numbers[LAYOUT_KINDS] = {
    [LAYOUT_VLAN] = {"a VLAN id", 2, 0, 0xfff},
    [LAYOUT_LABEL] = {"a label", 3, 4, MAX_LABEL},
    [LAYOUT_VNI] = {"a VNI", 3, 0, MAX_VNI},
    [LAYOUT_DISC] = {"a discriminator", 4, 0, UINT32_MAX},
};

static uint8_t byte_of(enum layout_kind kind, uint64_t number, size_t index)
{
    return (uint8_t)(number << numbers[kind].shift >> 8 * (numbers[kind].size - 1 - index));
}

/* The bits of one byte that belong to the value. */
static uint8_t mask_of(enum layout_kind kind, size_t index)
{
    return numbers[kind].size ? byte_of(kind, numbers[kind].most, index) : 0xff;
}

bool layout_value_parse(enum layout_kind kind, const char *string, struct layout_value *value,
                        struct error *error)
{
    *value = (struct layout_value){.kind = (uint8_t)kind, .size = numbers[kind].size};
    struct mac_addr mac;
    struct ip_addr ip;
    uint64_t number = 0;
    if (kind == LAYOUT_MAC) {
        if (!mac_parse(string, &mac))
            return bad_input(error, "expected a MAC address, got %s", text_quoted(string).s);
        value->size = sizeof mac;
        memcpy(value->bytes, &mac, sizeof mac);
    } else if (kind == LAYOUT_IP) {
        if (!ip_parse(string, &ip))
            return bad_input(error, "expected an IP address, got %s", text_quoted(string).s);
        value->size = (uint8_t)ip_size(&ip);
        memcpy(value->bytes, ip.bytes, value->size);
    } else {
        if (!parse_number(string, &number) || number > numbers[kind].most)
            return bad_input(error, "expected %s from 0 to %u, got %s", numbers[kind].name,
                             numbers[kind].most, text_quoted(string).s);
        for (size_t i = 0; i < value->size; i++)
            value->bytes[i] = byte_of(kind, number, i);
    }
    return true;
}

struct layout_value layout_value_at(const struct layout_field *field, const uint8_t *frame)
{
    struct layout_value value = {.kind = (uint8_t)field->kind, .size = (uint8_t)field->size};
    for (size_t i = 0; i < field->size; i++)
        value.bytes[i] = frame[field->offset + i] & mask_of(field->kind, i);
    return value;
}

void layout_value_store(const struct layout_value *value, const struct layout_field *field,
                        uint8_t *frame)
{
    uint8_t *bytes = frame + field->offset;
    for (size_t i = 0; i < field->size; i++)
        bytes[i] = (uint8_t)((bytes[i] & ~mask_of(field->kind, i)) | value->bytes[i]);
}

struct ip_addr layout_value_ip(const struct layout_value *value)
{
    struct ip_addr ip = {.family = value->size == sizeof ip.bytes ? IPV6 : IPV4};
    memcpy(ip.bytes, value->bytes, sizeof ip.bytes);
    return ip;
}

struct text layout_value_address_text(const struct layout_value *value)
{
    struct ip_addr ip = layout_value_ip(value);
    struct mac_addr mac;
    memcpy(&mac, value->bytes, sizeof mac);
    return value->kind == LAYOUT_MAC ? mac_text(&mac) : ip_text(&ip);
}
