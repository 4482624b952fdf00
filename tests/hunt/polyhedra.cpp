#include "hunt.hpp"

namespace semistar::hunt {
namespace {

/// f = matrix·y + offset on lower ≤ rows·y ≤ upper, in natural units. Small integers and eighths keep the
/// planted relations exact.
struct Polyhedral {
  Matrix matrix;
  Vector offset;
  Matrix rows;
  Vector lower;
  Vector upper;
  Vector planted;

  explicit Polyhedral(Draw& draw) {
    const Index size = draw.integer(2, 8);
    const Index count = draw.integer(1, 2 * size);
    rows = (3 * draw.matrix(count, size, 0.6)).array().round();
    if (count > 2 && draw.chance(0.3)) rows.row(0) = rows.row(1) + rows.row(2);
    planted = (16 * draw.matrix(size, 1, 0.7)).array().round() / 8;
    const Vector values = rows * planted;
    lower.setConstant(count, -infinity);
    upper.setConstant(count, infinity);
    Vector multipliers = Vector::Zero(count);
    for (Index r = 0; r < count; ++r) {
      const bool binds = draw.chance(0.5);
      upper[r] = values[r] + (binds ? 0 : draw.uniform(0.5, 2));
      if (draw.chance(0.3)) lower[r] = values[r] - (binds && draw.chance(0.6) ? 0 : 1);
      if (binds && draw.chance(0.75)) multipliers[r] = static_cast<double>(draw.integer(1, 8)) / 4;
    }
    matrix.setZero(size, size);
    offset = -rows.transpose() * multipliers;
  }

  void add_slopes(Draw& draw, Index rank, double diagonal) {
    const Matrix factor = (2 * draw.matrix(planted.size(), rank, 0.6)).array().round();
    const Matrix skew = draw.matrix(planted.size(), planted.size(), diagonal > 0 ? 0.2 : 0);
    matrix = factor * factor.transpose() + skew - skew.transpose();
    matrix.diagonal().array() += diagonal;
    offset -= matrix * planted;
  }

  /// Adds a row that contradicts the sum of some others.
  void make_empty(Draw& draw) {
    Vector weights = draw.vector(rows.rows(), 0, 1.9).array().round();
    weights[0] = 1;
    const Index last = rows.rows();
    rows.conservativeResize(last + 1, Eigen::NoChange);
    rows.row(last) = -weights.transpose() * rows.topRows(last);
    lower.conservativeResize(last + 1);
    upper.conservativeResize(last + 1);
    lower[last] = -infinity;
    upper[last] = -weights.dot(upper.head(last)) - std::pow(10, draw.uniform(-3, 0));
  }

  /// Lets y₀ rise for ever, with a push that nothing resists.
  void make_unbounded() {
    rows.col(0) = -rows.col(0).cwiseAbs();
    upper = upper.cwiseMax(rows * planted);
    lower = (rows.col(0).array() < 0).select(-infinity, lower.cwiseMin(rows * planted));
    matrix.row(0).setZero();
    offset[0] = -1;
  }

  /// Of feasibility, of the multipliers' signs and complementarity, and of stationarity.
  [[nodiscard]] double error(const Vector& y, const Vector& multipliers) const {
    const Vector values = rows * y;
    const Vector natural = (-multipliers).cwiseMax(values - upper).cwiseMin(values - lower);
    const Vector force = matrix * y + offset + rows.transpose() * multipliers;
    return std::max(natural.lpNorm<Eigen::Infinity>(), force.lpNorm<Eigen::Infinity>()) /
           (1 + 0.1 * y.lpNorm<Eigen::Infinity>());
  }
};

}  // namespace

Trial try_polyhedron(Draw& draw) {
  enum Family { strongly_monotone, many_solutions, empty, unbounded };
  const auto family = static_cast<Family>(std::max<Index>(0, draw.integer(-1, 3)));
  Polyhedral p(draw);
  const Index size = p.planted.size();
  const bool is_strong = family == strongly_monotone || (family != many_solutions && draw.chance(0.5));
  p.add_slopes(draw, is_strong ? size : draw.integer(0, size - 1), is_strong ? 0.5 : 0);
  if (family == empty) p.make_empty(draw);
  if (family == unbounded) p.make_unbounded();

  const Vector unit = draw.units(size);
  const Vector row_unit = draw.units(p.rows.rows());
  const Vector force = draw.units(1)[0] * unit[0] * unit.cwiseInverse();
  const Matrix matrix = force.asDiagonal() * p.matrix * unit.cwiseInverse().asDiagonal();
  const Problem problem{
      affine_map(draw.chance(0.5) ? Jacobian(matrix) : Jacobian(SparseMatrix(matrix.sparseView(0, 0))),
                 force.cwiseProduct(p.offset)),
      polyhedron(row_unit.asDiagonal() * p.rows * unit.cwiseInverse().asDiagonal(),
                 row_unit.cwiseProduct(p.lower), row_unit.cwiseProduct(p.upper))};
  const Result result = solve(problem, draw.start(unit), draw.options);
  const Vector y = result.x.cwiseQuotient(unit);
  double error = (y - p.planted).lpNorm<Eigen::Infinity>();
  if (family == many_solutions && result.solved())
    error = p.error(y, result.multipliers.cwiseProduct(row_unit) / (force[0] * unit[0]));
  const std::array names{"strongly monotone", "many solutions", "no solution: empty",
                         "no solution: unbounded"};
  return judge(std::string("polyhedron, ") + names.at(family), family < empty, result, error,
               family == empty);
}

}  // namespace semistar::hunt
