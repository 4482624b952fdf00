#include "hunt.hpp"

namespace semistar::hunt {
namespace {

constexpr Index block_size = 3;

struct PlantedBlock {
  TermPtr term;  // In the stated units.
  Vector point;
  Vector subgradient;
};

/// The point is inside, on the surface or at the apex, and the force on it is often zero.
PlantedBlock draw_block(Draw& draw, double unit, double force) {
  const Vector direction = draw.vector(block_size).normalized();
  const Vector across = draw.vector(2).normalized();
  const double length = draw.chance(0.25) ? 0 : draw.uniform(0.5, 2);
  const double push = draw.chance(0.25) ? 0 : draw.uniform(0.5, 2);
  const Vector none = Vector::Zero(block_size);
  switch (draw.integer(0, 5)) {
    case 0:
      return {second_order_cone(block_size), length * Vector{{1, across[0], across[1]}},
              push * Vector{{-1, across[0], across[1]}}};
    case 1:
      return {second_order_cone(block_size), none, push * Vector{{-2, across[0], across[1]}}};
    case 2:
      return {second_order_cone(block_size), Vector{{2, across[0], across[1]}}, none};
    case 3:
      return {ball(none, 2 * unit), (push > 0 ? 2 : length) * direction, push * direction};
    case 4:
      return {euclidean_norm(block_size, force), length * direction, (length > 0 ? 1 : push / 2) * direction};
    default:
      return {simplex(block_size, unit), Vector{{0.25, 0.75, 0}}, Vector{{length, length, length - push}}};
  }
}

}  // namespace

Trial try_cone(Draw& draw) {
  enum Family { strongly_monotone, unbounded, unattained };
  const auto family = static_cast<Family>(std::max<Index>(0, draw.integer(-3, 2)));
  const Index blocks = draw.integer(1, 3);
  const Index size = blocks * block_size;
  // A round term has one unit for its block.
  const Vector unit = draw.units(blocks).transpose().replicate(block_size, 1).reshaped();
  const Vector force = draw.units(blocks).transpose().replicate(block_size, 1).reshaped();
  const Matrix factor = draw.matrix(size, size, 0.4);
  const Matrix skew = draw.matrix(size, size, 0.2);
  Matrix matrix = factor * factor.transpose() + skew - skew.transpose() + 0.5 * Matrix::Identity(size, size);
  std::vector<TermPtr> terms;
  Vector planted(size);
  Vector offset(size);
  for (Index first = 0; first < size; first += block_size) {
    const PlantedBlock block = draw_block(draw, unit[first], force[first]);
    terms.push_back(block.term);
    planted.segment(first, block_size) = block.point;
    offset.segment(first, block_size) = -block.subgradient;
  }
  offset -= matrix * planted;
  if (family != strongly_monotone) {
    // On the cone, y₀ − 2y₁ falls without end, and y₀ − y₁ + (y₂ − 1)²/2 only tends to its infimum of 0.
    terms[0] = second_order_cone(block_size);
    matrix.topRows(block_size).setZero();
    matrix.leftCols(block_size).setZero();
    matrix(2, 2) = 1;
    offset.head(block_size) << 1, family == unbounded ? -2 : -1, -1;
  }
  const Matrix stated = force.asDiagonal() * matrix * unit.cwiseInverse().asDiagonal();
  if (draw.options.method == Method::interior) draw.options = {.threads = 1};  // It takes no round terms.
  const Result result = solve({affine_map(stated, force.cwiseProduct(offset)), block_sum(terms)},
                              draw.start(unit), draw.options);
  const std::array names{"strongly monotone", "no solution: unbounded", "no solution: not attained"};
  return judge(std::string("cone, ") + names.at(family), family == strongly_monotone, result,
               (result.x.cwiseQuotient(unit) - planted).lpNorm<Eigen::Infinity>());
}

}  // namespace semistar::hunt
