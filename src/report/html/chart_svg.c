#include <math.h>

#include "report/html/chart.h"

enum {
    WIDTH = 960,
    LEFT = 250,
    COLUMN_WIDTH = 2,
    PLOT_WIDTH = CHART_COLUMNS * COLUMN_WIDTH,
    AXIS_HEIGHT = 20,
    MOST_INTERVAL_LANES = 16,
};

struct plot {
    const char *title;
    const char *legend; /* markup */
    int lane_height;
    size_t most_lanes;
    bool (*suits)(const struct lane *lane);
    void (*draw)(FILE *out, const struct chart *chart, const struct lane *lane);
};

static size_t x_of(size_t column)
{
    return LEFT + column * COLUMN_WIDTH;
}

/* One bar for each run of columns with the same height. */
static void draw_bars(FILE *out, const char *style, const int heights[CHART_COLUMNS], int base)
{
    bool begun = false;
    for (size_t start = 0, end = 0; start < CHART_COLUMNS; start = end) {
        while (end < CHART_COLUMNS && heights[end] == heights[start])
            end++;
        if (heights[start] == 0)
            continue;
        if (!begun)
            fprintf(out, "<path class='%s' d='", style);
        begun = true;
        fprintf(out, "M%zu %dv-%dH%zuV%dz", x_of(start), base, heights[start], x_of(end), base);
    }
    if (begun)
        fputs("'/>", out);
}

static bool has_state(const struct lane *lane)
{
    return lane->health != HEALTH_UNSAID;
}

static void draw_state(FILE *out, UNUSED const struct chart *chart, const struct lane *lane)
{
    static const char *const styles[HEALTH_COUNT] = {"", "state up", "state between", "state off",
                                                     "state down"};
    int heights[HEALTH_COUNT][CHART_COLUMNS] = {{0}};
    int ticks[CHART_COLUMNS] = {0};
    size_t end = CHART_COLUMNS;
    /* BGP and LACP may rightly say nothing for a long time. A quiet BFD sender is gone. */
    while (lane->topic == TOPIC_BFD && end > 0 && !lane->columns[end - 1].frames)
        end--;
    uint8_t held = HEALTH_UNSAID;
    for (size_t i = 0; i < end; i++) {
        const struct column *column = &lane->columns[i];
        heights[column->worst ? column->worst : held][i] = 14;
        held = column->last ? column->last : held;
        ticks[i] = column->frames ? 4 : 0;
    }
    for (int health = HEALTH_UP; health < HEALTH_COUNT; health++)
        draw_bars(out, styles[health], heights[health], 19);
    draw_bars(out, "ticks", ticks, 25);
}

static bool has_gaps(const struct lane *lane)
{
    for (size_t i = 0; i < CHART_COLUMNS; i++)
        if (lane->columns[i].longest_gap_ns > 0)
            return true;
    return false;
}

static void draw_scale(FILE *out, const char *text, int y)
{
    fprintf(out, "<text class='small end' x='%d' y='%d'>%s</text>", LEFT - 6, y, text);
}

static void draw_gaps(FILE *out, UNUSED const struct chart *chart, const struct lane *lane)
{
    enum { TOP = 6, HEIGHT = 40, DOT = 3 };
    double least = INFINITY;
    double most = 0;
    for (const struct column *column = lane->columns; column < lane->columns + CHART_COLUMNS;
         column++) {
        least = column->shortest_gap_ns > 0 ? fmin(least, column->shortest_gap_ns) : least;
        most = fmax(most, column->longest_gap_ns);
    }
    /* Gaps within 1% of each other lie level, so that rounding does not look like jitter. */
    double scale = HEIGHT / fmax(log(most / least), 0.01);
    fputs("<path class='data' d='", out);
    for (size_t i = 0; i < CHART_COLUMNS; i++) {
        const struct column *column = &lane->columns[i];
        if (column->longest_gap_ns > 0)
            fprintf(out, "M%zu %ldh%dV%ldh-%dz", x_of(i),
                    TOP + lround(scale * log(most / column->longest_gap_ns)), DOT,
                    TOP + DOT + lround(scale * log(most / column->shortest_gap_ns)), DOT);
    }
    fputs("'/>", out);
    draw_scale(out, duration_text((int64_t)most).s, TOP + 6);
    if (most > least * 1.01)
        draw_scale(out, duration_text((int64_t)least).s, TOP + HEIGHT + 4);
}

static bool has_traffic(const struct lane *lane)
{
    return lane->topic == TOPIC_TRAFFIC;
}

static void draw_traffic(FILE *out, const struct chart *chart, const struct lane *lane)
{
    enum { HEIGHT = 26 };
    double peak = 1;
    uint64_t total = 0;
    for (size_t i = 0; i < chart->lane_count; i++)
        for (size_t j = 0; has_traffic(chart->lanes[i]) && j < CHART_COLUMNS; j++)
            peak = fmax(peak, chart->lanes[i]->columns[j].frames);
    int heights[CHART_COLUMNS];
    for (size_t i = 0; i < CHART_COLUMNS; i++) {
        heights[i] = (int)ceil(lane->columns[i].frames / peak * HEIGHT);
        total += lane->columns[i].frames;
    }
    draw_bars(out, "data", heights, HEIGHT + 6);
    draw_scale(out, text_format("%llu packet%s", (unsigned long long)total, plural(total)).s, 14);
}

