#include "report/network/report.hpp"

#include <fmt/core.h>

#include "report/findings/wording.hpp"
#include "report/network/grids.hpp"
#include "report/network/map.hpp"
#include "report/page.hpp"

namespace semistar::detail {
namespace {

std::string chart_over_time(const NetworkDigest& digest, std::string title, std::vector<Chart::Line> lines) {
  if (digest.count < 2) return {};
  const std::string note = digest.stretch_length == 1
                               ? ""
                               : fmt::format(
                                     "<p class=\"note\">Lines are means over {} periods, and bands reach "
                                     "from the least to the most.</p>\n",
                                     digest.stretch_length);
  return Chart{"period", std::move(title), false, std::move(lines), digest.model.periods}.svg() + note;
}

std::string of_how_many(std::size_t count, std::string_view many) {
  return count > most_report_rows
             ? fmt::format(" The table has the {} largest of {} {}.", most_report_rows, count, many)
             : "";
}

std::string zones_section(const NetworkDigest& digest, const Findings& findings) {
  const bool is_drawn_already = findings.has_competitive() || findings.comparison();
  if (is_drawn_already && (digest.model.node_count() == 1 || findings.timeline.is_along_commodities()))
    return {};
  std::vector<Chart::Line> lines;
  const bool has_room = digest.has_comparison() && 2 * digest.shown_zones.size() <= palette.size();
  for (std::size_t k = 0; k < digest.shown_zones.size(); ++k) {
    const std::string& name = digest.model.topology->zone_names[digest.shown_zones[k]];
    lines.push_back(digest.actual.price_curves[k].line(name, digest.stretch_length));
    if (has_room)
      lines.push_back(digest.competitive.price_curves[k].line(name + ", competitive", digest.stretch_length));
  }
  return section("prices", "Prices",
                 "Mean prices are weighted by consumption. HHI is the sum of the firms' squared shares of "
                 "sales in "
                 "percent, up to 10,000 for a monopoly." +
                     of_how_many(digest.model.topology->zones.size(), "zones")) +
         zone_grid(digest, most_report_rows).html() +
         (is_drawn_already && digest.shown_zones.size() == 1
              ? ""
              : chart_over_time(digest, Wording(findings.settings).price_title("price"), std::move(lines)));
}

std::string lines_section(const NetworkDigest& digest) {
  if (digest.model.lines.empty()) return {};
  const Index congested = (digest.congested_hours.array() > 0).count();
  const std::string map = map_svg(digest);
  return section("lines", "The network",
                 fmt::format("Congested at some time: {} of {}.{}{}", congested,
                             counted(std::ssize(digest.model.lines), "line"),
                             congested > 0
                                 ? " A line's rent is its flow times the difference of prices, less its cost."
                                 : "",
                             map.empty() ? " For a map, give x and y in nodes.csv." : "")) +
         map + (congested > 0 ? line_grid(digest, most_report_rows).html() : "");
}

std::string storage_section(const NetworkDigest& digest) {
  if (digest.model.stores.empty()) return {};
  std::vector<Chart::Line> lines;
  lines.reserve(digest.shown_stores.size());
  for (std::size_t k = 0; k < digest.shown_stores.size(); ++k)
    lines.push_back(
        digest.level_curves[k].line(digest.model.stores[digest.shown_stores[k]].name, digest.stretch_length));
  return section(
             "storage", "Storage",
             "Levels are at the end of each period." + of_how_many(digest.model.stores.size(), "stores")) +
         chart_over_time(digest, "level", std::move(lines)) + store_grid(digest, most_report_rows).html();
}

std::string caps_section(const NetworkDigest& digest) {
  if (digest.model.caps.empty()) return {};
  return section("caps", "Caps and taxes", "Plants pay the price for each unit that they use.") +
         cap_grid(digest, most_report_rows).html();
}

std::string profits_section(const NetworkDigest& digest, const Findings& findings) {
  if (findings.has_competitive() || findings.comparison())
    return section("profits", "Profits",
                   digest.model.caps.empty() ? "Revenue less all costs."
                                             : "Revenue less all costs, caps and taxes.") +
           firm_grid(digest, most_report_rows).html();
  return section("profits", "Who gains",
                 "Profits are with storage, and after caps and taxes. The surplus of fixed or inelastic "
                 "demand is infinite.") +
         welfare_grid(digest).html() + firm_grid(digest, most_report_rows).html();
}

}  // namespace

std::string verdict_sentence(const NetworkDigest& digest, const RunSummary& summary) {
  const Network::Model& model = digest.model;
  if (summary.status != Status::solved) return fmt::format("Not solved: {}.", summary.message);
  return fmt::format("Equilibrium found for {} and {}{}: {}.", counted(model.firm_count(), "firm"),
                     counted(model.node_count(), model.place, model.place == "node" ? "" : "commodities"),
                     model.has_foresight && model.period_count() > 1
                         ? fmt::format(", with {} as one game", counted(model.period_count(), "period"))
                         : "",
                     summary.message);
}

std::string report_html(const NetworkDigest& digest, const Findings& findings, const RunSummary& summary) {
  std::string html;
  if (digest.count > 0)
    html = zones_section(digest, findings) + lines_section(digest) + storage_section(digest) +
           caps_section(digest) + profits_section(digest, findings);
  return report_page(findings, summary, html, verdict_sentence(digest, summary));
}

}  // namespace semistar::detail
