#include "hunt.hpp"

namespace semistar::hunt {
namespace {

/// Draws in natural units y. Formulas refer to y as x/unit, and `finish` restates the rest.
class BoxDraft {
 public:
  explicit BoxDraft(Draw& draw) : draw_(draw), size_(draw.integer(1, 8)) {
    p_.linear.setZero(size_, size_);
    p_.curved.resize(size_);
    p_.unit = draw.units(size_);
    p_.row_unit = draw.units(size_);
    p_.lower.setConstant(size_, -infinity);
    p_.upper.setConstant(size_, infinity);
    p_.start = draw.start(p_.unit);
    planted_ = draw.vector(size_, -2, 2);
    slack_.setZero(size_);
    for (Index j = 0; j < size_; ++j) plant_bounds(j);
  }

  BoxProblem strongly_monotone() {
    couple(size_, 0.5);
    for (Index j = 0; j < size_ && !is_affine_; ++j) {
      const Expression away = y(j) + -planted_[j];
      if (draw_.chance(0.3)) continue;
      p_.curved[j] = draw_.chance(0.4)   ? raised(away, 3)
                     : draw_.chance(0.5) ? call(Expression::exp, away) + -1
                                         : call(Expression::atan, away);
    }
    return finish("strongly monotone", planted_);
  }

  BoxProblem many_solutions() {
    couple(draw_.integer(0, size_ - 1), 0);
    return finish("many solutions", {});
  }

  BoxProblem multiple_root() {
    const double order = draw_.chance(0.6) ? 2 : 3;
    set_first_row_apart(-infinity);
    p_.curved[0] = raised(y(0) + -planted_[0], order);
    return finish("multiple root", planted_);
  }

  /// Its row has one root, and fades on both sides of it.
  BoxProblem root_between_tails() {
    set_first_row_apart(-infinity);
    const Expression away = y(0) + -planted_[0];
    p_.curved[0] =
        draw_.chance(0.5) ? away * call(Expression::exp, -1 * raised(away, 2)) : away / (raised(away, 2) + 1);
    return finish("root between fading tails", planted_);
  }

  /// Bertrand prices under logit demand: shareⱼ·((priceⱼ − costⱼ)(1 − shareⱼ) − 1) = 0 has one solution.
  BoxProblem logit_prices() {
    planted_ = draw_.vector(size_, 3, 5);
    const Vector quality = planted_ + draw_.vector(size_, -1.5, 0.5);
    const auto appeal = [&](Index j) { return call(Expression::exp, -1 * y(j) + quality[j]); };
    Expression all = constant(1);
    for (Index j = 0; j < size_; ++j) all = all + appeal(j);
    for (Index j = 0; j < size_; ++j) {
      const Expression share = appeal(j) / all;
      const double cost = planted_[j] - 1 / (1 - share.at(planted_.cwiseProduct(p_.unit), -1).first);
      p_.curved[j] = share * ((y(j) + -cost) * (-1 * share + 1) + -1);
      p_.lower[j] = draw_.chance(0.5) ? 0 : cost;
      p_.upper[j] = infinity;
    }
    slack_.setZero();
    return finish("logit prices", planted_);
  }

  /// Its row is below zero for all y ≥ 1, and tends to zero.
  BoxProblem fading() {
    set_first_row_apart(1);
    p_.curved[0] = tail(y(0));
    return finish("no solution: fading", {}, false);
  }

  /// y₁ must be both the limit of a tail and a value on it.
  BoxProblem fading_beside_a_constant() {
    if (size_ < 2) return fading();
    set_first_row_apart(1);
    p_.linear.row(1).setZero();
    p_.lower[1] = -infinity;
    p_.upper[1] = infinity;
    slack_[1] = 0;
    p_.linear(0, 1) = p_.linear(1, 1) = 1;
    p_.curved[0] = tail(y(0));
    return finish("no solution: fading beside a constant", {}, false);
  }

  BoxProblem above_zero() {
    set_first_row_apart(-infinity);
    p_.curved[0] = raised(y(0) + -planted_[0], 2) + draw_.uniform(0.01, 1);
    return finish("no solution: above zero", {}, false);
  }

  /// For a ray r that the box allows, rᵀf = −|r|² everywhere. Small integers keep that exact.
  BoxProblem contradictory() {
    Vector ray = draw_.vector(size_, 0, 2.4).array().round();
    ray[0] = 1;
    Matrix factor = (3 * draw_.matrix(size_, size_, 0.7)).array().round();
    factor.row(0) -= ray.transpose() * factor;
    p_.linear = factor * factor.transpose();
    planted_ = planted_.array().round();
    p_.lower = (p_.lower.array() > -infinity).select(planted_, p_.lower);
    p_.upper = (ray.array() > 0 || p_.upper.array() == infinity).select(infinity, planted_.array() + 1);
    slack_ = -ray;
    // Powers of two, or the rounding of the restated matrix would make it regular.
    for (Vector* unit : {&p_.unit, &p_.row_unit})
      *unit = unit->unaryExpr([](double u) { return std::exp2(std::ilogb(u)); });
    return finish("no solution: contradictory", {}, false);
  }

 private:
  [[nodiscard]] Expression y(Index j) const {
    return (1 / p_.unit[j]) * Expression{Expression::variable, static_cast<double>(j)};
  }

  Expression tail(const Expression& t) {
    switch (draw_.integer(0, 4)) {
      case 0:
        return -1 * call(Expression::exp, -draw_.uniform(0.3, 3) * t);
      case 1:
        return -1 * raised(t, -draw_.uniform(0.5, 3));
      case 2:
        return call(Expression::tanh, t) + -1;
      case 3:
        return t / (t + 1) + -1;
      default:
        return -1 * call(Expression::exp, -0.5 * raised(t, 2));
    }
  }

