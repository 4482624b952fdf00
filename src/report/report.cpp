#include "report/report.hpp"

#include <fmt/core.h>

#include "report/chart.hpp"
#include "report/digest_grids.hpp"
#include "report/findings/wording.hpp"
#include "report/map.hpp"
#include "report/page.hpp"
#include "report/system_sections.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

std::string prices(const Digest& digest, const Findings& findings) {
  const std::size_t count = digest.zones.size();
  std::string lead =
      "Mean prices are weighted by consumption. HHI measures concentration: the sum of the squared market "
      "shares in percent, from near 0 to 10,000 "
      "for a monopoly.";
  if (count > most_report_rows)
    lead += " The table has the highest price, the lowest, and three at equal steps in rank between them.";
  std::string html = section("prices", "Prices and concentration", lead);
  if (count > most_report_rows && !digest.model.logit &&
      !(findings.timeline.is_along_commodities() && findings.has_competitive())) {
    Chart chart{std::string(digest.model.place),
                Wording(findings.settings).price_title("price"),
                false,
                {{"price"}},
                digest.model.topology->zone_names};
    if (digest.has_comparison()) chart.lines.push_back({"competitive price"});
    for (std::size_t k = 0; k < chart.lines.size(); ++k) {
      for (std::size_t j = 0; j < count; ++j) {
        chart.lines[k].x.push_back(static_cast<double>(j));
        chart.lines[k].y.push_back((k == 0 ? digest.zones[j].actual : digest.zones[j].competitive).price());
      }
    }
    html += chart.svg();
  }
  return html + price_grid(digest, most_report_rows).html();
}

std::string shares(const Digest& digest) {
  if (digest.shown.size() < digest.zones.size() || digest.zones.size() == 1 || digest.model.logit) return {};
  const std::vector<int> firms =
      largest(digest.firms.size(), palette.size(), [&](int firm) { return digest.firms[firm].quantity; });
  std::string html = section("shares", "Market shares",
                             digest.model.place == "node" ? "Shares of each zone's output."
                                                          : "Shares of each commodity's output.") +
                     "<p>";
  for (std::size_t k = 0; k < firms.size(); ++k)
    html += colour_key(palette.at(k), digest.model.names->firms[firms[k]]);
  if (firms.size() < digest.firms.size())
    html += colour_key(other_colour, counted(std::ssize(digest.firms) - std::ssize(firms), "other firm"));
  html += "</p>\n<div class=\"shares\">\n";
  for (Index c = 0; c < std::ssize(digest.shown); ++c) {
    const double total = digest.shown_quantities.row(c).cwiseMax(0).sum();
    html += fmt::format("<div>{}</div><div class=\"bar\">",
                        escape_markup(shorten(digest.model.topology->zone_names[digest.shown[c]], 40)));
    for (std::size_t k = 0; k < firms.size() && total > 0; ++k) {
      const double share = 100 * std::max(0.0, digest.shown_quantities(c, firms[k])) / total;
      html += fmt::format(R"(<span style="width:{:.2f}%;background:{}">{}</span>)", share, palette.at(k),
                          share >= 6 ? fmt::format("{:.0f} %", share) : "");
    }
    html += "</div>\n";
  }
  return html + "</div>\n" + quantity_grid(digest, most_report_rows).html();
}

std::string movement(const Digest& digest) {
  if (!digest.has_previous) return {};
  Digest::Ledger all;
  for (const Digest::Ledger& firm : digest.firms) all.add(firm);
  return section("movement", "Who moved and who stayed",
                 fmt::format("Of {}, one for each firm and commodity{}, {} stayed at the previous level, {} "
                             "rose and {} fell.",
                             counted(all.stayed + all.rose + all.fell, "output"),
                             digest.model.periods.empty() ? "" : " in each period", with_commas(all.stayed),
                             with_commas(all.rose), with_commas(all.fell))) +
         movement_grid(digest, most_report_rows).html() +
         (digest.count > 1 ? Chart{"period",
                                   "outputs that stayed (%)",
                                   false,
                                   {digest.still_curve.line("", digest.stretch_length)},
                                   digest.model.periods}
                                 .svg()
                           : "");
}

