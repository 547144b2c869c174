#include "io/host_ip.h"

#include <ifaddrs.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

static bool is_address(const struct sockaddr *address, const struct ip_addr *ip)
{
    const void *any = address;
    if (!address || address->sa_family != (ip->family == IPV4 ? AF_INET : AF_INET6))
        return false;
    return memcmp(ip->family == IPV4 ? (const void *)&((const struct sockaddr_in *)any)->sin_addr
                                     : &((const struct sockaddr_in6 *)any)->sin6_addr,
                  ip->bytes, ip_size(ip)) == 0;
}

/* With a NULL `interface` it looks at all. An IPv4 address with a label is on "eth1:label". */
static struct text find_address(const char *interface, const struct ip_addr *ip)
{
    struct text name = {""};
    struct ifaddrs *list = NULL;
    if (getifaddrs(&list) != 0)
        return name;
    for (const struct ifaddrs *entry = list; entry && !*name.s; entry = entry->ifa_next)
        if (is_address(entry->ifa_addr, ip) &&
            (!interface || strcmp(entry->ifa_name, interface) == 0))
            name = text_format("%s", entry->ifa_name);
    freeifaddrs(list);
    return name;
}

bool host_ip_is_on(const char *interface, const struct ip_addr *ip)
{
    return *find_address(interface, ip).s;
}

struct text host_ip_interface(const struct ip_addr *ip)
{
    struct text name = find_address(NULL, ip);
    name.s[strcspn(name.s, ":")] = '\0';
    return name;
}

/* The index of the outgoing interface in the kernel's answer, or 0. */
static unsigned read_answer(const uint8_t *bytes, size_t size)
{
    struct nlmsghdr header;
    struct rtattr attribute;
    unsigned index = 0;
    if (size < NLMSG_SPACE(sizeof(struct rtmsg)))
        return 0;
    memcpy(&header, bytes, sizeof header);
    for (size_t at = NLMSG_SPACE(sizeof(struct rtmsg));
         header.nlmsg_type == RTM_NEWROUTE && at + RTA_LENGTH(sizeof index) <= size;
         at += RTA_ALIGN(attribute.rta_len)) {
        memcpy(&attribute, bytes + at, sizeof attribute);
        if (attribute.rta_len < sizeof attribute)
            break;
        if (attribute.rta_type == RTA_OIF)
            memcpy(&index, bytes + at + RTA_LENGTH(0), sizeof index);
    }
    return index;
}

struct text host_ip_route(const struct ip_addr *ip)
{
    struct {
        struct nlmsghdr header;
        struct rtmsg route;
        struct rtattr attribute;
        uint8_t address[sizeof ip->bytes];
    } question = {
        .header = {.nlmsg_len =
                       (uint32_t)(NLMSG_SPACE(sizeof(struct rtmsg)) + RTA_LENGTH(ip_size(ip))),
                   .nlmsg_type = RTM_GETROUTE,
                   .nlmsg_flags = NLM_F_REQUEST},
        .route = {.rtm_family = ip->family == IPV4 ? AF_INET : AF_INET6,
                  .rtm_dst_len = (uint8_t)(8 * ip_size(ip))},
        .attribute = {(unsigned short)RTA_LENGTH(ip_size(ip)), RTA_DST},
    };
    uint8_t answer[1024];
    char name[IF_NAMESIZE] = "";
    memcpy(question.address, ip->bytes, sizeof question.address);
    int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
    if (fd < 0)
        return text_format("%s", name);
    /* The kernel answers before `send` returns. */
    ssize_t size = send(fd, &question, question.header.nlmsg_len, 0) < 0
                       ? -1
                       : recv(fd, answer, sizeof answer, MSG_DONTWAIT);
    close(fd);
    if (size > 0)
        if_indextoname(read_answer(answer, (size_t)size), name);
    return text_format("%s", name);
}
