#include "linear/sparse/heavy_diagonal.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linear/sparse/pattern.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {
namespace {

/// The assignment problem for the costs −log|entry|, by shortest augmenting paths. The prices keep
/// cost − row price − column price at least 0, and at 0 on the matching.
class Assignment {
 public:
  explicit Assignment(const SparseMatrix& matrix)
      : matrix_(matrix),
        cost_(-matrix.coeffs().abs().log()),
        row_price_(Vector::Zero(matrix.rows())),
        column_price_(Vector::Constant(matrix.cols(), infinity)),
        distance_(Vector::Constant(matrix.rows(), infinity)),
        column_of_(matrix.rows(), -1),
        row_of_(matrix.cols(), -1),
        reached_from_(matrix.rows()) {}

  std::optional<HeavyDiagonal> solve() {
    for_places(matrix_,
               [&](int /*i*/, int j, int e) { column_price_[j] = std::min(column_price_[j], cost_[e]); });
    if (!column_price_.allFinite()) return {};
    // The diagonal goes first among equals, since it keeps the pattern symmetric.
    for (const bool only_diagonal : {true, false}) {
      for_places(matrix_, [&](int i, int j, int e) {
        if ((i == j || !only_diagonal) && cost_[e] == column_price_[j] && column_of_[i] < 0 && row_of_[j] < 0)
          pair(i, j);
      });
    }
    for (int j = 0; j < matrix_.cols(); ++j) {
      if (row_of_[j] < 0 && !augment(j)) return {};
    }
    return HeavyDiagonal{std::move(column_of_), row_price_.array().exp(), column_price_.array().exp()};
  }

 private:
  using Reach = std::pair<double, int>;

  void pair(int row, int column) {
    column_of_[row] = column;
    row_of_[column] = row;
  }

  // Dijkstra's search from a free column to the nearest free row.
  bool augment(int root) {
    heed_limits();
    queue_.clear();
    settled_.clear();
    nearest_free_ = {infinity, -1};
    for (scan(root, 0); !queue_.empty() && queue_.front().first < nearest_free_.first;) {
      std::pop_heap(queue_.begin(), queue_.end(), std::greater<>());
      const auto [distance, row] = queue_.back();
      queue_.pop_back();
      if (distance > distance_[row]) continue;
      settled_.push_back(row);
      scan(column_of_[row], distance);
    }
    const auto [length, end] = nearest_free_;
    if (end < 0) return false;
    column_price_[root] += length;
    for (const int row : settled_) {
      row_price_[row] -= length - distance_[row];
      column_price_[column_of_[row]] += length - distance_[row];
    }
    for (int row = end; row >= 0;) {
      const int column = reached_from_[row];
      pair(std::exchange(row, row_of_[column]), column);
    }
    for (const int row : touched_) distance_[row] = infinity;
    touched_.clear();
    return true;
  }

  void scan(int column, double distance) {
    for (int e = matrix_.outerIndexPtr()[column]; e < matrix_.outerIndexPtr()[column + 1]; ++e) {
      const int row = matrix_.innerIndexPtr()[e];
      const double further = distance + std::max(0.0, cost_[e] - row_price_[row] - column_price_[column]);
      if (!(further < std::min(distance_[row], nearest_free_.first))) continue;
      distance_[row] = further;
      reached_from_[row] = column;
      touched_.push_back(row);
      if (column_of_[row] < 0) {
        nearest_free_ = {further, row};
      } else {
        queue_.emplace_back(further, row);
        std::push_heap(queue_.begin(), queue_.end(), std::greater<>());
      }
    }
  }

  const SparseMatrix& matrix_;
  Vector cost_;
  Vector row_price_;
  Vector column_price_;
  Vector distance_;
  std::vector<int> column_of_;
  std::vector<int> row_of_;
  std::vector<int> reached_from_;
  std::vector<int> settled_;
  std::vector<int> touched_;
  std::vector<Reach> queue_;
  Reach nearest_free_;
};

}  // namespace

std::optional<HeavyDiagonal> find_heavy_diagonal(const SparseMatrix& matrix) {
  return Assignment(matrix).solve();
}

}  // namespace semistar::detail
