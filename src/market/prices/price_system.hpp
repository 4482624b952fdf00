#pragma once

#include "market/prices/price_program.hpp"

namespace semistar::detail {

/// How the amounts follow small changes of their forces.
struct Responses {
  Array own;            ///< θ, by amount. It is 0 for capacities.
  Array to_capacity;    ///< For each unit that its capacity moves, so far an amount moves too. Empty without
                        ///< ties.
  Array of_capacities;  ///< Their θ, with what follows them.
};

/// How the rows of a program answer its prices: A·Θ·Aᵀ + diag(softness), where Θ has the responses.
class PriceSystem {
 public:
  virtual ~PriceSystem() = default;

  virtual void factor(const Responses& responses) = 0;

  /// Turns changes of the rows into the changes of the prices that bring them about, and the forces that the
  /// capacities feel besides into their steps.
  virtual void solve(Array& rows, Array& capacities) = 0;

  /// Whether solutions need refining.
  [[nodiscard]] virtual bool is_rough() const = 0;

  /// Of a factorisation.
  [[nodiscard]] virtual double flops() const = 0;
};

}  // namespace semistar::detail
