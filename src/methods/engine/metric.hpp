#pragma once

#include <optional>

#include "core/ranges.hpp"
#include "linear/newton_system.hpp"
#include "terms/polyhedral/balance.hpp"

namespace semistar::detail {

/// The diagonal Γ of the approximation step, and the norm in which steps are measured.
class Metric {
 public:
  /// With `is_scalar`, it stays the paper's γ·I.
  void start(const Term& term, bool is_scalar);

  /// Γ from the sizes of the Jacobian's rows. It drops the units.
  void follow_rows(NewtonSystem& jacobian, Context& context);

  /// Γ and `unit` from the sizes of x, f and the Jacobian's entries, such that restating rows and unknowns
  /// in other units changes no step.
  void follow_units(NewtonSystem& jacobian, const Vector& x, const Vector& value, Context& context);

  /// From now on, Γ follows the units of the term's constraints rather than the Jacobian's. False if there
  /// are none, or if it does so already.
  bool balance_constraints();

  void set(const Vector& weights) {
    weights_ = weights;
    unit_.resize(0);
  }
  void set_all(double weight) { weights_.setConstant(term_->size(), weight); }
  void scale(double factor) { weights_ *= factor; }
  void assign(const Vector& weights, Context& context) { copy(context, weights, weights_); }

  /// Hands the weights over without a copy. Γ is arbitrary until it is next set.
  void set_aside(Vector& store) { weights_.swap(store); }

  [[nodiscard]] const Vector& weights() const { return weights_; }
  [[nodiscard]] bool is_scalar() const { return is_scalar_; }

  /// Empty, or a typical size for each unknown.
  [[nodiscard]] const Vector& unit() const { return unit_; }

  /// √(stepᵀΓ·step), or ‖step/unit‖ if there are units.
  template <class Step>
  double length_of(const Step& step, Context& context) const {
    return std::sqrt(sum_ranges(context, weights_.size(), [&](Range r) {
      return unit_.size() > 0 ? r(step).cwiseQuotient(r(unit_)).squaredNorm()
                              : r(step).cwiseAbs2().dot(r(weights_));
    }));
  }

 private:
  void fit_to_term();

  const Term* term_ = nullptr;
  bool is_scalar_ = false;
  std::optional<Balance> balance_;
  Vector weights_;
  Vector unit_;
};

}  // namespace semistar::detail
