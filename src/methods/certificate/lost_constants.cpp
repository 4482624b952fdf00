#include "methods/certificate/lost_constants.hpp"

#include "core/largest.hpp"
#include "methods/certificate/constraints.hpp"

namespace semistar::detail {
namespace {

constexpr double drowned_share = 1e-11;  // A smaller constant is as good as lost in its row.
constexpr double noise_in_data = 1e-13;
constexpr double least_change = 1e-13;       // Of a row's terms; a smaller change is rounding.
constexpr double near_zero_share = 0x1p-60;  // Of d. At zero itself, f is often undefined.
constexpr double nearer_zero_share = 0x1p-80;
constexpr double error_of_slopes = 1e-6;  // From finite differences.

/// Far out on a cone, the surface looks flat to an unknown that f holds in place. Returns the largest unknown
/// of a curved surface in whose equation such a one is lost.
std::optional<Index> beyond_curvature(Engine& engine) {
  const Subspace& subspace = engine.prox().subspace;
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
      if (curvature == 0 || term(e) > drowned_share * term(main) ||
          std::abs(value[e]) < passed_on_slack * std::abs(value[main]))
        continue;
      if (stiffness.size() == 0) engine.jacobian().row_sizes(stiffness);
      if (curvature < std::sqrt(drowned_share) * stiffness[index[e]]) found = index[main];
    }
  });
  return found;
}

/// |f − J·x| near x = 0, for the Jacobian at d: the constants of a row that is affine.
Vector miss_of_tangent(Engine& engine, double share_of_d) {
  const Vector point = engine.bounds().clamp(share_of_d * engine.d());
  Vector value;
  if (!engine.evaluate_at(point, value)) return Vector::Zero(point.size());
  Vector slope;
  engine.jacobian().multiply(point, slope, Side::plain);
  Vector terms = point;
  engine.jacobian().sum_term_sizes(terms, Side::plain);
  const Vector constants = (value - slope).cwiseAbs();
  return (constants.array() > least_change * terms.array()).select(constants, 0);
}

/// A curve through 0, such as x³, misses its tangent too, but by ever less.
Vector constants_of_tangent(Engine& engine) {
  const Vector near = miss_of_tangent(engine, near_zero_share);
  const Vector nearer = miss_of_tangent(engine, nearer_zero_share);
  return (nearer.array() >= near.array() / 2).select(near, 0);
}

/// Data often hold constants such as 0.1 + 0.2 − 0.3. This sets those to 0 that are rounding beside the other
/// constants, slopes and bounds of a linked set of unknowns, in units that the Jacobian's entries give.
Vector without_noise(const Vector& numbers, Engine& engine) {
  std::vector<Eigen::Triplet<double>> entries;
  engine.jacobian().for_entries([&](Index i, Index j, double entry) {
    if (entry != 0) entries.emplace_back(i, j, entry);
  });
  const Balance balance(engine.size(), engine.size(), entries);
  const Vector unit = balance.weights().cwiseSqrt().cwiseInverse();
  Vector row_unit = unit;
  engine.jacobian().sum_term_sizes(row_unit, Side::plain);

  Vector largest = Vector::Zero(engine.size());  // By set.
  std::vector<int> set_of_row(engine.size(), -1);
  for (const auto& entry : entries) set_of_row[entry.row()] = balance.set_of(entry.col());
  const auto note = [&](int set, double number, double its_unit) {
    if (set >= 0 && std::abs(number) < stand_in_for_infinity)
      largest[set] = std::max(largest[set], std::abs(number) / its_unit);
  };
  const bool is_lifted = loosely_constrained(*engine.problem().term) != nullptr;  // Its slopes are constants.
  for (Index i = 0; i < engine.size(); ++i) {
    note(balance.set_of(i), engine.bounds().lower[i], unit[i]);
    note(balance.set_of(i), engine.bounds().upper[i], unit[i]);
    note(set_of_row[i], numbers[i], row_unit[i]);
    if (is_lifted && engine.prox().subspace.fixed[i] == 0)
      note(set_of_row[i], engine.prox().subgradient[i], row_unit[i]);
  }
  Vector kept = numbers;
  for (Index i = 0; i < engine.size(); ++i) {
    if (set_of_row[i] >= 0 && numbers[i] <= noise_in_data * largest[set_of_row[i]] * row_unit[i]) kept[i] = 0;
  }
  return kept;
}

/// An unknown in whose rows these numbers, in the mean, vanish beside the terms.
std::optional<Index> coordinate_beyond(const Vector& numbers, const Vector& terms, NewtonSystem& jacobian) {
  if (!(numbers.array() > 0 && numbers.array() < drowned_share * terms.array()).any()) return {};
  const auto has_terms = terms.array() > tiniest_size;
  Vector weight = has_terms.select(terms.cwiseInverse(), 0);
  const auto row_share = (weight.array() * numbers.array()).max(0x1p-52);  // Or the product could underflow.
  Vector weighted_share = (has_terms && numbers.array() > 0).select(weight.array() * row_share, 0);
  jacobian.sum_term_sizes(weight, Side::transposed);
  jacobian.sum_term_sizes(weighted_share, Side::transposed);
  Index j = 0;
  const Vector share = (weighted_share.array() > 0).select(weighted_share.cwiseQuotient(weight), infinity);
  return share.minCoeff(&j) < drowned_share ? std::optional(j) : std::nullopt;
}

/// Whether the tangent at d, where f is −d*, shows no constants.
bool may_have_lost_constants(Engine& engine, const Vector& terms) {
  Loan constants = engine.borrow();
  engine.jacobian().multiply(engine.d(), *constants, Side::plain);
  *constants = ((*constants + engine.prox().subgradient).cwiseAbs() - error_of_slopes * terms)
                   .cwiseMax(rounding_of_row * terms);
  return coordinate_beyond(*constants, terms, engine.jacobian()).has_value();
}

}  // namespace

std::optional<Index> coordinate_beyond_constants(Engine& engine, const Vector& terms, const Vector& start,
                                                 bool has_struggled) {
  std::optional<Index> found = beyond_curvature(engine);
  if (!found && (has_struggled || engine.is_affine())) {
    const Vector numbers = engine.terms_of_problem(start);
    found = coordinate_beyond(numbers, terms, engine.jacobian());
    if (found && engine.is_affine() && engine.lists_entries())
      found = coordinate_beyond(without_noise(numbers, engine), terms, engine.jacobian());
  }
  // The start may be far out too.
  if (!found && !engine.is_affine() && may_have_lost_constants(engine, terms))
    found = coordinate_beyond(constants_of_tangent(engine), terms, engine.jacobian());
  return found;
}

}  // namespace semistar::detail
