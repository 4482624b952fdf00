#include <fmt/core.h>

#include "market/model/outlook.hpp"
#include "market_tables/rows.hpp"
#include "platform/watch.hpp"
#include "tables/text/text.hpp"

// Demand through each period's own load and competitive price.
namespace semistar::detail {
namespace {

// Of the mean price. An elasticity means nothing at a price of 0, and next to it makes the curve all but
// flat.
constexpr double least_anchor = 1e-3;

}  // namespace

void find_anchors(MarketTables::Rows& rows) {
  const auto first = std::find_if(rows.demand.begin(), rows.demand.end(),
                                  [](const auto& row) { return row.anchored_elasticity > 0; });
  if (first == rows.demand.end()) return;
  const std::string place = fmt::format("{}, line {}", rows.files.at("demand"), first->line);
  const Network network = MarketTables::Rows::as_tables({std::shared_ptr<void>(), &rows}).network();
  const NetworkEquilibrium fixed = solve(network, market_options(), Conduct::competitive);
  if (fixed.status == Status::time_limit || fixed.status == Status::interrupted) throw Halt{fixed.status};
  if (!fixed.solved())
    throw InputError(
        fmt::format("{}: there is no competitive price, as the market with fixed demand was not solved: {}",
                    place, fixed.message));
  rows.anchors.resize(std::ssize(fixed.periods), fixed.periods[0].prices.size());
  Matrix energies = rows.anchors;
  for (int t = 0; t < rows.anchors.rows(); ++t) {
    rows.anchors.row(t) = fixed.periods[t].prices.array().isNaN().select(0, fixed.periods[t].prices);
    energies.row(t) = Model::of(network).period(t)->hours * fixed.periods[t].totals.cwiseMax(0);
  }
  rows.mean_anchor = rows.anchors.cwiseAbs().cwiseProduct(energies).sum() / energies.sum();
  if (!std::isnormal(rows.mean_anchor) ||
      rows.mean_anchor <= least_anchor * least_anchor * yardstick_of(*Model::of(network).period(0)).price)
    throw InputError(place +
                     ": all competitive prices are 0, where an elasticity has no meaning; give a price");
  const Index low = (energies.array() > 0 && rows.anchors.array() < least_anchor * rows.mean_anchor).count();
  if (low > 0)
    rows.warnings.push_back(fmt::format(
        "{}: the competitive price is 0 or less, or next to it, for {} of {} loads; their demand is a "
        "straight line, as steep as it would be at the mean price of {}",
        place, with_commas(low), with_commas((energies.array() > 0).count()), readable(rows.mean_anchor)));
  rows.fixtures.has_anchored_demand = true;
}

Consumers anchored_demand(const MarketTables::Rows& rows, const MarketTables::Rows::Demand& row, int period,
                          double quantity) {
  const double price = rows.anchors(period, row.commodity);
  const double elasticity = row.anchored_elasticity;
  const bool is_low = price < least_anchor * rows.mean_anchor;
  if (row.is_isoelastic && !is_low)
    return {Consumers::isoelastic, {quantity * std::pow(price, elasticity), elasticity}};
  const double slope = (is_low ? rows.mean_anchor : price) / (elasticity * quantity);
  return {Consumers::linear, {0, 0, price + slope * quantity, slope}};
}

}  // namespace semistar::detail
