#include "market/leader/piece_search.hpp"

#include "platform/watch.hpp"

namespace semistar::detail {
namespace {

constexpr double same_profit = 1e-15;  // Of the profit, or of the yardstick's, as is the next.
constexpr double notable_gain = 1e-5;
constexpr double idle_rate = 1e-10;   // Of a free value, along a line of length 1.
constexpr int most_idle_steps = 3;    // Over walls at one point, of which there may be very many.
constexpr int most_idle_kinks = 300;  // At one point of a line.
constexpr int most_climbing_steps = 400;
constexpr int steps_after_a_line = 6;

std::uint64_t hash_of(const Pieces::State& state, const std::vector<int>& movable) {
  std::uint64_t hash = 0xcbf29ce484222325;  // FNV-1a
  for (const int i : movable) hash = (hash ^ static_cast<std::uint64_t>(state[i] + 1)) * 0x100000001b3;
  return hash;
}

}  // namespace

PieceSearch::PieceSearch(const Stance& stance, Pieces& pieces, double reach, std::function<bool()> is_spent)
    : stance_(stance),
      pieces_(pieces),
      is_spent_(std::move(is_spent)),
      program_(pieces.directions.cols()),
      own_(pieces.directions.cols()),
      cost_slopes_(Vector(pieces.tangent.slopes.diagonal())(stance.amounts)) {
  add_own_rows(reach);
  best_ = {-infinity, Vector::Zero(pieces.directions.cols()), pieces.base()};
  is_sound_ = pieces.settle(best_.state);
  if (!is_sound_) return;
  state_profit(best_.state);
  best_.profit = first_profit_ = program_.value_at(best_.u);
  visit(Spot(best_));
}

void PieceSearch::add_own_rows(double reach) {
  const Vector& origin = pieces_.origin;
  const auto add = [&](const Vector& row, Interval range, double value, double penalty) {
    range = {range.low - value, range.high - value};
    if (penalty == 0) range = {std::min(range.low, 0.0), std::max(range.high, 0.0)};
    if (penalty == 0) own_.add(row, range);
    return program_.add(row, range, penalty);
  };
  for (int k = 0; k < origin.size(); ++k) {
    const Graph graph = stance_.graphs[stance_.amounts[k]];
    if (add(pieces_.directions.row(k),
            {std::max(lower_bound_of(graph), -reach), std::min(upper_bound_of(graph), reach)}, origin[k],
            0) >= 0)
      touched_.push_back(k);
  }
  for (const Stance::Rule& rule : stance_.rules) {
    Vector row = Vector::Zero(pieces_.directions.cols());
    for (const auto& [k, coefficient] : rule.terms) row += coefficient * pieces_.directions.row(k);
    add(row, rule.range, rule.sum_of(origin), rule.penalty);
  }
}

// Σ amount·(price − marginal cost) + ½·cost slope·amount², less the contracts' settlement.
void PieceSearch::state_profit(const Pieces::State& state) {
  const Index d = pieces_.directions.cols();
  const Matrix margins = pieces_.free(stance_.amounts, Eigen::all);
  const Vector& origin = pieces_.origin;
  Eigen::RowVectorXd linear = origin.transpose() * margins;
  for (const auto& [price, sold] : stance_.contracts) linear -= sold * pieces_.unknown(state, price);
  const Matrix moves = pieces_.directions(touched_, Eigen::all);
  const Matrix own = margins(touched_, Eigen::all);
  const Vector slopes = cost_slopes_(touched_);
  const Matrix cross = moves.transpose() * own.rightCols(d);
  program_.constant = linear[0];
  program_.gradient =
      linear.tail(d).transpose() + moves.transpose() * (own.col(0) + slopes.cwiseProduct(origin(touched_)));
  program_.curvature = -cross - cross.transpose() - moves.transpose() * slopes.asDiagonal() * moves;
}

/// The spot's piece must have been entered.
void PieceSearch::visit(const Spot& from) {
  if (!seen_.insert(hash_of(from.state, pieces_.movable)).second) return;
  const Index d = from.u.size();
  const int own_rows = program_.size();
  std::vector<int> unknowns;
  for (const int i : pieces_.movable) {
    const auto [low, high] = pieces_.ends(from.state, i);
    const double value = pieces_.free(i, 0);
    if (program_.add(pieces_.free.row(i).tail(d).transpose(), {low - value, high - value}) >= 0)
      unknowns.push_back(i);
  }
  state_profit(from.state);
  Spot peak{0, from.u, from.state};
  if (!program_.maximise(peak.u, peak.walls)) has_failed_ = true;
  peak.profit = program_.value_at(peak.u);
  program_.keep(own_rows);
  pieces_.work += static_cast<double>((d + 2) * (2 * d * std::ssize(unknowns) + 6 * d * d * d + 10'000));
  std::erase_if(peak.walls, [&](const SmallProgram::Wall& wall) { return wall.row < own_rows; });
  for (SmallProgram::Wall& wall : peak.walls) wall.row = unknowns[wall.row - own_rows];
  peak.idle_steps =
      peak.profit - from.profit > notable_gain * (1 + std::abs(peak.profit)) ? 0 : from.idle_steps + 1;
  if (!std::isfinite(peak.profit)) return;
  if (peak.profit - best_.profit > same_profit * (1 + std::abs(peak.profit))) best_ = peak;
  if (!peak.walls.empty() && peak.idle_steps <= most_idle_steps) peaks_.push(std::move(peak));
}

void PieceSearch::step_over_walls(int most) {
  for (int step = 0; step < most && !peaks_.empty() && !is_spent_(); ++step) {
    Spot spot = peaks_.top();
    peaks_.pop();
    for (const auto& [i, side] : spot.walls) {
      heed_limits();
      spot.state[i] += side;
      if (!seen_.contains(hash_of(spot.state, pieces_.movable)) && pieces_.enter(spot.state)) visit(spot);
      spot.state[i] -= side;
    }
  }
}

void PieceSearch::climb() {
  for (int step = 0; step < most_climbing_steps && !peaks_.empty() && !is_spent_() &&
                     peaks_.top().profit >= best_.profit - notable_gain * (1 + std::abs(best_.profit));
       ++step)
    step_over_walls(1);
}

bool PieceSearch::follow(Spot& spot, const Vector& end) {
  spot.profit = -infinity;
  const Index d = end.size();
  double left = (end - spot.u).norm();
  const Vector way = (end - spot.u).normalized();
  int latest = -1;
  int latest_side = 0;
  for (int idle = 0; idle < most_idle_kinks && !is_spent_() && pieces_.enter(spot.state);) {
    heed_limits();
    visit(spot);
    const Vector values = pieces_.free.col(0) + pieces_.free.rightCols(d) * spot.u;
    const Vector rates = pieces_.free.rightCols(d) * way;
    double length = left;
    int next = -1;
    for (const int i : pieces_.movable) {
      // What has just crossed a kink goes on, whatever rounding says.
      if (std::abs(rates[i]) <= idle_rate || (i == latest && rates[i] * latest_side < 0)) continue;
      const auto [low, high] = pieces_.ends(spot.state, i);
      const double room = std::max(0.0, ((rates[i] > 0 ? high : low) - values[i]) / rates[i]);
      if (room >= length) continue;
      length = room;
      next = i;
    }
    spot.u += length * way;
    left -= length;
    if (next < 0) return true;
    idle = length > 0 ? 0 : idle + 1;
    latest = next;
    latest_side = rates[next] > 0 ? 1 : -1;
    spot.state[next] += latest_side;
  }
  return false;
}

Vector PieceSearch::own_best(const Vector& gradient, double curvature) const {
  SmallProgram program = own_;
  program.gradient = gradient;
  program.curvature.diagonal().setConstant(curvature);
  Vector u = Vector::Zero(gradient.size());
  std::vector<SmallProgram::Wall> walls;
  program.maximise(u, walls);
  return u;
}

bool PieceSearch::cross(const Vector& weights) {
  const Spot start = best_;
  bool is_whole = true;
  for (const double sign : {-1, 1}) {
    Spot spot = start;
    is_whole = follow(spot, own_best(sign * weights, 0)) && is_whole;
  }
  return is_whole && !has_failed_;
}

// Peaks lie mostly where plants are off or full, so lines often end there.
void PieceSearch::roam(int patience, double size, Random& random) {
  const Index d = best_.u.size();
  Matrix corners(d, 2);
  for (Index k = 0; k < d; ++k)
    corners.row(k) << std::max(own_best(-Vector::Unit(d, k), 0)[k], -size),
        std::min(own_best(Vector::Unit(d, k), 0)[k], size);
  Spot spot = best_;
  for (int line = 0, idle = 0; idle < patience && !is_spent_(); ++line, ++idle) {
    const double before = best_.profit;
    const bool is_near = line % 2 == 0;
    if (is_near) spot = best_;
    const Vector wish = Vector::NullaryExpr(d, [&](Index k) {
      if (is_near && random.uniform(0, 1) * static_cast<double>(d) > 2) return best_.u[k];
      return std::lerp(corners(k, 0), corners(k, 1), std::clamp(random.uniform(-0.5, 1.5), 0.0, 1.0));
    });
    if (!follow(spot, own_best(wish, 1))) spot = best_;
    step_over_walls(steps_after_a_line);
    climb();
    if (best_.profit - before > notable_gain * (1 + std::abs(before))) idle = 0;
  }
}

Vector PieceSearch::best_point() {
  pieces_.enter(best_.state);
  return pieces_.point(best_.state, best_.u);
}

}  // namespace semistar::detail
