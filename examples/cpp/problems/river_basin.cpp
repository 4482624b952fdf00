#include "problems/problems.hpp"

namespace examples {

semistar::Problem river_basin() {
  // fᵢ = cᵢ + 2dᵢxᵢ − 3 + 0.01·(Σx + xᵢ)
  const Vector c{{0.10, 0.12, 0.15}};
  const Vector d{{0.01, 0.05, 0.01}};
  const semistar::DiagonalPlusLowRank matrix{2 * d.array() + 0.01, Matrix::Constant(3, 1, 0.01),
                                             Matrix::Ones(3, 1)};
  const Matrix rows{{3.25, 1.25, 4.125}, {2.2915, 1.5625, 2.8125}, {-1, 0, 0}, {0, -1, 0}, {0, 0, -1}};
  return {semistar::affine_map(matrix, c.array() - 3),
          semistar::polyhedron(rows, Vector::Constant(5, -semistar::infinity), Vector{{100, 100, 0, 0, 0}})};
}

}  // namespace examples
