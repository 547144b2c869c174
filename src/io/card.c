/* A network card's count of drops, from /sys, and its driver's private flags. */
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/memory.h"
#include "io/carrier.h"

#define LINK_DOWN_FLAG "link-down-on-close"

/* Empty if there is no such file. */
static struct text read_sysfs(const char *interface, const char *name)
{
    struct text line = {""};
    FILE *file = fopen(text_format("/sys/class/net/%s/%s", interface, name).s, "re");
    if (!file)
        return line;
    if (!fgets(line.s, sizeof line.s, file))
        line.s[0] = '\0';
    fclose(file);
    line.s[strcspn(line.s, "\n")] = '\0';
    return line;
}

/* libpcap's ps_ifdrop adds up the same two. rx_dropped also counts unknown protocols. */
static bool read_drops(const char *interface, uint64_t *drops)
{
    uint64_t missed = 0;
    uint64_t overrun = 0;
    bool known = parse_number(read_sysfs(interface, "statistics/rx_missed_errors").s, &missed) &&
                 parse_number(read_sysfs(interface, "statistics/rx_fifo_errors").s, &overrun);
    *drops = missed + overrun;
    return known;
}

struct card card_find(const char *interface, const struct mac_addr *mac)
{
    struct card card = {0};
    uint64_t index = 0;
    /* /sys shows the namespace that mounted it, where another interface may have this name. */
    if (parse_number(read_sysfs(interface, "ifindex").s, &index) &&
        index == if_nametoindex(interface) &&
        strcmp(read_sysfs(interface, "address").s, mac_text(mac).s) == 0 &&
        read_drops(interface, &card.drops_seen))
        card.interface = interface;
    return card;
}

uint64_t card_new_drops(struct card *card)
{
    uint64_t drops = 0;
    if (!card->interface || !read_drops(card->interface, &drops))
        return 0;
    /* A driver may start again from zero when it is reset. */
    uint64_t fresh = drops < card->drops_seen ? drops : drops - card->drops_seen;
    card->drops_seen = drops;
    return fresh;
}

static bool ask_driver(int fd, const char *interface, void *command)
{
    struct ifreq request = {.ifr_data = command};
    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", interface);
    return ioctl(fd, SIOCETHTOOL, &request) == 0;
}

static bool has_flag_off(int fd, const char *interface, const char *flag)
{
    struct ethtool_drvinfo driver = {.cmd = ETHTOOL_GDRVINFO};
    struct ethtool_value flags = {.cmd = ETHTOOL_GPFLAGS};
    if (!ask_driver(fd, interface, &driver) || !ask_driver(fd, interface, &flags))
        return false;
    struct ethtool_gstrings *names =
        allocate(1, sizeof *names + (size_t)driver.n_priv_flags * ETH_GSTRING_LEN);
    names->cmd = ETHTOOL_GSTRINGS;
    names->string_set = ETH_SS_PRIV_FLAGS;
    names->len = driver.n_priv_flags;
    size_t count = ask_driver(fd, interface, names) ? min_size(names->len, 32) : 0;
    bool is_off = false;
    for (size_t i = 0; i < count; i++)
        if (strncmp((const char *)names->data + i * ETH_GSTRING_LEN, flag, ETH_GSTRING_LEN) == 0)
            is_off = !(flags.data >> i & 1);
    free(names);
    return is_off;
}

bool card_keeps_link_up(const char *interface)
{
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return false;
    bool keeps = has_flag_off(fd, interface, LINK_DOWN_FLAG);
    close(fd);
    return keeps;
}

struct diagnosis card_link_warning(const char *interface)
{
    struct diagnosis out = {""};
    DIAGNOSIS_ADD(&out,
                  "the card of %s keeps its link up when the interface is set down, so the device "
                  "sees no failure; run: sudo ethtool --set-priv-flags %s " LINK_DOWN_FLAG " on",
                  interface, interface);
    return out;
}
