#include <array>
#include <numbers>
#include <vector>

#include "problems/problems.hpp"

namespace examples {
namespace {

int bit(int corner, int axis) { return (corner >> axis) & 1; }

/// The gradients of a cube's eight shape functions at its Gauss point nearest to the corner `point`.
Matrix shape_gradients(int point, double h) {
  Matrix gradients = Matrix::Ones(3, 8);
  for (int corner = 0; corner < 8; ++corner) {
    for (int axis = 0; axis < 3; ++axis) {
      const double factor = 0.5 + (bit(point, axis) == bit(corner, axis) ? 0.5 : -0.5) / std::numbers::sqrt3;
      const double slope = (2 * bit(corner, axis) - 1) / h;
      for (int along = 0; along < 3; ++along) gradients(along, corner) *= along == axis ? slope : factor;
    }
  }
  return gradients;
}

/// With Young's modulus 1 and Poisson's ratio 0.3.
Matrix element_stiffness(double h) {
  const double lambda = 0.3 / (1.3 * 0.4);
  const double mu = 1 / 2.6;
  Matrix stiffness = Matrix::Zero(24, 24);
  for (int point = 0; point < 8; ++point) {
    const Matrix g = shape_gradients(point, h);
    for (Index row = 0; row < 24; ++row) {
      for (Index column = 0; column < 24; ++column) {
        const auto [a, i] = std::div(row, Index{3});
        const auto [b, j] = std::div(column, Index{3});
        const double shear = g(j, a) * g(i, b) + (i == j ? g.col(a).dot(g.col(b)) : 0);
        stiffness(row, column) += h * h * h / 8 * (lambda * g(i, a) * g(j, b) + mu * shear);
      }
    }
  }
  return stiffness;
}

}  // namespace

ElasticBlock elastic_block(Index cells) {
  const double h = 1.0 / static_cast<double>(cells);
  const Index floor_nodes = cells * (cells + 1);
  const Index size = 3 * floor_nodes * (cells + 1);
  ElasticBlock block{SparseMatrix(size, size), Vector::Zero(size), floor_nodes, 0.01, 0.02 * h * h};
  const Matrix element = element_stiffness(h);
  const std::array body_force{0.0, 0.03, -0.05};
  std::vector<Eigen::Triplet<double, Index>> entries;
  for (Index cell = 0; cell < cells * cells * cells; ++cell) {
    std::array<Index, 24> unknown{};  // −1 where clamped.
    for (int k = 0; k < 24; ++k) {
      const Index x = cell % cells + bit(k / 3, 0);
      const Index y = cell / cells % cells + bit(k / 3, 1);
      const Index z = cell / (cells * cells) + bit(k / 3, 2);
      unknown[k] = x == 0 ? -1 : 3 * (z * floor_nodes + y * cells + x - 1) + k % 3;
    }
    for (int row = 0; row < 24; ++row) {
      if (unknown[row] < 0) continue;
      block.load[unknown[row]] += body_force[row % 3] * h * h * h / 8;
      for (int column = 0; column < 24; ++column) {
        if (unknown[column] >= 0) entries.emplace_back(unknown[row], unknown[column], element(row, column));
      }
    }
  }
  block.stiffness.setFromTriplets(entries.begin(), entries.end());
  return block;
}

semistar::Problem ElasticBlock::problem() const {
  std::vector<semistar::TermPtr> terms;
  for (Index node = 0; node < floor_nodes; ++node) {
    terms.push_back(semistar::euclidean_norm(2, slip_bound));
    terms.push_back(semistar::box(1, -gap, semistar::infinity));
  }
  terms.push_back(semistar::zero(load.size() - 3 * floor_nodes));
  return {semistar::affine_map(stiffness, -load), semistar::block_sum(terms)};
}

}  // namespace examples
