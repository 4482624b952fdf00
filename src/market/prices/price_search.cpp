#include "market/prices/price_search.hpp"

#include "market/prices/lift.hpp"
#include "market/prices/lookout.hpp"
#include "market/prices/price_path.hpp"
#include "market/prices/price_steps.hpp"
#include "market/prices/tangents.hpp"
#include "market/prices/tuning.hpp"
#include "methods/certificate/certificate.hpp"
#include "terms/separable.hpp"

namespace semistar::detail {

struct PriceMemory::State {
  State(const Model& model, int threads) : reduction(model), engine(threads) {}

  Reduction reduction;
  Lookout lookout{reduction};
  Lift lift{reduction};
  Fronts fronts{reduction.program};
  PriceSteps steps{reduction.program, fronts};
  Engine engine;
  bool is_refused = !reduction.grid.is_sound();  ///< For this period and all later ones.

  /// Those that bound in the latest period, and their prices in the market's units.
  std::vector<int> lines;
  std::vector<double> line_prices;
};

namespace {

constexpr double rounding_of_sums = 1e-12;  // Over a whole grid, as a share of the largest amount.

/// Newton steps from the period before, or else the interior path and then Newton steps.
class PriceProcess final : public Process {
 public:
  PriceProcess(PriceMemory& memory, const Options& options, const Vector& start)
      : state_(*memory.state),
        game_(*state_.reduction.game),
        program_(state_.reduction.program),
        steps_(state_.steps),
        options_(options),
        start_(start),
        shows_points_(memory.shows_points),
        tangents_(state_.reduction, start) {}

  std::optional<Status> begin() override {
    start_.size() > 0 && program_.period_count() == 1 ? begin_warm() : begin_path();
    return lay_out() ? std::nullopt : std::optional(Status::stalled);
  }

  Judgement judge(const Result& so_far) override {
    if (!is_finished_ && shows_points_) find_point();
    const Judgement verdict = is_finished_ ? certify(so_far)
                              : path_      ? Judgement{std::max(path_->product(), path_->error())}
                                      : Judgement{std::max({steps_.imbalance(), bias_, tangents_error_})};
    residual_ = verdict.residual;
    return verdict;
  }

  Move step(const Result& /*so_far*/) override {
    using namespace price_tuning;
    if (is_finished_ || !std::isfinite(residual_)) return failed(Status::stalled);
    if (!has_had_path_ && count_ >= most_warm_steps) {
      begin_path();
      if (!lay_out()) return failed(Status::stalled);
    }
    if (++count_ > (path_ ? most_path_steps : most_finishing_steps)) return failed(Status::stalled);
    return path_ ? follow_path() : take_newton_step();
  }

  [[nodiscard]] const Vector& point() const override { return point_; }
  [[nodiscard]] double merit() const override { return residual_; }

  /// Wherever the method has got to.
  Vector take_point() {
    if (!is_finished_) find_point();
    return std::move(point_);
  }

  void remember_lines() {
    for (const PriceProgram::GridRow& row : program_.grid_rows.back()) {
      if (row.line < 0 || std::abs(steps_.y[row.row]) < price_tuning::final_error) continue;
      state_.lines.push_back(row.line);
      state_.line_prices.push_back(steps_.y[row.row] * game_.conditions.yardstick().price);
    }
  }

 private:
  void find_point() {
    state_.lift.find_point(path_ ? path_->x : steps_.x, path_ ? path_->y : steps_.y, point_);
  }

  bool is_affordable(double flops) {
    const double links = std::clamp(state_.fronts.most_passed_on() / price_tuning::usual_links, 1.0,
                                    static_cast<double>(program_.period_count()));
    state_.is_refused = flops > price_tuning::most_flops * links * game_.conditions.size();
    return !state_.is_refused;
  }

  bool lay_out() { return is_affordable(state_.fronts.lay_out()); }

  void begin_path() {
    has_had_path_ = true;
    count_ = 0;
    PricePath& path = path_.emplace(program_, state_.fronts);
    path.add_slacks(state_.lookout.wake_if_few(path.x));
  }

  void begin_warm() {
    const Reduction& reduction = state_.reduction;
    Array x(program_.stated_amounts());
    for (Index j = 0; j < x.size(); ++j) x[j] = reduction.amounts[j] >= 0 ? start_[reduction.amounts[j]] : 0;
    Array& y = steps_.y;
    y.resize(program_.constant.size());
    for (int r = 0; r < program_.own_rows; ++r)
      y[r] = start_[reduction.prices[r]] * reduction.price_factors[r];
    for (const PriceProgram::GridRow& row : program_.grid_rows[0])
      y[row.row] = start_[reduction.junction(0, reduction.grid.roots[row.shape])];
    const Array values = state_.lookout.wake_priced(x, state_.lines, y);
    extend(x, program_.low.size());
    extend(y, program_.constant.size());
    x.tail(values.size()) = values;
    for (Index k = 0; k < std::ssize(state_.lines); ++k) {
      const int row = program_.slack_rows[k];
      y[row] = state_.line_prices[k] / game_.conditions.yardstick().price;
      const Index j = program_.stated_amounts() + k;
      if (const double end = y[row] > 0 ? program_.low[j] : program_.high[j]; std::isfinite(end)) x[j] = end;
    }
    steps_.centre_at(x, price_tuning::first_ramp);
  }

