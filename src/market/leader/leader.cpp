#include "market/leader/leader.hpp"

#include <fmt/core.h>

#include <set>

#include "core/disjoint_sets.hpp"
#include "market/leader/piece_search.hpp"
#include "market/sparse/search.hpp"
#include "platform/watch.hpp"
#include "semistar/tables.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr double searching_leak =
    1e-6;                             // Its bias is about that share of the profit, and its rounding 1e-10.
constexpr double leak_step = 1e-3;    // By which it then shrinks, twice.
constexpr double ordinary_cost = 10;  // Of the yardstick. The leak is less where prices can pass this.
constexpr double endless_growth =
    3;  // Of the leader's price, as the leak shrinks. Then only the leak bounds it.
constexpr double reach_factor = 1e3;  // Of all amounts in the market. A plan that goes so far has no end.
constexpr std::size_t most_directions = 24;  // A piece's program takes their fourth power.
constexpr double most_work = 2e10;           // For one game: some seconds.
constexpr double searching_share = 0.8;      // Of a time limit.
constexpr int most_tangents = 100;
constexpr int most_step_halvings = 20;
constexpr double proved_gap =
    1e-5;  // Of the profit, where demand or costs are curved. It takes 1,000 solves.
constexpr int most_marching_steps = 20'000;
constexpr int curve_steps = 30;

/// Amounts that are searched together, by their places in the plan.
struct Cluster {
  std::vector<int> places{};
  Vector position{};  ///< If they reach the others only through one sum, its weights. Else empty.
};

/// Amounts that nothing ties to each other, even through the followers, are in different clusters.
std::vector<Cluster> clusters_of(const Stance& stance, const SparseMatrix& slopes) {
  DisjointSets linked(slopes.rows());
  for (int j = 0; j < slopes.cols(); ++j) {
    for (SparseMatrix::InnerIterator entry(slopes, j); entry; ++entry) linked.join(entry.row(), j);
  }
  std::map<int, std::vector<int>> groups;
  for (int k = 0; k < std::ssize(stance.amounts); ++k) {
    const Graph graph = stance.graphs[stance.amounts[k]];
    if (lower_bound_of(graph) < upper_bound_of(graph)) groups[linked.root_of(stance.amounts[k])].push_back(k);
  }
  std::vector<Cluster> clusters;
  for (const auto& [root, places] : groups) {
    const std::size_t parts = (places.size() + most_directions - 1) / most_directions;
    for (std::size_t part = 0; part < parts; ++part)
      clusters.push_back({{places.begin() + static_cast<Index>(places.size() * part / parts),
                           places.begin() + static_cast<Index>(places.size() * (part + 1) / parts)}});
    if (parts > 1) continue;
    std::set<std::vector<std::pair<Index, double>>> columns;
    Vector weights = Vector::Zero(std::ssize(places));
    for (Index k = 0; k < weights.size(); ++k) {
      std::vector<std::pair<Index, double>> column;
      for (SparseMatrix::InnerIterator entry(slopes, stance.amounts[places[k]]); entry; ++entry) {
        if (stance.is_held[entry.row()] || entry.value() == 0) continue;
        if (column.empty()) weights[k] = entry.value();
        column.emplace_back(entry.row(), entry.value() / weights[k]);
      }
      if (!column.empty()) columns.insert(std::move(column));
    }
    if (columns.size() <= 1) clusters.back().position = std::move(weights);
  }
  return clusters;
}

/// Whether more output of the leader never raises its price. That is so if the followers solve a convex
/// program, and for one commodity if each firm's share falls with the price.
bool has_falling_prices(const Game& game) {
  const Curves& curves = game.conditions.curves();
  if (curves.softnesses.empty() && curves.products.empty()) return true;
  const Model& model = game.model;
  const Period& period = *game.periods[0];
  bool is_plain =
      model.has_only_totals(period) && period.market.limits.empty() && period.market.contracted.empty();
  for_each_supply(period.market, [&](Index i, Plants plants) {
    const Market::Supply& s = period.market.supply[i];
    is_plain = is_plain && s.min >= 0 &&
               s.unit_cost - s.change_cost + (plants.empty() ? 0 : plants[0].marginal_cost) >= 0;
  });
  return is_plain && (model.taxes().transpose() * period.uses).cwiseMin(0).isZero(0);
}

