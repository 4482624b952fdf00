#include "semistar/inclusion.hpp"

#include "core/require.hpp"
#include "linear/dense_factor.hpp"
#include "methods/loop.hpp"

namespace semistar {
namespace {

using namespace detail;

// Algorithm 1.
class InclusionProcess final : public Process {
 public:
  InclusionProcess(const Inclusion& inclusion, const Vector& start) : inclusion_(inclusion), start_(start) {}

  bool begin() override { return approximate(start_); }

  Measure measure() override { return {point_.y.lpNorm<Eigen::Infinity>(), point_.y.norm()}; }

  [[nodiscard]] const Vector& point() const override { return point_.x; }

  Move step(const Result& /*so_far*/) override {
    const Index size = start_.size();
    const auto [form, a, b] = inclusion_.subspace(point_);
    require(a.rows() == size && a.cols() == size && b.rows() == size && b.cols() == size,
            "the subspace's a and b are {}×{} and {}×{}, but must be {}×{}", a.rows(), a.cols(), b.rows(),
            b.cols(), size, size);
    const bool is_coderivative = form == Inclusion::Subspace::Form::coderivative;
    factor_.start(size) = is_coderivative ? a : b;
    if (!factor_.factor()) return failed(Status::singular);
    Vector direction = -point_.y;
    if (is_coderivative) direction = b * direction;
    factor_.solve(direction, Side::plain);
    if (!is_coderivative) direction = a * direction;

    const Vector from = point_.x;
    for (int halvings = 0; halvings < 40; ++halvings) {  // Only to stay in the domain.
      const double length = std::ldexp(1, -halvings);
      if (approximate(from + length * direction)) return {Step::newton, length};
    }
    return failed(Status::diverged);
  }

 private:
  bool approximate(const Vector& x) {
    point_ = inclusion_.approximate(x);
    require_size("the approximation step's x", point_.x.size(), x.size());
    require_size("the approximation step's y", point_.y.size(), x.size());
    return point_.x.allFinite() && point_.y.allFinite();
  }

  const Inclusion& inclusion_;
  const Vector& start_;
  Inclusion::Point point_;
  DenseFactor factor_;
};

}  // namespace

Result solve(const Inclusion& inclusion, const Vector& start, const Options& options) {
  require(inclusion.approximate && inclusion.subspace,
          "inclusion.approximate and inclusion.subspace must be functions");
  validate(start, options);
  InclusionProcess process(inclusion, start);
  return run_loop(process, start, options, 200);
}

}  // namespace semistar
