
#include "methods/auto/phases.hpp"
#include "platform/stopwatch.hpp"

namespace semistar::detail {
namespace {

using Array = Eigen::ArrayXd;

// A primal-dual path-following method: f(x) = z⁻ − z⁺, and gap·z = μ·weight at each finite bound. The
// weights are those products at the start, so the path does not depend on the problem's scaling.
class InteriorPoint final : public Stepper {
 public:
  Move step(Engine& engine, const Progress& /*progress*/) override {
    if (x_.size() == 0 && !begin(engine)) return failed(Status::stalled);
    if (engine.x() != x_ && (!engine.move_to(x_) || !engine.linearize())) return failed(Status::stalled);
    const double mean = mean_product();
    if (patience_.is_exhausted(error(engine.value(), 0))) return failed(Status::stalled);
    const double target = std::max(0.1, std::pow(1 - last_length_, 2) * 0.9) * mean;
    for (const double damping : {1e-10, 1e-4, 1e-2, 1.0}) {
      last_length_ = find_direction(engine, target, damping) ? search_line(engine, target) : 0;
      if (last_length_ == 0) {
        if (!engine.move_to(x_) || !engine.linearize()) break;
        continue;
      }
      engine.choose_units();
      return engine.approximate() ? Move{Step::interior, last_length_} : failed(Status::stalled);
    }
    return failed(Status::stalled);
  }

 private:
  /// The lower or the upper bounds. Where there is none, gap = 1 and z = 0.
  struct Barrier {
    double sign = 1;
    Array present;
    Array gap;
    Array z;
    Array dz;
  };

  bool begin(Engine& engine) {
    if (!move_inside(engine, 0.1 * engine.unit())) return false;
    engine.choose_units();
    x_ = engine.x();
    metric_ = engine.metric();
    row_unit_ = metric_.array() * engine.unit().array();
    fix_equal_bounds(engine, subspace_);
    movable_ = (engine.bounds().lower.array() < engine.bounds().upper.array()).cast<double>();
    sides_[1].sign = -1;
    for (Barrier& side : sides_) {
      const Vector& bound = side.sign > 0 ? engine.bounds().lower : engine.bounds().upper;
      side.present = bound.array().isFinite().cast<double>() * movable_;
      side.gap = (side.present > 0).select(side.sign * (x_ - bound).array(), 1.0);
      side.z = side.present * ((side.sign * engine.value().array()).max(0.0) + 0.1 * row_unit_);
    }
    const Array count = sides_[0].present + sides_[1].present;
    weight_ = (count > 0).select((sides_[0].z * sides_[0].gap + sides_[1].z * sides_[1].gap) / count, 1.0);
    return true;
  }

  [[nodiscard]] double mean_product() const {
    return ((sides_[0].gap * sides_[0].z + sides_[1].gap * sides_[1].z) / weight_).sum() /
           std::max(1.0, sides_[0].present.sum() + sides_[1].present.sum());
  }

  [[nodiscard]] double error(const Vector& value, double target) const {
    double sum = (movable_ * (value.array() - sides_[0].z + sides_[1].z) / row_unit_).square().sum();
    for (const Barrier& side : sides_)
      sum += 0.01 * (side.present * (side.gap * side.z / weight_ - target)).square().sum();
    return std::sqrt(sum);
  }

  bool find_direction(Engine& engine, double target, double damping) {
    const PhaseTimer timer(engine.seconds().linear);
    diagonal_ = damping * metric_;
    dx_ = -engine.value();
    for (const Barrier& side : sides_) {
      diagonal_.array() += side.z / side.gap;
      dx_.array() += side.sign * side.present * target * weight_ / side.gap;
    }
    if (!engine.jacobian().factor({1, &diagonal_}, subspace_) ||
        !engine.jacobian().solve(dx_, Side::plain, 1e-6))
      return false;
    for (Barrier& side : sides_)
      side.dz = side.present * ((target * weight_ - side.sign * side.z * dx_.array()) / side.gap - side.z);
    return true;
  }

  double search_line(Engine& engine, double target) {
    double steepest = 0.99;  // Steps go at most 0.99 of the way to the boundary.
    for (const Barrier& side : sides_) {
      steepest = std::max({steepest, (-side.sign * side.present * dx_.array() / side.gap).maxCoeff(),
                           (side.present > 0).select(-side.dz / side.z, 0.0).maxCoeff()});
    }
    recent_[steps_++ % recent_.size()] = error(engine.value(), target);
    const double reference = *std::max_element(recent_.begin(), recent_.end());
    const std::array<Barrier, 2> before = sides_;
    Loan end = engine.borrow();
    *end = x_ + dx_;
    LineSearch line(engine, std::move(end), LineSearch::Reach::within_bounds);
    const double length = line.backtrack(0.99 / steepest, 1e-4, [&](double trial) {
      for (std::size_t k = 0; k < sides_.size(); ++k) {
        sides_[k].gap = before[k].gap + trial * before[k].sign * before[k].present * dx_.array();
        sides_[k].z = before[k].z + trial * before[k].dz;
      }
      return error(engine.value(), target) <= (1 - 1e-4 * trial) * reference && engine.linearize();
    });
    if (length > 0) {
      x_ = engine.x();
    } else {
      sides_ = before;
    }
    return length;
  }

  Patience patience_{25};
  std::array<Barrier, 2> sides_;
  std::array<double, 5> recent_{};
  int steps_ = 0;
  double last_length_ = 0.5;
  Subspace subspace_;
  Array movable_;
  Array weight_;
  Array row_unit_;
  Vector metric_;
  Vector x_;
  Vector dx_;
  Vector diagonal_;
};

}  // namespace

void fix_equal_bounds(Engine& engine, Subspace& subspace) {
  subspace.reset(engine.size(), engine.context());
  for (Index i = 0; i < engine.size(); ++i)
    subspace.fixed[i] = static_cast<std::uint8_t>(engine.bounds().lower[i] == engine.bounds().upper[i]);
}

bool move_inside(Engine& engine, Vector margin) {
  const Vector from = engine.x();
  const Bounds& bounds = engine.bounds();
  margin = margin.cwiseMin(0.25 * (bounds.upper - bounds.lower));
  for (const double part : {1.0, 1e-2, 1e-4}) {
    const auto inside = from.cwiseMax(bounds.lower + part * margin).cwiseMin(bounds.upper - part * margin);
    if (engine.move_to(inside) && engine.linearize()) return true;
  }
  return false;
}

StepperPtr make_interior_point() { return std::make_unique<InteriorPoint>(); }

}  // namespace semistar::detail
