#pragma once

#include "market/model/derivatives.hpp"
#include "semistar/solve.hpp"

namespace semistar::detail {

/// The conditions of firms that set prices. An owner has one mark-up for all its products in a nest, so
/// products are summed into such *cells*, and only those with a capacity stay apart.
///
/// The unknowns are α times: each cell's mark-up m, each owner's profit π for each consumer, and each
/// capacity's price λ. After them come each nest's ln D, and h = −ln(the outside share).
class MarkUps final : public Map {
 public:
  /// The two must outlast this.
  MarkUps(const Logit& logit, const Market& market);

  /// It refers to this.
  [[nodiscard]] Problem problem() const;

  /// Morrow and Skerlos's (2011) iteration from the observed prices, for as long as it gains fast.
  [[nodiscard]] Vector estimate() const;

  [[nodiscard]] NetworkPoint point(const Vector& x) const;

  /// By unit costs, and by what consumers would pay for each product. The result refers to this.
  [[nodiscard]] Derivatives derivatives(const Vector& x, const Parameters& parameters) const;

  bool evaluate(const Vector& x, Vector& value, Context& context) const override;
  void jacobian(const Vector& x, const Vector& value, Jacobian& result, Context& context) const override;

 private:
  struct Cell {
    int nest;
    int owner;
    bool is_price_taker;
    double first_mark_up;
  };

  /// A product with a capacity, or all others of a cell.
  struct Item {
    int cell;
    int limit;          // Its place among those with a capacity, or −1.
    double log_weight;  // ln Σ exp((quality − α·cost)/(1 − σ))
  };

  [[nodiscard]] double log_weight(const Item& item, const Vector& x) const;
  [[nodiscard]] double nest_share(int nest, const Vector& x) const;
  [[nodiscard]] Vector within_nests(const Vector& x) const;
  Vector fit_totals(Vector& x) const;

  const Logit& logit_;
  const Market& market_;
  double apart_;  // 1 − σ
  std::vector<Cell> cells_;
  std::vector<Item> items_;
  std::vector<double> log_capacities_;  // As shares.
  std::vector<int> item_of_;            // By supply, as is the next.
  Vector parts_;                        // Its share of its item.
  Index first_profit_ = 0;
  Index first_limit_ = 0;
  Index first_nest_ = 0;
  Index total_ = 0;
};

}  // namespace semistar::detail
