#pragma once

#include "core/ranges.hpp"
#include "market/model/outcome.hpp"

namespace semistar::detail {

/// Calls `body(first, end)` on threads, for ranges of a list that is sorted by firm. None cuts through a
/// firm.
template <class Item, class Body>
void for_whole_firms(Context& context, const std::vector<Item>& items, const Body& body) {
  const auto next_firm = [&](Index k) {
    while (k > 0 && k < std::ssize(items) && items[k].firm == items[k - 1].firm) ++k;
    return k;
  };
  for_ranges(context, std::ssize(items), [&](Range r) { body(next_firm(r.begin), next_firm(r.end)); });
}

/// The most of each supply, also by those limits that are budgets: all their coefficients are positive.
Vector capacities_of(const Outcome& outcome, Context& context);

/// Calls `body(firm, node, most)` for what each store can give, and then each converter unless told
/// otherwise.
void for_other_sources(const Outcome& outcome,
                       const std::function<void(int firm, int node, double most)>& body,
                       bool with_converters = true);

}  // namespace semistar::detail
