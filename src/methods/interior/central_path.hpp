#pragma once

#include <array>

#include "methods/interior/barriers.hpp"
#include "methods/interior/frame.hpp"
#include "methods/interior/interior.hpp"
#include "methods/patience.hpp"

namespace semistar::detail {

/// Mehrotra's predictor-corrector method. It keeps its own iterate, so the engine may be moved between steps.
///
/// Each system has a small damping on its diagonal, which makes dependent rows and free unknowns ordinary. As
/// the right-hand side has none, it slows the steps a little and leaves the solution as it is.
class CentralPath {
 public:
  CentralPath(const Frame& frame, const Context& context);

  /// False if f is undefined at the first point.
  bool begin(Engine& engine, Start start);

  /// Returns the step's length, and leaves the engine at the new point; or returns 0.
  double step(Engine& engine);

  /// The residuals and the mean product s·z, as a share of the iterate's size.
  [[nodiscard]] double error() const { return error_; }

  /// Whether steps have stopped making progress, or have left nothing to gain.
  [[nodiscard]] bool is_spent() const { return is_spent_; }

  [[nodiscard]] const Vector& x() const { return x_; }
  [[nodiscard]] double damping() const { return damping_; }
  [[nodiscard]] const Vector& stiffness() const { return barriers_.stiffness(); }

  /// The piece of each coordinate's graph at the end of the path, as the latest step suggests.
  void guess_pieces(std::vector<int>& pieces) { barriers_.guess_pieces(pieces); }

 private:
  bool go_to_iterate(Engine& engine);
  void measure_error(Engine& engine);
  bool predict(Engine& engine);
  bool is_cramped();
  bool widen(Engine& engine);
  bool correct(Engine& engine);
  bool solve(Engine& engine, double product, double share_of_changes, double accuracy);
  double search_line(Engine& engine, double length);
  void adapt_damping(double residual_before);

  const Frame& frame_;
  Barriers barriers_;
  Subspace movable_;
  Patience patience_;
  double damping_;
  double least_damping_;
  double reach_ = 1;  // How far the predictor could go.
  Barriers::Errors errors_;
  double first_residual_ = 0;
  double error_ = infinity;
  double work_ = 0;  // The mean of |x|·(sizes of its row's terms), beside which s·z is measured.
  double mu_of_work_ = infinity;
  bool is_residual_worst_ = false;
  bool is_spent_ = false;
  int short_steps_ = 0;
  int widenings_ = 0;
  int steps_ = 0;
  std::array<double, 5> recent_{};  // Merits, of which a step for a curved f must beat the worst.
  Vector x_;
  Vector shift_;
  Vector dx_;
};

}  // namespace semistar::detail
