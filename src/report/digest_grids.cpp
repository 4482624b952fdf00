#include "report/digest_grids.hpp"

#include <fmt/core.h>

namespace semistar::detail {
namespace {

std::string figure(double number) { return std::isfinite(number) ? readable(number) : "–"; }
std::string change(double number) { return fmt::format("{}{}", number > 0 ? "+" : "", figure(number)); }

/// The largest, in the tables' order if that is all of them.
template <class Size>
std::vector<int> leading(std::size_t count, std::size_t most, const Size& size) {
  std::vector<int> chosen = largest(count, most, [&](int k) { return std::abs(size(k)); });
  if (chosen.size() == count) std::sort(chosen.begin(), chosen.end());
  return chosen;
}

std::vector<int> largest_firms(const Digest& digest, std::size_t most) {
  return leading(digest.firms.size(), most, [&](int firm) { return digest.firms[firm].account.revenue; });
}

/// All zones if they are few. Of many, those are taken that span the range of prices.
std::vector<int> telling_zones(const Digest& digest, std::size_t most) {
  std::vector<int> all;
  for (int z = 0; z < std::ssize(digest.zones); ++z) {
    if (!std::isnan(digest.zones[z].actual.price())) all.push_back(z);
  }
  if (all.size() <= most) return all;
  std::stable_sort(all.begin(), all.end(), [&](int a, int b) {
    return digest.zones[a].actual.price() > digest.zones[b].actual.price();
  });
  std::vector<int> quartiles;
  for (std::size_t k = 0; k <= 4; ++k) quartiles.push_back(all[k * (all.size() - 1) / 4]);
  return quartiles;
}

/// A row for each chosen firm, and one for the sum of the others.
template <class MakeRow>
void add_firm_rows(Grid& grid, const Digest& digest, const std::vector<int>& chosen,
                   const MakeRow& make_row) {
  for (const int firm : chosen)
    grid.rows.push_back(make_row(digest.model.names->firms[firm], digest.firms[firm]));
  Digest::Ledger rest;
  for (int firm = 0; firm < std::ssize(digest.firms); ++firm) {
    if (std::find(chosen.begin(), chosen.end(), firm) == chosen.end()) rest.add(digest.firms[firm]);
  }
  const Index others = std::ssize(digest.firms) - std::ssize(chosen);
  if (others > 0) grid.rows.push_back(make_row(counted(others, "other firm"), rest));
}

}  // namespace

double without_dust(double money, const Digest& digest) {
  double spending = 0;
  for (const Digest::Zone& zone : digest.zones) spending += std::abs(zone.actual.spending);
  return std::abs(money) < (digest.model.projects.empty() ? 1e-12 : 1e-9) * spending && spending < infinity
             ? 0
             : money;
}

Grid investment_grid(const Digest& digest, std::size_t most) {
  constexpr double least_built = 1e-9;  // Of the most.
  const std::vector<Project>& projects = digest.model.projects;
  Grid grid{{{"built", "kind", "owner", "added", "capacity", "capital cost"}}, 3};
  const auto cost = [&](int p) { return digest.built[p] * projects[p].capital_cost; };
  for (const int p : largest(digest.built.size(), most,
                             [&](int k) { return std::pair(std::abs(cost(k)), digest.built[k]); })) {
    const Project& project = projects[p];
    if (digest.built[p] <= least_built * digest.built.maxCoeff()) continue;
    grid.rows.push_back({project.name, std::string(name_of(project.kind)),
                         project.firm < 0 ? "operator" : digest.model.names->firms[project.firm],
                         figure(digest.built[p]), figure(project.capacity + digest.built[p]),
                         figure(cost(p))});
  }
  return grid;
}

Grid price_grid(const Digest& digest, std::size_t most) {
  const Model& model = digest.model;
  const bool has_wide_zones = std::ssize(digest.zones) < model.node_count();
  const std::string mean = model.periods.empty() ? "" : "mean ";
  Grid grid{{{std::string(has_wide_zones ? "zone"
                          : model.logit  ? "product"
                                         : model.place),
              has_wide_zones ? "mean price" : mean + "price"}}};
  Grid::Row& header = grid.rows[0];
  if (has_wide_zones) header.insert(header.end(), {"lowest", "highest"});
  header.insert(header.end(), {mean + "total", mean + "HHI"});
  if (digest.has_comparison())
    header.insert(header.end(), {"competitive price", "competitive total", "mark-up"});
  const auto add_row = [&](std::string name, const Digest::Zone& zone, double count) {
    Grid::Row& row = grid.rows.emplace_back(Grid::Row{std::move(name), figure(zone.actual.price())});
    if (has_wide_zones) row.insert(row.end(), {figure(zone.lowest_price), figure(zone.highest_price)});
    row.insert(row.end(),
               {figure(digest.mean(zone.actual.consumption) / count), figure(digest.mean(zone.hhi) / count)});
    if (!digest.has_comparison()) return;
    row.insert(
        row.end(),
        {figure(zone.competitive.price()), figure(digest.mean(zone.competitive.consumption) / count),
         percent(zone.actual.spending - zone.at_competitive_prices, std::abs(zone.at_competitive_prices))});
  };
  const std::vector<int> chosen = telling_zones(digest, most);
  for (const int z : chosen) add_row(model.topology->zone_names[z], digest.zones[z], 1);
  Index others = 0;
  Digest::Zone rest;
  for (int z = 0; z < std::ssize(digest.zones); ++z) {
    if (digest.zones[z].actual.hours == 0 || std::find(chosen.begin(), chosen.end(), z) != chosen.end())
      continue;
    rest.add(digest.zones[z]);
    ++others;
  }
  if (others > 0)
    add_row(fmt::format("mean of {}", counted(others, "other")), rest, static_cast<double>(others));
  return grid;
}

Grid quantity_grid(const Digest& digest, std::size_t most) {
  Grid grid{{{digest.model.periods.empty() ? "output" : "mean output"}}};
  for (const int j : digest.shown) grid.rows[0].push_back(digest.model.topology->zone_names[j]);
  const auto add_row = [&](std::string name, const Vector& quantities) {
    Grid::Row& row = grid.rows.emplace_back(Grid::Row{std::move(name)});
    for (const double quantity : quantities) row.push_back(readable(digest.mean(quantity)));
  };
  Vector is_other = Vector::Ones(std::ssize(digest.firms));
  for (const int firm : largest_firms(digest, most)) {
    add_row(digest.model.names->firms[firm], digest.shown_quantities.col(firm));
    is_other[firm] = 0;
  }
  if (is_other.sum() > 0)
    add_row(counted(std::lround(is_other.sum()), "other firm"), digest.shown_quantities * is_other);
  return grid;
}

Grid profit_grid(const Digest& digest, std::size_t most) {
  Digest::Ledger all;
  for (const Digest::Ledger& firm : digest.firms) all.add(firm);
  Grid grid{{{"firm", "share of revenue", "revenue", "production cost", "cost of change", "profit"}}};
  if (digest.has_comparison()) grid.rows[0].emplace_back("competitive profit");
  const auto make_row = [&](const std::string& name, const Digest::Ledger& ledger) {
    const Account& a = ledger.account;
    Grid::Row row{name,
                  percent(a.revenue, all.account.revenue),
                  readable(a.revenue),
                  readable(a.production_cost),
                  readable(a.cost_of_change),
                  readable(without_dust(a.profit(), digest))};
    if (digest.has_comparison()) row.push_back(readable(without_dust(ledger.competitive_profit, digest)));
    return row;
  };
  add_firm_rows(grid, digest, largest_firms(digest, most), make_row);
  grid.rows.push_back(make_row("all firms", all));
  return grid;
}

Grid movement_grid(const Digest& digest, std::size_t most) {
  Grid grid{{{"firm", "stayed", "rose", "fell", "units moved", "cost of change"}}};
  add_firm_rows(grid, digest, largest_firms(digest, most),
                [](const std::string& name, const Digest::Ledger& l) {
                  return Grid::Row{name,
                                   with_commas(l.stayed),
                                   with_commas(l.rose),
                                   with_commas(l.fell),
                                   readable(l.moved),
                                   readable(l.account.cost_of_change)};
                });
  return grid;
}

Grid limit_grid(const Digest& digest, std::size_t most) {
  const bool averaged = !digest.model.periods.empty();
  Grid grid{
      {{"firm", "limit", averaged ? "mean value" : "value", averaged ? "mean shadow price" : "shadow price"}},
      2};
  if (averaged) grid.rows[0].emplace_back("periods binding");
  const std::vector<std::pair<std::pair<int, int>, Digest::Binding>> entries(digest.binding.begin(),
                                                                             digest.binding.end());
  for (const int k :
       largest(entries.size(), most, [&](int e) { return entries[e].second.largest_shadow_price; })) {
    const auto& [key, limit] = entries[k];
    const auto periods = static_cast<double>(limit.periods);
    grid.rows.push_back({digest.model.names->firms[key.first], digest.model.names->limits[key.second],
                         readable(limit.value / periods), readable(limit.shadow_price / periods)});
    if (averaged) grid.rows.back().push_back(with_commas(limit.periods));
  }
  return grid;
}

Grid line_grid(const Digest& digest, std::size_t most, const std::set<int>& unsure) {
  Grid grid{
      {{"congested line", "from", "to", "share of the time", "worth of one more unit", "congestion rent"}},
      3};
  const std::vector<std::string>& nodes = digest.model.names->commodities;
  for (const int l : largest(digest.rents.size(), most, [&](int k) { return digest.line_prices[k]; })) {
    const Line& line = digest.model.lines[l];
    if (digest.congested_hours[l] == 0) continue;
    grid.rows.push_back(
        {line.name, nodes[line.from], nodes[line.to], percent(digest.congested_hours[l], digest.hours),
         unsure.contains(l) ? "not unique" : figure(digest.line_prices[l]), figure(digest.rents[l])});
  }
  return grid;
}

Grid store_grid(const Digest& digest, std::size_t most) {
  Grid grid{{{"storage", "firm", "energy", "discharged", "profit"}}, 2};
  for (const int k : leading(digest.discharges.size(), most, digest.discharges)) {
    const Store& store = digest.model.stores[k];
    grid.rows.push_back({store.name, digest.model.names->firms[store.firm], figure(digest.energies[k]),
                         figure(digest.discharges[k]),
                         figure(without_dust(digest.store_profits[k], digest))});
  }
  return grid;
}

Grid cap_grid(const Digest& digest, std::size_t most, const std::set<int>& unsure) {
  Grid grid{{{"cap", "kind", "max", "total use", "mean price", "revenue"}}, 2};
  for (const int c : leading(digest.cap_revenues.size(), most, digest.cap_revenues)) {
    const Cap& cap = digest.model.caps[c];
    grid.rows.push_back({cap.name,
                         cap.max == infinity ? "tax"
                         : cap.is_over_all   ? "over all periods"
                                             : "in each period",
                         figure(cap.max), figure(digest.cap_uses[c]),
                         unsure.contains(c) ? "not unique" : figure(digest.cap_prices[c] / digest.hours),
                         unsure.contains(c) ? "–" : figure(digest.cap_revenues[c])});
  }
  return grid;
}

Grid welfare_grid(const Digest& digest) {
  Grid grid{{{"welfare", "this market"}}};
  if (digest.has_comparison()) grid.rows[0].insert(grid.rows[0].end(), {"competitive", "gain"});
  const auto add_row = [&](const char* name, double here, double there, double gain) {
    grid.rows.push_back({name, figure(without_dust(here, digest))});
    if (digest.has_comparison())
      grid.rows.back().insert(grid.rows.back().end(),
                              {figure(without_dust(there, digest)), change(without_dust(gain, digest))});
  };
  const Welfare& here = digest.welfare;
  const Welfare& there = digest.competitive_welfare;
  double sum = 0;
  for (const Digest::Zone& zone : digest.zones) sum -= zone.consumers_loss;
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
