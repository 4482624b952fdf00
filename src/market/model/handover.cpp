#include "market/model/handover.hpp"

#include "market/model/firms.hpp"

namespace semistar::detail {
namespace {

std::array<int, 3> key_of_supply(const Market& market, Index i) {
  return {market.supply[i].firm, market.supply[i].commodity, member_of(market, i)};
}

}  // namespace

void Handover::remember(const Market& market, const Vector& quantities) {
  entries_.resize(market.supply.size());
  for (Index i = 0; i < quantities.size(); ++i) entries_[i] = {key_of_supply(market, i), quantities[i]};
}

Vector Handover::apply(Market& market) const {
  if (entries_.empty()) return {};
  Vector start(std::ssize(market.supply));
  auto entry = entries_.begin();
  for (Index i = 0; i < start.size(); ++i) {
    Market::Supply& s = market.supply[i];
    while (entry != entries_.end() && entry->key < key_of_supply(market, i)) ++entry;
    if (entry != entries_.end() && entry->key == key_of_supply(market, i)) s.previous = entry->quantity;
    start[i] = s.previous;
  }
  return start;
}

}  // namespace semistar::detail
