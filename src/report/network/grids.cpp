#include "report/network/grids.hpp"

#include <fmt/core.h>

#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

std::string figure(double number) { return std::isfinite(number) ? readable(number) : "–"; }
std::string change(double number) { return fmt::format("{}{}", number > 0 ? "+" : "", figure(number)); }

/// Money that is only the rounding of all that consumers spend.
double without_dust(double money, const NetworkDigest& digest) {
  return std::abs(money) < 1e-12 * digest.actual.spending.lpNorm<1>() ? 0 : money;
}

/// The largest, in the tables' order if that is all of them.
std::vector<int> leading(const Vector& sizes, std::size_t most) {
  std::vector<int> chosen = largest(sizes.size(), most, [&](int k) { return std::abs(sizes[k]); });
  if (std::ssize(chosen) == sizes.size()) std::sort(chosen.begin(), chosen.end());
  return chosen;
}

}  // namespace

Grid zone_grid(const NetworkDigest& digest, std::size_t most) {
  const Network::Model& model = digest.model;
  const bool are_nodes = std::ssize(model.topology->zones) == model.node_count();
  Grid grid{{{std::string(are_nodes ? model.place : "zone"), "mean price", "lowest", "highest", "consumed",
              "HHI"}}};
  if (digest.has_comparison())
    grid.rows[0].insert(grid.rows[0].end(), {"competitive price", "consumers' loss"});
  for (const int zone : leading(digest.actual.spending, most)) {
    const auto mean_price = [zone](const NetworkDigest::Side& side) {
      return figure(side.spending[zone] / side.consumption[zone]);
    };
    grid.rows.push_back({model.topology->zone_names[zone], mean_price(digest.actual),
                         figure(digest.lowest_prices[zone]), figure(digest.highest_prices[zone]),
                         figure(digest.actual.consumption[zone]), figure(digest.hhi[zone] / digest.hours)});
    if (digest.has_comparison())
      grid.rows.back().insert(
          grid.rows.back().end(),
          {mean_price(digest.competitive), figure(without_dust(digest.consumers_loss[zone], digest))});
  }
  return grid;
}

Grid firm_grid(const NetworkDigest& digest, std::size_t most) {
  Grid grid{{{"firm", "output", "share", "profit"}}};
  if (digest.has_comparison()) grid.rows[0].insert(grid.rows[0].end(), {"competitive profit", "gain"});
  const auto add_row = [&](const std::string& name, const Vector& is_counted) {
    const double output = digest.outputs.dot(is_counted);
    const double profit = without_dust(digest.actual.profits.dot(is_counted), digest);
    const double other = without_dust(digest.competitive.profits.dot(is_counted), digest);
    grid.rows.push_back({name, figure(output), percent(output, digest.outputs.sum()), figure(profit)});
    if (digest.has_comparison())
      grid.rows.back().insert(grid.rows.back().end(),
                              {figure(other), change(without_dust(profit - other, digest))});
  };
  Vector is_other = Vector::Ones(digest.outputs.size());
  for (const int firm : leading(digest.outputs, most)) {
    add_row(digest.model.names->firms[firm], Vector::Unit(is_other.size(), firm));
    is_other[firm] = 0;
  }
  if (is_other.sum() > 0) add_row(counted(std::lround(is_other.sum()), "other firm"), is_other);
  return grid;
}

Grid line_grid(const NetworkDigest& digest, std::size_t most) {
  Grid grid{
      {{"congested line", "from", "to", "share of the time", "worth of one more unit", "congestion rent"}},
      3};
  const std::vector<std::string>& nodes = digest.model.names->commodities;
  for (const int l : largest(digest.rents.size(), most, [&](int k) { return digest.line_prices[k]; })) {
    const Line& line = digest.model.lines[l];
    if (digest.congested_hours[l] == 0) continue;
    grid.rows.push_back({line.name, nodes[line.from], nodes[line.to],
                         percent(digest.congested_hours[l], digest.hours), figure(digest.line_prices[l]),
                         figure(digest.rents[l])});
  }
  return grid;
}

Grid store_grid(const NetworkDigest& digest, std::size_t most) {
  Grid grid{{{"storage", "firm", "energy", "discharged", "profit"}}, 2};
  for (const int k : leading(digest.discharges, most)) {
    const Store& store = digest.model.stores[k];
    grid.rows.push_back({store.name, digest.model.names->firms[store.firm], figure(store.energy),
                         figure(digest.discharges[k]),
                         figure(without_dust(digest.store_profits[k], digest))});
  }
  return grid;
}

Grid cap_grid(const NetworkDigest& digest, std::size_t most) {
  Grid grid{{{"cap", "kind", "max", "total use", "mean price", "revenue"}}, 2};
  for (const int c : leading(digest.cap_revenues, most)) {
    const Cap& cap = digest.model.caps[c];
    grid.rows.push_back({cap.name,
                         cap.max == infinity ? "tax"
                         : cap.is_over_all   ? "over all periods"
                                             : "in each period",
                         figure(cap.max), figure(digest.cap_uses[c]),
                         figure(digest.cap_prices[c] / digest.hours), figure(digest.cap_revenues[c])});
  }
  return grid;
}

Grid welfare_grid(const NetworkDigest& digest) {
  Grid grid{{{"welfare", "this market"}}};
  if (digest.has_comparison()) grid.rows[0].insert(grid.rows[0].end(), {"competitive", "gain"});
  const auto add_row = [&](const char* name, double here, double there, double gain) {
    grid.rows.push_back({name, figure(without_dust(here, digest))});
    if (digest.has_comparison())
      grid.rows.back().insert(grid.rows.back().end(),
                              {figure(without_dust(there, digest)), change(without_dust(gain, digest))});
  };
  const Welfare& here = digest.actual.welfare;
  const Welfare& there = digest.competitive.welfare;
  double sum = -digest.consumers_loss.sum();
  add_row("consumers", here.consumer_surplus, there.consumer_surplus, sum);
  for (const auto& [name, part] : {std::pair{"firms", &Welfare::profit},
                                   {"congestion rent", &Welfare::congestion_rent},
                                   {"caps' revenue", &Welfare::cap_revenue}}) {
    add_row(name, here.*part, there.*part, here.*part - there.*part);
    sum += here.*part - there.*part;
  }
  add_row("all", here.sum(), there.sum(), sum);
  return grid;
}

}  // namespace semistar::detail