  Move follow_path() {
    using namespace price_tuning;
    PricePath& path = *path_;
    const Move move{Step::interior, path.step()};
    tangents_.follow(path.x, path.forces, false);
    if (const Array values = state_.lookout.wake_near(path.x, path_margin); values.size() > 0) {
      path.add_slacks(values);
      if (!lay_out() || (count_ == forecast_step && !is_affordable(state_.lookout.forecast())))
        return failed(Status::stalled);
    }
    if (path.product() < handover_product && path.error() < handover_error) {
      steps_.y = std::move(path.y);
      steps_.centre_at(path.x, first_ramp);
      path_.reset();
      count_ = 0;
    }
    return move;
  }

  Move take_newton_step() {
    using namespace price_tuning;
    const Move move{Step::newton, steps_.step()};
    const double rounding = rounding_of_sums * (1 + steps_.x.abs().maxCoeff());
    if (steps_.imbalance() > std::max(rounding, inner_share * std::min(steps_.shift(), 1.0))) return move;
    if (const Array values = state_.lookout.wake_near(steps_.x, -rounding_of_sums); values.size() > 0) {
      steps_.add_slacks(values);
      return lay_out() ? move : failed(Status::stalled);
    }
    bias_ = steps_.bias();
    if (bias_ <= final_error && steps_.imbalance() > rounding) return move;
    if (bias_ <= final_error && tangents_error_ <= final_error) {
      find_point();
      state_.lift.refine(steps_.x, steps_.factor_for(final_ramp), state_.fronts, point_);
      is_finished_ = true;
      return move;
    }
    tangents_error_ = tangents_.follow(steps_.x, steps_.forces, true);
    steps_.centre_at(steps_.x, std::max(narrowest_ramp, ramp_shrink * steps_.ramp()));
    return move;
  }

  /// The point is exact on its face, and a prox step would only add rounding to it.
  Judgement certify(const Result& so_far) {
    Engine& engine = state_.engine;
    const Problem& problem = game_.conditions.problem();
    const PiecewiseLinear& graphs = *separable_form(*problem.term).cost;
    for (Index i = 0; i < point_.size(); ++i) point_[i] = nearest_point(graphs.graph(i), point_[i]).point;
    engine.start(problem, options_);
    if (!engine.move_to(point_) || !engine.linearize()) return {};
    engine.change_metric().set_all(1);
    const Vector subgradient = Vector::NullaryExpr(point_.size(), [&](Index i) {
      return nearest_slope(graphs.graph(i), point_[i], -engine.value()[i]);
    });
    if (!engine.approximate_in_place(subgradient)) return {};
    const Judgement verdict =
        Certificate(engine, point_, options_.tolerance).judge(engine.residual(), Pace::quick, so_far);
    if (verdict.is_solved()) point_ = engine.d();
    return verdict;
  }

  PriceMemory::State& state_;
  const Game& game_;
  PriceProgram& program_;
  PriceSteps& steps_;
  const Options& options_;
  const Vector& start_;
  bool shows_points_;
  Tangents tangents_;
  std::optional<PricePath> path_;
  Vector point_;
  bool has_had_path_ = false;
  bool is_finished_ = false;
  int count_ = 0;  // Of the steps in the present phase.
  double bias_ = 1;
  double tangents_error_ = game_.conditions.curves().are_none() ? 0 : 1;
  double residual_ = infinity;
};

}  // namespace

std::optional<Result> search_prices(const Game& game, const Options& options, const Vector& start,
                                    PriceMemory& memory) {
  if (game.conditions.size() < price_tuning::least_unknowns || !Reduction::may_suit(game)) return {};
  if (!memory.state) memory.state = std::make_shared<PriceMemory::State>(game.model, options.threads);
  PriceMemory::State& state = *memory.state;
  if (state.is_refused || !state.reduction.state(game)) return {};
  PriceProcess process(memory, options, start);
  Result result = run_loop(process, {}, options, std::numeric_limits<int>::max());
  state.lines.clear();
  state.line_prices.clear();
  if (result.solved()) process.remember_lines();
  if (result.history.empty()) return {};
  result.x = process.take_point();
  return result;
}

}  // namespace semistar::detail
