#include "market/totals/fringe.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace semistar::detail {
namespace {

/// Sorts the steps of one commodity after another into a joint merit order.
class JointSteps {
 public:
  void add(const Market::Supply& s, Plants plants) {
    const Interval range = quantity_range(s, plants);
    least_ += range.low;
    for_steps(s, plants, range, [&](double cost, double from, double to) {
      steps_.push_back({s.unit_cost + cost, to - from});
      return true;
    });
  }

  /// Appends the joint supplier, with a plant for each cost. False if rounding loses one.
  bool finish(int commodity, Market& market) {
    sort();
    const auto supply = static_cast<int>(market.supply.size());
    double top = least_;
    for (auto next = order_.begin(); next != order_.end() && top < infinity;) {
      const bool is_first = next == order_.begin();
      const double cost = steps_[*next].cost;
      double width = 0;
      for (; next != order_.end() && steps_[*next].cost == cost; ++next) width += steps_[*next].width;
      if (!(top + width > top)) return false;
      top += width;
      market.plants.push_back({supply, 0, is_first ? top : width, cost});
    }
    market.supply.push_back({.firm = static_cast<int>(market.names->firms.size()),
                             .commodity = commodity,
                             .conduct = 0,
                             .min = least_,
                             .max = top});
    steps_.clear();
    return std::exchange(least_, 0) < infinity;
  }

 private:
  struct CostStep {
    double cost;
    double width;
  };

  // Hours mostly share their plants, so the order of the last commodity is tried first.
  void sort() {
    const auto cheaper = [this](int a, int b) { return steps_[a].cost < steps_[b].cost; };
    if (order_.size() != steps_.size()) {
      order_.resize(steps_.size());
      std::iota(order_.begin(), order_.end(), 0);
    }
    if (!std::is_sorted(order_.begin(), order_.end(), cheaper))
      std::sort(order_.begin(), order_.end(), cheaper);
  }

  std::vector<CostStep> steps_;
  std::vector<int> order_;
  double least_ = 0;
};

/// Where a joint supplier stops: cheaper steps run fully, and those of this cost in part.
struct Margin {
  double cost = infinity;
  double share = 0;      // Of each step's capacity.
  double unlimited = 0;  // In place of a share, an output for the steps without a capacity to divide.
};

Margin margin_of(const Market::Supply& joint, Plants plants, double quantity) {
  double bottom = joint.min;
  double top = 0;
  for (const Market::Plant& plant : plants) {
    top += plant.capacity;
    if (quantity < top) {
      const double part = std::max(0.0, quantity - bottom);
      return {plant.marginal_cost, part / (top - bottom), top == infinity ? part : 0};
    }
    bottom = top;
  }
  return {};
}

}  // namespace

std::optional<Fringe> Fringe::of(const Market& market) {
  Fringe fringe(market);
  if (!fringe.choose_members() || !fringe.add_joint_suppliers()) return {};
  fringe.renumber_limits();
  if (!market.contracted.empty()) fringe.merged_.contracted.resize(fringe.merged_.supply.size());
  return fringe;
}

bool Fringe::choose_members() {
  const Market& market = *market_;
  const Index size = std::ssize(market.supply);
  const auto saves_enough = [&](Index members) { return 4 * (members - std::ssize(market.demand)) >= size; };
  const auto takes_price = [](const Market::Supply& s) { return s.conduct == 0 && !has_rising_cost(s); };
  if (size == 0 || !saves_enough(std::count_if(market.supply.begin(), market.supply.end(), takes_price)))
    return false;

  constexpr int member = -1;
  place_.assign(size, member);
  if (market.limit_rows) {
    const auto& rows = market.limit_rows->rows;
    for (Index r = 0; r < rows.rows(); ++r) {
      for (std::remove_cvref_t<decltype(rows)>::InnerIterator entry(rows, r); entry; ++entry)
        place_[entry.col()] = 0;
    }
  }
  merged_.names = market.names;
  merged_.demand = market.demand;
  merged_.plants.reserve(market.plants.size());
  first_plant_.assign(size + 1, 0);
  for_each_supply(market, [&](Index i, Plants plants) {
    const Market::Supply& s = market.supply[i];
    first_plant_[i + 1] = first_plant_[i] + static_cast<int>(plants.size());
    if (place_[i] == member && takes_price(s) && (s.min >= 0 || !plants.empty())) return;
    place_[i] = kept_++;
    merged_.supply.push_back(s);
    if (!market.contracted.empty()) merged_.contracted.push_back(market.contracted[i]);
    for (const Market::Plant& plant : plants) merged_.plants.emplace_back(plant).supply = place_[i];
  });
  return saves_enough(size - kept_);
}

