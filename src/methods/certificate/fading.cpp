#include "methods/certificate/fading.hpp"

#include <array>

#include "core/largest.hpp"

namespace semistar::detail {
namespace {

constexpr double onward_share = 0.01;        // Of an unknown: enough to leave a multiple root.
constexpr double jump_share = 0.02;          // Of a row's terms: more than its slope can give on that way.
constexpr double far_beyond = 2;             // The t at which a row that fades is as good as at its limit.
constexpr double just_beyond = 1 + 0x1p-12;  // Even e⁻ˣ at x = 700 has most of its change still ahead here.
constexpr double least_response = 1e-3;      // Of a row's terms, from d to `far_beyond`.
constexpr double least_tail = 1e-7;          // Of a row's terms. A lesser change on the way back is no tail.
constexpr double calm_factor = 10;  // A row that may fade changes so much less beyond d than before it.
constexpr int way_halvings = 20;    // Of the way back near d, and of a bracket on it.
// The distances in which f's change falls by two further factors of 100 are alike where f fades: their ratio
// is 1 for e⁻ˣ and 0.58 for exp(−eˣ). Toward a root or an edge of order p it is 10^(−2/p).
constexpr double fading_ratio = 0.45;

constexpr std::size_t most_suspects = 8;  // So many coordinates are walked back one at a time.

/// f along the line on which some coordinates go from their origin, at t = 0, to d, at t = 1.
class WayBack {
 public:
  WayBack(Engine& engine, const Vector& at_d, const Vector& origin, std::span<const Index> coordinates)
      : engine_(engine), at_d_(at_d), origin_(origin), coordinates_(coordinates), point_(engine.d()) {}

  /// How often t must be halved before the point is as good as at its origin, however far d is.
  [[nodiscard]] int depth() const {
    double widest = 2;
    for (const Index j : coordinates_)
      widest = std::max(widest,
                        std::abs(engine_.d()[j] - origin_[j]) / std::max(1e-3 * std::abs(origin_[j]), 1e-30));
    return std::ilogb(std::min(widest, 1e300)) + 1;
  }

  /// f − f(d); zero where f is undefined.
  const Vector& change(double t) {
    for (const Index j : coordinates_)
      point_[j] = std::clamp(origin_[j] + t * (engine_.d()[j] - origin_[j]), engine_.bounds().lower[j],
                             engine_.bounds().upper[j]);
    if (!engine_.evaluate_at(point_, change_)) change_ = at_d_;
    change_ -= at_d_;
    return change_;
  }

  /// For each row, by how much more it changes on a few points of the way than beyond d. Zero if it still
  /// responds at d, smoothly and not only by a stair of rounding.
  Vector calming(const Vector& terms) {
    Vector most = Vector::Zero(at_d_.size());
    const int deepest = depth();
    for (int k = 1; k < 4 * deepest; k *= 4)
      most = most.cwiseMax(change(std::ldexp(1, -std::min(k, deepest))).cwiseAbs());
    if (most.isZero(0)) return most;
    const Eigen::ArrayXd far = change(far_beyond).cwiseAbs();
    const Eigen::ArrayXd near = change(just_beyond).cwiseAbs();
    const auto responds = far > least_response * terms.array() && near > 0 && near < 0.25 * far;
    return responds.select(0, (most.array() - calm_factor * far).max(0));
  }

