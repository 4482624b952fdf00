#include "market/totals/joint_owners.hpp"

#include "platform/memory.hpp"

namespace semistar::detail {

JointOwners::JointOwners(const Market& market) : given_(market) {
  for (Index i = 0, end = 0; i < std::ssize(market.members); i = end) {
    end = end_of_owner(market, i);
    if (end > i + 1 && market.supply[i].conduct > 0) groups_.push_back({i, end});
  }
  if (groups_.empty()) return;
  joint_.names = market.names;
  joint_.demand = market.demand;
  joint_.demand.emplace_back();
  add_supplies();
  joint_.plants = market.plants;
  for (Market::Plant& plant : joint_.plants) plant.supply = place_[plant.supply];
  add_limits();
}

void JointOwners::add_supplies() {
  reserve_large(joint_.supply, given_.supply.size() + groups_.size());
  place_.reserve(given_.supply.size());
  const auto add = [&](const Market::Supply& supply, double contracted) {
    joint_.supply.push_back(supply);
    if (!given_.contracted.empty()) joint_.contracted.push_back(contracted);
  };
  auto group = groups_.begin();
  double contracted = 0;
  for (Index i = 0; i < std::ssize(given_.supply); ++i) {
    const Market::Supply& s = given_.supply[i];
    place_.push_back(static_cast<int>(joint_.supply.size()));
    add(s, contracted_of(given_, i));
    if (group == groups_.end() || i < group->first) continue;
    joint_.supply.back().commodity = static_cast<int>(given_.demand.size());
    contracted = (i > group->first ? contracted : 0) + contracted_of(given_, i);
    if (i + 1 < group->end) continue;
    add({.firm = s.firm, .commodity = s.commodity, .conduct = s.conduct, .min = -infinity}, contracted);
    ++group;
  }
}

void JointOwners::add_limits() {
  const Index given = std::ssize(given_.limits);
  const Index count = given + std::ssize(groups_);
  const auto limits = std::make_shared<LinearConstraints>(
      LinearConstraints{{count, std::ssize(joint_.supply)}, Vector::Zero(count), Vector::Zero(count)});
  limits->rows.reserve((given > 0 ? given_.limit_rows->rows.nonZeros() : 0) + 3 * std::ssize(groups_));
  for (Index r = 0; r < given; ++r) {
    limits->lower[r] = given_.limit_rows->lower[r];
    limits->upper[r] = given_.limit_rows->upper[r];
    limits->rows.startVec(r);
    for (decltype(limits->rows)::InnerIterator entry(given_.limit_rows->rows, r); entry; ++entry)
      limits->rows.insertBack(r, place_[entry.col()]) = entry.value();
  }
  joint_.limits = given_.limits;
  for (const auto& [first, end] : groups_) {
    const Index r = std::ssize(joint_.limits);
    joint_.limits.push_back({given_.supply[first].firm});
    limits->rows.startVec(r);
    for (Index k = 0; k <= end - first; ++k)
      limits->rows.insertBack(r, place_[first] + k) = k < end - first ? 1 : -1;
  }
  limits->rows.finalize();
  joint_.limit_rows = limits;
}

Vector JointOwners::join(Vector quantities) const {
  if (place_.empty()) return quantities;
  Vector joint(std::ssize(joint_.supply));
  joint(place_) = quantities;
  for (const auto& [first, end] : groups_)
    joint[place_[end - 1] + 1] = quantities.segment(first, end - first).sum();
  return joint;
}

Vector JointOwners::split(Vector joint) const {
  if (place_.empty()) return joint;
  return joint(place_);
}

}  // namespace semistar::detail
