/* A ladder diagram: an arrow for each frame between the parties' lines. */
#include "report/html/chart.h"

enum { WIDTH = 960, GUTTER = 170, HEAD = 36, ROW = 26, GAP_ROW = 18, MOST_LINES = 5 };

/* When there are too many parties, the last line stands for all the rest. */
struct lines {
    struct party parties[MOST_LINES];
    size_t count;
    bool overflowed;
};

/* A party that a frame names only by its MAC gets the address it uses in another frame. */
static struct party identify(const struct ladder *ladder, struct party party)
{
    for (size_t i = 0; !party.ip.family && mac_is_set(&party.mac) && i < ladder->count; i++)
        if (mac_equal(&ladder->arrows[i].from.mac, &party.mac))
            party.ip = ladder->arrows[i].from.ip;
    return party;
}

static size_t line_of(struct lines *lines, const struct ladder *ladder, struct party named)
{
    struct party party = identify(ladder, named);
    for (size_t i = 0; i < lines->count; i++)
        if (ip_equal(&lines->parties[i].ip, &party.ip) &&
            (party.ip.family || mac_equal(&lines->parties[i].mac, &party.mac)))
            return i;
    if (lines->count < MOST_LINES)
        lines->parties[lines->count++] = party;
    else
        lines->overflowed = true;
    return lines->count - 1;
}

static int x_of(const struct lines *lines, size_t line)
{
    int count = (int)lines->count;
    int margin = count > 2 ? 75 : 110;
    return GUTTER + margin +
           (count > 1 ? (int)line * (WIDTH - GUTTER - 2 * margin) / (count - 1) : 0);
}

static void draw_lines(FILE *out, const struct lines *lines, int height,
                       const struct page_names *names)
{
    fputs("<text class='small end' x='56' y='27'>frame</text><text class='small end' x='160' "
          "y='27'>seconds</text>",
          out);
    for (size_t i = 0; i < lines->count; i++) {
        bool rest = lines->overflowed && i == MOST_LINES - 1;
        HTML(out,
             "<g transform='translate({x})'><path class='grid' d='M0 32V{height}'/>"
             "<text class='small middle' y='12'>{owner}</text>"
             "<text class='middle' y='27'>{party}</text></g>",
             fact_integer("x", x_of(lines, i)), fact_integer("height", height),
             fact_text("owner", rest ? "" : page_owner_name(names, &lines->parties[i].ip)),
             fact_text("party", rest ? "others" : party_text(&lines->parties[i]).s));
    }
}

static void draw_arrow(FILE *out, const struct arrow *arrow, const char *place, int from, int to,
                       int y)
{
    int back = to > from ? -8 : 8;
    int half_label = (int)(strlen(place) + strlen(arrow->summary.s)) * 37 / 10;
    int middle = (int)min_i64(max_i64((from + to) / 2, GUTTER + half_label), WIDTH - half_label);
    fprintf(out, "\n<g%s transform='translate(0 %d)'>", arrow->cited ? " class='cited'" : "", y);
    if (arrow->cited)
        fprintf(out, "<rect width='%d' height='%d' rx='4'/>", WIDTH, ROW - 1);
    fprintf(
        out,
        "<text class='end' x='56' y='17'>%llu</text><text class='end' x='160' y='17'>%.6f</text>"
        "<path class='arrow' d='M%d 19H%dl%d -3v6l%d -3'/><text class='label middle' x='%d' "
        "y='13'>",
        (unsigned long long)arrow->frame, (double)arrow->time_ns / SECOND, from, to, back, -back,
        middle);
    HTML(out, "<tspan class='small'>{place}</tspan>{summary}</text></g>", fact_text("place", place),
         fact_text("summary", arrow->summary.s));
}

void ladder_draw(FILE *out, const struct ladder *ladder, const struct page_names *names)
{
    const struct arrow *end = ladder->arrows + ladder->count;
    struct lines lines = {0};
    int height = HEAD;
    bool one_interface = true;
    for (const struct arrow *arrow = ladder->arrows; arrow < end; arrow++) {
        line_of(&lines, ladder, arrow->from);
        line_of(&lines, ladder, arrow->to);
        one_interface &= arrow->interface == ladder->arrows[0].interface;
        height += ROW + (arrow->left_out ? GAP_ROW : 0);
    }
    fprintf(out, "<svg class='ladder' role='img' aria-label='Ladder diagram' viewBox='0 0 %d %d'>",
            WIDTH, height);
    draw_lines(out, &lines, height, names);
    int y = HEAD;
    for (const struct arrow *arrow = ladder->arrows; arrow < end; arrow++, y += ROW) {
        if (arrow->left_out) {
            fprintf(out, "<text class='small middle' x='%d' y='%d'>%llu frame%s not shown</text>",
                    (WIDTH + GUTTER) / 2, y + 12, (unsigned long long)arrow->left_out,
                    plural(arrow->left_out));
            y += GAP_ROW;
        }
        struct text place =
            one_interface ? (struct text){""}
                          : text_format("%.60s: ", page_interface_name(names, arrow->interface).s);
        draw_arrow(out, arrow, place.s, x_of(&lines, line_of(&lines, ladder, arrow->from)),
                   x_of(&lines, line_of(&lines, ladder, arrow->to)), y);
    }
    fputs("</svg>\n", out);
}
