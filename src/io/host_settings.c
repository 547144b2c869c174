/* Each setting is kept as the message in which the kernel listed it, and is sent back as that. */
#include "io/host_settings.h"

#include <arpa/inet.h>
#include <errno.h>
#include <libmnl/libmnl.h>
#include <linux/nexthop.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"

enum { BUFFER_SIZE = 32768 };

struct host_setting {
    struct nlmsghdr *message;
    int refusal; /* an errno */
};

struct id_list {
    uint32_t *items;
    size_t count;
};

struct survey {
    struct host_settings *settings;
    struct id_list interfaces; /* the one that goes down, and those on top of it */
    struct id_list next_hops;  /* the objects that use those */
};

static bool list_has(const struct id_list *list, uint32_t id)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i] == id)
            return true;
    return false;
}

static void list_add(struct id_list *list, uint32_t id)
{
    list->items = grow_array(list->items, list->count, sizeof id);
    list->items[list->count++] = id;
}

static size_t header_size(uint16_t type)
{
    return type == RTM_NEWLINK    ? sizeof(struct ifinfomsg)
           : type == RTM_NEWADDR  ? sizeof(struct ifaddrmsg)
           : type == RTM_NEWROUTE ? sizeof(struct rtmsg)
           : type == RTM_NEWNEIGH ? sizeof(struct ndmsg)
                                  : sizeof(struct nhmsg);
}

/* The attribute after that one, or the first after NULL; NULL at the end. */
static const struct nlattr *next(const struct nlmsghdr *message, const struct nlattr *attribute)
{
    attribute = attribute ? mnl_attr_next(attribute)
                          : mnl_nlmsg_get_payload_offset(message, header_size(message->nlmsg_type));
    ptrdiff_t left = (const char *)mnl_nlmsg_get_payload_tail(message) - (const char *)attribute;
    return mnl_attr_ok(attribute, (int)left) ? attribute : NULL;
}

static const struct nlattr *find(const struct nlmsghdr *message, uint16_t type)
{
    const struct nlattr *attribute = next(message, NULL);
    while (attribute && mnl_attr_get_type(attribute) != type)
        attribute = next(message, attribute);
    return attribute;
}

/* 0 if it is absent. */
static uint32_t number_of(const struct nlmsghdr *message, uint16_t type)
{
    const struct nlattr *attribute = find(message, type);
    return attribute ? mnl_attr_get_u32(attribute) : 0;
}

/* Copies the message, without the attributes whose bits are set in `omitted`. */
static struct nlmsghdr *keep(struct survey *survey, const struct nlmsghdr *message,
                             uint64_t omitted)
{
    struct host_settings *settings = survey->settings;
    size_t size = header_size(message->nlmsg_type);
    const struct nlattr *attribute = NULL;
    struct nlmsghdr *copy = mnl_nlmsg_put_header(allocate(1, NLMSG_ALIGN(message->nlmsg_len)));
    copy->nlmsg_type = message->nlmsg_type;
    /* Several routes may have one prefix. A group outlives a member, and a neighbor may have been
     * learnt again, so those are replaced. */
    bool replaces = message->nlmsg_type == RTM_NEWNEXTHOP || message->nlmsg_type == RTM_NEWNEIGH;
    copy->nlmsg_flags =
        NLM_F_REQUEST | NLM_F_ACK | NLM_F_CREATE | (replaces ? NLM_F_REPLACE : NLM_F_APPEND);
    memcpy(mnl_nlmsg_put_extra_header(copy, size), mnl_nlmsg_get_payload(message), size);
    while ((attribute = next(message, attribute))) {
        if (mnl_attr_get_type(attribute) >= 64 || !(omitted >> mnl_attr_get_type(attribute) & 1))
            mnl_attr_put(copy, attribute->nla_type, mnl_attr_get_payload_len(attribute),
                         mnl_attr_get_payload(attribute));
    }
    settings->items = grow_array(settings->items, settings->count, sizeof *settings->items);
    settings->items[settings->count++] = (struct host_setting){.message = copy};
    return copy;
}

#define BIT(attribute) (UINT64_C(1) << (attribute))

/* A link in another namespace has an index of that namespace's. */
static void see_link(struct survey *survey, const struct nlmsghdr *message)
{
    const struct ifinfomsg *link = mnl_nlmsg_get_payload(message);
    if (!find(message, IFLA_LINK_NETNSID) &&
        list_has(&survey->interfaces, number_of(message, IFLA_LINK)))
        list_add(&survey->interfaces, (uint32_t)link->ifi_index);
}

