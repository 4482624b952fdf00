#include "methods/certificate/links.hpp"

#include "methods/certificate/constraints.hpp"

namespace semistar::detail {
namespace {

constexpr double noise_share = 1e-9;  // What is smaller than this beside its neighbours may be noise.
constexpr int most_hops = 8;          // Noise is followed through so many rows of zeros.

/// Gives entries that are noise the size that `reach(sizes)` finds for them. That size is capped by the
/// largest entry, or a stray coefficient such as cos(π/2) would make anything noise.
template <class Reach>
void spread(Vector& sizes, const Reach& reach) {
  const double largest = sizes.maxCoeff();
  for (int hop = 0; hop < most_hops; ++hop) {
    Vector reached = reach(sizes);
    reached = reached.cwiseMin(largest);
    const auto is_noise = sizes.array() < noise_share * reached.array();
    if (!is_noise.any()) return;
    sizes = is_noise.select(reached, sizes);
  }
}

}  // namespace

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
      multipliers.push_back(std::abs(engine.prox().multipliers[placed.first_multiplier + r]));
    }
  });
  engine.prox().subspace.for_rows([&](std::span<const int> index, std::span<const double> value, double) {
    // A round term has one unit for all its coordinates, so a small entry of its normal says nothing of
    // units.
    const bool is_round = std::any_of(index.begin(), index.end(),
                                      [&](int j) { return engine.prox().subspace.curvature_at(j) != 0; });
    for (std::size_t e = 0; e < index.size(); ++e)
      entries.emplace_back(multipliers.size(), index[e], is_round ? 1 : std::abs(value[e]));
    multipliers.push_back(0);
  });
  rows_.resize(std::ssize(multipliers), engine.size());
  rows_.setFromTriplets(entries.begin(), entries.end());
  rows_.prune(0.0);
  multipliers_ = Vector::Map(multipliers.data(), std::ssize(multipliers));
}

// It reads the Jacobian's entries anew each time, as a copy of them would be the largest thing in memory.
Vector sizes_through_equations(Engine& engine, const Vector& d) {
  const ProxPoint& prox = engine.prox();
  Vector sizes = d.cwiseAbs();
  spread(sizes, [&](const Vector& known) {
    Vector terms = Vector::Zero(known.size());
    engine.jacobian().for_entries(
        [&](Index i, Index j, double entry) { terms[i] += std::abs(entry) * known[j]; });
    for (Index i = 0; i < terms.size(); ++i) {
      if (prox.subspace.fixed[i] != 0 && prox.subgradient[i] != 0) terms[i] = 0;
    }
    Vector reach = Vector::Zero(known.size());
    engine.jacobian().for_entries([&](Index i, Index j, double entry) {
      if (entry != 0) reach[j] = std::max(reach[j], terms[i] / std::abs(entry));
    });
    return reach;
  });
  return sizes;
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
