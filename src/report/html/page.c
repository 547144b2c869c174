#include "report/html/page.h"

#include "profile/profile.h"

struct text page_interface_name(const struct page_names *names, uint32_t interface)
{
    return interface < names->interface_count ? text_format("%s", names->interfaces[interface])
                                              : text_format("interface %u", interface);
}

static bool has_address(const struct address_list *list, const struct ip_addr *ip)
{
    for (size_t i = 0; i < list->count; i++)
        if (ip_equal(&list->items[i].address, ip))
            return true;
    return false;
}

const char *page_owner_name(const struct page_names *names, const struct ip_addr *ip)
{
    const struct profile *profile = names->profile;
    if (!profile)
        return "";
    if (has_address(&profile->dut.addresses, ip))
        return *profile->dut.name ? profile->dut.name : "device";
    for (const struct node_config *node = profile->nodes;
         node < profile->nodes + profile->node_count; node++) {
        bool owns = has_address(&node->loopbacks, ip);
        for (size_t i = 0; i < node->port_count; i++)
            owns |= has_address(&node->ports[i].addresses, ip);
        if (owns)
            return node->name;
    }
    return "";
}

void page_begin(FILE *out, const char *title)
{
    static const uint8_t style[] = {
#include "report_style.inc"
    };
    HTML(out,
         "<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'/>\n"
         "<meta name='viewport' content='width=device-width, initial-scale=1'/>\n"
         "<meta http-equiv='Content-Security-Policy' "
         "content=\"default-src 'none'; style-src 'unsafe-inline'\"/>\n"
         "<title>{title}</title>\n<style>\n",
         fact_text("title", title));
    fwrite(style, 1, sizeof style, out);
    HTML(out, "</style></head><body>\n<h1>{title}</h1>\n", fact_text("title", title));
}

void page_end(FILE *out)
{
    fputs("</body></html>\n", out);
}

void page_field(FILE *out, const char *name, const char *value)
{
    HTML(out, "<span>{name} <b>{value}</b></span> ", fact_text("name", name),
         fact_text("value", value));
}

void page_tile(FILE *out, size_t count, const char *word)
{
    fprintf(out, "<div class='%s'><b>%zu</b> %s</div>", count ? word : "", count, word);
}
