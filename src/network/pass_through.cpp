#include "core/require.hpp"
#include "network/search.hpp"

namespace semistar {
namespace {

using detail::Game;
using Listed = Eigen::SparseMatrix<double, Eigen::ColMajor, Index>;
using Entries = std::vector<Eigen::Triplet<double, Index>>;

Listed matrix_of(Index rows, Index columns, const Entries& entries) {
  Listed matrix(rows, columns);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

detail::Period first_period_of_game(const Network::Model& model, const NetworkEquilibrium& equilibrium,
                                    Index period) {
  detail::Period first = model.build_period(model.has_foresight ? 0 : static_cast<int>(period));
  if (first.number == 0) return first;
  const Market before = model.build_period(first.number - 1).market;
  const Vector& quantities = equilibrium.periods[period - 1].quantities;
  detail::require_size("quantities", quantities.size(), std::ssize(before.supply));
  detail::Handover handover;
  handover.remember(before, quantities);
  handover.apply(first.market);
  return first;
}

/// ∂row/∂parameter. The rows are linear in the scale of isoelastic demand.
Listed rows_by_parameter(const Game& game, const Vector& x, const detail::Parameters& parameters) {
  Entries entries = game.dependence;
  const detail::Curves& curves = game.conditions.curves();
  std::vector<std::pair<Index, double>> by_curve(
      curves.demands.size());  // The parameter, and ∂quantity by it.
  for (std::size_t t = 0; t < game.slots.size(); ++t) {
    for (int n = 0; n < game.model.node_count(); ++n) {
      const int k = game.slots[t].curves[n];
      if (k < 0) continue;
      const detail::Consumers& consumers = game.periods[t].consumers[n];
      const auto& [price, scale, elasticity] = curves.demands[k];
      by_curve[k] = {parameters.first_demand + n,
                     scale * std::pow(x[price], -elasticity) * consumers.multiplier / consumers.curve.scale};
      entries.emplace_back(price, by_curve[k].first, -by_curve[k].second);
    }
  }
  for (const auto& [markup, k] : curves.softnesses) {
    const detail::Curves::Demand& demand = curves.demands[k];
    entries.emplace_back(markup, by_curve[k].first,
                         x[markup] * demand.elasticity * by_curve[k].second / x[demand.price]);
  }
  for (auto& entry : entries)
    entry = {entry.row(), entry.col(),
             entry.value() / game.conditions.row_unit(static_cast<int>(entry.row()))};
  return matrix_of(x.size(), parameters.count, entries);
}

/// The same for the capacities. A flow that presses on its bound moves with it.
Listed rows_by_capacity(const Game& game, const Vector& solution, const detail::Parameters& parameters) {
  const Vector rows = game.conditions.rows_at(solution);
  const std::vector<NetworkPoint> points = game.points(solution);
  Entries moves;
  for (std::size_t t = 0; t < points.size(); ++t) {
    for (int l = 0; l < points[t].flows.size(); ++l) {
      const int flow = game.slots[t].first_flow + l;
      if (points[t].line_prices[l] > 0)
        moves.emplace_back(flow, parameters.first_line + l,
                           std::copysign(1 / game.conditions.unit(flow), -rows[flow]));
    }
  }
  const Map& map = *game.conditions.problem().map;
  Context context;
  Vector value(solution.size());
  Jacobian jacobian;
  map.evaluate(solution, value, context);
  map.jacobian(solution, value, jacobian, context);
  return Listed(std::get<SparseMatrix>(jacobian)) * matrix_of(solution.size(), parameters.count, moves);
}

/// The quantities, numbered as the costs are, and then the prices, as sums of the unknowns.
Listed effects_by_unknown(const Game& game, std::size_t t, const detail::Parameters& parameters) {
  Entries entries;
  const Market& market = game.periods[t].market;
  for (Index i = 0; i < std::ssize(market.supply); ++i) {
    game.slots[t].for_parts(market, i, [&](int part) {
      entries.emplace_back(parameters.cost(market.supply[i].firm, market.supply[i].commodity), part,
                           game.conditions.unit(part));
    });
  }
  for (int n = 0; n < game.model.node_count(); ++n) {
    const int price = game.slots[t].prices[n];
    if (price >= 0) entries.emplace_back(parameters.first_demand + n, price, game.conditions.unit(price));
  }
  return matrix_of(parameters.first_line, game.conditions.size(), entries);
}

}  // namespace

struct NetworkPassThrough::State {
  detail::Parameters parameters;
  Sensitivity sensitivity;
  Listed by_parameter;
  Listed effects;

