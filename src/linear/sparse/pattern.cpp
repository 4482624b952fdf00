#include "linear/sparse/pattern.hpp"

#include <Eigen/OrderingMethods>
#include <algorithm>
#include <numeric>
#include <span>

#include "platform/memory.hpp"

namespace semistar::detail {

void resize_entries(SparseMatrix& matrix, Index count) {
  matrix.resizeNonZeros(count);
  prefer_huge_pages(matrix.valuePtr(), count * sizeof(double));
  prefer_huge_pages(matrix.innerIndexPtr(), count * sizeof(int));
}

// Each column merges three ascending lists: its own rows, those of the transposed matrix, and the diagonal.
void pad(const SparseMatrix& matrix, SparseMatrix& result, std::vector<int>& places) {
  const int size = static_cast<int>(matrix.cols());
  const int* own_start = matrix.outerIndexPtr();
  const int* own_rows = matrix.innerIndexPtr();
  std::vector<int> other_end(size + 1);
  for (const int row : std::span(own_rows, matrix.nonZeros())) ++other_end[row + 1];
  std::partial_sum(other_end.begin(), other_end.end(), other_end.begin());
  Eigen::VectorXi other_rows;
  resize_large(other_rows, matrix.nonZeros());
  for_places(matrix, [&](int i, int j, int /*e*/) { other_rows[other_end[i]++] = j; });

  result.resize(size, size);
  resize_entries(result, 2 * matrix.nonZeros() + size);
  reserve_large(places, matrix.nonZeros());
  places.resize(matrix.nonZeros());
  int count = 0;
  for (int j = 0, own = 0, other = 0; j < size; ++j) {
    for (int diagonal = j;; ++count) {
      const int own_row = own < own_start[j + 1] ? own_rows[own] : size;
      const int other_row = other < other_end[j] ? other_rows[other] : size;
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
}

std::vector<int> mirror_places(const SparseMatrix& matrix) {
  std::vector<int> next(matrix.outerIndexPtr(), matrix.outerIndexPtr() + matrix.cols());
  std::vector<int> mirror;
  reserve_large(mirror, matrix.nonZeros());
  mirror.resize(matrix.nonZeros());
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
  graph.reserve(matrix.nonZeros() + matrix.nonZeros() / 5 + 2 * matrix.cols());  // What it will ask for.
  prefer_huge_pages(graph.innerIndexPtr(), matrix.nonZeros() * sizeof(int));
  graph.resizeNonZeros(matrix.nonZeros());
  std::copy_n(matrix.outerIndexPtr(), matrix.cols() + 1, graph.outerIndexPtr());
  std::copy_n(matrix.innerIndexPtr(), matrix.nonZeros(), graph.innerIndexPtr());
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> order;
#if EIGEN_WORLD_VERSION == 3 && EIGEN_MAJOR_VERSION == 4
  // What AMDOrdering calls there, after two copies to make the pattern symmetric.
  Eigen::internal::minimum_degree_ordering(graph, order);
#else
  graph.coeffs() = 1;
  Eigen::AMDOrdering<int>()(graph, order);
#endif
  return {order.indices().begin(), order.indices().end()};
}

}  // namespace semistar::detail
