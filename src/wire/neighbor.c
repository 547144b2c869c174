#include "wire/neighbor.h"

#include "wire/ip.h"

enum {
    ARP_ETHERNET = 1,
    ARP_ADDRESS_SIZES = 0x0604,
    ARP_REQUEST = 1,
    ARP_REPLY = 2,
    ND_SOLICITATION = 135,
    ND_ADVERTISEMENT = 136,
    ND_SOURCE_MAC = 1,
    ND_TARGET_MAC = 2,
    ND_SOLICITED = 0x40000000,
    ND_OVERRIDE = 0x20000000,
};

static bool read_arp(struct cursor *cursor, struct neighbor_message *message)
{
    uint16_t hardware = read_u16(cursor);
    uint16_t protocol = read_u16(cursor);
    if (hardware != ARP_ETHERNET || protocol != ETHERNET_IPV4 ||
        read_u16(cursor) != ARP_ADDRESS_SIZES)
        return false;
    uint16_t operation = read_u16(cursor);
    message->is_reply = operation == ARP_REPLY;
    message->sender.family = IPV4;
    message->target.family = IPV4;
    read_bytes(cursor, &message->sender_mac, sizeof message->sender_mac);
    read_bytes(cursor, message->sender.bytes, 4);
    cursor_take(cursor, sizeof(struct mac_addr));
    read_bytes(cursor, message->target.bytes, 4);
    return cursor_ok(cursor) && (operation == ARP_REQUEST || operation == ARP_REPLY);
}

static bool read_nd(struct cursor *cursor, struct neighbor_message *message)
{
    struct ip_header ip;
    if (!ip_read(cursor, IPV6, &ip) || ip.protocol != PROTOCOL_ICMPV6 || ip.ttl != 255)
        return false;
    uint8_t type = read_u8(cursor);
    if (type != ND_SOLICITATION && type != ND_ADVERTISEMENT)
        return false;
    cursor_take(cursor, 7); /* code, checksum, flags */
    struct ip_addr subject = {.family = IPV6};
    read_bytes(cursor, subject.bytes, 16);
    message->is_reply = type == ND_ADVERTISEMENT;
    message->sender = message->is_reply ? subject : ip.src;
    message->target = message->is_reply ? ip.dst : subject;
    while (cursor_ok(cursor) && cursor_left(cursor) > 0) {
        uint8_t option = read_u8(cursor);
        size_t size = (size_t)read_u8(cursor) * 8;
        if (size == 0)
            return false;
        if (size == 8 && option == (message->is_reply ? ND_TARGET_MAC : ND_SOURCE_MAC))
            read_bytes(cursor, &message->sender_mac, sizeof message->sender_mac);
        else
            cursor_take(cursor, size - 2);
    }
    return cursor_ok(cursor);
}

bool neighbor_read(struct cursor *cursor, const struct ethernet_header *link,
                   struct neighbor_message *message)
{
    *message = (struct neighbor_message){.sender_mac = link->src};
    if (link->type == ETHERNET_ARP)
        return read_arp(cursor, message);
    return link->type == ETHERNET_IPV6 && read_nd(cursor, message);
}

bool neighbor_is_own(const struct neighbor_message *message, const struct mac_addr *mac)
{
    return mac_equal(&message->sender_mac, mac) ||
           (!message->is_reply && !mac_is_set(&message->sender_mac));
}

static void write_arp(struct writer *writer, struct ethernet_header link,
                      const struct neighbor_message *message)
{
    size_t start = writer->size;
    struct mac_addr target_mac = message->is_reply ? link.dst : (struct mac_addr){{0}};
    if (!message->is_reply)
        memset(&link.dst, 0xff, sizeof link.dst);
    link.type = ETHERNET_ARP;
    ethernet_write(writer, &link);
    write_u16(writer, ARP_ETHERNET);
    write_u16(writer, ETHERNET_IPV4);
    write_u16(writer, ARP_ADDRESS_SIZES);
    write_u16(writer, message->is_reply ? ARP_REPLY : ARP_REQUEST);
    write_bytes(writer, &message->sender_mac, sizeof message->sender_mac);
    write_bytes(writer, message->sender.bytes, 4);
    write_bytes(writer, &target_mac, sizeof target_mac);
    write_bytes(writer, message->target.bytes, 4);
    write_zeros(writer, ETHERNET_MIN_FRAME - (writer->size - start));
}

static void write_nd(struct writer *writer, struct ethernet_header link,
                     const struct neighbor_message *message)
{
    struct ip_addr dst = message->target;
    uint32_t flags = ND_SOLICITED | ND_OVERRIDE;
    if (!message->is_reply) {
        dst = ip_literal("ff02::1:ff00:0");
        memcpy(dst.bytes + 13, message->target.bytes + 13, 3);
        flags = 0;
    } else if (!ip_is_host(&dst)) {
        dst = ip_literal("ff02::1"); /* the asker is probing for a duplicate, and has no address */
        flags = ND_OVERRIDE;
    }
    if (ip_is_group(&dst))
        link.dst = mac_of_group(&dst);
    link.type = ETHERNET_IPV6;
    ethernet_write(writer, &link);

    struct ip_header ip = ip_header_for(&message->sender, &dst, PROTOCOL_ICMPV6);
    size_t ip_start = ip_begin(writer, &ip);
    size_t start = writer->size;
    write_u8(writer, message->is_reply ? ND_ADVERTISEMENT : ND_SOLICITATION);
    write_zeros(writer, 3);
    write_u32(writer, flags);
    write_bytes(writer, message->is_reply ? message->sender.bytes : message->target.bytes, 16);
    write_u8(writer, message->is_reply ? ND_TARGET_MAC : ND_SOURCE_MAC);
    write_u8(writer, 1);
    write_bytes(writer, &message->sender_mac, sizeof message->sender_mac);
    size_t size = writer->size - start;
    checksum_fill(writer, start + 2, checksum_pseudo_header(&ip, PROTOCOL_ICMPV6, size), start,
                  size);
    ip_finish(writer, &ip, ip_start);
}

void neighbor_write(struct writer *writer, struct ethernet_header link,
                    const struct neighbor_message *message)
{
    if (message->sender.family == IPV6)
        write_nd(writer, link, message);
    else
        write_arp(writer, link, message);
}
