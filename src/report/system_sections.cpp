#include "report/system_sections.hpp"

#include <fmt/format.h>

#include "report/digest_grids.hpp"
#include "report/findings/wording.hpp"
#include "report/page.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr int most_duration_steps = 400;
constexpr std::size_t least_duration_periods = 3;

/// Bars from the left, with the longest across the page.
std::string bars_of(const std::vector<std::pair<std::string, double>>& items) {
  double most = 0;
  for (const auto& [name, size] : items) most = std::max(most, size);
  std::string html = "<div class=\"shares\">\n";
  for (const auto& [name, size] : items) {
    if (size <= 0) continue;
    html += fmt::format(
        R"(<div>{}</div><div class="bar" style="background:none"><span style="width:{:.2f}%;background:{}"></span></div>)"
        "\n",
        escape_markup(shorten(name, 40)), 100 * size / most, palette[0]);
  }
  return html + "</div>\n";
}

/// Steps from the highest price down, over the percentage of all hours.
Chart::Line duration_line(std::vector<std::pair<double, double>> price_hours, std::string name) {
  std::erase_if(price_hours, [](const auto& entry) { return !std::isfinite(entry.first); });
  std::sort(price_hours.rbegin(), price_hours.rend());
  double all = 0;
  for (const auto& [price, hours] : price_hours) all += hours;
  Chart::Line line{std::move(name)};
  double share = 0;
  for (const auto& entry : price_hours) {
    const double from = share;
    share += 100 * entry.second / all;
    if (!line.x.empty() && share - line.x.back() < 100.0 / most_duration_steps &&
        &entry != &price_hours.back())
      continue;
    line.x.insert(line.x.end(), {from, share});
    line.y.insert(line.y.end(), 2, entry.first);
  }
  return line;
}

std::string range_of(Interval range) {
  const std::string low = fmt::format("{:.3g}", range.low);
  const std::string high = fmt::format("{:.3g}", range.high);
  return low == high ? low : fmt::format("{} to {}", low, high);
}

std::vector<std::string> assumptions_on_firms(const Digest& digest) {
  const Model& model = digest.model;
  const Index strategic = std::count(digest.is_strategic.begin(), digest.is_strategic.end(), true);
  if (strategic == 0)
    return {model.leader < 0 ? "All firms take prices as given." : "All other firms take prices as given."};
  if (model.logit)
    return {
        "Firms set prices, each taking the others' as given. Marginal costs are constant, and no firm enters "
        "or changes a product."};
  std::vector<std::string> all{
      fmt::format("Of {}, {} act{} strategically, with a conduct of {}; 1 is Cournot, where a firm takes the "
                  "others' quantities as given.{}",
                  counted(model.firm_count(), "firm"), with_commas(strategic), strategic == 1 ? "s" : "",
                  range_of(digest.conducts),
                  digest.has_contracts ? " What they have sold ahead weakens their interest in the price."
                                       : " None has sold anything ahead.")};
  if (model.is_bilateral) {
    all.emplace_back(
        "Trade is bilateral: a firm sells at each node, and takes the fees for transport as given.");
  } else if (!model.lines.empty()) {
    all.push_back(
        fmt::format("A firm expects all prices of its zone to move together, and the prices of congestion to "
                    "stay. It does not congest a line on purpose. The market has {}.",
                    counted(std::ssize(digest.zones), "zone")));
  }
  return all;
}

std::vector<std::string> assumptions_on_demand(const Digest& digest) {
  double consumption = 0;
  for (const Digest::Zone& zone : digest.zones) consumption += zone.actual.consumption;
  std::vector<std::string> all;
  if (digest.elasticities.low < infinity)
    all.push_back(fmt::format("At these prices, the demand curves have an elasticity of {}.",
                              range_of(digest.elasticities)));
  if (digest.model.has_anchored_demand)
    all.emplace_back("Each period's curve passes through its load at its competitive price.");
  if (digest.fixed_consumption > 0)
    all.push_back(fmt::format("{} of the consumption is fixed, and is served at any price.",
                              percent(digest.fixed_consumption, consumption)));
  return all;
}

}  // namespace