  [[nodiscard]] Index firms() const { return parameters.first_demand / parameters.nodes; }

  /// Copies a field into its part of a list. An empty one leaves zeros.
  static void put(const char* field, const Matrix& values, Index rows, Eigen::Ref<Vector> part) {
    if (values.size() == 0) return;
    detail::require(values.rows() == rows && values.size() == part.size(),
                    "{} is {}×{}, but must have {} rows and {} entries", field, values.rows(), values.cols(),
                    rows, part.size());
    part = values.reshaped();
    detail::require_finite(field, part);
  }
};

// A point does not hold all unknowns, so its game is solved again.
NetworkPassThrough::NetworkPassThrough(const Network& network, const NetworkEquilibrium& equilibrium,
                                       Index period) {
  const Network::Model& model = Network::Model::of(network);
  detail::require(equilibrium.solved(), "the equilibrium has status {}, but must be solved",
                  to_string(equilibrium.status));
  detail::require_size("periods", std::ssize(equilibrium.periods), model.period_count());
  detail::require(period >= 0 && period < model.period_count(), "period is {}, but must be from 0 to {}",
                  period, model.period_count() - 1);
  const Game game(model, first_period_of_game(model, equilibrium, period), Conduct::stated,
                  Game::Purpose::differentiating);
  Solver solver;
  const Result result = detail::solve_game(game, market_options(), {}, solver);
  detail::require(result.solved(), "the equilibrium was not found again: {}", result.message);
  const detail::Parameters parameters(model);
  state_ = std::make_unique<State>(
      State{parameters, Sensitivity(game.conditions.problem(), result.x),
            rows_by_parameter(game, result.x.cwiseProduct(game.conditions.units()), parameters) +
                rows_by_capacity(game, result.x, parameters),
            effects_by_unknown(game, model.has_foresight ? period : 0, parameters)});
}

NetworkPassThrough::NetworkPassThrough(NetworkPassThrough&& other) noexcept = default;
NetworkPassThrough& NetworkPassThrough::operator=(NetworkPassThrough&& other) noexcept = default;
NetworkPassThrough::~NetworkPassThrough() = default;

NetworkPassThrough::Effects NetworkPassThrough::forward(const Causes& change) {
  const auto& [nodes, first_demand, first_line, first_cap, count] = state_->parameters;
  Vector all = Vector::Zero(count);
  State::put("unit_costs", change.unit_costs, state_->firms(), all.head(first_demand));
  State::put("demand", change.demand, nodes, all.segment(first_demand, nodes));
  State::put("line_capacities", change.line_capacities, first_cap - first_line,
             all.segment(first_line, first_cap - first_line));
  State::put("caps", change.caps, count - first_cap, all.tail(count - first_cap));
  const Vector effects = state_->effects * state_->sensitivity.forward(state_->by_parameter * all);
  return {effects.head(first_demand).reshaped(state_->firms(), nodes), effects.tail(nodes)};
}

NetworkPassThrough::Causes NetworkPassThrough::reverse(const Effects& weight) {
  const auto& [nodes, first_demand, first_line, first_cap, count] = state_->parameters;
  Vector all = Vector::Zero(first_line);
  State::put("quantities", weight.quantities, state_->firms(), all.head(first_demand));
  State::put("prices", weight.prices, nodes, all.tail(nodes));
  const Vector gradient =
      state_->by_parameter.transpose() * state_->sensitivity.reverse(state_->effects.transpose() * all);
  return {gradient.head(first_demand).reshaped(state_->firms(), nodes), gradient.segment(first_demand, nodes),
          gradient.segment(first_line, first_cap - first_line), gradient.tail(count - first_cap)};
}

Regularity NetworkPassThrough::regularity() const { return state_->sensitivity.regularity(); }

}  // namespace semistar