class LeaderSearch {
 public:
  LeaderSearch(std::shared_ptr<Game> game, Options options)
      : game_(std::move(game)), options_(std::move(options)), stance_(*game_) {}

  LeadersChoice run() {
    LeadersChoice choice{find_starts()};
    if (starts_.empty() || stance_.amounts.empty()) return {std::move(choice.result), true};
    const double costs =
        stance_.losses_at(starts_[0]).lpNorm<Eigen::Infinity>() + game_->conditions.dearest_cost();
    stance_.set_leak(searching_leak / std::clamp(costs / ordinary_cost, 1.0, 1 / leak_step));
    for (const Vector& start : starts_) offer(stance_.respond(stance_.plan_in(start), start));
    if (best_.size() == 0) return {failure("the followers' response to its plan was not found")};
    size_ = 1 + game_->conditions.sum_of_amounts(best_);
    clusters_ = clusters_of(stance_, stance_.tangent_at(best_).slopes);
    choice.is_global = search();
    choice.result = finish(choice.is_global);
    return choice;
  }

  ProfitCurve curve() {
    const auto [price, amount] = game_->conditions.yardstick();
    const Vector least = least_plan();
    const Vector chosen = stance_.plan_in(best_);
    const Vector most = stance_.plan_in(starts_[0]);
    stance_.set_leak(searching_leak * leak_step);
    ProfitCurve points;
    for (const Vector* end : {&least, &most}) {
      if (end == &most && stance_.output_weights.dot(most - chosen) <= 0) break;
      std::reverse(points.begin(), points.end());
      Vector x = best_;
      for (int step = 0; step <= curve_steps; ++step) {
        const Vector plan = chosen + (*end - chosen) * step / curve_steps;
        if (std::optional<Vector> next = stance_.respond(plan, x)) {
          x = std::move(*next);
          points.emplace_back(stance_.output_weights.dot(plan) * amount,
                              stance_.profit_at(x) * amount * price * game_->periods[0]->hours);
        }
      }
    }
    std::stable_sort(points.begin(), points.end(),
                     [](const auto& a, const auto& b) { return a.first < b.first; });
    return points;
  }

 private:
  [[nodiscard]] Options rest() const {
    Options options = options_;
    options.time_limit = std::max(0.0, options_.time_limit - watch_.seconds());
    return options;
  }

  [[nodiscard]] Result failure(std::string_view cause, Status status = Status::stalled) const {
    Result result;
    result.status = status;
    result.message = fmt::format("the leader {} has no best choice{}: {}",
                                 in_quotes(game_->model.names->firms[game_->model.leader]),
                                 status == Status::stalled ? " that could be found" : "", cause);
    return result;
  }