std::string limits(const Digest& digest) {
  if (digest.binding_count == 0) return {};
  return section("limits", "Binding limits and shadow prices",
                 fmt::format("Binding: {} of {}{}.{} A shadow price is the profit from raising the limit by "
                             "one unit, so it is negative where a minimum binds.",
                             with_commas(digest.binding_count), counted(digest.limit_count, "limit"),
                             digest.model.periods.empty() ? "" : ", counted in each period",
                             digest.binding.size() > most_report_rows ? " The table has the dearest." : "")) +
         limit_grid(digest, most_report_rows).html();
}

Chart::Line line_of(const Digest& digest, std::string name, const Curve& curve) {
  return curve.line(std::move(name), digest.stretch_length);
}

std::string period_chart(const Digest& digest, std::string title, std::vector<Chart::Line> lines) {
  return Chart{"period", std::move(title), false, std::move(lines), digest.model.periods}.svg();
}

std::string over_time(const Digest& digest, const Findings& findings) {
  if (digest.count < 2 || (digest.zones.size() == 1 && findings.has_competitive())) return {};
  std::vector<Chart::Line> price_lines;
  std::vector<Chart::Line> total_lines;
  for (std::size_t k = 0; k < digest.shown.size(); ++k) {
    const std::string& name = digest.model.topology->zone_names[digest.shown[k]];
    price_lines.push_back(line_of(digest, name, digest.price_curves[k]));
    total_lines.push_back(line_of(digest, name, digest.total_curves[k]));
  }
  for (std::size_t k = 0;
       k < digest.shown.size() && digest.has_comparison() && 2 * digest.shown.size() <= palette.size(); ++k) {
    price_lines.push_back(
        line_of(digest, total_lines[k].name + ", competitive", digest.competitive_curves[k]));
  }
  return section(
             "periods", "Over the periods",
             digest.stretch_length == 1
                 ? (digest.model.calendar.scenarios.size() > 1 ? "The scenarios follow each other."
                    : digest.model.has_foresight               ? "The periods are one game."
                                                 : "Each period starts from the equilibrium before it.")
                 : fmt::format("Lines are means over {} periods, and bands reach from the least to the most.",
                               digest.stretch_length)) +
         period_chart(digest, Wording(findings.settings).price_title("price"), std::move(price_lines)) +
         (digest.zones.size() > 1
              ? period_chart(digest, Wording(findings.settings).quantity_title("total output"),
                             std::move(total_lines))
              : "");
}

std::string lines_section(const Digest& digest, const Ambiguity& ambiguity) {
  if (digest.model.lines.empty()) return {};
  const Index congested = (digest.congested_hours.array() > 0).count();
  const std::string map = map_svg(digest);
  return section(
             "lines", "The network",
             fmt::format("Congested at some time: {} of {}.{}{}{}", congested,
                         counted(std::ssize(digest.model.lines), "line"),
                         congested > 0
                             ? " A line's rent is its flow times the difference of prices, less its costs."
                             : "",
                         congested > 1 && !ambiguity.is_tested
                             ? " Where lines bind together, the worth of each may not be unique."
                             : "",
                         map.empty() ? " For a map, give x and y in nodes.csv." : "")) +
         map + (congested > 0 ? line_grid(digest, most_report_rows, ambiguity.lines).html() : "");
}

std::string storage_section(const Digest& digest) {
  if (digest.model.stores.empty()) return {};
  std::vector<Chart::Line> lines;
  lines.reserve(digest.shown_stores.size());
  for (std::size_t k = 0; k < digest.shown_stores.size(); ++k)
    lines.push_back(
        digest.level_curves[k].line(digest.model.stores[digest.shown_stores[k]].name, digest.stretch_length));
  return section("storage", "Storage",
                 "Levels are at the end of each period." +
                     std::string(digest.model.stores.size() > most_report_rows ? " The table has the busiest."
                                                                               : "")) +
         (digest.count < 2 ? "" : period_chart(digest, "level", std::move(lines))) +
         store_grid(digest, most_report_rows).html();
}