/* The kernel lists the newest first, and makes temporary ones again by itself. */
static void see_address(struct survey *survey, const struct nlmsghdr *message)
{
    const struct ifaddrmsg *address = mnl_nlmsg_get_payload(message);
    if (address->ifa_family == AF_INET6 && !(address->ifa_flags & IFA_F_TEMPORARY) &&
        list_has(&survey->interfaces, address->ifa_index))
        keep(survey, message, 0);
}

static void see_next_hop(struct survey *survey, const struct nlmsghdr *message)
{
    const struct nlattr *group = find(message, NHA_GROUP);
    const struct nexthop_grp *members = group ? mnl_attr_get_payload(group) : NULL;
    bool is_hit = list_has(&survey->interfaces, number_of(message, NHA_OIF));
    for (size_t i = 0; group && i < mnl_attr_get_payload_len(group) / sizeof *members; i++)
        is_hit |= list_has(&survey->next_hops, members[i].id);
    if (!is_hit)
        return;
    list_add(&survey->next_hops, number_of(message, NHA_ID));
    /* Newer kernels add attributes that are only to be read. */
    struct nlmsghdr *copy = keep(survey, message, ~(BIT(NHA_FDB + 1) - 1));
    struct nhmsg *next_hop = mnl_nlmsg_get_payload(copy);
    next_hop->nh_scope = 0;
    next_hop->nh_flags &= RTNH_F_ONLINK;
}

/* True if a next hop is on one of the interfaces. The kernel refuses its own flags of state. */
static bool clean_next_hops(const struct survey *survey, struct nlmsghdr *message)
{
    const struct nlattr *paths = find(message, RTA_MULTIPATH);
    bool is_hit = false;
    int left = paths ? mnl_attr_get_payload_len(paths) : 0;
    for (struct rtnexthop *hop = paths ? mnl_attr_get_payload(paths) : NULL;
         left >= (int)sizeof *hop && RTNH_OK(hop, left);
         left -= (int)RTNH_ALIGN(hop->rtnh_len), hop = RTNH_NEXT(hop)) {
        hop->rtnh_flags &= RTNH_F_ONLINK;
        is_hit |= list_has(&survey->interfaces, (uint32_t)hop->rtnh_ifindex);
    }
    ((struct rtmsg *)mnl_nlmsg_get_payload(message))->rtm_flags &= RTNH_F_ONLINK;
    return is_hit;
}

/* The kernel makes its own routes again, and learns those of router advertisements. */
static void see_route(struct survey *survey, const struct nlmsghdr *message)
{
    const struct rtmsg *route = mnl_nlmsg_get_payload(message);
    uint32_t object = number_of(message, RTA_NH_ID);
    bool is_hit = object ? list_has(&survey->next_hops, object)
                         : list_has(&survey->interfaces, number_of(message, RTA_OIF));
    if (route->rtm_protocol == RTPROT_KERNEL || route->rtm_protocol == RTPROT_RA ||
        route->rtm_flags & RTM_F_CLONED || (!is_hit && (object || !find(message, RTA_MULTIPATH))))
        return;
    uint64_t of_object = BIT(RTA_OIF) | BIT(RTA_GATEWAY) | BIT(RTA_VIA) | BIT(RTA_MULTIPATH) |
                         BIT(RTA_ENCAP) | BIT(RTA_ENCAP_TYPE);
    if (!clean_next_hops(survey, keep(survey, message, object ? of_object : 0)) && !is_hit)
        host_settings_cut(survey->settings, survey->settings->count - 1);
}

static void see_neighbor(struct survey *survey, const struct nlmsghdr *message)
{
    const struct ndmsg *neighbor = mnl_nlmsg_get_payload(message);
    if ((neighbor->ndm_state & NUD_PERMANENT || neighbor->ndm_flags & NTF_PROXY) &&
        list_has(&survey->interfaces, (uint32_t)neighbor->ndm_ifindex))
        keep(survey, message, BIT(NDA_CACHEINFO) | BIT(NDA_PROBES));
}

static int see(const struct nlmsghdr *message, void *context)
{
    uint16_t type = message->nlmsg_type;
    (type == RTM_NEWLINK    ? see_link
     : type == RTM_NEWADDR  ? see_address
     : type == RTM_NEWROUTE ? see_route
     : type == RTM_NEWNEIGH ? see_neighbor
                            : see_next_hop)(context, message);
    return MNL_CB_OK;
}

/* Sends a request, and reads to the end of its answer. Returns an errno. */
static int converse(struct mnl_socket *socket, const struct nlmsghdr *request,
                    struct survey *survey)
{
    _Alignas(struct nlmsghdr) char buffer[BUFFER_SIZE];
    int state =
        mnl_socket_sendto(socket, request, request->nlmsg_len) < 0 ? MNL_CB_ERROR : MNL_CB_OK;
    while (state == MNL_CB_OK) {
        ssize_t size = mnl_socket_recvfrom(socket, buffer, sizeof buffer);
        state = size <= 0 ? MNL_CB_ERROR
                          : mnl_cb_run(buffer, (size_t)size, 0, 0, survey ? see : NULL, survey);
    }
    return state == MNL_CB_ERROR ? errno : 0;
}

