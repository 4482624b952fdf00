#pragma once

#include <vector>

#include "market/accounts.hpp"

namespace semistar::detail {

/// Each firm's gain from moving alone. It compares profits, and so shares no stopping rule with the
/// solver. A firm with limits is given prices for them; by weak duality the gain is then never
/// understated, whatever those prices are.
class BestReplies {
 public:
  BestReplies(const Market& market, const Vector& quantities, double tolerance);

  [[nodiscard]] std::vector<Verdict::Breach> breaches() const;
  [[nodiscard]] Verdict::Gain gain_of(int firm) const;

 private:
  const Market& market_;
  const Vector& x_;
  double tolerance_;
  Vector totals_;
  Vector prices_;
  Vector typical_quantity_;  // By commodity.
  Vector limit_values_;
  double largest_price_ = 0;
  double mean_turnover_ = 0;
};

}  // namespace semistar::detail
