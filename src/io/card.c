/* A network card's count of drops, from /sys. */
#include <net/if.h>
#include <stdio.h>

#include "io/port.h"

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