  /// The equilibria in which the leader is a firm like the others, first as a price taker. Returns that
  /// result.
  Result find_starts() {
    Solver solver;
    Result first = solve_game(*game_, rest(), {}, solver);
    if (first.solved()) starts_.push_back(first.x);
    std::vector<std::optional<double>> conducts{std::nullopt};
    if (stance_.amounts.size() > most_directions || !stance_.is_affine)
      conducts.insert(conducts.end(), {0.25, 0.6, 2.5});
    for (const std::optional<double> conduct : conducts) {
      try {
        const Game other(game_->model, game_->periods[0], Conduct::stated, Game::Purpose::solving, conduct);
        const Result result = solve_game(other, rest(), {}, solver);
        if (!result.solved()) continue;
        Vector start = game_->unknowns(other.points(result.x)).cwiseQuotient(game_->conditions.units());
        start(stance_.amounts) = result.x(other.leaders_amounts);
        starts_.push_back(std::move(start));
      } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): with fixed demand, only a price taker
                                     // has one.
      }
    }
    return first;
  }

  /// Returns whether it is better than the best so far, which it then becomes.
  bool offer(const std::optional<Vector>& x) {
    const double profit = x ? stance_.profit_at(*x) : -infinity;
    if (!(profit > profit_)) return false;
    best_ = *x;
    profit_ = profit;
    return true;
  }

  [[nodiscard]] Matrix directions_of(const Cluster& cluster) const {
    Matrix directions = Matrix::Zero(std::ssize(stance_.amounts), std::ssize(cluster.places));
    for (Index k = 0; k < directions.cols(); ++k) directions(cluster.places[k], k) = 1;
    return directions;
  }

  [[nodiscard]] bool is_out_of_time() const {
    return watch_.seconds() > searching_share * options_.time_limit;
  }

  /// Runs `work` on the pieces around the best plan, and takes what it finds. False if nothing was gained.
  bool improve(const Matrix& directions, double budget, const std::function<void(PieceSearch&)>& work) {
    Pieces pieces(stance_, stance_.tangent_at(best_), best_);
    if (!pieces.is_sound()) return false;
    pieces.set_directions(directions);
    const double set_up = pieces.work;
    PieceSearch search(stance_, pieces, reach_factor * size_,
                       [&] { return pieces.work > set_up + budget || is_out_of_time(); });
    if (!search.is_sound()) return false;
    work(search);
    const Vector x = search.best_point();
    if (stance_.is_affine && offer(x)) return search.gain() > searching_leak * std::abs(profit_);
    return !stance_.is_affine && step_toward(stance_.plan_in(x));
  }

  /// Where the market is curved, a tangent's best plan may fall short or overshoot.
  bool step_toward(const Vector& goal) {
    const Vector from = stance_.plan_in(best_);
    const Vector start = best_;
    const double before = profit_;
    const auto profit_at = [&](double share) {
      const std::optional<Vector> x = stance_.respond(from + share * (goal - from), start);
      const double profit = x ? stance_.profit_at(*x) : -infinity;
      offer(x);
      return profit;
    };
    double share = 1;
    double far = profit_at(share);
    const double room =
        std::min(stance_.room(from, goal - from), reach_factor * size_ / (goal - from).norm());
    double reached = before;
    while (profit_ > reached && 2 * share <= room) {
      reached = profit_;
      profit_at(share *= 2);
    }
    for (int halving = 0; halving < most_step_halvings && profit_ == before &&
                          share * (goal - from).norm() > searching_leak * leak_step;
         ++halving) {
      const double near = profit_at(share / 2);
      const double bend = before - 2 * near + far;
      const double peak = share / 2 * (1 + (before - far) / (2 * bend));
      if (bend < 0 && peak > 0 && peak < share) profit_at(peak);
      far = near;
      share /= 2;
    }
    return profit_ > before;
  }

  void climb(const Cluster& cluster) {
    for (int round = 0; round < (stance_.is_affine ? 1 : most_tangents) && !is_out_of_time(); ++round) {
      if (!improve(directions_of(cluster), cluster_budget(), [](PieceSearch& search) { search.climb(); }))
        return;
    }
  }

  [[nodiscard]] double cluster_budget() const { return most_work / static_cast<double>(clusters_.size()); }

  /// Returns whether the best plan is proved to be global.
  bool search() {
    bool is_global = true;
    if (stance_.amounts.size() > most_directions && starts_.size() > 1) mix_starts();
    for (const Cluster& cluster : clusters_) {
      bool is_crossed = false;
      const auto look_around = [&](PieceSearch& pieces) {
        if (cluster.position.size() > 0) return void(is_crossed = pieces.cross(cluster.position));
        pieces.climb();
        pieces.cross(stance_.output_weights(cluster.places));
        pieces.roam(patience(cluster), size_, random_);
      };
      if (!stance_.is_affine) climb(cluster);
      for (int round = 0; round < 3 && !is_out_of_time(); ++round) {
        if (!improve(directions_of(cluster), cluster_budget(), look_around) || stance_.is_affine) break;
        climb(cluster);
      }
      is_global = (stance_.is_affine ? is_crossed : march(cluster)) && is_global;
    }
    return is_global;
  }

  /// Lines in a row that may bring nothing. docs/performance.md has how often that suffices.
  static int patience(const Cluster& cluster) {
    return std::max(48, 12 + 2 * static_cast<int>(cluster.places.size()));
  }

  /// Differences of feasible plans move all periods at once, as a store or a ramp needs.
  void mix_starts() {
    Matrix directions(std::ssize(stance_.amounts), std::ssize(starts_));
    for (Index k = 0; k < directions.cols(); ++k) directions.col(k) = stance_.plan_in(starts_[k] - best_);
    improve(directions, most_work / 4, [](PieceSearch& pieces) { pieces.climb(); });
  }

  /// The proof for one sum in a curved market. As the price falls and the marginal cost rises along the merit
  /// order, no step gains more than its length times the margin where it begins.
  bool march(const Cluster& cluster) {
    const auto is_plain = [](const Stance::Rule& rule) { return rule.penalty > 0 && rule.terms.size() == 1; };
    if (cluster.position.size() == 0 || (cluster.position.array() != cluster.position[0]).any() ||
        cluster.position[0] <= 0 || !stance_.contracts.empty() || !has_falling_prices(*game_) ||
        !std::all_of(stance_.rules.begin(), stance_.rules.end(), is_plain))
      return false;
    Vector x = best_;
    Vector plan = stance_.plan_in(x);
    const Vector losses = stance_.losses_at(x);
    std::vector<int> order = cluster.places;
    std::sort(order.begin(), order.end(), [&](int a, int b) { return losses[a] < losses[b]; });
    const SparseMatrix slopes = stance_.tangent_at(x).slopes;
    for (const int k : order) {
      plan[k] = lower_bound_of(stance_.graphs[stance_.amounts[k]]);
      if (plan[k] < 0 || (order.size() > 1 && slopes.coeff(stance_.amounts[k], stance_.amounts[k]) != 0))
        return false;
    }
    int steps = 0;
    for (const int k : order) {
      const Graph graph = stance_.graphs[stance_.amounts[k]];
      while (plan[k] < upper_bound_of(graph)) {
        const std::optional<Vector> next = stance_.respond(plan, x);
        if (!next || ++steps > most_marching_steps || is_out_of_time()) return false;
        x = *next;
        if (offer(x)) climb(cluster);
        const double margin = -stance_.losses_at(x)[k] - nearest_slope(graph, plan[k], infinity);
        if (margin <= 0) return true;
        plan[k] = std::min(
            upper_bound_of(graph),
            plan[k] +
                (profit_ + proved_gap * (std::abs(profit_) + leak_step) - stance_.profit_at(x)) / margin);
      }
    }
    return true;
  }

  /// The plan nearest to doing nothing.
  [[nodiscard]] Vector least_plan() const {
    const Index count = std::ssize(stance_.amounts);
    const auto rules =
        std::make_shared<LinearConstraints>(LinearConstraints{{std::ssize(stance_.rules), count},
                                                              Vector::Zero(std::ssize(stance_.rules)),
                                                              Vector::Zero(std::ssize(stance_.rules))});
    for (Index r = 0; r < rules->lower.size(); ++r) {
      const auto& [terms, range, penalty] = stance_.rules[r];
      rules->rows.startVec(r);
      if (penalty > 0) continue;
      for (const auto& [k, coefficient] : terms) rules->rows.insertBack(r, k) = coefficient;
      std::tie(rules->lower[r], rules->upper[r]) = std::pair(range.low, range.high);
    }
    rules->rows.finalize();
    PiecewiseLinear bounds;
    for (const int i : stance_.amounts)
      bounds.add(lower_bound_of(stance_.graphs[i]), upper_bound_of(stance_.graphs[i]));
    const Result nearest =
        solve({affine_map(SparseMatrix(Vector::Ones(count).asDiagonal()), Vector::Zero(count)),
               piecewise_linear(std::move(bounds), rules)},
              stance_.plan_in(best_), {.time_limit = Watch::seconds_left(), .threads = 1});
    return nearest.solved() ? nearest.x : stance_.plan_in(best_);
  }

  /// The followers' equilibrium without a leak.
  Result settle(const Vector& plan) {
    Vector start = best_;
    start(stance_.amounts) = Vector::NullaryExpr(plan.size(), [&](Index k) {
      const Graph graph = stance_.graphs[stance_.amounts[k]];
      const double rounding = searching_leak * searching_leak * (1 + std::abs(plan[k]));
      for (int knot = 1; knot < last_piece(graph); knot += 2) {
        if (std::abs(plan[k] - graph[knot]) <= rounding) return graph[knot];
      }
      return nearest_point(graph, plan[k]).point;
    });
    game_->conditions.replace_term(stance_.holding(stance_.plan_in(start)));
    Solver fresh;  // It always tries Newton steps first.
    try {
      return solve_game(*game_, rest(), start.cwiseProduct(game_->conditions.units()), fresh);
    } catch (const InputError& error) {
      return failure(error.what());
    }
  }

  /// Takes the leak away.
  Result finish(bool& is_global) {
    const double searched = profit_;
    const auto highest_price = [this] {
      return game_->conditions.dearest_cost() - stance_.losses_at(best_).cwiseMin(0).minCoeff();
    };
    for (int round = 0; round < 2; ++round) {
      const double price = highest_price();
      const Vector before = best_;
      stance_.set_leak(stance_.leak * leak_step);
      const std::optional<Vector> x = stance_.respond(stance_.plan_in(best_), best_);
      profit_ = -infinity;
      offer(x ? x : best_);
      for (std::size_t k = 0;
           k < clusters_.size() && stance_.amounts.size() <= most_directions * most_directions; ++k)
        climb(clusters_[k]);
      if (highest_price() <= endless_growth * price) continue;
      if (!stance_.is_affine)
        return failure("its profit keeps rising as it holds back more, and the price grows without end",
                       Status::diverged);
      // At the edge of what the lines can take, one price may soar though the profit has a bound.
      best_ = before;
      if (settle(least_plan()).solved()) {
        stance_.set_leak(stance_.leak / leak_step);
        profit_ = stance_.profit_at(best_);
        is_global = false;
        break;
      }
      return failure(
          "the others cannot serve the fixed demand without it, so it could ask any price; give the demand "
          "an elasticity, or add a dear price taker as a cap on the price",
          Status::no_equilibrium);
    }
    const Vector plan = stance_.plan_in(best_);
    if (plan.lpNorm<Eigen::Infinity>() > reach_factor * size_ / 2)
      return failure("its profit still rises at a thousand times the market's size", Status::diverged);
    // A trifle less, in all it does, gets the best of the prices that are possible.
    const double wanted = profit_ - proved_gap * (std::abs(profit_) + leak_step);
    Result result = settle(plan);
    const auto profit_of = [&](const Result& some) {
      return some.solved() ? stance_.profit_at(some.x) : -infinity;
    };
    for (const double trifle : {1e-9, 1e-7, 1e-5}) {
      if (profit_of(result) >= wanted) break;
      Result other = settle(plan + trifle * (least_plan() - plan));
      if (profit_of(other) > profit_of(result)) result = std::move(other);
    }
    if (!result.solved()) return result;
    game_->conditions.replace_term(stance_.holding(stance_.plan_in(result.x)));
    is_global = is_global && profit_of(result) >= std::min(wanted, searched) &&
                profit_of(result) >= searched - leak_step * (std::abs(searched) + 1);
    return result;
  }

  std::shared_ptr<Game> game_;
  Options options_;
  Stance stance_;
  Stopwatch watch_;
  Random random_{1};
  std::vector<Vector> starts_;
  std::vector<Cluster> clusters_;
  double size_ = 1;  // Of all amounts together.
  Vector best_;      // All unknowns.
  double profit_ = -infinity;
};

}  // namespace

LeadersChoice lead(const std::shared_ptr<Game>& game, const Options& options) {
  const auto search = std::make_shared<LeaderSearch>(game, options);
  LeadersChoice choice = search->run();
  if (choice.result.solved() && !game->leaders_amounts.empty())
    choice.curve = [search] { return search->curve(); };
  return choice;
}

}  // namespace semistar::detail