/* Each has a socket of its own, since one that fails may leave an answer unread. */
static void dump(struct survey *survey, uint16_t type, uint8_t family, uint8_t neighbor_flags)
{
    _Alignas(struct nlmsghdr) char buffer[64];
    struct mnl_socket *socket = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
    if (!socket)
        return;
    struct nlmsghdr *request = mnl_nlmsg_put_header(buffer);
    request->nlmsg_type = type + (RTM_GETLINK - RTM_NEWLINK);
    request->nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP;
    uint8_t *header = mnl_nlmsg_put_extra_header(request, header_size(type));
    *header = family;
    if (neighbor_flags)
        header[offsetof(struct ndmsg, ndm_flags)] = neighbor_flags;
    converse(socket, request, survey);
    mnl_socket_close(socket);
}

void host_settings_save(struct host_settings *settings, const char *interface)
{
    struct survey survey = {.settings = settings};
    size_t first = settings->count;
    uint32_t index = if_nametoindex(interface);
    if (!index)
        return;
    list_add(&survey.interfaces, index);
    dump(&survey, RTM_NEWLINK, AF_UNSPEC, 0);
    dump(&survey, RTM_NEWADDR, AF_INET6, 0);
    for (size_t last = settings->count; first + 1 < last; first++, last--)
        SWAP(settings->items[first], settings->items[last - 1]);
    /* A group may have a lower id than its members. */
    dump(&survey, RTM_NEWNEXTHOP, AF_UNSPEC, 0);
    if (survey.next_hops.count)
        dump(&survey, RTM_NEWNEXTHOP, AF_UNSPEC, 0);
    dump(&survey, RTM_NEWROUTE, AF_UNSPEC, 0);
    dump(&survey, RTM_NEWNEIGH, AF_UNSPEC, 0);
    dump(&survey, RTM_NEWNEIGH, AF_UNSPEC, NTF_PROXY);
    free(survey.interfaces.items);
    free(survey.next_hops.items);
}

static void restore_once(struct host_settings *settings, struct mnl_socket *socket)
{
    size_t kept = 0;
    for (size_t i = 0; i < settings->count; i++) {
        struct host_setting *setting = &settings->items[i];
        setting->refusal = converse(socket, setting->message, NULL);
        if (setting->refusal && setting->refusal != EEXIST)
            settings->items[kept++] = *setting;
        else
            free(setting->message);
    }
    settings->count = kept;
}

/* A route's gateway may be reached by one that is listed after it. */
bool host_settings_restore(struct host_settings *settings)
{
    struct mnl_socket *socket =
        settings->count ? mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC) : NULL;
    for (size_t before = SIZE_MAX; socket && settings->count < before;) {
        before = settings->count;
        restore_once(settings, socket);
    }
    if (socket)
        mnl_socket_close(socket);
    return !settings->count;
}

static struct text setting_text(const struct nlmsghdr *message)
{
    _Static_assert((unsigned)IFA_ADDRESS == RTA_DST && (unsigned)RTA_DST == NDA_DST,
                   "one attribute");
    /* An address and a route begin with their family and their prefix length. */
    const uint8_t *header = mnl_nlmsg_get_payload(message);
    const struct nlattr *subject = find(message, RTA_DST);
    char address[INET6_ADDRSTRLEN] = "default";
    if (message->nlmsg_type == RTM_NEWNEXTHOP)
        return text_format("next hop %u", number_of(message, NHA_ID));
    if (subject)
        inet_ntop(header[0], mnl_attr_get_payload(subject), address, sizeof address);
    if (message->nlmsg_type == RTM_NEWNEIGH)
        return text_format("neighbor %s", address);
    return text_format("%s %s/%u", message->nlmsg_type == RTM_NEWADDR ? "address" : "route",
                       address, header[1]);
}

void host_settings_report(const struct host_settings *settings, const char *interface, FILE *out)
{
    for (size_t i = 0; i < settings->count; i++)
        fprintf(out, "evpnprobe: the host lost %s when %s was set down, and it is not back: %s\n",
                setting_text(settings->items[i].message).s, interface,
                strerror(settings->items[i].refusal));
}

void host_settings_cut(struct host_settings *settings, size_t count)
{
    while (settings->count > count)
        free(settings->items[--settings->count].message);
    if (count)
        return;
    free(settings->items);
    settings->items = NULL;
}
