#include "report/chart.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr double chart_width = 860;
constexpr double plot_left = 78;
constexpr double plot_right = chart_width - 50;
constexpr double plot_height = 220;

/// Maps values to pixels.
struct Axis {
  double from;
  double to;
  bool logarithmic = false;
  double low = HUGE_VAL;
  double high = -HUGE_VAL;

  [[nodiscard]] double scaled(double value) const { return logarithmic ? std::log10(value) : value; }
  [[nodiscard]] double pixel(double scaled_value) const {
    return from + (to - from) * (scaled_value - low) / (high - low);
  }

  void include(const std::vector<double>& values) {
    for (const double value : values) {
      if (!std::isfinite(scaled(value))) continue;
      low = std::min(low, scaled(value));
      high = std::max(high, scaled(value));
    }
  }

  /// Round values within the range, which is first widened to round ends if `widen`.
  std::vector<double> ticks(double least_step, bool widen) {
    if (low > high) low = high = 0;
    if (high - low <= 1e-4 * std::abs(high)) {
      const double margin = std::max({least_step, 0.1 * std::abs(high), high == 0 ? 1.0 : 0.0});
      low -= widen ? margin : 0;
      high += margin;
    }
    const double rough = (high - low) / 6;
    const double unit = std::pow(10, std::floor(std::log10(rough)));
    const double step = std::max(least_step, unit * (rough > 5 * unit ? 10 : rough > 2 * unit ? 5 : 2));
    if (widen) {
      low = std::floor(low / step) * step;
      high = std::ceil(high / step) * step;
    }
    std::vector<double> found;
    const double first = std::ceil(low / step - 1e-9);
    for (int k = 0; (first + k) * step <= high + 1e-9 * step; ++k) found.push_back((first + k) * step);
    return found;
  }
};

std::string text_at(double x, double y, std::string_view anchor, std::string_view text) {
  return fmt::format(R"(<text x="{:.0f}" y="{:.0f}" text-anchor="{}">{}</text>)", x, y, anchor,
                     escape_markup(text));
}

std::string draw(const Chart::Line& line, const char* colour, const Axis& x, const Axis& y) {
  const auto point = [&](std::size_t k, const std::vector<double>& values) {
    return std::isfinite(y.scaled(values[k]))
               ? fmt::format("{:.1f},{:.1f} ", x.pixel(line.x[k]), y.pixel(y.scaled(values[k])))
               : "";
  };
  std::string svg;
  std::string points;
  for (std::size_t k = 0; k < line.low.size(); ++k) points += point(k, line.low);
  for (std::size_t k = line.high.size(); k-- > 0;) points += point(k, line.high);
  if (!points.empty())
    svg += fmt::format(R"(<polygon points="{}" fill="{}" opacity="{}"/>)", points, colour,
                       line.y.empty() ? ".9" : ".18");
  if (line.y.empty()) return svg;
  points.clear();
  for (std::size_t k = 0; k < line.x.size(); ++k) {
    points += point(k, line.y);
    if (line.x.size() > 40 || line.is_dashed || !std::isfinite(y.scaled(line.y[k]))) continue;
    svg += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="3" fill="{}"/>)", x.pixel(line.x[k]),
                       y.pixel(y.scaled(line.y[k])), colour);
  }
  return svg +
         fmt::format(
             R"(<polyline points="{}" fill="none" stroke="{}" stroke-width="1.6" stroke-linejoin="round"{}/>)",
             points, colour, line.is_dashed ? R"( stroke-dasharray="5 4")" : "");
}

// One of no height still shows, as capacity without a cost must.
std::string draw(const Chart::Bar& bar, const Axis& x, const Axis& y) {
  constexpr double least_height = 3;
  const double height = std::max(least_height, std::abs(y.pixel(bar.height) - y.pixel(0)));
  return fmt::format(R"(<rect x="{:.2f}" y="{:.1f}" width="{:.2f}" height="{:.1f}" fill="{}"{}/>)",
                     x.pixel(bar.left), y.pixel(0) - (bar.height < 0 ? 0 : height),
                     x.pixel(bar.right) - x.pixel(bar.left), height, bar.colour,
                     bar.is_pale ? R"( opacity=".33")" : "");
}

}  // namespace

