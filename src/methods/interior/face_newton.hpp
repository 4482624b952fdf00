#pragma once

#include "methods/interior/frame.hpp"
#include "methods/loop.hpp"

namespace semistar::detail {

/// SCD Newton steps from a guess of each coordinate's piece. Each step solves the problem on that face of q
/// as exactly as rounding allows, and then corrects the guess.
class FaceNewton {
 public:
  /// `damping` is in the frame's units. Among many solutions on a face, it picks the nearest in its norm.
  FaceNewton(const Frame& frame, Vector x, std::vector<int> pieces, Vector damping)
      : frame_(frame), x_(std::move(x)), pieces_(std::move(pieces)), damping_(std::move(damping)) {}

  /// It fails once the guesses stop getting better.
  Move step(Engine& engine);

  /// How far the latest step took a coordinate beyond its piece, in the frame's units.
  [[nodiscard]] double overshoot() const { return overshoot_; }

 private:
  enum class Gain { failed, none, some };

  bool move_to_x(Engine& engine);
  Gain solve_on_face(Engine& engine);
  Gain refine(Engine& engine);
  [[nodiscard]] double find_overshoot(Engine& engine) const;
  double find_residual(Engine& engine);
  double drop_rounding(Engine& engine);
  Index correct_pieces(const Engine& engine);
  double find_subgradient(Engine& engine, Vector& subgradient);
  void drop_noise(double noise, Vector& point) const;
  bool remove_noise(Engine& engine, bool is_thorough, Vector& subgradient);

  const Frame& frame_;
  Vector x_;
  std::vector<int> pieces_;
  Vector damping_;
  Vector shift_;
  Subspace face_;
  Vector residual_;
  double overshoot_ = 0;
  Index changes_ = 0;  // Of pieces, in the latest step.
  int steps_ = 0;
  bool is_done_ = false;
};

}  // namespace semistar::detail
