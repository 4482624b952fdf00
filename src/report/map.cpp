#include "report/map.hpp"

#include <fmt/core.h>

#include <numbers>

#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr double map_width = 860;
constexpr double most_map_height = 640;
constexpr double map_margin = 50;
constexpr double legend_height = 46;
constexpr int most_on_circle = 40;
constexpr std::size_t most_labelled = 40;
constexpr std::size_t most_arrows = 150;  // With more lines, only congested ones get one.
constexpr double letter_width = 7;
constexpr double label_height = 15;
constexpr Index nodes_for_each_outlier = 50;  // The ends of the colour scale leave out the extremes.
constexpr const char* congested_colour = "#d55e00";

using Positions = Eigen::Array<double, Eigen::Dynamic, 2>;

/// NaN for a node that has none.
Positions positions_of(const Network::Model& model) {
  const int count = model.node_count();
  const bool any = std::any_of(model.nodes.begin(), model.nodes.end(),
                               [](const Node& n) { return n.position.has_value(); });
  if (!any && count > most_on_circle) return {};
  Positions positions(count, 2);
  for (int n = 0; n < count; ++n) {
    const double angle = 2 * std::numbers::pi * n / count;
    const auto [x, y] = model.nodes[n].position.value_or(
        any ? std::array{std::nan(""), std::nan("")} : std::array{-std::cos(angle), std::sin(angle) / 2});
    positions.row(n) << x, -y;
  }
  return positions;
}

/// Scales them into the map. Returns its height.
double fit(Positions& positions) {
  for (const int axis : {0, 1})
    positions.col(axis) -= positions.col(axis).minCoeff<Eigen::PropagateNumbers>();
  const double width = positions.col(0).maxCoeff<Eigen::PropagateNumbers>();
  const double height = positions.col(1).maxCoeff<Eigen::PropagateNumbers>();
  const double scale = width + height > 0 ? std::min((map_width - 2 * map_margin) / width,
                                                     (most_map_height - 2 * map_margin) / height)
                                          : 0;
  positions.col(0) = positions.col(0) * scale + (map_width - scale * width) / 2;
  positions.col(1) = positions.col(1) * scale + map_margin + legend_height;
  return scale * height + 2 * map_margin + legend_height;
}

/// From light yellow through green to dark blue, so that it also reads in grey.
std::string shade(double share) {
  if (std::isnan(share)) return "#fff";
  const double position = 2 * std::clamp(share, 0.0, 1.0);
  const Eigen::Array3d middle(65, 182, 196);
  const Eigen::Array3d end = position < 1 ? Eigen::Array3d(255, 247, 170) : Eigen::Array3d(12, 44, 132);
  const Eigen::Array3d colour = middle + std::abs(position - 1) * (end - middle);
  return fmt::format("rgb({:.0f},{:.0f},{:.0f})", colour[0], colour[1], colour[2]);
}

Interval price_scale(const Vector& prices) {
  std::vector<double> sorted(prices.begin(), prices.end());
  std::erase_if(sorted, [](double price) { return std::isnan(price); });
  if (sorted.empty()) return {0, 0};
  std::sort(sorted.begin(), sorted.end());
  const Index outliers = std::ssize(sorted) / nodes_for_each_outlier;
  return {sorted.begin()[outliers], sorted.rbegin()[outliers]};
}

std::string legend(Interval scale) {
  constexpr int steps = 20;
  std::string svg = R"(<text x="20" y="20">mean price</text>)";
  for (int k = 0; k < steps; ++k)
    svg += fmt::format(R"(<rect x="{}" y="9" width="10" height="14" fill="{}"/>)", 100 + 10 * k,
                       shade((k + 0.5) / steps));
  return svg + fmt::format(R"(<text x="100" y="38">{}</text><text x="300" y="38" text-anchor="end">{}</text>)"
                           R"(<path d="M380 16h30" stroke="{}" stroke-width="4"/>)"
                           R"(<text x="418" y="20">congested line; the wider, the more often</text>)"
                           R"(<text x="418" y="38">arrows point along the mean flow</text>)",
                           readable(scale.low), readable(scale.high), congested_colour);
}

/// A triangle at the middle of a line. Empty where that is too short for it.
std::string arrow(const Positions& at, int from, int to, double size, std::string_view colour) {
  const Eigen::Array2d step = at.row(to) - at.row(from);
  if (std::hypot(step[0], step[1]) < 3 * size) return {};
  const Eigen::Array2d middle = (at.row(to) + at.row(from)) / 2;
  return fmt::format(
      R"svg(<path d="M{0:.0f} 0L-{0:.0f} {1:.0f}V-{1:.0f}z" fill="{2}" transform="translate({3:.0f} {4:.0f})rotate({5:.0f})"/>)svg",
      size, 0.8 * size, colour, middle[0], middle[1], std::atan2(step[1], step[0]) * 180 / std::numbers::pi);
}

