#include <fmt/core.h>

#include "report/curve.hpp"
#include "report/findings/findings.hpp"
#include "report/findings/wording.hpp"
#include "report/grid.hpp"
#include "report/page.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

std::string figure_or_dash(double number) { return std::isfinite(number) ? readable(number) : "–"; }

std::vector<int> leading_firms(const Tally& tally, std::size_t most) {
  return largest(tally.outputs.size(), most, [&](int firm) { return tally.outputs[firm]; });
}

std::string key_to_firms(const Tally& tally, const std::vector<int>& firms) {
  std::string html;
  for (std::size_t k = 0; k < firms.size(); ++k)
    html += colour_key(palette.at(k), tally.names->firms[firms[k]]);
  if (std::ssize(firms) < tally.outputs.size())
    html += colour_key(other_colour, counted(tally.outputs.size() - std::ssize(firms), "other firm"));
  return fmt::format("<p>{}</p>\n", html);
}

std::string merit_order_section(const Findings& findings, const std::vector<int>& firms) {
  const SupplyCurve& curve = findings.supply_curve;
  if (curve.steps.empty()) return {};
  const Tally& tally = findings.actual;
  const Wording say(findings.settings);
  const bool is_whole_grid = findings.place == "node" && curve.consumers.size() == tally.places.size();
  std::string where =
      tally.places.size() == 1 || is_whole_grid
          ? ""
          : fmt::format(" {} {}", findings.place == "node" ? "in zone" : "for", in_quotes(curve.zone));
  if (tally.count > 1) where += fmt::format(" in period {}", in_quotes(tally.periods[curve.period]));
  const std::string lead = fmt::format(
      "Capacity by its marginal cost{}. Pale capacity stands idle, and where it is cheaper than the price, "
      "its owner withholds it or {} holds it back.",
      where.empty() ? "" : where + ", where consumers spend most",
      findings.place == "node" ? "the network" : "a limit");
  return section("merit-order", "Supply and demand", lead) +
         (curve.steps[0].firm < 0 ? "" : key_to_firms(tally, firms)) +
         curve.svg(firms, say.quantity_title("quantity"), say.price_title("cost and price"));
}

std::string output_section(const Findings& findings, const std::vector<int>& firms) {
  const std::string chart = findings.timeline.svg(firms, Wording(findings.settings).quantity_title("output"));
  if (chart.empty()) return {};
  return section("output", "Output by firm", "The largest firm is at the bottom.") +
         key_to_firms(findings.actual, firms) + chart;
}

/// The mean price of each period, or the price of each of many commodities.
Chart::Line price_line(const Tally& tally, std::string name) {
  const Index count = tally.count > 1 ? tally.count : std::ssize(tally.places);
  const Index stretch = stretch_length_for(count);
  Curve curve;
  for (Index k = 0; k < count; ++k) {
    const Tally::Moment& now = tally.moments[tally.count > 1 ? k : 0];
    const Vector weights = now.totals.cwiseMax(0);
    curve.add(k / stretch,
              tally.count > 1
                  ? (weights.array() > 0).select(weights.cwiseProduct(now.prices), 0).sum() / weights.sum()
                  : now.prices[k]);
  }
  return curve.line(std::move(name), stretch);
}

std::string price_chart(const Findings& findings, const Comparison& sides) {
  const bool has_periods = findings.actual.count > 1;
  const auto axis = [&](const Tally& tally) -> const std::vector<std::string>& {
    return has_periods ? tally.periods : tally.names->commodities;
  };
  if ((!has_periods && !findings.timeline.is_along_commodities()) ||
      axis(sides.before) != axis(sides.after) || sides.before.count != sides.after.count)
    return {};
  return Chart{has_periods ? "period" : "commodity",
               Wording(findings.settings).price_title("price"),
               false,
               {price_line(sides.before, sides.before_label), price_line(sides.after, sides.after_label)},
               axis(sides.before)}
      .svg();
}