std::string caps_section(const Digest& digest, const Ambiguity& ambiguity) {
  if (digest.model.caps.empty()) return {};
  return section("caps", "Caps and taxes", "Plants pay the price for each unit that they use.") +
         cap_grid(digest, most_report_rows, ambiguity.caps).html();
}

std::string profits(const Digest& digest, const Findings& findings) {
  const bool has_welfare = !findings.has_competitive() && !findings.comparison() && findings.actual.count > 0;
  return section("profits", "Profits",
                 fmt::format(
                     "Revenue less all costs{}{}.{}{}{}", digest.model.caps.empty() ? "" : ", caps and taxes",
                     digest.model.periods.empty() ? "" : ", summed over the periods",
                     digest.model.converters.empty()
                         ? (digest.model.stores.empty() ? "" : " What a store earns counts as revenue.")
                         : " What stores and converters earn counts as revenue.",
                     digest.model.projects.empty() ? ""
                                                   : " Capital costs are part of the plants' production "
                                                     "cost, and are taken off what other things earn.",
                     has_welfare && digest.welfare.consumer_surplus == infinity
                         ? " The surplus of fixed or inelastic demand is infinite."
                         : "")) +
         profit_grid(digest, most_report_rows).html() + (has_welfare ? welfare_grid(digest).html() : "");
}

std::string convergence(const Model& model, const RunSummary& summary) {
  std::span<const Iteration> all = summary.history;
  std::span<const Iteration> history;  // Of the game that took longest.
  std::size_t hardest = 0;
  for (std::size_t game = summary.first_game_in_history; !all.empty(); ++game) {
    const auto end =
        std::find_if(all.begin() + 1, all.end(), [](const Iteration& now) { return now.number == 0; });
    if (end - all.begin() > std::ssize(history)) {
      history = {all.begin(), end};
      hardest = game;
    }
    all = {end, all.end()};
  }
  if (history.size() < 2) return {};
  std::string lead =
      "The residual is the largest error in any firm's optimality conditions, relative to the prices.";
  if (!model.has_foresight && hardest < model.periods.size())
    lead += fmt::format(" The chart is for period {}, which took the most iterations.",
                        in_quotes(model.periods[hardest]));
  Chart chart{"iteration", "residual", true, {{"residual"}}};
  const std::size_t stride = history.size() / 1000 + 1;
  for (std::size_t k = 0; k < history.size(); ++k) {
    if (k % stride != 0 && k + 1 < history.size()) continue;
    chart.lines[0].x.push_back(history[k].number);
    chart.lines[0].y.push_back(std::max(history[k].residual, 1e-16));
  }
  return fmt::format("<p>{}</p>\n{}", escape_markup(lead), chart.svg());
}

}  // namespace

std::string verdict_sentence(const Digest& digest, const RunSummary& summary) {
  const Network::Model& model = digest.model;
  if (summary.status != Status::solved) return fmt::format("Not solved: {}.", summary.message);
  return fmt::format(
      "Equilibrium found for {} and {}{}: {}.", counted(model.firm_count(), "firm"),
      model.logit ? counted(model.node_count(), "product")
                  : counted(model.node_count(), model.place, model.place == "node" ? "" : "commodities"),
      model.has_foresight && model.period_count() > 1
          ? fmt::format(", with {} as one game", counted(model.period_count(), "period"))
          : "",
      summary.message);
}

std::string report_html(const Digest& digest, const Findings& findings, const RunSummary& summary) {
  std::string html;
  if (digest.count > 0) {
    if (digest.model.node_count() > 1 || findings.actual.count == 0) html += prices(digest, findings);
    html += node_section(digest, findings) + over_time(digest, findings) +
            duration_section(digest, findings) + investment_section(digest) + fuel_section(digest) +
            lines_section(digest, findings.ambiguity) + storage_section(digest) + converter_section(digest) +
            caps_section(digest, findings.ambiguity) + shares(digest) + profits(digest, findings) +
            movement(digest) + limits(digest) + assumptions_section(digest);
  }
  return report_page(findings, summary, html, verdict_sentence(digest, summary),
                     convergence(digest.model, summary));
}

}  // namespace semistar::detail