bool Fringe::add_joint_suppliers() {
  const Market& market = *market_;
  // The members of each commodity as a linked list, in order.
  std::vector<int> first(market.demand.size(), -1);
  std::vector<int> next(market.supply.size());
  for (auto i = static_cast<int>(next.size()) - 1; i >= 0; --i) {
    if (place_[i] < 0) next[i] = std::exchange(first[market.supply[i].commodity], i);
  }
  JointSteps steps;
  for (int j = 0; j < std::ssize(first); ++j) {
    if (first[j] < 0) continue;
    for (int i = first[j]; i >= 0; i = next[i]) {
      place_[i] = static_cast<int>(merged_.supply.size());
      steps.add(market.supply[i], plants_at(i));
    }
    if (!steps.finish(j, merged_)) return false;
  }
  return true;
}

void Fringe::renumber_limits() {
  if (!market_->limit_rows) return;
  auto limits = std::make_shared<LinearConstraints>(*market_->limit_rows);
  auto& rows = limits->rows;
  rows.makeCompressed();
  for (int& column : std::span(rows.innerIndexPtr(), rows.nonZeros())) column = place_[column];
  rows.conservativeResize(rows.rows(), std::ssize(merged_.supply));
  rows.makeCompressed();
  merged_.limits = market_->limits;
  merged_.limit_rows = std::move(limits);
}

Vector Fringe::merge(const Vector& quantities) const {
  Vector merged = Vector::Zero(std::ssize(merged_.supply));
  for (Index i = 0; i < quantities.size(); ++i) merged[place_[i]] += quantities[i];
  return merged;
}

void Fringe::split(const Vector& merged, Vector& quantities) const {
  std::vector<Margin> margins;
  for (Index k = kept_; k < merged.size(); ++k)
    margins.push_back(margin_of(merged_.supply[k], plants_of(merged_, k), merged[k]));
  quantities.resize(std::ssize(place_));
  std::vector<Index> unlimited;  // Members at the margin with a step that has no end.
  std::vector<double> unlimited_count(margins.size());
  for (Index i = 0; i < quantities.size(); ++i) {
    if (place_[i] < kept_) {
      quantities[i] = merged[place_[i]];
      continue;
    }
    const Margin& margin = margins[place_[i] - kept_];
    const Market::Supply& s = market_->supply[i];
    const Interval range = quantity_range(s, plants_at(i));
    Interval marginal{range.low, range.low};
    for_steps(s, plants_at(i), range, [&](double step_cost, double /*from*/, double to) {
      const double cost = s.unit_cost + step_cost;
      if (cost < margin.cost) marginal.low = to;
      if (cost <= margin.cost) marginal.high = to;
      return cost <= margin.cost;
    });
    quantities[i] = marginal.low;
    if (marginal.high == infinity) {
      unlimited.push_back(i);
      unlimited_count[place_[i] - kept_] += 1;
    } else if (margin.share > 0) {
      quantities[i] = std::min(marginal.high, marginal.low + margin.share * (marginal.high - marginal.low));
    }
  }
  for (const Index i : unlimited)
    quantities[i] += margins[place_[i] - kept_].unlimited / unlimited_count[place_[i] - kept_];
}

}  // namespace semistar::detail
