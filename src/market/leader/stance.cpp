#include "market/leader/stance.hpp"

#include "maps/affine_map.hpp"
#include "platform/watch.hpp"
#include "terms/separable.hpp"

namespace semistar::detail {
namespace {

constexpr int most_response_steps = 150;
constexpr double response_tolerance = 1e-11;

Tangent tangent_of(const Map& map, const Vector& x) {
  Context context;
  Vector value(x.size());
  Jacobian jacobian;
  map.evaluate(x, value, context);
  map.jacobian(x, value, jacobian, context);
  Tangent tangent{std::get<SparseMatrix>(std::move(jacobian)), {}};
  tangent.offset = value - tangent.slopes * x;
  return tangent;
}

}  // namespace

Stance::Stance(const Game& its_game)
    : game(its_game),
      is_held(game.conditions.size()),
      is_affine(game.conditions.curves().are_none()),
      stated_(game.conditions.problem().term) {
  list_graphs(*stated_, &graphs);
  for (const auto* list : {&amounts, &game.leaders_rules}) {
    for (const int unknown : *list) is_held[unknown] = true;
  }
  const auto& affine = dynamic_cast<const ConstantSlopeMap&>(*game.conditions.affine_part());
  const Tangent lines{std::get<SparseMatrix>(affine.matrix()), affine.offset()};
  cost_slopes_ = Vector(lines.slopes.diagonal())(amounts);
  read_rules(lines);
  Vector is_price = Vector::Zero(game.conditions.size());
  for (std::size_t t = 0; t < game.periods.size(); ++t) {
    const Period& period = *game.periods[t];
    for (int n = 0; n < game.model.node_count(); ++n) {
      if (game.price_of(t, n) >= 0) is_price[game.price_of(t, n)] = 1;
    }
    const auto [first, count] = entries_of(period.market.supply, game.model.leader);
    for (Index i = first; i < first + count; ++i) {
      const int price = game.price_of(t, period.market.supply[i].commodity);
      if (price >= 0 && contracted_of(period.market, i) != 0)
        contracts.emplace_back(price, period.hours / game.periods[0]->hours *
                                          contracted_of(period.market, i) /
                                          game.conditions.yardstick().amount);
    }
  }
  double hours = 0;
  for (const PeriodPtr& period : game.periods) hours += period->hours / game.periods[0]->hours;
  output_weights = Vector(lines.slopes.transpose() * is_price)(amounts) / hours;
}

void Stance::read_rules(const Tangent& tangent) {
  std::map<int, std::size_t> rule_of;
  for (const int row : game.leaders_rules) {
    const Graph graph = graphs[row];
    const double constant = tangent.offset[row];
    const bool is_penalty = upper_bound_of(graph) < infinity;
    rule_of[row] = rules.size();
    rules.push_back(is_penalty ? Rule{{}, {-constant, -constant}, upper_bound_of(graph)}
                               : Rule{{}, {-graph.back() - constant, -graph.front() - constant}});
  }
  for (int k = 0; k < std::ssize(amounts); ++k) {
    for (SparseMatrix::InnerIterator entry(tangent.slopes, amounts[k]); entry; ++entry) {
      const auto rule = rule_of.find(static_cast<int>(entry.row()));
      if (rule != rule_of.end() && entry.value() != 0)
        rules[rule->second].terms.emplace_back(k, entry.value());
    }
    // An amount's graph is β·|x − at| within its bounds. With `at` beyond them, the nearer bound stands for
    // it.
    const Graph graph = graphs[amounts[k]];
    double slope = 0;
    double at = lower_bound_of(graph);
    for (int piece = 0; piece <= last_piece(graph); piece += 2) {
      if (std::isinf(graph[piece])) continue;
      slope = std::abs(graph[piece]);
      if (graph[piece] < 0) at = graph[piece + 1];
    }
    if (slope > 0) rules.push_back({{{k, 1.0}}, {at, at}, slope});
  }
}

TermPtr Stance::holding(const Vector& plan) const {
  Vector values = Vector::Zero(std::ssize(graphs));
  values(amounts) = plan;
  PiecewiseLinear term;
  for (Index i = 0; i < values.size(); ++i)
    is_held[i] ? term.add(values[i], values[i]) : term.add_graph(graphs[i]);
  return piecewise_linear(std::move(term));
}

void Stance::set_leak(double new_leak) {
  leak = new_leak;
  leaky_map_ = game.conditions.map_with(
      Vector::NullaryExpr(std::ssize(graphs), [&](Index i) { return is_held[i] ? 0 : leak; }));
}

std::optional<Vector> Stance::respond(const Vector& plan, Vector start) {
  start(amounts) = plan;
  start(game.leaders_rules).setZero();
  const Problem problem{leaky_map_, holding(plan)};
  const Options options{.tolerance = response_tolerance, .max_iterations = most_response_steps, .threads = 1};
  Result result = solver_.solve(problem, start, options);
  heed_limits();
  return result.solved() ? std::optional(std::move(result.x)) : std::nullopt;
}

Vector Stance::losses_at(const Vector& x) const {
  Context context;
  Vector value(x.size());
  game.conditions.problem().map->evaluate(x, value, context);
  return value(amounts);
}

// A row is a marginal cost less prices. Where the marginal cost rises, the mean cost is less.
double Stance::profit_at(const Vector& x) const {
  const Vector plan = plan_in(x);
  double profit = plan.dot(cost_slopes_.cwiseProduct(plan) / 2 - losses_at(x));
  const auto [price, amount] = game.conditions.yardstick();
  for (const auto& [i, scale, elasticity, weight] : game.conditions.curves().costs) {
    if (is_held[i])
      profit += weight / price * std::abs(x[i]) * std::pow(std::abs(x[i]) * amount / scale, 1 / elasticity) /
                (1 + elasticity);
  }
  for (const Rule& rule : rules) {
    if (rule.penalty > 0) profit -= rule.penalty * std::abs(rule.sum_of(plan) - rule.range.low);
  }
  for (const auto& [unknown, sold] : contracts) profit -= sold * x[unknown];
  return profit;
}

double Stance::room(const Vector& plan, const Vector& way) const {
  const double rounding = response_tolerance * way.norm();
  double most = infinity;
  const auto keep_within = [&](Interval range, double value, double rate) {
    if (std::abs(rate) > rounding)
      most = std::min(most, ((rate > 0 ? range.high : range.low) - value) / rate);
  };
  for (Index k = 0; k < plan.size(); ++k)
    keep_within({lower_bound_of(graphs[amounts[k]]), upper_bound_of(graphs[amounts[k]])}, plan[k], way[k]);
  for (const Rule& rule : rules) {
    if (rule.penalty == 0) keep_within(rule.range, rule.sum_of(plan), rule.sum_of(way));
  }
  return most;
}

Tangent Stance::tangent_at(const Vector& x) const { return tangent_of(*leaky_map_, x); }

}  // namespace semistar::detail
