#include "market/pass_through.hpp"

#include "core/require.hpp"
#include "market/products/mark_ups.hpp"
#include "market/sparse/search.hpp"
#include "market/totals/stationary.hpp"

namespace semistar {
namespace {

using detail::Derivatives;

void require_solved(Status status) {
  detail::require(status == Status::solved, "the equilibrium has status {}, but must be solved",
                  to_string(status));
}

Vector joined(const Vector& head, const Vector& tail, Index size) {
  Vector all = Vector::Zero(size);
  all.head(head.size()) = head;
  all.segment(head.size(), tail.size()) = tail;
  return all;
}

/// Copies a field into its part of a list. An empty one leaves zeros.
void put_field(const char* field, const Matrix& values, Index rows, Eigen::Ref<Vector> part) {
  if (values.size() == 0) return;
  detail::require(values.rows() == rows && values.size() == part.size(),
                  "{} is {}×{}, but must have {} rows and {} entries", field, values.rows(), values.cols(),
                  rows, part.size());
  part = values.reshaped();
  detail::require_finite(field, part);
}

}  // namespace

Derivatives detail::derivatives_at(const Model& model, const PeriodPtr& first,
                                   std::span<const NetworkPoint> points, int from, int end,
                                   bool are_outputs_wanted) {
  require(model.leader < 0, "a market with a leader has no derivatives, as its choice may jump");
  if (model.logit) {
    const auto conditions = std::make_shared<const MarkUps>(*model.logit, first->market);
    const Result result = solve(conditions->problem(), conditions->estimate(), market_options());
    require(result.solved(), "the equilibrium was not found again: {}", result.message);
    Derivatives derivatives = conditions->derivatives(result.x, Parameters(model));
    derivatives.held =
        std::make_shared<std::pair<PeriodPtr, std::shared_ptr<const MarkUps>>>(first, conditions);
    return derivatives;
  }
  if (model.is_on_totals(*first)) {
    require_size("quantities", points[0].quantities.size(), std::ssize(first->market.supply));
    return derivatives_on_totals(
        taxed_market(model, first), points[0].quantities,
        are_outputs_wanted
            ? Parameters(model)
            : Parameters(points[0].quantities.size(), model.node_count(), 0, std::ssize(model.caps)),
        first.get(), model.taxes());
  }
  // A point does not hold all unknowns, so its game is solved again from it.
  const auto game =
      std::make_shared<const Game>(model, first, Conduct::stated, Game::Purpose::differentiating);
  Solver solver;
  const Result result = solve_game(*game, market_options(), game->unknowns(points), solver);
  require(result.solved(), "the equilibrium was not found again: {}", result.message);
  Derivatives derivatives = game->derivatives(result.x, from, end);
  derivatives.held = game;
  return derivatives;
}

PassThrough::PassThrough(const Market& market, const Equilibrium& equilibrium) {
  detail::validate(market);
  require_solved(equilibrium.result.status);
  detail::require_size("solution", equilibrium.result.x.size(), std::ssize(market.supply));
  derivatives_ = std::make_shared<Derivatives>(detail::derivatives_on_totals(
      {std::shared_ptr<void>(), &market}, equilibrium.result.x,
      {std::ssize(market.supply), std::ssize(market.demand), 0, 0}, nullptr, {}));
}

PassThrough::Effects PassThrough::forward(const Causes& change) {
  const detail::Parameters& at = derivatives_->parameters;
  detail::require_size("unit_costs", change.unit_costs.size(), at.first_demand);
  detail::require_size("demand", change.demand.size(), at.first_line - at.first_demand);
  const Vector effects = derivatives_->forward(joined(change.unit_costs, change.demand, at.count()));
  return {effects.head(at.first_demand), effects.tail(change.demand.size())};
}

PassThrough::Causes PassThrough::reverse(const Effects& weight) {
  const detail::Parameters& at = derivatives_->parameters;
  detail::require_size("quantities", weight.quantities.size(), at.first_demand);
  detail::require_size("prices", weight.prices.size(), at.first_line - at.first_demand);
  const Vector gradient = derivatives_->reverse(joined(weight.quantities, weight.prices, at.first_line));
  return {gradient.head(at.first_demand), gradient.segment(at.first_demand, weight.prices.size())};
}

Regularity PassThrough::regularity() const { return derivatives_->sensitivity.regularity(); }

NetworkPassThrough::NetworkPassThrough(const Network& network, const NetworkEquilibrium& equilibrium,
                                       Index period) {
  const detail::Model& model = detail::Model::of(network);
  require_solved(equilibrium.status);
  detail::require_size("periods", std::ssize(equilibrium.periods), model.period_count());
  detail::require(period >= 0 && period < model.period_count(), "period is {}, but must be from 0 to {}",
                  period, model.period_count() - 1);
  const auto within_game = static_cast<int>(period % model.game_length());
  const detail::PeriodPtr first = model.period(static_cast<int>(period) - within_game);
  if (first->number > first->first_of_scenario) {
    const detail::PeriodPtr before = model.period(first->number - 1);
    const Vector& quantities = equilibrium.periods[period - 1].quantities;
    detail::require_size("quantities", quantities.size(), std::ssize(before->market.supply));
    detail::Handover handover;
    handover.remember(before->market, quantities);
    handover.apply(first->market);
  }
  derivatives_ = std::make_unique<Derivatives>(detail::derivatives_at(
      model, first, std::span(equilibrium.periods).subspan(first->number, model.game_length()), within_game,
      within_game + 1));
}

NetworkPassThrough::NetworkPassThrough(NetworkPassThrough&& other) noexcept = default;
NetworkPassThrough& NetworkPassThrough::operator=(NetworkPassThrough&& other) noexcept = default;
NetworkPassThrough::~NetworkPassThrough() = default;

NetworkPassThrough::Effects NetworkPassThrough::forward(const Causes& change) {
  Vector built;
  return forward(change, {}, built);
}

NetworkPassThrough::Causes NetworkPassThrough::reverse(const Effects& weight) {
  Vector capital_costs;
  return reverse(weight, {}, capital_costs);
}

NetworkPassThrough::Effects NetworkPassThrough::forward(const Causes& change, const Vector& capital_costs,
                                                        Vector& built) {
  const auto& [firms, first_demand, first_line, first_cap, first_project, end] = derivatives_->parameters;
  const Index nodes = first_line - first_demand;
  Vector all = Vector::Zero(derivatives_->parameters.count());
  put_field("capital_costs", capital_costs, end - first_project,
            all.segment(first_project, end - first_project));
  put_field("unit_costs", change.unit_costs, firms, all.head(first_demand));
  put_field("demand", change.demand, nodes, all.segment(first_demand, nodes));
  put_field("line_capacities", change.line_capacities, first_cap - first_line,
            all.segment(first_line, first_cap - first_line));
  put_field("caps", change.caps, first_project - first_cap,
            all.segment(first_cap, first_project - first_cap));
  const Vector effects = derivatives_->forward(all);
  built = effects.tail(end - first_project);
  return {effects.head(first_demand).reshaped(firms, nodes), effects.segment(first_demand, nodes)};
}

NetworkPassThrough::Causes NetworkPassThrough::reverse(const Effects& weight, const Vector& built,
                                                       Vector& capital_costs) {
  const auto& [firms, first_demand, first_line, first_cap, first_project, end] = derivatives_->parameters;
  const Index nodes = first_line - first_demand;
  Vector all = Vector::Zero(first_line + end - first_project);
  put_field("built", built, end - first_project, all.tail(end - first_project));
  put_field("quantities", weight.quantities, firms, all.head(first_demand));
  put_field("prices", weight.prices, nodes, all.segment(first_demand, nodes));
  const Vector gradient = derivatives_->reverse(all);
  capital_costs = gradient.segment(first_project, end - first_project);
  return {gradient.head(first_demand).reshaped(firms, nodes), gradient.segment(first_demand, nodes),
          gradient.segment(first_line, first_cap - first_line),
          gradient.segment(first_cap, first_project - first_cap)};
}

Regularity NetworkPassThrough::regularity() const { return derivatives_->sensitivity.regularity(); }

}  // namespace semistar