/// The nodes with the most consumption come first, and a name is left out where it would cover another.
std::string draw_names(const Digest& digest, const Positions& at, const std::vector<std::string>& labels,
                       double radius) {
  constexpr std::size_t most_tried = 400;
  std::vector<Eigen::Array3d> placed;  // The middle of each, and half its width.
  std::string svg;
  for (const int n :
       largest(labels.size(), most_tried, [&](int k) { return digest.node_trades[k].consumption; })) {
    const double half = letter_width * static_cast<double>(labels[n].size()) / 2;
    for (const double rise : {radius + 5, -radius - 13}) {
      const Eigen::Array3d box(std::clamp(at(n, 0), half, std::max(half, map_width - half)), at(n, 1) - rise,
                               half);
      const auto covers = [&](const Eigen::Array3d& other) {
        return std::abs(other[0] - box[0]) < other[2] + half && std::abs(other[1] - box[1]) < label_height;
      };
      if (std::isnan(at(n, 0)) || placed.size() >= most_labelled ||
          std::any_of(placed.begin(), placed.end(), covers))
        continue;
      placed.push_back(box);
      svg += fmt::format(
          R"(<text x="{:.0f}" y="{:.0f}" text-anchor="middle" stroke="#fff" stroke-width="3" paint-order="stroke">{}</text>)",
          box[0], box[1], escape_markup(labels[n]));
      break;
    }
  }
  return svg;
}

std::string draw_lines(const Digest& digest, const Positions& at) {
  const double least_flow = 1e-9 * digest.flows.lpNorm<Eigen::Infinity>();
  std::string arrows;
  std::string plain;
  std::string congested;
  for (Index l = 0; l < digest.congested_hours.size(); ++l) {
    const Line& line = digest.model.lines[l];
    if (std::isnan(at(line.from, 0) + at(line.to, 0))) continue;
    const std::string path = fmt::format("M{:.0f} {:.0f}L{:.0f} {:.0f}", at(line.from, 0), at(line.from, 1),
                                         at(line.to, 0), at(line.to, 1));
    const double share = digest.congested_hours[l] / digest.hours;
    if (std::abs(digest.flows[l]) > least_flow && (share > 0 || digest.model.lines.size() <= most_arrows))
      arrows +=
          arrow(at, digest.flows[l] > 0 ? line.from : line.to, digest.flows[l] > 0 ? line.to : line.from,
                5 + 4 * share, share > 0 ? congested_colour : "#8a92a0");
    if (share == 0) {
      plain += path;
      continue;
    }
    congested += fmt::format(
        R"(<path d="{}" stroke="{}" stroke-width="{:.1f}"><title>{}: {:.0f} % of the time</title></path>)",
        path, congested_colour, 1.5 + 5 * share, escape_markup(shorten(line.name, 40)), 100 * share);
  }
  return fmt::format(R"(<path d="{}" stroke="#b4bac4" fill="none"/>{}{})", plain, congested, arrows);
}

}  // namespace

std::string map_svg(const Digest& digest) {
  Positions at = positions_of(digest.model);
  if (at.size() == 0) return {};
  const double height = fit(at);
  const Vector prices = digest.node_prices / digest.hours;
  const Interval scale = price_scale(prices);
  const bool is_level = scale.high - scale.low <= 1e-9 * std::abs(scale.high);
  const double radius = std::clamp(60 / std::sqrt(static_cast<double>(at.rows())), 3.5, 12.0);
  std::string body = legend(scale) + draw_lines(digest, at);
  std::vector<std::string> labels;
  for (Index n = 0; n < at.rows(); ++n) {
    const std::string label =
        escape_markup(labels.emplace_back(shorten(digest.model.names->commodities[n], 20) +
                                          (std::isnan(prices[n]) ? "" : ": " + readable(prices[n]))));
    if (std::isnan(at(n, 0))) continue;
    body += fmt::format(
        R"(<circle cx="{:.0f}" cy="{:.0f}" r="{:.1f}" fill="{}" stroke="#445" stroke-width=".5"><title>{}</title></circle>)",
        at(n, 0), at(n, 1), radius,
        shade(is_level ? 0.5 + 0 * prices[n] : (prices[n] - scale.low) / (scale.high - scale.low)), label);
  }
  body += draw_names(digest, at, labels, radius);
  return svg_element(map_width, height, "mean prices and congested lines", body);
}

}  // namespace semistar::detail
