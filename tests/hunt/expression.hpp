#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include "semistar/types.hpp"

namespace semistar::hunt {

/// A formula that can be evaluated, differentiated and written to an .nl file.
struct Expression {  // NOLINT(misc-no-recursion)
  /// The operators have their numbers in .nl files.
  enum Kind {
    number = -2,
    variable = -1,
    plus = 0,
    times = 2,
    over = 3,
    power = 5,
    tanh = 37,
    exp = 44,
    atan = 49
  };

  Kind kind = number;
  double value = 0;  ///< Or the variable's index.
  std::vector<Expression> operands{};

  /// The value, and the derivative by x[by].
  [[nodiscard]] std::pair<double, double> at(const Vector& x, Index by) const {  // NOLINT(misc-no-recursion)
    if (kind == number) return {value, 0};
    if (kind == variable) return {x[index()], index() == by ? 1 : 0};
    const auto [a, da] = operands[0].at(x, by);
    if (kind == exp) return {std::exp(a), std::exp(a) * da};
    if (kind == tanh) return {std::tanh(a), da / std::cosh(a) / std::cosh(a)};
    if (kind == atan) return {std::atan(a), da / (1 + a * a)};
    const auto [b, db] = operands[1].at(x, by);
    if (kind == plus) return {a + b, da + db};
    if (kind == times) return {a * b, da * b + a * db};
    if (kind == over) return {a / b, (da - a / b * db) / b};
    return {std::pow(a, b), da == 0 ? 0 : b * std::pow(a, b - 1) * da};
  }

  [[nodiscard]] Index index() const { return static_cast<Index>(value); }
};

inline Expression constant(double value) { return {Expression::number, value}; }
inline Expression call(Expression::Kind kind, const Expression& a) { return {kind, 0, {a}}; }
inline Expression operator+(const Expression& a, const Expression& b) {
  return {Expression::plus, 0, {a, b}};
}
inline Expression operator*(const Expression& a, const Expression& b) {
  return {Expression::times, 0, {a, b}};
}
inline Expression operator/(const Expression& a, const Expression& b) {
  return {Expression::over, 0, {a, b}};
}
inline Expression operator+(const Expression& a, double b) { return a + constant(b); }
inline Expression operator*(double a, const Expression& b) { return constant(a) * b; }
inline Expression raised(const Expression& a, double b) { return {Expression::power, 0, {a, constant(b)}}; }

}  // namespace semistar::hunt
