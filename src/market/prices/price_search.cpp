#include "market/prices/price_search.hpp"

#include "market/prices/lift.hpp"
#include "market/prices/lookout.hpp"
#include "market/prices/price_path.hpp"
#include "market/prices/price_process.hpp"
#include "market/prices/price_steps.hpp"
#include "market/prices/tangents.hpp"
#include "market/prices/tuning.hpp"

namespace semistar::detail {

struct PriceMemory::State {
  explicit State(const Model& model) : reduction(PowerFlow(model)) {}

  Reduction reduction;
  Lookout lookout{reduction};
  Lift lift{reduction};
  Fronts fronts{reduction.program};
  PriceSteps steps{reduction.program, fronts};

  bool is_refused = !reduction.grid.is_sound();  ///< For this period and all later ones.

  /// Those that bound in the latest period, and their prices in the market's units.
  std::vector<int> lines;
  std::vector<double> line_prices;
};

namespace {

constexpr double rounding_of_sums = 1e-12;  // Over a whole grid, as a share of the largest amount.

/// Newton steps from the period before, or else the interior path and then Newton steps.
class GridSteps final : public PriceMethod {
 public:
  GridSteps(std::shared_ptr<PriceMemory::State> state, const Vector& start)
      : kept_(std::move(state)),
        state_(*kept_),
        game_(*state_.reduction.game),
        program_(state_.reduction.program),
        steps_(state_.steps),
        start_(start),
        tangents_(state_.reduction, start) {}

  bool begin() override {
    start_.size() > 0 && program_.period_count() == 1 ? begin_warm() : begin_path();
    state_.lines.clear();
    state_.line_prices.clear();
    return lay_out();
  }

  Move step() override {
    using namespace price_tuning;
    if (!has_had_path_ && count_ >= most_warm_steps) {
      begin_path();
      if (!lay_out()) return failed(Status::stalled);
    }
    if (++count_ > (path_ ? most_path_steps : most_finishing_steps)) return failed(Status::stalled);
    return path_ ? follow_path() : take_newton_step();
  }

  [[nodiscard]] double residual() const override {
    return path_ ? std::max(path_->product(), path_->error())
                 : std::max({steps_.imbalance(), bias_, tangents_error_});
  }

  [[nodiscard]] bool is_finished() const override { return is_finished_; }

  void find_point(Vector& point) override {
    state_.lift.find_point(path_ ? path_->x : steps_.x, path_ ? path_->y : steps_.y, point);
  }

  void find_solution(const Map& map, Vector& point) override {
    find_point(point);
    state_.lift.refine(map, steps_.x, steps_.factor_for(price_tuning::final_ramp), state_.fronts, point);
    for (const PriceProgram::GridRow& row : program_.grid_rows.back()) {
      if (row.line < 0 || std::abs(steps_.y[row.row]) < price_tuning::final_error) continue;
      state_.lines.push_back(row.line);
      state_.line_prices.push_back(steps_.y[row.row] * game_.conditions.yardstick().price);
    }
  }

 private:
  bool is_affordable(double flops) {
    const double links = std::clamp(state_.fronts.most_passed_on() / price_tuning::usual_links, 1.0,
                                    static_cast<double>(program_.period_count()));
    state_.is_refused = flops > price_tuning::most_flops * links * game_.conditions.size();
    return !state_.is_refused;
  }

  bool lay_out() {
    state_.fronts.lay_out();
    return is_affordable(state_.fronts.flops());
  }

  void begin_path() {
    has_had_path_ = true;
    count_ = 0;

    PricePath& path = path_.emplace(program_, state_.fronts);
    if (std::ssize(state_.reduction.ranged) <= Index{price_tuning::few_ranges} * program_.period_count())
      path.add_slacks(state_.lookout.wake_all(path.x));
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
    const bool may_wake = path.product() > settled_flows || path.error() > settled_flows;
    if (const Array values = may_wake ? state_.lookout.wake_near(path.x, path_margin) : Array();
        values.size() > 0) {
      path.add_slacks(values);
      if (!lay_out() || (count_ == forecast_step && !is_affordable(state_.lookout.forecast())))
        return failed(Status::stalled);
    }
    const double handover = std::clamp(std::pow(undecided_share / static_cast<double>(path.x.size()), 2),
                                       last_handover, first_handover);
    if (path.product() < handover && path.error() < handover_error) {
      steps_.y = std::move(path.y);
      const Array centre = std::move(path.x);
      path_.reset();
      steps_.centre_at(centre, first_ramp);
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
    is_finished_ = bias_ <= final_error && tangents_error_ <= final_error;
    if (is_finished_) return move;
    tangents_error_ = tangents_.follow(steps_.x, steps_.forces, true);
    steps_.centre_at(steps_.x, std::max(narrowest_ramp, ramp_shrink * steps_.ramp()));
    return move;
  }

  std::shared_ptr<PriceMemory::State> kept_;
  PriceMemory::State& state_;
  const Game& game_;
  PriceProgram& program_;
  PriceSteps& steps_;
  const Vector& start_;
  Tangents tangents_;
  std::optional<PricePath> path_;

  bool has_had_path_ = false;
  bool is_finished_ = false;
  int count_ = 0;  // Of the steps in the present phase.
  double bias_ = 1;
  double tangents_error_ = game_.conditions.curves().are_none() ? 0 : 1;
};

}  // namespace

std::optional<Result> search_prices(const Game& game, const Options& options, const Vector& start,
                                    PriceMemory& memory) {
  if (!Reduction::may_suit(game) || !Reduction::has_plain_grid(game.model)) return {};
  std::shared_ptr state = memory.state ? memory.state : std::make_shared<PriceMemory::State>(game.model);
  const bool has_more_games = game.model.game_length() < game.model.period_count();
  if (has_more_games) memory.state = state;
  if (state->is_refused || !state->reduction.state(game)) return {};
  const auto engine = memory.engine ? memory.engine : std::make_shared<Engine>(options.threads);
  if (has_more_games) memory.engine = engine;
  return run_on_prices(std::make_unique<GridSteps>(std::move(state), start), game, options, *engine,
                       memory.shows_points);
}

}  // namespace semistar::detail
