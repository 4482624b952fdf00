#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "market/model/outlook.hpp"
#include "market/model/statement.hpp"
#include "terms/graph.hpp"

namespace semistar::detail {

/// The parts of the conditions that are not affine, in the market's units.
struct Curves {
  /// Adds weight·(x/K)^(1/δ) to the unknown's row.
  struct RisingCost {
    int unknown;
    double scale;
    double elasticity;
    double weight;
  };

  /// Takes scale·price^(−elasticity) off the price's row.
  struct Demand {
    int price;
    double scale;
    double elasticity;
  };

  /// Adds markup/|slope| of that demand to the markup's row.
  struct Softness {
    int markup;
    int demand;
  };

  /// Adds weight·share·factor to the markup's row, in the problem's units.
  struct Product {
    int markup;
    int share;
    int factor;
    double weight;
  };

  [[nodiscard]] bool are_none() const { return costs.empty() && demands.empty() && products.empty(); }

  std::vector<RisingCost> costs;
  std::vector<Demand> demands;
  std::vector<Softness> softnesses;
  std::vector<Product> products;
};

/// Equilibrium conditions as a sparse map and a separable term. Each unknown is an *amount*, whose row is its
/// marginal cost, or a *price*, whose row is a balance. All arguments are in the market's units, and the
/// problem is in the yardstick's.
class Conditions {
 public:
  explicit Conditions(Yardstick yardstick);

  int add_amount(double low, double high, double cost, Kink kink = {});

  /// Its row is 0, or at least 0 where the price is `low`, or at most 0 where it is `high`.
  int add_price(double low = -infinity, double high = infinity);

  /// The price of lower ≤ row ≤ upper. It is positive at the lower end.
  int add_range(double lower, double upper);

  /// The amount adds coefficient·amount to the price's row, and is paid coefficient·price.
  void couple(int amount, int price, double coefficient) {
    add_entry(price, amount, coefficient);
    add_entry(amount, price, -coefficient);
  }

  void add_entry(int row, int column, double value) {
    if (value != 0) entries_.emplace_back(row, column, value * scales_[is_price_[row]][is_price_[column]]);
  }
  void add_constant(int row, double value) { constants_[row] += value / row_unit(row); }
  void add_rising_cost(int amount, const Market::Supply& supply, double weight);
  Curves& curves() { return curves_; }
  [[nodiscard]] const Curves& curves() const { return curves_; }

  [[nodiscard]] Index entry_count() const { return std::ssize(entries_); }

  /// Makes room for so many in all.
  void reserve(Index unknowns, Index entries);

  /// Nothing can be added afterwards.
  void finish();

  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const MapPtr& affine_part() const { return affine_part_; }
  [[nodiscard]] int size() const { return static_cast<int>(is_price_.size()); }
  [[nodiscard]] bool is_price(int i) const { return is_price_[i] != 0; }
  [[nodiscard]] double unit(int i) const { return is_price(i) ? yardstick_.price : yardstick_.amount; }
  [[nodiscard]] double row_unit(int i) const { return is_price(i) ? yardstick_.amount : yardstick_.price; }
  [[nodiscard]] Vector units() const;
  [[nodiscard]] Yardstick yardstick() const { return yardstick_; }

  /// What isoelastic demand adds to each markup's Σ1/|slope| at a point of the problem; 0 for other unknowns.
  [[nodiscard]] Vector softness_at(const Vector& point) const;

  /// The problem without the bounds that lie beyond `far`, and with weight·price added to each price's row.
  /// That picks small prices where they are not unique. Unless `softness` is empty, it is held fixed.
  [[nodiscard]] Problem eased(double far, double weight, const Vector& softness = {}) const;

  /// The map with diagonal·x added.
  [[nodiscard]] MapPtr map_with(const Vector& diagonal, bool keeps_softness = true) const;

  /// From now on the problem has this term, which may hold some unknowns fixed.
  void replace_term(TermPtr term) { problem_.term = std::move(term); }

  /// These two are in the problem's units.
  [[nodiscard]] double dearest_cost() const;
  [[nodiscard]] double sum_of_amounts(const Vector& point) const;

  /// As they were stated, in the problem's units.
  [[nodiscard]] Graph graph(int i) const { return graphs_->graph(i); }
  [[nodiscard]] Interval bounds(int i) const { return {lower_bound_of(graph(i)), upper_bound_of(graph(i))}; }

  /// The largest finite bound, in the problem's units.
  [[nodiscard]] double farthest_bound() const { return farthest_bound_; }

  /// The rows at a point of the problem, in the market's units.
  [[nodiscard]] Vector rows_at(const Vector& point) const;

  /// Some of these prices, whose rows provably cannot hold together for any amounts. Empty if there is no
  /// proof.
  [[nodiscard]] std::vector<int> find_conflict(const std::vector<int>& prices) const;

 private:
  int add_unknown(bool is_price, double constant);

  Yardstick yardstick_;
  std::array<std::array<double, 2>, 2> scales_;  // Of an entry, by whether its row and its column are prices.
  std::vector<std::uint8_t> is_price_;
  PiecewiseLinear cost_;
  std::vector<Eigen::Triplet<double>> entries_;
  std::vector<double> constants_;
  Curves curves_;
  double farthest_bound_ = 0;
  MapPtr affine_part_;
  TermPtr stated_term_;
  const PiecewiseLinear* graphs_ = nullptr;  // Its own.
  Problem problem_;
};

}  // namespace semistar::detail
