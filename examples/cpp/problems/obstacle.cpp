#include <vector>

#include "problems/problems.hpp"

namespace examples {

Obstacle obstacle(Index side) {
  const Index size = side * side;
  const double h = 1.0 / static_cast<double>(side + 1);
  Obstacle result{SparseMatrix(size, size), Vector::Constant(size, h * h), Vector(size), Vector(size)};
  std::vector<Eigen::Triplet<double, Index>> entries;
  for (Index i = 0; i < side; ++i) {
    for (Index j = 0; j < side; ++j) {
      const Index k = i * side + j;
      const double s =
          std::sin(9.2 * h * static_cast<double>(i + 1)) * std::sin(9.3 * h * static_cast<double>(j + 1));
      result.lower[k] = s * s * s;
      result.upper[k] = s * s + 0.2;
      entries.emplace_back(k, k, 4);
      if (i > 0) entries.insert(entries.end(), {{k, k - side, -1}, {k - side, k, -1}});
      if (j > 0) entries.insert(entries.end(), {{k, k - 1, -1}, {k - 1, k, -1}});
    }
  }
  result.laplacian.setFromTriplets(entries.begin(), entries.end());
  return result;
}

semistar::Problem Obstacle::problem() const {
  return {semistar::affine_map(laplacian, -load), semistar::box(lower, upper)};
}

}  // namespace examples