std::string investment_section(const Digest& digest) {
  const std::vector<Project>& projects = digest.model.projects;
  if (projects.empty()) return {};
  const Grid grid = investment_grid(digest, most_report_rows);
  Vector by_owner = Vector::Zero(digest.model.firm_count() + 1);  // The operator comes first.
  for (Index p = 0; p < digest.built.size(); ++p)
    by_owner[projects[p].firm + 1] += digest.built[p] * projects[p].capital_cost;
  std::vector<std::pair<std::string, double>> owners;
  for (const int k : largest(by_owner.size(), palette.size(), [&](int owner) { return by_owner[owner]; }))
    owners.emplace_back(
        fmt::format("{}: {}", k == 0 ? "the lines' operator" : shorten(digest.model.names->firms[k - 1], 24),
                    readable(by_owner[k])),
        by_owner[k]);
  if (grid.rows.size() == 1) return section("investment", "What was built", "Nothing was built.");
  return section("investment", "What was built",
                 fmt::format("The capital cost is {} in all. The bars show who pays it, and the table has "
                             "the largest investments.",
                             readable(by_owner.sum()))) +
         bars_of(owners) + grid.html();
}

std::string fuel_section(const Digest& digest) {
  const std::vector<std::string>& fuels = digest.model.fuels;
  if (fuels.empty()) return {};
  const Vector& outputs = digest.fuel_outputs;
  Grid grid{{{"fuel", "output", "share", "of what was available"}}};
  std::vector<std::pair<std::string, double>> items;
  for (const int k :
       largest(outputs.size(), most_report_rows, [&](int fuel) { return std::abs(outputs[fuel]); })) {
    if (digest.fuel_capacities[k] == 0 && outputs[k] == 0) continue;
    const std::string& name =
        items.emplace_back(k < std::ssize(fuels) ? fuels[k] : "not given", outputs[k]).first;
    const double output = std::abs(outputs[k]) < 1e-9 * outputs.cwiseAbs().sum() ? 0 : outputs[k];
    grid.rows.push_back(
        {name, readable(output), percent(output, outputs.cwiseMax(0).sum()),
         digest.fuel_capacities[k] < infinity ? percent(output, digest.fuel_capacities[k]) : "no limit"});
  }
  return section("fuels", "Output by fuel", "What the plants make, summed over the hours.") + bars_of(items) +
         grid.html();
}

std::string converter_section(const Digest& digest) {
  const std::vector<Converter>& converters = digest.model.converters;
  Grid grid{{{"converter", "firm", "taken", "profit"}}, 2};
  const auto size = [&](int k) { return converters[k].ends.empty() ? -1 : std::abs(digest.conversions[k]); };
  for (const int k : largest(converters.size(), most_report_rows, size)) {
    if (size(k) >= 0)
      grid.rows.push_back({converters[k].name, digest.model.names->firms[converters[k].firm],
                           readable(digest.conversions[k]),
                           readable(without_dust(digest.converter_profits[k], digest))});
  }
  if (grid.rows.size() == 1) return {};
  return section(
             "converters", "Converters",
             converters.size() > most_report_rows ? "The table has the busiest." : "Summed over the hours.") +
         grid.html();
}

std::string duration_section(const Digest& digest, const Findings& findings) {
  if (digest.price_hours.size() < least_duration_periods) return {};
  Chart chart{"share of the time (%)",
              Wording(findings.settings).price_title("price"),
              false,
              {duration_line(digest.price_hours, "this market")}};
  if (findings.has_competitive() && digest.conducts.low < infinity) {
    std::vector<std::pair<double, double>> price_hours;
    for (const Tally::Moment& now : findings.competitive.moments) {
      const auto buys = now.totals.array() != 0;
      price_hours.emplace_back(buys.select(now.totals.cwiseProduct(now.prices), 0).sum() / now.totals.sum(),
                               now.hours);
    }
    chart.lines.push_back(duration_line(std::move(price_hours), "price takers"));
  }
  return section(
             "duration", "Price-duration curve",
             "For how much of the time each price is reached. A period's price is weighted by consumption.") +
         chart.svg();
}