std::string escape_markup(std::string_view text) {
  std::string result;
  for (const char letter : text) {
    if (std::string_view("&<>\"'").find(letter) == std::string_view::npos) {
      result += letter;
    } else {
      result += letter == '<'   ? "&lt;"
                : letter == '>' ? "&gt;"
                : letter == '&' ? "&amp;"
                : letter == '"' ? "&quot;"
                                : "&#39;";
    }
  }
  return result;
}

std::string Chart::svg() const {
  constexpr std::size_t per_row = 4;
  const std::size_t legend_rows =
      lines.size() > 1 && !lines[0].name.empty() ? (lines.size() + per_row - 1) / per_row : 0;
  const double top = 14 + 20 * static_cast<double>(legend_rows);
  Axis x{plot_left, plot_right};
  Axis y{top + plot_height, top, log_y};
  bool whole_x = true;
  for (const Line& line : lines) {
    x.include(line.x);
    for (const auto* values : {&line.y, &line.low, &line.high}) y.include(*values);
    whole_x = whole_x && std::all_of(line.x.begin(), line.x.end(),
                                     [](double value) { return value == std::floor(value); });
  }
  for (const Bar& bar : bars) {
    x.include({bar.left, bar.right});
    y.include({0, bar.height});
  }
  std::string body;
  for (const double tick : y.ticks(log_y ? 1 : 0, true)) {
    body +=
        fmt::format(R"(<path d="M{} {:.1f}H{}" stroke="#e3e6ea"/>)", plot_left, y.pixel(tick), plot_right);
    body += text_at(plot_left - 6, y.pixel(tick) + 4, "end",
                    log_y ? fmt::format("{:g}", std::pow(10, tick)) : readable(tick));
  }
  for (const double tick : x.ticks(whole_x ? 1 : 0, false)) {
    if (!x_names.empty() && tick >= static_cast<double>(x_names.size())) continue;
    body += fmt::format(R"(<path d="M{:.1f} {}v5" stroke="#667"/>)", x.pixel(tick), y.from);
    body += text_at(x.pixel(tick), y.from + 19, "middle",
                    x_names.empty() ? readable(tick) : shorten(x_names[std::lround(tick)], 16));
  }
  for (const Bar& bar : bars) body += draw(bar, x, y);
  for (std::size_t k = 0; k < lines.size(); ++k) {
    const char* colour = lines[k].colour != nullptr ? lines[k].colour : palette.at(k % palette.size());
    body += draw(lines[k], colour, x, y);
    if (legend_rows == 0) continue;
    const std::size_t row = k / per_row;
    const double key_x = plot_left + 190 * static_cast<double>(k % per_row);
    const double key_y = 12 + 20 * static_cast<double>(row);
    body += fmt::format(R"(<path d="M{} {}h16" stroke="{}" stroke-width="4"/>)", key_x, key_y, colour);
    body += text_at(key_x + 22, key_y + 4, "start", shorten(lines[k].name, 24));
  }
  body += text_at((plot_left + plot_right) / 2, y.from + 38, "middle", x_title);
  body += fmt::format(R"svg(<g transform="translate(14 {}) rotate(-90)">{}</g>)svg", top + plot_height / 2,
                      text_at(0, 0, "middle", y_title));
  return svg_element(chart_width, y.from + 48, y_title + " by " + x_title, body);
}

std::string svg_element(double width, double height, std::string_view title, std::string_view body) {
  return fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {0} {1:.0f}" role="img" font-family="sans-serif" font-size="12" fill="#334">)"
      R"(<title>{2}</title><rect width="{0}" height="{1:.0f}" fill="#fff"/>{3}</svg>)"
      "\n",
      width, height, escape_markup(title), body);
}

}  // namespace semistar::detail
