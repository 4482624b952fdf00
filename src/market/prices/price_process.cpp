#include "market/prices/price_process.hpp"

#include "market/prices/careful_sums.hpp"
#include "methods/certificate/certificate.hpp"
#include "platform/memory.hpp"
#include "terms/graph.hpp"

namespace semistar::detail {
namespace {

constexpr std::size_t usual_bytes = 100;  // That a method takes for each unknown.

class PriceProcess final : public Process {
 public:
  PriceProcess(std::unique_ptr<PriceMethod> method, const Game& game, const Options& options, Engine& engine,
               bool shows_points)
      : method_(std::move(method)),
        game_(game),
        options_(options),
        engine_(engine),
        shows_points_(shows_points) {}

  std::optional<Status> begin() override {
    return method_->begin() ? std::nullopt : std::optional(Status::stalled);
  }

  Judgement judge(const Result& so_far) override {
    Judgement verdict{method_->residual()};
    if (method_->is_finished()) {
      const Problem problem{careful_map(game_), game_.conditions.problem().term};
      method_->find_solution(*problem.map, point_);
      method_.reset();
      return_freed_memory(usual_bytes * point_.size());
      verdict = certify(problem, so_far);
    } else if (shows_points_) {
      method_->find_point(point_);
    }
    residual_ = verdict.residual;
    return verdict;
  }

  Move step(const Result& /*so_far*/) override {
    return method_ && std::isfinite(residual_) ? method_->step() : failed(Status::stalled);
  }

  [[nodiscard]] const Vector& point() const override { return point_; }
  [[nodiscard]] double merit() const override { return residual_; }

  Vector take_point() {
    if (method_) method_->find_point(point_);
    return std::move(point_);
  }

 private:
  // The point is exact on its face, and a prox step would only add rounding to it.
  Judgement certify(const Problem& problem, const Result& so_far) {
    const Conditions& conditions = game_.conditions;
    for (int i = 0; i < point_.size(); ++i) point_[i] = nearest_point(conditions.graph(i), point_[i]).point;
    engine_.start(problem, options_);
    if (!engine_.move_to(point_) || !engine_.linearize()) return {};
    engine_.change_metric().set_all(1);
    const auto subgradient = [&](Index i) {
      return nearest_slope(conditions.graph(static_cast<int>(i)), point_[i], -engine_.value()[i]);
    };
    if (!engine_.approximate_in_place(Vector::NullaryExpr(point_.size(), subgradient))) return {};
    const Judgement verdict =
        Certificate(engine_, point_, options_.tolerance).judge(engine_.residual(), Pace::quick, so_far);
    if (verdict.is_solved()) point_ = engine_.d();
    return verdict;
  }

  std::unique_ptr<PriceMethod> method_;
  const Game& game_;
  const Options& options_;
  Engine& engine_;
  bool shows_points_;
  Vector point_;
  double residual_ = infinity;
};

}  // namespace

std::optional<Result> run_on_prices(std::unique_ptr<PriceMethod> method, const Game& game,
                                    const Options& options, Engine& engine, bool shows_points) {
  PriceProcess process(std::move(method), game, options, engine, shows_points);
  Result result = run_loop(process, {}, options, std::numeric_limits<int>::max());
  if (result.history.empty()) return {};
  result.x = process.take_point();
  return result;
}

}  // namespace semistar::detail
