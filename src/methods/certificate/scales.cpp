#include "methods/certificate/scales.hpp"

#include <utility>

#include "methods/certificate/constraints.hpp"
#include "methods/certificate/links.hpp"
#include "platform/stopwatch.hpp"

namespace semistar::detail {
namespace {

constexpr double rough_forcing = 1e-4;  // Only the size of a correction matters.

}  // namespace

RowSizes::RowSizes(Engine& engine, const Vector& value_at_d)
    : engine_(engine), terms_(engine.borrow_copy(engine.d())) {
  const PhaseTimer timer(engine_.seconds().linear);
  engine_.jacobian().sum_free_term_sizes(*terms_, Side::plain, engine_.prox().subspace);
  add_forces(value_at_d);
}

bool RowSizes::follow_links(const Vector& value_at_d) {
  const PhaseTimer timer(engine_.seconds().linear);
  const Links links(engine_);
  if (!links.empty()) coordinate_sizes_ = links.coordinate_sizes(engine_.d());
  const Vector& sizes = links.empty() ? engine_.d() : coordinate_sizes_;
  copy(engine_.context(), sizes, *terms_);
  engine_.jacobian().sum_term_sizes(*terms_, Side::plain);
  add_forces(value_at_d);
  if (!links.empty()) links.raise_forces(*terms_);
  return constraints_hold(engine_, sizes);
}

void RowSizes::excuse_noise(Vector& v) {
  const PhaseTimer timer(engine_.seconds().linear);
  Vector& terms = *terms_;
  Eigen::ArrayX<bool> is_suspect = v.array().abs() > rounding_of_row * terms.array();
  engine_.jacobian().for_entries([&](Index i, Index j, double entry) {
    if (i == j && entry != 0) is_suspect[i] = false;
  });
  if (!is_suspect.any()) return;
  Vector reach = sizes_through_equations(engine_, engine_.d());
  engine_.jacobian().sum_term_sizes(reach, Side::plain);
  is_suspect = is_suspect && v.array().abs() <= passed_on_slack * reach.array();
  terms = is_suspect.select(terms.cwiseMax(reach), terms);
  v = is_suspect.select(0, v);
}

void RowSizes::add_forces(const Vector& value_at_d) {
  for_ranges(engine_.context(), engine_.size(), [&](Range r) {
    r(*terms_) += r(value_at_d).cwiseAbs() + r(engine_.prox().subgradient).cwiseAbs();
  });
}

double RowSizes::backward_error(const Vector& v) const {
  // A subgradient that was derived from the step is only as exact as x is.
  const double doubt = engine_.prox().subspace.has_derived_subgradient() ? 0x1p-52 : 0;
  const Vector& sizes = terms();
  return max_of_ranges(engine_.context(), engine_.size(), [&](Range r) {
    double worst = 0;
    for (Index i = r.begin; i < r.end; ++i) {
      double off = std::abs(v[i]);
      if (doubt > 0 && sizes[i] > 0) off += doubt * engine_.metric()[i] * std::abs(engine_.x()[i]);
      if (off > worst * sizes[i]) worst = off / sizes[i];
    }
    return worst;
  });
}

UnknownSizes::UnknownSizes(RowSizes& rows, double most_idle_share)
    : rows_(rows), engine_(rows.engine_), unit_(engine_.borrow()) {
  const PhaseTimer timer(engine_.seconds().linear);
  const ProxPoint& prox = engine_.prox();
  const auto is_equation = [&](Index i) { return prox.subspace.fixed[i] == 0 || prox.subgradient[i] == 0; };
  const Vector& terms = rows.terms();
  Vector& sizes = *unit_;  // First their inverses: the shares of the rows that one unit makes up.
  for_each_index(engine_.context(), engine_.size(),
                 [&](Index i) { sizes[i] = is_equation(i) && terms[i] > tiniest_size ? 1 / terms[i] : 0; });
  engine_.jacobian().sum_free_term_sizes(sizes, Side::transposed, prox.subspace);
  for (Index j = 0; j < engine_.size(); ++j) {
    const double size = std::abs(prox.point[j]);
    if (size * sizes[j] <= most_idle_share && size > 0 && is_equation(j)) idle_.push_back(j);
    sizes[j] = std::max(sizes[j] > tiniest_size ? 1 / sizes[j] : 0,
                        rows.coordinate_sizes_.size() > 0 ? rows.coordinate_sizes_[j] : size);
  }
}

// The shift is a share of terms/unit. To save a vector, it takes the place of the terms for the time being.
LinearOutcome UnknownSizes::apply_inverse(Vector& v, double share) {
  const PhaseTimer timer(engine_.seconds().linear);
  Vector& terms = *rows_.terms_;
  const Vector& sizes = unit();
  const Subspace& subspace = engine_.prox().subspace;
  const auto is_sized = [&](Index j) { return terms[j] > 0 && sizes[j] > 0; };
  std::vector<std::pair<Index, double>> unsized;  // Rows that take the metric instead, with their terms.
  for (Index j = 0; j < engine_.size(); ++j) {
    if (is_sized(j)) {
      terms[j] /= sizes[j];
    } else if (subspace.fixed[j] == 0) {
      unsized.emplace_back(j, std::exchange(terms[j], engine_.metric()[j]));
    }
  }
  LinearOutcome outcome = engine_.jacobian().factor({singular_residual / share, &terms}, subspace);
  if (outcome) outcome = engine_.jacobian().solve(v, Side::plain, {rough_forcing});
  for_each_index(engine_.context(), engine_.size(), [&](Index j) { terms[j] *= is_sized(j) ? sizes[j] : 1; });
  for (const auto& [j, own_terms] : unsized) terms[j] = own_terms;
  return outcome;
}

bool UnknownSizes::dwarf(const Vector& step, double share) const {
  return (step.array().abs() <= share * unit().array()).all();
}

bool UnknownSizes::dwarf_but_for_noise(const Vector& step, double share) const {
  if (!engine_.jacobian().lists_entries()) return false;
  const Vector sizes = sizes_through_equations(engine_, unit());
  return (step.array().abs() <= share * sizes.array() || sizes.array() == 0).all();
}

}  // namespace semistar::detail
