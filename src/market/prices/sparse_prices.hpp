#pragma once

#include "linear/sparse/static_factor.hpp"
#include "market/prices/price_system.hpp"

namespace semistar::detail {

/// The system of a program without grid rows, as a sparse matrix.
///
/// A capacity enters rows of all periods, through what follows it, and would fill the matrix. So it stays an
/// unknown, with its column B in a border: [A·θ·Aᵀ B; Bᵀ −1/θ].
class SparsePrices final : public PriceSystem {
 public:
  /// All rows must be awake.
  SparsePrices(const PriceProgram& program, const Context& context);

  /// Before any work: whether no amounts enter so many rows that the matrix would be far denser than A.
  static bool suits(const PriceProgram& program);

  void factor(const Responses& responses) override;
  void solve(Array& rows, Array& capacities) override;
  [[nodiscard]] bool is_rough() const override { return true; }
  [[nodiscard]] double flops() const override { return factor_.flops(); }

 private:
  template <class Body>
  void for_products(const Responses& responses, const Body& body) const;
  void scale(const Responses& responses);

  const PriceProgram& program_;
  int border_;  // The capacities come first in the matrix, and the rows after them.
  ScaledMatrix matrix_;
  std::vector<int> places_;  // In the order of `for_products`.
  std::vector<int> mirror_;
  Vector scales_;
  StaticFactor factor_;
  Vector right_side_;
  Vector solution_;
};

}  // namespace semistar::detail
