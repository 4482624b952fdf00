#pragma once

#include <string_view>

namespace semistar::detail {

/// Why a linear system was not factored or not solved.
enum class Breakdown { none, zero_line, zero_pivot, dependent_rows, no_solution, no_convergence, overflow };

/// True for success.
class [[nodiscard]] LinearOutcome {
 public:
  LinearOutcome() = default;
  LinearOutcome(Breakdown breakdown) : breakdown_(breakdown) {}  // NOLINT(google-explicit-constructor)

  static LinearOutcome unless(bool has_failed, Breakdown breakdown) {
    return has_failed ? breakdown : Breakdown::none;
  }

  explicit operator bool() const { return breakdown_ == Breakdown::none; }
  [[nodiscard]] Breakdown breakdown() const { return breakdown_; }

  /// For a message.
  [[nodiscard]] std::string_view reason() const {
    switch (breakdown_) {
      case Breakdown::none:
        return {};
      case Breakdown::zero_line:
        return "one of its rows or columns is zero";
      case Breakdown::zero_pivot:
        return "a pivot is zero to rounding";
      case Breakdown::dependent_rows:
        return "the constraints that bind depend on each other";
      case Breakdown::no_solution:
        return "no vector solves it";
      case Breakdown::no_convergence:
        return "GMRES does not converge on it";
      case Breakdown::overflow:
        return "its solution overflows";
    }
    return {};
  }

 private:
  Breakdown breakdown_ = Breakdown::none;
};

}  // namespace semistar::detail
