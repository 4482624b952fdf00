#include "linear/sparse/pattern.hpp"

#include <Eigen/OrderingMethods>
#include <algorithm>
#include <numeric>

namespace semistar::detail {

// Each column merges three ascending lists: its own rows, those of the transposed matrix, and the diagonal.
SparseMatrix padded(const SparseMatrix& matrix, std::vector<int>& places) {
  const int size = static_cast<int>(matrix.cols());
  const SparseMatrix transposed = matrix.transpose();
  SparseMatrix result(size, size);
  result.resizeNonZeros(2 * matrix.nonZeros() + size);
  places.resize(matrix.nonZeros());
  int count = 0;
  for (int j = 0; j < size; ++j) {
    int own = matrix.outerIndexPtr()[j];
    int other = transposed.outerIndexPtr()[j];
    for (int diagonal = j;; ++count) {
      const int own_row = own < matrix.outerIndexPtr()[j + 1] ? matrix.innerIndexPtr()[own] : size;
      const int other_row =
          other < transposed.outerIndexPtr()[j + 1] ? transposed.innerIndexPtr()[other] : size;
      const int row = std::min({own_row, other_row, diagonal});
      if (row == size) break;
      result.innerIndexPtr()[count] = row;
      result.valuePtr()[count] = row == own_row ? matrix.valuePtr()[own] : 0;
      if (row == own_row) places[own++] = count;
      if (row == other_row) ++other;
      if (row == diagonal) diagonal = size;
    }
    result.outerIndexPtr()[j + 1] = count;
  }
  result.resizeNonZeros(count);
  return result;
}

std::vector<int> mirror_places(const SparseMatrix& matrix) {
  std::vector<int> next(matrix.outerIndexPtr(), matrix.outerIndexPtr() + matrix.cols());
  std::vector<int> mirror(matrix.nonZeros());
  for_places(matrix, [&](int i, int /*j*/, int e) { mirror[e] = next[i]++; });
  return mirror;
}

bool same_pattern(const SparseMatrix& a, const SparseMatrix& b) {
  return a.cols() == b.cols() && a.nonZeros() == b.nonZeros() &&
         std::equal(a.outerIndexPtr(), a.outerIndexPtr() + a.cols(), b.outerIndexPtr()) &&
         std::equal(a.innerIndexPtr(), a.innerIndexPtr() + a.nonZeros(), b.innerIndexPtr());
}

void multiply_transposed(const SparseMatrix& matrix, const Vector& v, Vector& product) {
  product.resize(matrix.cols());
  multiply_columns(matrix, 0, matrix.cols(), v, product);
}

void multiply_columns(const SparseMatrix& matrix, Index begin, Index end, const Vector& v, Vector& product) {
  const int* start = matrix.outerIndexPtr();
  const int* row = matrix.innerIndexPtr();
  const double* value = matrix.valuePtr();
  for (Index j = begin; j < end; ++j) {
    double sum = 0;
    for (int e = start[j]; e < start[j + 1]; ++e) sum += value[e] * v[row[e]];
    product[j] = sum;
  }
}

std::vector<int> minimum_degree_order(const SparseMatrix& matrix) {
  Eigen::SparseMatrix<char> graph(matrix.rows(), matrix.cols());  // The ordering overwrites its input.
  graph.resizeNonZeros(matrix.nonZeros());
  std::copy_n(matrix.outerIndexPtr(), matrix.cols() + 1, graph.outerIndexPtr());
  std::copy_n(matrix.innerIndexPtr(), matrix.nonZeros(), graph.innerIndexPtr());
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> order;
  // What AMDOrdering calls, after two copies to make the pattern symmetric.
  Eigen::internal::minimum_degree_ordering(graph, order);
  return {order.indices().begin(), order.indices().end()};
}

}  // namespace semistar::detail
