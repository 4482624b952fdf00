#include "report/findings/capacities.hpp"

namespace semistar::detail {

Vector capacities_of(const Outcome& outcome, Context& context) {
  using LimitEntry = decltype(LinearConstraints::rows)::InnerIterator;
  const Market& market = outcome.market;
  Vector most;
  resize_large(most, std::ssize(market.supply));
  for_each_supply(market, [&](Index i, Plants plants) {
    most[i] = quantity_range(market.supply[i], plants).high;
    if (outcome.model.projects.empty() || plants.empty()) return;
    double sum = 0;
    outcome.for_plants(plants, [&](const Outcome::Running& plant) { sum += plant.capacity; });
    most[i] = std::min(sum, market.supply[i].max);
  });
  for_whole_firms(context, market.limits, [&](Index first, Index end) {
    for (Index r = first; r < end; ++r) {
      const LinearConstraints& limits = *market.limit_rows;
      double room = limits.upper[r];
      for (LimitEntry entry(limits.rows, r); entry; ++entry)
        room = entry.value() > 0 ? room - entry.value() * market.supply[entry.col()].min : infinity;
      for (LimitEntry entry(limits.rows, r); entry && room < infinity; ++entry)
        most[entry.col()] =
            std::min(most[entry.col()], market.supply[entry.col()].min + room / entry.value());
    }
  });
  return most;
}

void for_other_sources(const Outcome& outcome,
                       const std::function<void(int firm, int node, double most)>& body,
                       bool with_converters) {
  const Period& period = outcome.period;
  for (const Store& store : outcome.model.stores) {
    const double power = outcome.with_built(store, store.power);
    body(store.firm, store.node,
         power < infinity
             ? power
             : (outcome.with_built(store, store.energy) - period.at(store.min_level)) / period.duration);
  }
  if (!with_converters) return;
  for (const Converter& converter : outcome.model.converters) {
    const Interval range = period.range_of(converter.machine);
    const Interval per_built = period.per_built(converter.machine);
    for (const auto& [node, varying_gain] : converter.ends) {
      const double gain = period.at(varying_gain);
      const double end = gain > 0 ? outcome.with_built(range.high, converter.machine.project, per_built.high)
                                  : outcome.with_built(range.low, converter.machine.project, per_built.low);
      body(converter.firm, node, share_of(gain, end));
    }
  }
}

}  // namespace semistar::detail