static void draw_axis(FILE *out, const struct chart *chart, int height)
{
    double start_s = (double)chart->start_ns / SECOND;
    double span_s = (double)max_i64(MICROSECOND, chart->end_ns - chart->start_ns) / SECOND;
    double power = pow(10, floor(log10(span_s / 4)));
    double step_s = power * (span_s / power > 20 ? 5 : span_s / power > 8 ? 2 : 1);
    int decimals = (int)fmax(0, ceil(-log10(step_s) - 1e-9));
    for (int i = 0; i < 10; i++) {
        double time_s = (ceil(start_s / step_s) + i) * step_s;
        double x = LEFT + (time_s - start_s) / span_s * PLOT_WIDTH;
        if (x <= LEFT + PLOT_WIDTH)
            fprintf(out,
                    "<path class='grid' d='M%.0f 0V%d'/><text class='small middle' x='%.0f' "
                    "y='%d'>%.*f s</text>",
                    x, height + 3, x, height + 15, decimals, time_s);
    }
}

static void draw_moments(FILE *out, const struct chart *chart, int height)
{
    double span_ns = (double)max_i64(1, chart->end_ns - chart->start_ns);
    for (size_t i = 0; i < chart->moment_count; i++)
        fprintf(out, "<path class='moment' d='M%.0f 0V%d'/>",
                LEFT + (double)(chart->moments_ns[i] - chart->start_ns) / span_ns * PLOT_WIDTH,
                height);
}

static void draw_name(FILE *out, const struct lane *lane, const struct page_names *names)
{
    struct text where = page_interface_name(names, lane->interface);
    struct text title = has_traffic(lane) ? where : party_text(&lane->sender);
    const char *remark = has_traffic(lane)           ? ""
                         : lane->topic == TOPIC_LACP ? where.s
                                                     : page_owner_name(names, &lane->sender.ip);
    HTML(out,
         "<text y='13'>{title} <tspan class='small'>{remark}</tspan></text>"
         "<text class='small' y='25'>{name}</text>",
         fact_text("title", title.s), fact_text("remark", remark), fact_text("name", lane->name.s));
}

/* The two directions of a session come together. */
static size_t pick_lanes(const struct plot *plot, const struct chart *chart,
                         const struct lane *lanes[MOST_LANES])
{
    bool taken[MOST_LANES] = {false};
    size_t count = 0;
    for (size_t i = 0; i < chart->lane_count; i++) {
        uint64_t session = chart->lanes[i]->session;
        for (size_t j = i; j < chart->lane_count; j++) {
            const struct lane *lane = chart->lanes[j];
            if (taken[j] || !plot->suits(lane) || (j > i && (!session || lane->session != session)))
                continue;
            taken[j] = true;
            lanes[count++] = lane;
        }
    }
    return count;
}

static void draw_plot(FILE *out, const struct plot *plot, const struct chart *chart,
                      const struct page_names *names)
{
    const struct lane *lanes[MOST_LANES];
    size_t count = pick_lanes(plot, chart, lanes);
    if (count == 0)
        return;
    size_t shown = min_size(count, plot->most_lanes);
    int height = (int)shown * plot->lane_height;
    fprintf(out, "<h4>%s</h4><svg role='img' aria-label='%s' viewBox='0 0 %d %d'>", plot->title,
            plot->title, WIDTH, height + AXIS_HEIGHT);
    draw_axis(out, chart, height);
    for (size_t i = 0; i < shown; i++) {
        fprintf(out, "\n<g transform='translate(0 %d)'><path class='grid' d='M0 %dH%d'/>",
                (int)i * plot->lane_height, plot->lane_height, LEFT + PLOT_WIDTH);
        draw_name(out, lanes[i], names);
        plot->draw(out, chart, lanes[i]);
        fputs("</g>", out);
    }
    draw_moments(out, chart, height);
    fprintf(out, "</svg>\n<p class='legend'>%s", plot->legend);
    if (shown < count)
        fprintf(out, " The first %zu of %zu are shown.", shown, count);
    fputs("</p>\n", out);
}

void chart_draw(FILE *out, const struct chart *chart, const struct page_names *names)
{
    static const struct plot plots[] = {
        {"Traffic by path", "Test packets by interface and outermost tunnel, all on one scale.", 36,
         MOST_LANES, has_traffic, draw_traffic},
        {"Session state, as each end last sent it",
         "<span class='up'><i></i>Up, distributing</span><span class='between'><i></i>Init, OPEN, "
         "in sync</span>"
         "<span class='down'><i></i>Down, closed, out of sync</span><span "
         "class='off'><i></i>AdminDown</span>Ticks are frames.",
         31, MOST_LANES, has_state, draw_state},
        {"Transmit intervals",
         "Gaps between periodic frames, on a logarithmic scale for each sender.", 56,
         MOST_INTERVAL_LANES, has_gaps, draw_gaps},
    };
    for (size_t i = 0; i < COUNT_OF(plots); i++)
        draw_plot(out, &plots[i], chart, names);
    if (chart->overflowed)
        fputs("<p class='legend'>More senders or paths were active than are shown.</p>\n", out);
}
