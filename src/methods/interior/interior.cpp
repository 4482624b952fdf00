#include "methods/interior/interior.hpp"

#include "methods/certificate/constraints.hpp"
#include "methods/interior/central_path.hpp"
#include "methods/interior/face_newton.hpp"
#include "methods/interior/tuning.hpp"
#include "terms/separable.hpp"

namespace semistar::detail {
namespace {

/// A failure after which the point is not worth a last look.
Move abandoned() { return {.failure = Status::stalled, .is_astray = true}; }

class Interior final : public Stepper {
 public:
  explicit Interior(Start start) : start_(start) {}

  Move step(Engine& engine, const Progress& /*progress*/) override {
    if (!path_ && !begin(engine)) return abandoned();
    if (finisher_ && !path_->is_spent() &&
        finisher_->overshoot() > hopeless_overshoot * frame_->size_of(path_->x()))
      finisher_.reset();
    if (finisher_) {
      if (const Move move = finisher_->step(engine); !move.failure) return move;
      finisher_.reset();
    }
    if (const double length = path_->is_spent() ? 0 : path_->step(engine); length > 0) {
      consider_finishing();
      engine.change_metric().set(frame_->metric);
      if (engine.approximate())
        return {.step = Step::interior, .length = length, .is_on_its_way = !path_->is_spent()};
    }
    if (const auto* term = loosely_constrained(*engine.problem().term)) term->look_for_conflict();
    engine.move_to(path_->x());
    return abandoned();
  }

 private:
  bool begin(Engine& engine) {
    // For a quadratic program, a start near the boundary is worse than none.
    const bool is_program = engine.is_affine() && engine.jacobian().scaling().is_symmetric;
    if (is_program && start_ != Start::warm &&
        !engine.move_to(engine.bounds().clamp(Vector::Zero(engine.size()))))
      return false;
    return path_.emplace(frame_.emplace(engine, start_ == Start::narrow), engine.context().sibling())
        .begin(engine, start_);
  }

  void consider_finishing() {
    const double error = path_->error();
    if (error > error_for_guessing && !path_->is_spent()) return;
    earlier_.swap(pieces_);
    path_->guess_pieces(pieces_);
    const bool is_agreed = error <= error_for_same_face && pieces_ == earlier_ && pieces_ != tried_;
    if (!is_agreed && error > handover_ && !path_->is_spent()) return;
    handover_ = std::min(handover_, next_try * error);
    tried_ = pieces_;
    finisher_.emplace(*frame_, path_->x(), pieces_,
                      path_->damping() + stiffness_share * path_->stiffness().array().min(1));
  }

  Start start_;
  std::optional<Frame> frame_;
  std::optional<CentralPath> path_;
  std::optional<FaceNewton> finisher_;
  std::vector<int> pieces_;
  std::vector<int> earlier_;
  std::vector<int> tried_;
  double handover_ = error_for_any_face;
};

class WarmNewton final : public Stepper {
 public:
  Move step(Engine& engine, const Progress& progress) override {
    if (!newton_) {
      frame_.emplace(engine);
      newton_.emplace(*frame_, engine.x(), pieces_at_x(engine),
                      Vector::Constant(engine.size(), warm_damping));
    }
    if (const Move move = newton_->step(engine); !move.failure) return move;
    engine.track_record().note_miss();
    engine.move_to(progress.start);  // Where a wrong face led says nothing of the problem.
    return abandoned();
  }

 private:
  /// A coordinate leaves a knot that cannot bear its force. Without multipliers, the forces on x are not
  /// known yet, and each row that binds is taken to need one.
  std::vector<int> pieces_at_x(Engine& engine) const {
    const LooselyConstrained* lifted = loosely_constrained(*engine.problem().term);
    const bool lacks_multipliers =
        lifted != nullptr && engine.x().tail(engine.size() - lifted->original_size()).isZero(0);
    const Vector slack = (lacks_multipliers ? 1 : -1) * binding_share * term_sizes(engine);
    std::vector<int> pieces(engine.size());
    for (Index i = 0; i < engine.size(); ++i) {
      const Graph graph = frame_->graphs[i];
      int& piece = pieces[i] = nearest_point(graph, engine.x()[i]).piece;
      if (!on_knot(piece) || (lacks_multipliers && i < lifted->original_size())) continue;
      const double force = -engine.value()[i];
      piece += force > graph[piece + 1] - slack[i] ? 1 : force < graph[piece - 1] + slack[i] ? -1 : 0;
    }
    return pieces;
  }

  static Vector term_sizes(const Engine& engine) {
    Vector terms = engine.x();
    engine.jacobian().sum_term_sizes(terms, Side::plain);
    return terms;
  }

  std::optional<Frame> frame_;
  std::optional<FaceNewton> newton_;
};

}  // namespace

StepperPtr make_interior(Start start) { return std::make_unique<Interior>(start); }
StepperPtr make_warm_newton() { return std::make_unique<WarmNewton>(); }

bool suits_interior(const Term& term) {
  return is_piecewise_linear(term) && (term.multiplier_count() == 0 || loosely_constrained(term) != nullptr);
}

}  // namespace semistar::detail
