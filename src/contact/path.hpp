#pragma once

#include "contact/system.hpp"

namespace semistar::detail {

/// Newton steps on x = approximate(x − y − σ(x − centre)), while the law's smoothing and the pull σ fall to
/// zero. The smoothing spares the steps a guess of each contact's state. The pull makes up for redundant
/// contacts.
template <int D>
class ContactPath {
 public:
  explicit ContactPath(ContactSystem& system) : system_(system), slopes_(system.contacts()) {
    newton_.matrix() = system.equations();
  }

  /// `pull` is σ as a share of the smoothing.
  void begin(const Vector& x, double smoothing, double pull) {
    x_ = x;
    y_ = system_.respond(x);
    smoothing_ = smoothing;
    pull_ = least_pull_ = pull;
    begin_stage();
  }

  /// Returns the step's length, which is 0 if there was none.
  double step();

  /// The path's point after an exact approximation step, which puts it in the cones.
  [[nodiscard]] Vector feasible_point() const {
    Vector point(x_.size());
    for (Index k = 0; k < system_.contacts(); ++k)
      point.segment<D>(D * k) =
          approximate_contact<D>(x_.segment<D>(D * k) - y_.segment<D>(D * k), system_.friction()[k], 0);
    return point;
  }

 private:
  void begin_stage() {
    centre_ = x_;
    stage_residuals_.clear();
  }

  [[nodiscard]] double shift() const;
  Vector residual(const Vector& x, const Vector& y, bool with_slopes);
  bool find_direction(Vector& rhs);
  void adapt(double size);

  ContactSystem& system_;
  SparseEquations newton_;
  std::vector<LocalMatrix<D>> slopes_;
  Vector x_;
  Vector y_;
  Vector centre_;
  double smoothing_ = 0;
  double pull_ = 0;
  double least_pull_ = 0;
  std::vector<double> stage_residuals_;  // Before each step with this smoothing and centre.
};

}  // namespace semistar::detail
