#include "io/live_port.h"

#include <errno.h>
#include <ifaddrs.h>
#include <limits.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum {
    SMALLEST_BACKLOG = 4096,
    LARGEST_BACKLOG = 65536,
    CARRIER_WAITS = 30,
    CARRIER_WAIT_US = 50000
};

const char *const io_path_words[] = {"ring", "pcap", "xdp", NULL};

struct interface_facts {
    bool exists;
    unsigned flags;
    unsigned hardware;
    struct mac_addr mac;
    char others[256];
};

static struct interface_facts look_up(const char *interface)
{
    struct interface_facts facts = {0};
    struct ifaddrs *list = NULL;
    if (getifaddrs(&list) != 0)
        return facts;
    for (const struct ifaddrs *entry = list; entry; entry = entry->ifa_next) {
        /* An interface with no hardware address, such as a tunnel, is listed without one. */
        if (entry->ifa_addr && entry->ifa_addr->sa_family != AF_PACKET)
            continue;
        if (strcmp(entry->ifa_name, interface) != 0) {
            text_append(facts.others, sizeof facts.others, "%s%s", *facts.others ? ", " : "",
                        entry->ifa_name);
            continue;
        }
        facts.exists = true;
        facts.flags = entry->ifa_flags;
        const struct sockaddr_ll *link = (const void *)entry->ifa_addr;
        if (link) {
            facts.hardware = link->sll_hatype;
            memcpy(&facts.mac, link->sll_addr, sizeof facts.mac);
        }
    }
    freeifaddrs(list);
    return facts;
}

static bool check_privilege(const char *interface, struct error *error)
{
    int probe = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
    if (probe >= 0) {
        close(probe);
        return true;
    }
    if (errno != EPERM && errno != EACCES)
        return no_verdict(error, "cannot open a packet socket: %s", strerror(errno));
    char program[PATH_MAX] = "";
    if (readlink("/proc/self/exe", program, sizeof program - 1) < 0)
        snprintf(program, sizeof program, "\"$(command -v evpnprobe)\"");
    return no_verdict(error,
                      "no privilege to use interface %s. Run as root, or grant it once:\n  sudo "
                      "setcap cap_net_raw+ep %s",
                      interface, program);
}

static bool check_exists(const char *interface, const struct interface_facts *facts,
                         struct error *error)
{
    return facts->exists || bad_input(error, "there is no interface %s; this host has: %s",
                                      text_quoted(interface).s, facts->others);
}

static bool check_link(const char *interface, struct interface_facts *facts, struct error *error)
{
    if (facts->hardware != ARPHRD_ETHER && facts->hardware != ARPHRD_LOOPBACK)
        return bad_input(error, "interface %s is not an Ethernet interface", interface);
    if (!(facts->flags & IFF_UP))
        return no_verdict(error, "interface %s is down. Bring it up:\n  sudo ip link set %s up",
                          interface, interface);
    return true;
}

static bool check_carrier(const char *interface, struct interface_facts *facts, struct error *error)
{
    /* The kernel can take a second to report the carrier of a link that has just come up. */
    for (int i = 0; i < CARRIER_WAITS && !(facts->flags & IFF_RUNNING); i++) {
        usleep(CARRIER_WAIT_US);
        *facts = look_up(interface);
    }
    return facts->flags & IFF_RUNNING ||
           no_verdict(error, "interface %s has no carrier: check the cable and the far end",
                      interface);
}

enum link_state live_link_state(const char *interface, struct error *error)
{
    struct interface_facts facts = look_up(interface);
    if (!check_exists(interface, &facts, error) || !check_link(interface, &facts, error))
        return error->status == STATUS_BAD_INPUT ? LINK_UNFIT : LINK_DOWN;
    return check_carrier(interface, &facts, error) ? LINK_UP : LINK_NO_CARRIER;
}

static size_t read_mtu(const char *interface)
{
    struct ifreq request = {0};
    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", interface);
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return 0;
    bool known = ioctl(fd, SIOCGIFMTU, &request) == 0;
    close(fd);
    return known ? (size_t)request.ifr_mtu : 0;
}

static struct port *open_port(struct loop *loop, const char *interface, enum io_path path,
                              size_t backlog, bool needs_carrier, struct error *error)
{
    struct interface_facts facts = look_up(interface);
    if (!check_exists(interface, &facts, error) || !check_privilege(interface, error) ||
        !check_link(interface, &facts, error) ||
        (needs_carrier && !check_carrier(interface, &facts, error)))
        return NULL;
    size_t frames = SMALLEST_BACKLOG;
    while (frames < backlog && frames < LARGEST_BACKLOG)
        frames *= 2;
    size_t mtu = read_mtu(interface);
    struct port *port = path == IO_PCAP
                            ? pcap_port_create(interface, mtu, frames, error)
                            : ring_port_create(interface, frames, path == IO_XDP, error);
    if (!port)
        return NULL;
    snprintf(port->name, sizeof port->name, "%s", interface);
    port->mac = facts.mac;
    port->mtu = mtu;
    port->card = card_find(port->name, &facts.mac);
    loop_add_port(loop, port);
    return port;
}

struct port *live_port_open(struct loop *loop, const char *interface, enum io_path path,
                            size_t backlog, struct error *error)
{
    return open_port(loop, interface, path, backlog, true, error);
}

struct port *live_port_open_without_carrier(struct loop *loop, const char *interface,
                                            enum io_path path, size_t backlog, struct error *error)
{
    return open_port(loop, interface, path, backlog, false, error);
}
