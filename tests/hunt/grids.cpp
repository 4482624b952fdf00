// Pools on grids of pipelines, with closed lines, mergers and capacities that stand for no limit. Demand is
// linear, so there is an equilibrium, and what is consumed in it is unique.
#include <numeric>

#include "tables.hpp"

namespace semistar::hunt {
namespace {

struct GridMarket {
  struct Line {
    int from;
    int to;
    double capacity;
    double cost;
  };
  struct Plant {
    int firm;
    int node;
    double capacity;
    double cost;
  };

  Vector intercepts;
  Vector slopes;
  Vector conducts;
  std::vector<Line> lines;
  std::vector<Plant> plants;
  double quantity = 1;  // The units.
  double price = 1;
};

GridMarket draw_grid(Draw& draw) {
  const auto nodes = static_cast<int>(draw.integer(2, 6));
  const auto firms = static_cast<int>(draw.integer(1, 3));
  GridMarket grid{
      draw.vector(nodes, 1, 3), draw.vector(nodes, 0.3, 3), Vector(firms), {}, {}, draw.units(1)[0],
      draw.units(1)[0]};
  const auto any_node = [&](int end) { return static_cast<int>(draw.integer(0, end - 1)); };
  const auto capacity = [&] {
    return draw.chance(0.15) ? 0 : draw.chance(0.15) ? 1e12 : draw.uniform(0.05, 1);
  };
  for (int n = 1; n < nodes; ++n) {
    for (Index k = draw.integer(1, 2); k > 0; --k)
      grid.lines.push_back({any_node(n), n, capacity(), draw.chance(0.7) ? 0 : draw.uniform(0, 0.3)});
  }
  for (int firm = 0; firm < firms; ++firm) {
    grid.conducts[firm] = draw.chance(0.25) ? 0 : draw.chance(0.7) ? 1 : 0.5;
    for (Index k = draw.integer(2, 3); k > 0; --k)
      grid.plants.push_back({firm, any_node(nodes), capacity(), draw.uniform(0.05, 2)});
  }
  return grid;
}

Tables tables_of(const GridMarket& grid, Dress dress) {
  const double q = grid.quantity;
  const double p = grid.price;
  const bool has_tax = dress == Dress::tax_of_zero;
  Tables tables{
      {"demand", dress == Dress::other_heading ? "bus,intercept,slope\n" : "node,intercept,slope\n"},
      {"supply", "firm,node,conduct\n"},
      {"plants", fmt::format("firm,plant,node,capacity,marginal_cost{}\n", has_tax ? ",co2" : "")},
      {"lines", "line,from,to,capacity,cost\n"}};
  for (Index n = 0; n < grid.slopes.size(); ++n)
    tables["demand"] += fmt::format("n{},{},{}\n", n, grid.intercepts[n] * p, grid.slopes[n] * p / q);
  for (const auto& line : grid.lines)
    tables["lines"] += fmt::format("l{},n{},n{},{},{}\n", &line - grid.lines.data(), line.from, line.to,
                                   line.capacity * q, line.cost * p);
  for (const auto& plant : grid.plants) {
    const auto k = &plant - grid.plants.data();
    const std::string firm =
        dress == Dress::split_and_merged && k == 0 ? "part" : fmt::format("f{}", plant.firm);
    const std::string row = fmt::format("{},n{},{}\n", firm, plant.node, grid.conducts[plant.firm]);
    if (tables["supply"].find(row) == std::string::npos) tables["supply"] += row;
    tables["plants"] += fmt::format("{},{},n{},{},{}{}\n", firm, k, plant.node, plant.capacity * q,
                                    plant.cost * p, has_tax ? ",1" : "");
  }
  if (has_tax) tables["caps"] = "cap,price\nco2,0\n";
  if (dress == Dress::split_and_merged) tables["settings"] = "setting,value\nmerge,\"f0,part\"\n";
  return tables;
}

/// The error of low ≤ x ≤ high ⊥ margin, which is the distance to the next step along the margin.
double error_of(double x, double margin, double low, double high) {
  return std::abs(std::clamp(x + margin, low, high) - x);
}

/// Each owner's problem is concave under its belief, so the first-order conditions are the whole test.
double error_in(const GridMarket& grid, const Solved& solved) {
  const Vector prices = solved.point().prices / grid.price;
  const Vector totals = solved.point().totals / grid.quantity;
  const Market stated = solved.network.market();
  Vector outputs(std::ssize(grid.plants));
  for (Index k = 0; k < outputs.size(); ++k)
    outputs[std::stoi(stated.names->plants[stated.plants[k].name])] =
        solved.point().dispatch[k] / grid.quantity;
  std::vector<int> zone(prices.size());
  std::iota(zone.begin(), zone.end(), 0);
  Vector left_over = -totals;
  double error = 0;
  for (const auto& line : grid.lines) {
    if (line.capacity > 0) std::replace(zone.begin(), zone.end(), int{zone[line.to]}, int{zone[line.from]});
    const double flow = solved.point().flows[&line - grid.lines.data()] / grid.quantity;
    const double rise = prices[line.to] - prices[line.from];
    error = std::max({error, error_of(std::max(flow, 0.0), rise - line.cost, 0, line.capacity),
                      error_of(std::max(-flow, 0.0), -rise - line.cost, 0, line.capacity)});
    left_over[line.to] += flow;
    left_over[line.from] -= flow;
  }
  Vector softness = Vector::Zero(prices.size());
  Matrix sales = Matrix::Zero(grid.conducts.size(), prices.size());
  for (Index n = 0; n < prices.size(); ++n) {
    softness[zone[n]] += 1 / grid.slopes[n];
    error = std::max(
        error, error_of(totals[n], grid.intercepts[n] - grid.slopes[n] * totals[n] - prices[n], 0, infinity));
  }
  for (Index k = 0; k < outputs.size(); ++k)
    sales(grid.plants[k].firm, zone[grid.plants[k].node]) += outputs[k];
  for (Index k = 0; k < outputs.size(); ++k) {
    const auto& [firm, node, capacity, cost] = grid.plants[k];
    left_over[node] += outputs[k];
    const double margin =
        prices[node] - cost - grid.conducts[firm] * sales(firm, zone[node]) / softness[zone[node]];
    error = std::max(error, error_of(outputs[k], margin, 0, capacity));
  }
  return std::max(error, left_over.lpNorm<Eigen::Infinity>());
}

}  // namespace

Trial try_grid(Draw& draw) {
  const GridMarket grid = draw_grid(draw);
  const auto dress = static_cast<Dress>(draw.integer(0, 3));
  const Solved solved(tables_of(grid, dress), draw);
  Trial trial{"market on a grid", true, solved.found.status, solved.found.message,
              std::string(solved.disagreement())};
  if (trial.status == Status::no_equilibrium) trial.fault = "no equilibrium, but it has one";
  // The conditions know nothing of the dress, so no answer can change with it.
  if (const double error = solved.found.solved() ? error_in(grid, solved) : 0; !(error <= accuracy))
    trial.fault =
        fmt::format("solved, but off by {:.2g}, with {}", error, dress_names.at(static_cast<int>(dress)));
  return trial;
}

}  // namespace semistar::hunt
