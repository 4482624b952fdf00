#include "methods/certificate/links.hpp"

#include "core/largest.hpp"
#include "terms/polyhedral/constrained.hpp"

namespace semistar::detail {
namespace {

constexpr double row_slack = 1e-10;        // Of a row's own terms. A sound prox stays far below it.
constexpr double passed_on_slack = 1e-14;  // Of the neighbours from which rounding reaches a row.
constexpr double noise_share = 1e-9;       // What is smaller than this beside its neighbours may be noise.
constexpr double least_conflict = 1e-9;    // Of a row's smallest number. A smaller one is not looked for.
constexpr int most_hops = 8;               // Noise is followed through so many rows of zeros.

/// aᵀd, |a|ᵀ|d| and |a|ᵀsizes for a row a.
struct RowState {
  double value = 0;
  double terms = 0;
  double sizes = 0;
};

RowState state_of(const PlacedConstraints& placed, Index r, const Vector& d, const Vector& sizes) {
  RowState state;
  for (ConstraintEntry entry(placed.constraints.rows, r); entry; ++entry) {
    const Index j = placed.first_coordinate + entry.col();
    state.value += entry.value() * d[j];
    state.terms += std::abs(entry.value() * d[j]);
    state.sizes += std::abs(entry.value() * sizes[j]);
  }
  return state;
}

/// The smallest of a row's terms that is not noise beside their sum.
double least_term(const PlacedConstraints& placed, Index r, const Vector& d, double terms) {
  double least = terms;
  for (ConstraintEntry entry(placed.constraints.rows, r); entry; ++entry) {
    const double term = std::abs(entry.value() * d[placed.first_coordinate + entry.col()]);
    if (term > passed_on_slack * terms) least = std::min(least, term);
  }
  return least;
}

/// Gives entries that are noise the size that `reach(sizes)` finds for them. That size is capped by the
/// largest entry, or a stray coefficient such as cos(π/2) would make anything noise.
template <class Reach>
void spread(Vector& sizes, const Reach& reach) {
  const double largest = sizes.maxCoeff();
  for (int hop = 0; hop < most_hops; ++hop) {
    const Vector reached = reach(sizes).cwiseMin(largest);
    const auto is_noise = sizes.array() < noise_share * reached.array();
    if (!is_noise.any()) return;
    sizes = is_noise.select(reached, sizes);
  }
}

}  // namespace

bool constraints_hold(Engine& engine, const Vector& sizes) {
  bool hold = true;
  for_constraints(*engine.problem().term, [&](const PlacedConstraints& placed) {
    const LinearConstraints& constraints = placed.constraints;
    const double broken = sum_ranges(engine.context(), constraints.rows.rows(), [&](Range range) {
      for (Index r = range.begin; r < range.end; ++r) {
        const RowState row = state_of(placed, r, engine.d(), sizes);
        const double multiplier = engine.prox.multipliers[placed.first_multiplier + r];
        const double low = (multiplier > 0 ? constraints.upper : constraints.lower)[r];
        const double high = (multiplier < 0 ? constraints.lower : constraints.upper)[r];
        if (!(std::max(low - row.value, row.value - high) <=
              row_slack * row.terms + passed_on_slack * row.sizes))
          return 1.0;
      }
      return 0.0;
    });
    hold = hold && broken == 0;
  });
  return hold;
}

bool may_hide_conflict(Engine& engine) {
  double doubtful_rows = 0;
  for_constraints(*engine.problem().term, [&](const PlacedConstraints& placed) {
    const LinearConstraints& constraints = placed.constraints;
    doubtful_rows += sum_ranges(engine.context(), constraints.rows.rows(), [&](Range range) {
      for (Index r = range.begin; r < range.end; ++r) {
        const RowState row = state_of(placed, r, engine.d(), engine.d());
        const double above = row.value - constraints.upper[r];
        const double below = constraints.lower[r] - row.value;
        const double doubt = std::max(above, below) + 0x1p-50 * row.terms;
        const double bound = std::abs((above > below ? constraints.upper : constraints.lower)[r]);
        if (doubt > least_conflict * (bound > 0 ? bound : least_term(placed, r, engine.d(), row.terms)))
          return 1.0;
      }
      return 0.0;
    });
  });
  return doubtful_rows > 0;
}

void look_for_conflict(Engine& engine) {
  const Term& term = *engine.problem().term;
  const std::optional<Balance> balance = balance_of(term);
  if (!balance) return;
  Vector metric = engine.metric;
  balance->fit(metric);
  VectorRef view = metric;
  term.fit_metric(view);
  const Vector origin = Vector::Zero(engine.size());
  Context context = engine.context().sibling();
  try {
    ProxPoint().compute(term, {origin, origin, metric}, context);
  } catch (const ProxBreakdown&) {  // NOLINT(bugprone-empty-catch): that proves nothing.
  }
}

std::optional<Index> beyond_curvature(Engine& engine, double share) {
  const Subspace& subspace = engine.prox.subspace;
  if (subspace.curvature.size() == 0 || subspace.row_count() == 0) return {};
  const Vector& d = engine.d();
  Vector stiffness;
  std::optional<Index> found;
  subspace.for_rows([&](std::span<const int> index, std::span<const double> value, double compliance) {
    if (compliance != 0) return;
    const auto term = [&](int e) { return std::abs(value[e] * d[index[e]]); };
    const int main = largest(index.size(), 1, term)[0];
    for (int e = 0; e < std::ssize(index); ++e) {
      const double curvature = subspace.curvature[index[e]];
      if (curvature == 0 || term(e) > share * term(main) ||
          std::abs(value[e]) < passed_on_slack * std::abs(value[main]))
        continue;
      if (stiffness.size() == 0) engine.linear->row_sizes(stiffness);
      if (curvature < std::sqrt(share) * stiffness[index[e]]) found = index[main];
    }
  });
  return found;
}

Links::Links(Engine& engine) {
  std::vector<Eigen::Triplet<double>> entries;
  std::vector<double> multipliers;
  for_constraints(*engine.problem().term, [&](const PlacedConstraints& placed) {
    const auto& [rows, lower, upper] = placed.constraints;
    for (Index r = 0; r < rows.rows(); ++r) {
      const RowState row = state_of(placed, r, engine.d(), engine.d());
      if (std::min(row.value - lower[r], upper[r] - row.value) > row_slack * row.terms) continue;
      for (ConstraintEntry entry(rows, r); entry; ++entry)
        entries.emplace_back(multipliers.size(), placed.first_coordinate + entry.col(),
                             std::abs(entry.value()));
      multipliers.push_back(std::abs(engine.prox.multipliers[placed.first_multiplier + r]));
    }
  });
  engine.prox.subspace.for_rows([&](std::span<const int> index, std::span<const double> value, double) {
    // A round term has one unit for all its coordinates, so a small entry of its normal says nothing of
    // units.
    const bool is_round = std::any_of(index.begin(), index.end(),
                                      [&](int j) { return engine.prox.subspace.curvature_at(j) != 0; });
    for (std::size_t e = 0; e < index.size(); ++e)
      entries.emplace_back(multipliers.size(), index[e], is_round ? 1 : std::abs(value[e]));
    multipliers.push_back(0);
  });
  rows_.resize(std::ssize(multipliers), engine.size());
  rows_.setFromTriplets(entries.begin(), entries.end());
  rows_.prune(0.0);
  multipliers_ = Vector::Map(multipliers.data(), std::ssize(multipliers));
}

Vector Links::coordinate_sizes(const Vector& d) const {
  Vector sizes = d.cwiseAbs();
  spread(sizes, [this](const Vector& known) {
    const Vector terms = rows_ * known;
    Vector reach = Vector::Zero(known.size());
    for (Index r = 0; r < rows_.rows(); ++r) {
      for (ConstraintEntry entry(rows_, r); entry; ++entry)
        reach[entry.col()] = std::max(reach[entry.col()], terms[r] / entry.value());
    }
    return reach;
  });
  return sizes;
}

void Links::raise_forces(Vector& forces) const {
  forces += rows_.transpose() * multipliers_;
  spread(forces, [this](const Vector& known) {
    Vector multiplier_sizes = Vector::Zero(rows_.rows());
    for (Index r = 0; r < rows_.rows(); ++r) {
      for (ConstraintEntry entry(rows_, r); entry; ++entry)
        multiplier_sizes[r] = std::max(multiplier_sizes[r], known[entry.col()] / entry.value());
    }
    return Vector(rows_.transpose() * multiplier_sizes);
  });
}

}  // namespace semistar::detail
