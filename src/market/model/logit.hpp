#pragma once

#include <span>
#include <string>
#include <vector>

#include "semistar/types.hpp"

namespace semistar::detail {

/// Berry's (1994) nested logit. The products are the market's commodities, and their firms set prices.
///
/// With v = quality − α·price, a nest has D = Σ exp(v/(1 − σ)), and the share D^(1 − σ)/(1 + Σ D^(1 − σ)).
struct Logit {
  double price_weight = 1;  ///< α
  double nesting = 0;       ///< σ
  double market_size = 1;
  Vector qualities;  ///< By product, as are the next two.
  Vector observed_prices;
  std::vector<int> nest_of;
  std::vector<std::string> nests;  ///< One without a name has a single product, or all.
};

/// Of the market's size, unless they are within a nest.
struct Shares {
  Shares(const Logit& logit, const Vector& prices);

  /// From those that were observed. They must add up to less than 1.
  Shares(const Logit& logit, Vector observed, double outside_share);

  [[nodiscard]] double outside() const { return std::exp(log_outside); }

  Vector of_products;
  Vector within_nests;
  Vector of_nests;
  double log_outside = 0;
};

/// Sets α·(price − cost) of one owner's products to what its first-order conditions ask at these shares.
void find_mark_ups(const Logit& logit, const Shares& shares, std::span<const int> products, Vector& mark_ups);

/// By how many percent all sales fall if all prices rise by 1 %.
double market_elasticity(const Logit& logit, const Shares& shares, const Vector& prices);

}  // namespace semistar::detail