std::string node_section(const Digest& digest, const Findings& findings) {
  const Model& model = digest.model;
  if (std::ssize(digest.zones) == model.node_count()) return {};  // The table of zones has them.
  const bool is_compared =
      findings.has_competitive() && digest.conducts.low < infinity && !findings.actual.moments.empty();
  const std::vector<Digest::Trade>& trades = digest.node_trades;
  std::vector<int> nodes;
  const bool has_consumers = std::any_of(trades.begin(), trades.end(),
                                         [](const Digest::Trade& trade) { return trade.consumption > 0; });
  for (int n = 0; n < model.node_count(); ++n) {
    if (trades[n].hours > 0 &&
        (trades.size() <= most_report_rows || trades[n].consumption > 0 || !has_consumers))
      nodes.push_back(n);
  }
  std::stable_sort(nodes.begin(), nodes.end(),
                   [&](int a, int b) { return trades[a].price() > trades[b].price(); });
  const bool is_cut = nodes.size() > most_report_rows;
  if (is_cut) nodes.erase(nodes.begin() + most_report_rows * 2 / 3, nodes.end() - most_report_rows / 3);
  Grid grid{{{"node", "mean price", "mean consumption"}}};
  if (is_compared) grid.rows[0].insert(grid.rows[0].end(), {"with price takers", "mark-up"});
  for (const int n : nodes) {
    grid.rows.push_back({model.names->commodities[n], readable(trades[n].price()),
                         readable(digest.mean(trades[n].consumption))});
    double at_cost = 0;
    for (Index t = 0; t < findings.actual.count && is_compared; ++t) {
      const Tally::Moment& now = findings.actual.moments[t];
      const double weight =
          trades[n].consumption > 0 ? now.totals[n] / trades[n].consumption : 1 / trades[n].hours;
      at_cost += weight == 0 ? 0 : now.hours * weight * findings.competitive.moments[t].prices[n];
    }
    if (is_compared)
      grid.rows.back().insert(
          grid.rows.back().end(),
          {readable(at_cost), at_cost > 0 ? percent(trades[n].price() - at_cost, at_cost) : "–"});
  }
  return section(
             "nodes", is_compared ? "Prices and mark-ups by node" : "Prices by node",
             fmt::format(
                 "Prices are weighted by this market's consumption, where a node has any.{}",
                 is_cut ? " Of the nodes with consumers, the table has the ten dearest and the five cheapest."
                        : "")) +
         grid.html();
}

std::string assumptions_section(const Digest& digest) {
  const Model& model = digest.model;
  std::vector<std::string> all = assumptions_on_firms(digest);
  if (model.leader >= 0)
    all.insert(all.begin(), fmt::format("{} chooses first, and foresees all responses. Where prices are not "
                                        "unique, it gets the best for it.",
                                        shorten(model.names->firms[model.leader], 40)));
  if (!model.logit) {
    for (std::string& sentence : assumptions_on_demand(digest)) all.push_back(std::move(sentence));
  } else {
    all.push_back(fmt::format(
        "Demand is {}, and the market's size is {}. Lost sales go to other products in proportion to their "
        "shares{}.",
        model.logit->nesting > 0
            ? fmt::format("a nested logit with a nesting of {:.3g}", model.logit->nesting)
            : "a logit",
        readable(model.logit->market_size), model.logit->nesting > 0 ? ", and more so within a nest" : ""));
  }
  if (model.period_count() > 1)
    all.emplace_back(model.has_foresight ? "Everyone foresees all periods."
                                         : "Periods are decided in turn, without a look ahead.");
  if (!model.projects.empty())
    all.emplace_back(
        "Capacity and output are chosen together: nobody builds to change what rivals do later. Capital "
        "costs are for all of the periods, and capacity comes in any size.");
  if (model.calendar.scenarios.size() > 1)
    all.push_back(
        fmt::format("There are {}, and all sums are expected values. Only investment is decided before the "
                    "scenario is known.",
                    counted(std::ssize(model.calendar.scenarios), "scenario")));
  if (std::any_of(model.lines.begin(), model.lines.end(),
                  [](const Line& line) { return line.reactance.has_value(); }))
    all.push_back(
        fmt::format("Flows follow the reactances, as in a DC power flow without losses.{}",
                    std::any_of(model.lines.begin(), model.lines.end(),
                                [](const Line& line) { return line.reactance && line.project >= 0; })
                        ? " Building a line does not change its reactance."
                        : ""));
  std::string html =
      section("assumptions", "What the answer rests on", "Another assumption may give another answer.") +
      "<ul>\n";
  for (const std::string& sentence : all) html += fmt::format("<li>{}</li>\n", escape_markup(sentence));
  return html + "</ul>\n";
}

}  // namespace semistar::detail