std::string comparison_section(const Findings& findings, const Comparison& sides, std::string_view id,
                               std::string_view title) {
  const double least_money = 1e-9 * std::abs(sides.after.all_places().spending);
  const auto grid_for = [&](std::string heading) {
    return Grid{{{std::move(heading), sides.before_label, sides.after_label, "change", "in percent"}}};
  };
  const auto add = [&](Grid& grid, std::string_view name, Comparison::Row row) {
    const bool is_money = !is_listed(row.measure, "price total hhi output");
    for (double* value : {&row.before, &row.after, &row.change}) {
      if (std::abs(*value) < (is_money ? least_money : 1e-9 * (std::abs(row.before) + std::abs(row.after))))
        *value = 0;
    }
    const std::string_view sign = row.change > 0 ? "+" : "";
    if (row.before == 0 && row.after == 0) return;
    grid.rows.push_back({std::string(name), figure_or_dash(row.before), figure_or_dash(row.after),
                         fmt::format("{}{}", sign, figure_or_dash(row.change)),
                         row.before > 0 && std::abs(row.change) <
                                               100 * row.before  // A share of next to nothing says nothing.

                             ? fmt::format("{}{}", sign, percent(row.change, row.before))
                             : "–"});
  };
  const std::array words{"price",         "consumption",     "HHI",           "consumers' surplus",
                         "firms' profit", "congestion rent", "caps' revenue", "welfare"};
  Grid whole = grid_for("whole market");
  const std::vector<Comparison::Row> rows = sides.whole_market();
  for (std::size_t k = 0; k < rows.size(); ++k) add(whole, words.at(k), rows[k]);
  Grid profits = grid_for("profit");
  const auto firms = sides.firms();
  constexpr std::size_t most_firms = 6;
  for (const int k :
       largest(firms.size(), most_firms, [&](int firm) { return std::abs(firms[firm][1].change); }))
    add(profits, firms[k][1].name, firms[k][1]);
  std::string lead = sides.after.count > 1 || sides.after.places.size() > 1
                         ? "Each side's price is weighted by its own consumption. "
                         : "";
  lead += "Welfare is the sum of the gains above it.";
  if (!std::isfinite(sides.after.welfare.consumer_surplus))
    lead += " The surplus of fixed or inelastic demand is infinite, but its change need not be.";
  if (firms.size() > most_firms) lead += " The second table has the firms whose profit changes most.";
  return section(id, title, lead) + whole.html() + price_chart(findings, sides) + profits.html();
}

std::string fit_section(const Findings& findings) {
  if (!findings.fit || findings.fit->count < 2) return {};
  const ConductFit& fit = *findings.fit;
  const Index stretch = stretch_length_for(fit.count);
  std::array<Curve, 2> curves;
  Index k = 0;
  for (Index t = 0; t < fit.observed.rows(); ++t) {
    for (Index n = 0; n < fit.observed.cols(); ++n) {
      if (std::isnan(fit.observed(t, n))) continue;
      curves[0].add(k / stretch, fit.observed(t, n));
      curves[1].add(k++ / stretch, fit.fitted(t, n));
    }
  }
  return section("fit", "Observed and fitted prices",
                 sentence_on(fit) + " A conduct of 0 is price taking, and 1 is Cournot.") +
         Chart{"observation",
               Wording(findings.settings).price_title("price"),
               false,
               {curves[0].line("observed", stretch), curves[1].line("fitted", stretch)}}
             .svg();
}

}  // namespace

std::string findings_html(const Findings& findings) {
  if (findings.actual.count == 0) return {};
  const std::vector<int> firms = leading_firms(findings.actual, palette.size());
  std::string html = merit_order_section(findings, firms) + output_section(findings, firms);
  if (const auto sides = findings.comparison(); sides && findings.other)
    html += comparison_section(findings, *sides, "comparison",
                               findings.other->role == Scenario::Role::before_merger ? "What the merger does"
                                                                                     : "The other scenario");
  html += merger_html(findings) + calibration_html(findings);
  if (const auto sides = findings.with_competition();
      sides && (findings.asks_for_competitive || !findings.other))
    html += comparison_section(findings, *sides, "mark-up", "Against perfect competition");
  return html + power_html(findings) + fit_section(findings);
}

}  // namespace semistar::detail