 private:
  Engine& engine_;
  const Vector& at_d_;
  const Vector& origin_;
  std::span<const Index> coordinates_;
  Vector point_;
  Vector change_;
};

/// Values of t from near 0 to 1, dense at both ends.
std::vector<double> stations(int depth) {
  std::vector<double> all;
  for (int k = depth; k >= 1; --k) all.push_back(std::ldexp(1, -k));
  for (int k = 2; k <= way_halvings; ++k) all.push_back(1 - std::ldexp(1, -k));
  all.push_back(1);
  return all;
}

bool fades(WayBack& way, Index row) {
  const double limit = way.change(far_beyond)[row];
  const auto distance = [&](double t) { return std::abs(way.change(t)[row] - limit); };
  std::vector<double> places = stations(way.depth());
  std::vector<double> changes(places.size());
  std::transform(places.begin(), places.end(), changes.begin(), distance);
  places.push_back(far_beyond);
  const double peak = *std::max_element(changes.begin(), changes.end());
  if (std::abs(limit) > 1e-2 * peak) return false;  // It comes back beyond d.
  const auto last_above = [&](double level) {
    std::size_t k = changes.size() - 1;
    while (k > 0 && changes[k] <= level) --k;
    double above = places[k];
    double below = places[k + 1];
    for (int halving = 0; halving < way_halvings; ++halving) {
      const double middle = (above + below) / 2;
      (distance(middle) > level ? above : below) = middle;
    }
    return above;
  };
  const std::array at{last_above(1e-2 * peak), last_above(1e-4 * peak), last_above(1e-6 * peak)};
  return at[2] - at[1] >= fading_ratio * (at[1] - at[0]);
}

/// Walks coordinates back to the start, and to zero, since the start may itself lie where f has faded.
class FadingTest {
 public:
  FadingTest(Engine& engine, const Vector& start, const Vector& terms)
      : engine_(engine), terms_(terms), origins_{start, Vector::Zero(start.size())} {
    for (Vector& origin : origins_) origin = engine.bounds().clamp(origin);
    engine.evaluate_at(engine.d(), at_d_);
  }

  /// A row that fades along these coordinates. Those are tried that calm down most beside their terms.
  std::optional<Index> fading_row(std::span<const Index> coordinates) {
    constexpr std::size_t most_rows = 2;
    for (const Vector& origin : origins_) {
      const auto starts_at_zero = [this](Index j) { return origins_[0][j] == origins_[1][j]; };
      if (&origin == &origins_[1] && std::all_of(coordinates.begin(), coordinates.end(), starts_at_zero))
        break;
      WayBack way(engine_, at_d_, origin, coordinates);
      const Vector calming = way.calming(terms_);
      const auto share = [&](int i) { return calming[i] > 0 ? calming[i] / terms_[i] : 0; };
      for (const int row : largest(calming.size(), most_rows, share)) {
        if (share(row) > least_tail && fades(way, row)) return row;
      }
    }
    return {};
  }

 private:
  Engine& engine_;
  const Vector& terms_;
  std::array<Vector, 2> origins_;
  Vector at_d_;
};

}  // namespace

void add_level_rows(Engine& engine, const Vector& start, double share_off, const Vector& terms,
                    std::vector<Index>& coordinates) {
  Loan onward = engine.borrow();
  Loan value = engine.borrow();
  Vector& point = *onward;
  for_each_index(engine.context(), engine.size(), [&](Index j) {
    // Uneven shares, or rows that are homogeneous would stay zero.
    const double share = onward_share * (1 + 0.1 * static_cast<double>(j % 7));
    const double d = engine.d()[j];
    const bool is_held = engine.prox().subspace.fixed[j] != 0;
    point[j] = is_held ? d
                       : d + std::copysign(share * d,
                                           std::abs(d - start[j]) > share * std::abs(d) ? d - start[j] : d);
  });
  if (!engine.problem().map->extends_beyond_bounds()) point = engine.bounds().clamp(point);
  if (!engine.evaluate_at(point, *value)) return;
  for (Index j = 0; j < engine.size(); ++j) {
    const double off = std::abs((*value)[j] + engine.prox().subgradient[j]);
    const bool is_pressed = engine.prox().subspace.fixed[j] != 0 && engine.prox().subgradient[j] != 0;
    const bool is_level_or_jumps = off <= share_off * terms[j] || off >= jump_share * terms[j];
    if (is_level_or_jumps && !is_pressed && engine.d()[j] != 0) coordinates.push_back(j);
  }
}

std::optional<Index> faded_coordinate(Engine& engine, const Vector& start,
                                      const std::vector<Index>& coordinates, const Vector& terms) {
  if (coordinates.empty()) return {};
  FadingTest test(engine, start, terms);
  const auto growth = [&](int k) {
    return std::abs(engine.d()[coordinates[k]]) / (std::abs(start[coordinates[k]]) + 1e-300);
  };
  const std::vector<int> suspects = largest(std::ssize(coordinates), most_suspects, growth);
  for (const int k : suspects) {
    if (test.fading_row({&coordinates[k], 1})) return coordinates[k];
  }
  // f may fade only as several move together, as a share does when all prices rise.
  if (coordinates.size() > 1 && test.fading_row(coordinates)) return coordinates[suspects[0]];
  return {};
}

}  // namespace semistar::detail
