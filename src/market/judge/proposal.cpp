#include "market/judge/proposal.hpp"

#include "core/subspace.hpp"
#include "methods/lifted/forms.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {
namespace {

constexpr int most_proposal_steps = 300;
constexpr double share_of_friction = 1e-2;      // The error that a proposal may have.
constexpr double least_proposal_error = 1e-14;  // Rounding leaves as much.
constexpr double frictions_in_a_price = 1e6;    // It gives gains a unit where all margins are 0.
constexpr double steepest_cost = 1e6;           // A rising cost may be vertical at 0.
constexpr double near_move = 1e-3;  // Of a large move. It leaves room for rounding, and keeps the path short.
constexpr Index most_decisions_in_a_prox = 200;  // Its pivots are dense.

}  // namespace

Proposal::Proposal(const Plan& plan, const std::vector<Interval>& ranges, SmoothPart smooth_part)
    : plan_(plan),
      ranges_(ranges),
      smooth_part_(std::move(smooth_part)),
      sizes_(std::ssize(ranges)),
      start_(sizes_.size()) {
  for (Index k = 0; k < sizes_.size(); ++k) {
    const Decision& d = plan.decisions[k];
    sizes_[k] = d.size;
    start_[k] = std::clamp(d.x, ranges[k].low, ranges[k].high) / d.size;
    holds_x_ = holds_x_ && d.x >= ranges[k].low && d.x <= ranges[k].high;
    money_ = std::max(
        money_, d.size * (std::abs(d.margin) + d.hours * (d.kink.slope + frictions_in_a_price * d.friction)));
    least_friction_ = std::min(least_friction_, d.size * d.hours * d.friction);
  }
  term_ = piecewise_linear(kinks(), rows());
}

PiecewiseLinear Proposal::kinks() const {
  PiecewiseLinear all;
  std::vector<double> graph;
  std::vector<Market::Plant> steps;
  for (Index k = 0; k < sizes_.size(); ++k) {
    const Decision& d = plan_.decisions[k];
    const double per_unit = d.size * d.hours / money_;
    steps.clear();
    for (const Market::Plant& step : d.steps)
      steps.push_back({0, 0, step.capacity / d.size, per_unit * step.marginal_cost});
    if (!steps.empty()) steps.back().capacity = infinity;  // The range has the end.
    add_cost({.previous = d.kink.at / d.size,
              .change_cost = per_unit * d.kink.slope,
              .min = ranges_[k].low / d.size,
              .max = std::max(steps.empty() ? -infinity : 0, ranges_[k].high / d.size)},
             steps, {d.x / d.size, per_unit * d.friction}, graph, all);
  }
  return all;
}

std::shared_ptr<LinearConstraints> Proposal::rows() {
  const Index count = std::ssize(plan_.rules);
  row_units_.setZero(count);
  auto all =
      std::make_shared<LinearConstraints>(LinearConstraints{{count, sizes_.size()}, row_units_, row_units_});
  for (Index r = 0; r < count; ++r) {
    const auto& [terms, range] = plan_.rules[r];
    double now = 0;
    for (const auto& [k, coefficient] : terms) {
      now += coefficient * plan_.decisions[k].x;
      row_units_[r] = std::max(row_units_[r], std::abs(coefficient) * sizes_[k]);
    }
    all->rows.startVec(r);
    for (const auto& [k, coefficient] : terms)
      all->rows.insertBack(r, k) = coefficient * sizes_[k] / row_units_[r];
    all->lower[r] = (now + range.low) / row_units_[r];
    all->upper[r] = (now + range.high) / row_units_[r];
  }
  all->rows.finalize();
  return all;
}

Vector Proposal::gradient(const Vector& u) const {
  return Vector::NullaryExpr(
      u.size(), [&](Index k) { return -smooth_part_(k, u[k] * sizes_[k]).slope * sizes_[k] / money_; });
}

Vector Proposal::curvature(const Vector& u) const {
  return Vector::NullaryExpr(u.size(), [&](Index k) {
    return std::clamp(-smooth_part_(k, u[k] * sizes_[k]).curvature * sizes_[k] * sizes_[k] / money_, 0.0,
                      steepest_cost);
  });
}

Vector Proposal::prices_from(const Vector& multipliers) const {
  if (multipliers.size() != row_units_.size() || !multipliers.allFinite())
    return Vector::Zero(row_units_.size());
  return money_ * multipliers.cwiseQuotient(row_units_);
}

// If x is the best plan, ranges far from it do not matter. They would only make the interior path long.
Vector Proposal::prices_near_start(const Suffice& suffice) const {
  if (!holds_x_) return prices_from({});
  std::vector<Interval> close = ranges_;
  for (std::size_t k = 0; k < close.size(); ++k) {
    const Decision& d = plan_.decisions[k];
    close[k] = {std::max(close[k].low, d.x - near_move * d.size),
                std::min(close[k].high, d.x + near_move * d.size)};
  }
  Vector best;
  return Proposal(plan_, close, smooth_part_).solve(suffice, best).value_or(prices_from({}));
}

Vector Proposal::prices_at_start(const Suffice& suffice) const {
  if (start_.size() > most_decisions_in_a_prox) return prices_near_start(suffice);
  const Vector slopes = gradient(start_);
  const Vector metric = curvature(start_).cwiseMax(1);
  ProxPoint prox;
  Context context;
  try {
    if (slopes.allFinite()) prox.compute(*term_, {start_, slopes, metric}, context);
  } catch (const std::runtime_error&) {
    return prices_from({});
  }
  return prices_from(prox.multipliers);
}

// Among equal costs only the friction decides, and a plan may never settle. Its prices are known long before.
std::optional<Vector> Proposal::solve(const Suffice& suffice, Vector& z) const {
  const Problem problem{
      make_map([this](const Vector& u) { return gradient(u); },
               [this](const Vector& u) -> Jacobian { return SparseMatrix(curvature(u).asDiagonal()); }),
      term_};
  Options options{.tolerance = std::max(least_proposal_error, share_of_friction * least_friction_ / money_),
                  .threads = 1};
  Engine engine(options.threads);
  Vector prices = prices_from({});
  double least_residual = infinity;
  options.callback = [&](const Iteration& now, const Vector& /*u*/) {
    if (!(now.residual < least_residual)) return true;
    least_residual = now.residual;
    prices = prices_from(engine.prox().multipliers);
    return now.residual > options.tolerance || !suffice(prices);
  };
  const Vector no_guess;
  FormsProcess process(engine, problem, start_, no_guess, options);
  const Result result = run_loop(process, start_, options, most_proposal_steps);
  heed_limits();
  if (result.status == Status::infeasible && !holds_x_) return {};
  z = Vector::NullaryExpr(sizes_.size(), [&](Index k) {
    return std::clamp(result.x[k] * sizes_[k], ranges_[k].low, ranges_[k].high);
  });
  return result.solved() ? prices_from(engine.prox().multipliers) : prices;
}

}  // namespace semistar::detail
