#include "linear/sparse/row_slices.hpp"

#include <numeric>

#include "core/ranges.hpp"
#include "linear/sparse/pattern.hpp"

namespace semistar::detail {
namespace {

constexpr int slice_rows = 4;
constexpr int sorted_together = 1024;  // Rows. Across more, the product would wander through memory.
constexpr int longest_sorted = 63;     // Longer rows keep the processor busy alone.

std::vector<int> rows_by_length(const std::vector<int>& lengths) {
  const int size = static_cast<int>(lengths.size());
  std::vector<int> rows(size);
  for (int first = 0; first < size; first += sorted_together) {
    const int end = std::min(size, first + sorted_together);
    std::array<int, longest_sorted + 2> next{first};
    for (int i = first; i < end; ++i) ++next[std::min(lengths[i], longest_sorted) + 1];
    std::partial_sum(next.begin(), next.end(), next.begin());
    for (int i = first; i < end; ++i) rows[next[std::min(lengths[i], longest_sorted)]++] = i;
  }
  return rows;
}

}  // namespace

RowSlices::RowSlices(const SparseMatrix& matrix) {
  std::vector<int> lengths(matrix.rows());
  for (Index e = 0; e < matrix.nonZeros(); ++e) ++lengths[matrix.innerIndexPtr()[e]];
  rows_ = rows_by_length(lengths);
  struct Cursor {
    int place;
    int stride;
  };
  std::vector<Cursor> cursors(rows_.size());
  Slice next{0, 0};
  while (next.first < std::ssize(rows_)) {
    const int* rows = &rows_[next.first];
    const int length = lengths[*rows];
    const bool is_full = next.first + slice_rows <= std::ssize(rows_) &&
                         std::all_of(rows, rows + slice_rows, [&](int i) { return lengths[i] == length; });
    const int count = is_full ? slice_rows : 1;
    for (int k = 0; k < count; ++k) cursors[rows[k]] = {next.begin + k, count};
    slices_.push_back(next);
    next = {next.first + count, next.begin + count * length};
  }
  slices_.push_back(next);
  resize_large(columns_, matrix.nonZeros());
  resize_large(values_, matrix.nonZeros());
  for_places(matrix, [&](int i, int j, int e) {
    auto& [place, stride] = cursors[i];
    columns_[place] = j;
    values_[place] = matrix.valuePtr()[e];
    place += stride;
  });
}

template <int Rows>
void RowSlices::multiply_slice(Slice slice, int end, const double* v, double* product) const {
  std::array<double, Rows> sums{};
  for (Index e = slice.begin; e < end; e += Rows) {
    for (int k = 0; k < Rows; ++k) sums[k] += values_[e + k] * v[columns_[e + k]];
  }
  for (int k = 0; k < Rows; ++k) product[rows_[slice.first + k]] = sums[k];
}

void RowSlices::multiply(const Vector& v, Vector& product, Context& context) const {
  product.resize(std::ssize(rows_));
  for_ranges(context, std::ssize(slices_) - 1, range_count(values_.size()), [&](Range range) {
    for (Index s = range.begin; s < range.end; ++s) {
      const Slice next = slices_[s + 1];
      next.first - slices_[s].first == slice_rows
          ? multiply_slice<slice_rows>(slices_[s], next.begin, v.data(), product.data())
          : multiply_slice<1>(slices_[s], next.begin, v.data(), product.data());
    }
  });
}

}  // namespace semistar::detail
