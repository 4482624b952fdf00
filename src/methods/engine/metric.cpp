#include "methods/engine/metric.hpp"

#include "linear/units.hpp"
#include "terms/separable.hpp"

namespace semistar::detail {
namespace {

constexpr double least_row = 1e-200;  // A smaller row counts as zero, since steps divide by it.

}  // namespace

void Metric::start(const Term& term, bool is_scalar) {
  term_ = &term;
  is_scalar_ = is_scalar;
  balance_.reset();
}

void Metric::follow_rows(NewtonSystem& jacobian, Context& context) {
  const Index size = term_->size();
  unit_.resize(0);
  if (is_scalar_) {
    set_all(jacobian.one_norm() / std::sqrt(static_cast<double>(size)));
  } else {
    jacobian.row_sizes(weights_);
  }
  // A row that is zero says nothing about its scale, so it takes the others' mean.
  if (max_of_ranges(context, size, [this](Range r) { return -r(weights_).minCoeff(); }) > -least_row) {
    const auto usable = weights_.array() > least_row;
    const auto count = static_cast<double>(usable.count());
    const double typical = count > 0 ? std::exp(usable.select(weights_.array().log(), 0.0).sum() / count) : 1;
    weights_ = usable.select(weights_, typical);
  }
  fit_to_term();
}

void Metric::follow_units(NewtonSystem& jacobian, const Vector& x, const Vector& value, Context& context) {
  follow_rows(jacobian, context);
  if (is_scalar_) {
    unit_ = weights_.cwiseSqrt().cwiseInverse();
    return;
  }
  find_units(jacobian, x, value, weights_, unit_);
  fit_to_term();
}

bool Metric::balance_constraints() {
  if (balance_ || is_scalar_ || separable_form(*term_).cost != nullptr) return false;
  balance_ = balance_of(*term_);
  return balance_.has_value();
}

void Metric::fit_to_term() {
  if (balance_) balance_->fit(weights_);
  VectorRef view = weights_;
  term_->fit_metric(view);
}

}  // namespace semistar::detail
