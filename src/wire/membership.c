#include "wire/membership.h"

#include "wire/ip.h"

enum { IPV4_WITH_ROUTER_ALERT = 24 };

struct version {
    uint8_t protocol;
    uint8_t query;
    uint8_t report;
    uint8_t older_report;
    uint8_t older_leave;
    const char *report_routers;
    const char *all_routers;
};

static const struct version *version_for(uint8_t family)
{
    static const struct version igmp = {PROTOCOL_IGMP, 0x11,         0x22,       0x16,
                                        0x17,          "224.0.0.22", "224.0.0.2"};
    static const struct version mld = {PROTOCOL_ICMPV6, 130, 143, 131, 132, "ff02::16", "ff02::2"};
    return family == IPV6 ? &mld : &igmp;
}

bool membership_read_query(struct cursor *cursor, const struct ethernet_header *link,
                           struct membership_query *query)
{
    uint8_t family = link->type == ETHERNET_IPV6 ? IPV6 : IPV4;
    const struct version *version = version_for(family);
    struct ip_header ip;
    if ((link->type != ETHERNET_IPV4 && link->type != ETHERNET_IPV6) ||
        !ip_read(cursor, family, &ip) || ip.protocol != version->protocol ||
        read_u8(cursor) != version->query)
        return false;
    *query = (struct membership_query){.group.family = family};
    cursor_take(cursor, family == IPV6 ? 7 : 3);
    read_bytes(cursor, query->group.bytes, ip_size(&query->group));
    query->older = cursor_left(cursor) == 0;
    return cursor_ok(cursor);
}

static struct ip_addr link_local_of(const struct mac_addr *mac)
{
    const uint8_t *m = mac->bytes;
    return (struct ip_addr){IPV6,
                            {0xfe, 0x80, [8] = m[0] ^ 2, m[1], m[2], 0xff, 0xfe, m[3], m[4], m[5]}};
}

static void write_message(struct writer *writer, const struct membership_report *report)
{
    const struct version *version = version_for(report->group.family);
    if (report->older) {
        write_u8(writer,
                 report->record == MEMBERSHIP_LEAVE ? version->older_leave : version->older_report);
        write_zeros(writer, report->group.family == IPV6 ? 7 : 3);
    } else {
        write_u8(writer, version->report);
        write_zeros(writer, 5);
        write_u16(writer, 1); /* one record, with no sources */
        write_u32(writer, (uint32_t)report->record << 24);
    }
    write_bytes(writer, report->group.bytes, ip_size(&report->group));
}

static struct ip_addr destination_of(const struct membership_report *report)
{
    const struct version *version = version_for(report->group.family);
    if (!report->older)
        return ip_literal(version->report_routers);
    return report->record == MEMBERSHIP_LEAVE ? ip_literal(version->all_routers) : report->group;
}

void membership_write_report(struct writer *writer, struct ethernet_header link,
                             const struct membership_report *report)
{
    static const uint8_t ipv4_alert[] = {0x94, 4, 0, 0};
    static const uint8_t ipv6_alert[] = {PROTOCOL_ICMPV6, 0, 5, 2, 0, 0, 1, 0};
    bool ipv6 = report->group.family == IPV6;
    struct ip_addr src = ipv6 ? link_local_of(&link.src) : report->source;
    struct ip_addr dst = destination_of(report);
    link.dst = mac_of_group(&dst);
    link.type = ethernet_type_for(&dst);
    ethernet_write(writer, &link);

    struct ip_header ip = ip_header_for(&src, &dst, ipv6 ? PROTOCOL_HOP_BY_HOP : PROTOCOL_IGMP);
    ip.ttl = 1;
    ip.header_words = IPV4_WITH_ROUTER_ALERT / 4;
    ip.checksum_pinned = true; /* it covers the option too */
    size_t ip_start = ip_begin(writer, &ip);
    write_bytes(writer, ipv6 ? ipv6_alert : ipv4_alert,
                ipv6 ? sizeof ipv6_alert : sizeof ipv4_alert);
    size_t start = writer->size;
    write_message(writer, report);
    size_t size = writer->size - start;
    checksum_fill(writer, start + 2, ipv6 ? checksum_pseudo_header(&ip, PROTOCOL_ICMPV6, size) : 0,
                  start, size);
    ip_finish(writer, &ip, ip_start);
    if (!ipv6)
        checksum_fill(writer, ip_start + 10, 0, ip_start, IPV4_WITH_ROUTER_ALERT);
}
