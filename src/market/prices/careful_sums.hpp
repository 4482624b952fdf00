#pragma once

#include "market/sparse/game.hpp"

// The row of a cap or a capacity has terms from all periods. A plain sum of those rounds by more than the
// certificate excuses.
namespace semistar::detail {

/// Keeps what each addition rounds away, so that the error does not grow with the number of terms.
class CarefulSum {
 public:
  void add(double term) {
    const double next = sum_ + term;
    const double taken = next - sum_;
    lost_ += (sum_ - (next - taken)) + (term - taken);
    sum_ = next;
  }

  [[nodiscard]] double value() const { return sum_ + lost_; }

 private:
  double sum_ = 0;
  double lost_ = 0;
};

/// The game's map. If it is affine and has many periods, its long rows are summed so.
MapPtr careful_map(const Game& game);

}  // namespace semistar::detail