  /// Every kind of bound, active or not, and often at zero or without force.
  void plant_bounds(Index j) {
    if (draw_.chance(0.25)) planted_[j] = 0;
    if (draw_.chance(0.6)) p_.lower[j] = planted_[j] - (draw_.chance(0.5) ? 0 : draw_.uniform(0.5, 2));
    if (draw_.chance(0.3)) p_.upper[j] = planted_[j] + (draw_.chance(0.4) ? 0 : draw_.uniform(0.5, 2));
    if (draw_.chance(0.25)) return;
    if (p_.lower[j] == planted_[j]) slack_[j] = draw_.uniform(0.2, 2);
    if (p_.upper[j] == planted_[j]) slack_[j] = -draw_.uniform(0.2, 2);
  }

  void couple(Index rank, double diagonal) {
    const Matrix factor = draw_.matrix(size_, rank, 0.6);
    const Matrix skew = draw_.matrix(size_, size_, draw_.chance(0.5) ? 0 : 0.3);
    p_.linear = factor * factor.transpose() + skew - skew.transpose();
    p_.linear.diagonal().array() += diagonal;
  }

  /// Leaves the first row to a formula in the first unknown. The others are then strongly monotone.
  void set_first_row_apart(double lower) {
    couple(size_, 0.5);
    p_.linear.row(0).setZero();
    if (lower > -infinity || draw_.chance(0.5)) p_.linear.col(0).setZero();
    p_.lower[0] = lower;
    p_.upper[0] = infinity;
    slack_[0] = 0;
  }

  BoxProblem finish(std::string family, std::optional<Vector> only_solution, bool has_solution = true) {
    p_.family = std::move(family);
    p_.has_solution = has_solution;
    p_.only_solution = std::move(only_solution);
    p_.offset = p_.row_unit.cwiseProduct(slack_ - p_.linear * planted_);
    p_.linear = p_.row_unit.asDiagonal() * p_.linear * p_.unit.cwiseInverse().asDiagonal();
    for (Index i = 0; i < size_; ++i) {
      if (p_.curved[i]) p_.curved[i] = p_.row_unit[i] * *p_.curved[i];
    }
    p_.lower.array() *= p_.unit.array();
    p_.upper.array() *= p_.unit.array();
    return p_;
  }

  Draw& draw_;
  Index size_;
  bool is_affine_ = draw_.chance(0.3);
  BoxProblem p_;
  Vector planted_;
  Vector slack_;  // f at the planted point.
};

MapPtr map_of(const BoxProblem& problem, Draw& draw) {
  const bool is_sparse = draw.chance(0.5);
  const auto in_structure = [is_sparse](const Matrix& matrix) {
    return is_sparse ? Jacobian(SparseMatrix(matrix.sparseView(0, 0))) : Jacobian(matrix);
  };
  const auto is_curved = [](const auto& formula) { return formula.has_value(); };
  if (std::none_of(problem.curved.begin(), problem.curved.end(), is_curved) && draw.chance(0.6))
    return affine_map(in_structure(problem.linear), problem.offset);
  const Function f = [&problem](const Vector& x) { return problem.value(x); };
  if (draw.chance(0.3)) return make_map(f);
  return make_map(f, [&problem, in_structure](const Vector& x) {
    Matrix matrix = problem.linear;
    for (Index i = 0; i < x.size(); ++i) {
      for (Index j = 0; j < x.size() && problem.curved[i]; ++j)
        matrix(i, j) += problem.curved[i]->at(x, j).second;
    }
    return matrix.allFinite() ? in_structure(matrix) : Jacobian(matrix);
  });
}

}  // namespace

Vector BoxProblem::value(const Vector& x) const {
  Vector f = linear * x + offset;
  for (Index i = 0; i < x.size(); ++i) f[i] += curved[i] ? curved[i]->at(x, -1).first : 0;
  return f;
}

double BoxProblem::error(const Vector& x) const {
  if ((x.array() < lower.array() || x.array() > upper.array()).any()) return infinity;
  const Vector y = x.cwiseQuotient(unit);
  if (only_solution) return (y - *only_solution).lpNorm<Eigen::Infinity>();
  const Vector natural = value(x)
                             .cwiseQuotient(row_unit)
                             .cwiseMax((x - upper).cwiseQuotient(unit))
                             .cwiseMin((x - lower).cwiseQuotient(unit));
  return natural.lpNorm<Eigen::Infinity>() / (1 + 0.1 * y.lpNorm<Eigen::Infinity>());
}

BoxProblem draw_box_problem(Draw& draw) {
  constexpr std::array families{&BoxDraft::strongly_monotone,
                                &BoxDraft::strongly_monotone,
                                &BoxDraft::many_solutions,
                                &BoxDraft::many_solutions,
                                &BoxDraft::multiple_root,
                                &BoxDraft::root_between_tails,
                                &BoxDraft::logit_prices,
                                &BoxDraft::fading,
                                &BoxDraft::fading_beside_a_constant,
                                &BoxDraft::above_zero,
                                &BoxDraft::contradictory};
  BoxDraft draft(draw);
  return (draft.*families.at(draw.integer(0, families.size() - 1)))();
}

Trial try_box(Draw& draw) {
  const BoxProblem problem = draw_box_problem(draw);
  const Result result =
      solve({map_of(problem, draw), box(problem.lower, problem.upper)}, problem.start, draw.options);
  return judge("box, " + problem.family, problem.has_solution, result, problem.error(result.x));
}

}  // namespace semistar::hunt
