#pragma once

#include "ampl/model.hpp"

namespace semistar::ampl {

/// How far each of the model's rows is from holding at a point, in the model's own terms.
class Inspection {
 public:
  Inspection(const NlFile& file, const Model& model, const Vector& x);

  /// The natural residual.
  [[nodiscard]] double error() const;

  /// The rows that the solver's certificate does not cover and that do not hold: side constraints, and
  /// equations whose variable rests on a bound. Each must hold to the tolerance, or to rounding, and to a
  /// small share of its own terms.
  [[nodiscard]] std::vector<int> broken_rows(double tolerance) const;

  [[nodiscard]] std::string worst_name() const;

  /// A paragraph on the rows that are furthest from holding, or nothing.
  [[nodiscard]] std::string worst_rows(double tolerance) const;

  /// "name is 3, above its upper bound of 2".
  [[nodiscard]] std::string describe(int row) const;

  /// How far a row that is no condition lies above its range, or below it if negative.
  [[nodiscard]] double excess(int row) const;

 private:
  [[nodiscard]] std::vector<int> worst(std::size_t most) const;
  [[nodiscard]] Vector sizes_of_rows() const;

  const NlFile& file_;
  const Model& model_;
  Vector x_;
  Vector bodies_;
  Vector value_;
  Vector error_;
  bool defined_ = false;
};

/// A paragraph on the functions that cannot be evaluated at these values of all variables, or nothing.
std::string undefined_functions(const NlFile& file, const Vector& all, std::string_view where);

}  // namespace semistar::ampl
