#pragma once

#include <memory>

#include "semistar/solve.hpp"

namespace semistar {

enum class Regularity {
  regular,     ///< The solution is differentiable.
  degenerate,  ///< It is about to leave or reach a kink: derivatives hold on one side at most.
  singular,    ///< It is not locally unique: derivatives need not exist.
};

std::string_view to_string(Regularity regularity);

/// Derivatives of a solution x(p) of 0 ∈ f(x, p) + ∂q(x), from one factorisation of the Newton matrix.
class Sensitivity {
 public:
  /// `solution` is the x of a solved result. Throws std::invalid_argument if it is clearly none.
  Sensitivity(const Problem& problem, const Vector& solution);
  Sensitivity(Sensitivity&& other) noexcept;
  Sensitivity& operator=(Sensitivity&& other) noexcept;
  ~Sensitivity();

  /// dx for the change df = (∂f/∂p)·dp. Throws std::domain_error if a singular solution has none.
  Vector forward(const Vector& df);

  /// The λ for which (∂f/∂p)ᵀλ is the gradient of weightᵀx(p). Throws as `forward` does.
  Vector reverse(const Vector& weight);

  [[nodiscard]] Regularity regularity() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace semistar
