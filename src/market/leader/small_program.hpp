#pragma once

#include <vector>

#include "market/model/firms.hpp"

namespace semistar::detail {

/// Maximises constant + gradient·u − ½·uᵀ·curvature·u − Σ penalty·|row·u − low| over a few unknowns, with
/// each row that has no penalty within its range. The leader solves thousands of these, each from a feasible
/// point, where the general solver's set-up alone would take longer.
class SmallProgram {
 public:
  /// A row that holds the answer back, and at which end.
  struct Wall {
    int row;
    int side;
  };

  explicit SmallProgram(Index unknowns)
      : gradient(Vector::Zero(unknowns)), curvature(Matrix::Zero(unknowns, unknowns)), rows_(unknowns, 0) {}

  /// Returns its number, or −1 if u does not move it.
  int add(const Eigen::Ref<const Vector, 0, Eigen::InnerStride<>>& row, Interval range, double penalty = 0);

  /// Keeps the first so many rows.
  void keep(int count) { sides_.resize(count); }
  [[nodiscard]] int size() const { return static_cast<int>(sides_.size()); }

  [[nodiscard]] double value_at(const Vector& u) const;

  /// By a primal active set method, from u. False if it ran out of steps.
  bool maximise(Vector& u, std::vector<Wall>& walls) const;

  double constant = 0;
  Vector gradient;
  Matrix curvature;

 private:
  struct Sides {
    Interval range;
    double penalty;
  };

  [[nodiscard]] Vector ascent_within(const Matrix& room, const Vector& slope) const;

  Matrix rows_;  // As columns of length 1.
  std::vector<Sides> sides_;
};

}  // namespace semistar::detail
