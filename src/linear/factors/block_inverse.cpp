#include "linear/factors/block_inverse.hpp"

#include "platform/memory.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {
namespace {

constexpr double stand_in = 1e-10;
constexpr Index rows_between_looks = 32;  // At the clock.

// Finding a basis of W pays if it has at most this many vectors for each row, and the rows are not just a
// few.
constexpr double most_basis_share = 0.5;
constexpr Index fewest_rows_for_basis = 4;
constexpr double least_pivot_square = 0.1;  // Of the largest in its row.

}  // namespace

LinearOutcome BlockInverse::factor(const Vector& diagonal, const Shift& shift, const Vector& size_of_row,
                                   const Subspace& subspace, Context& context) {
  resize_large(inverse_, diagonal.size());
  size_of_row_ = &size_of_row;
  // 1 if a stand-in was needed, infinite if a row is zero.
  const double trouble = max_of_ranges(context, diagonal.size(), [&](Range r) {
    double worst = 0;
    for (Index i = r.begin; i < r.end; ++i) {
      const double entry = diagonal[i] + shift[i] + subspace.curvature_at(i);
      const double least = stand_in * std::abs(size_of_row[i]);
      const double keep = subspace.fixed[i] != 0 ? 0 : 1;
      if (std::abs(entry) > least) [[likely]] {
        inverse_[i] = keep / entry;
      } else {
        inverse_[i] = keep == 0 ? 0 : 1 / least;
        worst = std::max(worst, keep == 0 ? 0 : least > 0 ? 1 : infinity);
      }
    }
    return worst;
  });
  if (trouble == infinity) return Breakdown::zero_line;
  has_stand_ins_ = trouble > 0;

  parts_.resize(subspace.parts.size());
  scratch_.resize(context.threads());
  context.parallel_for(part_count(), [&](Index p, int thread) {
    Part& part = parts_[p];
    part.shapes.clear();
    part.index.clear();
    part.numbers.clear();
    part.outer_products = 0;
    part.regular = true;
    const RowSet& rows = subspace.parts[p];
    std::vector<Span>& spans = scratch_[thread].spans;
    find_spans(rows, spans);
    for (std::size_t s = 0; s < spans.size(); ++s) {
      const int end_row = s + 1 < spans.size() ? spans[s + 1].first_row : static_cast<int>(rows.size());
      factor_group(rows, spans[s], end_row, part, scratch_[thread]);
    }
  });
  const bool is_regular =
      std::all_of(parts_.begin(), parts_.end(), [](const Part& part) { return part.regular; });
  return LinearOutcome::unless(!is_regular, Breakdown::dependent_rows);
}

void BlockInverse::find_spans(const RowSet& rows, std::vector<Span>& spans) {
  spans.clear();
  for (int r = 0; r < rows.size(); ++r) {
    Span span{r, rows.index[rows.start[r]], rows.index[rows.start[r + 1] - 1]};
    for (; !spans.empty() && spans.back().high >= span.low; spans.pop_back()) {
      span = {spans.back().first_row, std::min(span.low, spans.back().low),
              std::max(span.high, spans.back().high)};
    }
    spans.push_back(span);
  }
}

// Copies the group's rows into one dense matrix, in its free coordinates and a column for each compliance.
// Returns the number of those coordinates.
Index BlockInverse::gather_rows(const RowSet& rows, Span span, int end_row, Part& part,
                                Scratch& scratch) const {
  const int* start = &rows.start[span.first_row];
  const Index count = end_row - span.first_row;
  const std::span<const int> first(&rows.index[start[0]], start[1] - start[0]);
  std::vector<double>& softness = scratch.softness;
  softness.clear();
  bool is_dense = true;  // As budgets are.
  for (Index k = 0; k < count && is_dense; ++k) {
    is_dense =
        rows.compliance[span.first_row + k] == 0 &&
        std::equal(first.begin(), first.end(), &rows.index[start[k]], rows.index.data() + start[k + 1]);
  }
  if (is_dense && std::none_of(first.begin(), first.end(), [this](int i) { return inverse_[i] == 0; })) {
    for (const int i : first) softness.push_back(inverse_[i]);
    part.index.insert(part.index.end(), first.begin(), first.end());
    scratch.rows.assign(&rows.value[start[0]], rows.value.data() + start[count]);
    scratch.extents.assign(count, {0, static_cast<int>(first.size())});
    return std::ssize(first);
  }

  std::vector<int>& position = scratch.position;
  position.assign(span.high - span.low + 1, -1);
  for (int e = start[0]; e < start[count]; ++e) position[rows.index[e] - span.low] = 0;
  for (int i = span.low; i <= span.high; ++i) {
    int& place = position[i - span.low];
    place = place < 0 || inverse_[i] == 0 ? -1 : static_cast<int>(softness.size());
    if (place < 0) continue;
    softness.push_back(inverse_[i]);
    part.index.push_back(i);
  }
  const Index size = std::ssize(softness);
  for (int r = span.first_row; r < end_row; ++r) {
    if (rows.compliance[r] != 0) softness.push_back(rows.compliance[r]);
  }
  const Index width = std::ssize(softness);
  scratch.rows.assign(count * width, 0.0);
  scratch.extents.assign(count, {static_cast<int>(size), 0});
  for (Index k = 0, extra = size; k < count; ++k) {
    Extent& extent = scratch.extents[k];
    for (int e = start[k]; e < start[k + 1]; ++e) {
      const int place = position[rows.index[e] - span.low];
      if (place < 0) continue;
      scratch.rows[k * width + place] = rows.value[e];
      extent = {std::min(extent.begin, place), place + 1};
    }
    if (rows.compliance[span.first_row + k] != 0) scratch.rows[k * width + extra++] = 1;
  }
  return size;
}

// Replaces the rows by a basis of the vectors orthogonal to them, by Gaussian elimination. False if they are
// dependent. The work keeps to the columns between each row's first and last entry, which in a chain are few.
bool BlockInverse::find_basis(Index count, Index size, Scratch& scratch) {
  std::vector<Extent>& extents = scratch.extents;
  scratch.position.assign(size, 0);  // 1 for a pivot's column.
  // Rows that begin beyond all pivots so far are untouched.
  for (Index k = count - 1; k >= 0; --k)
    extents[k].first_from_here =
        k + 1 < count ? std::min(extents[k].begin, extents[k + 1].first_from_here) : extents[k].begin;
  int last_pivot = 0;
  for (Index k = 0; k < count; ++k) {
    if (k % rows_between_looks == rows_between_looks - 1) heed_limits();
    const double* row = &scratch.rows[k * size];
    const int begin = extents[k].begin;
    const int end = extents[k].end;
    // The first that is nearly the largest, which spares a chain any fill. The squares have no units.
    const auto square = [&](int j) { return row[j] * row[j] * std::abs(scratch.softness[j]); };
    double largest = 0;
    for (int j = begin; j < end; ++j) largest = std::max(largest, square(j));
    if (!(largest > 0 && largest < infinity)) return false;
    int pivot = begin;
    while (!(square(pivot) >= least_pivot_square * largest)) ++pivot;
    extents[k].pivot = pivot;
    scratch.position[pivot] = 1;
    last_pivot = std::max(last_pivot, pivot);
    for (Index later = k + 1; later < count && extents[later].first_from_here <= last_pivot; ++later) {
      double* other = &scratch.rows[later * size];
      if (pivot < extents[later].begin || other[pivot] == 0) continue;
      add_scaled(-other[pivot] / row[pivot], row + begin, other + begin, end - begin);
      other[pivot] = 0;
      extents[later].begin = std::min(begin, extents[later].begin);
      extents[later].end = std::max(end, extents[later].end);
    }
  }
  scratch.basis.assign((size - count) * size, 0.0);
  double* vector = scratch.basis.data();
  for (Index j = 0; j < size; ++j) {
    if (scratch.position[j] != 0) continue;
    vector[j] = 1;
    for (Index k = count - 1; k >= 0; --k) {
      const double* row = &scratch.rows[k * size];
      const auto [begin, end, pivot, first_from_here] = extents[k];
      vector[pivot] = -dot(row + begin, vector + begin, end - begin) / row[pivot];
    }
    vector += size;
  }
  scratch.rows.swap(scratch.basis);
  return true;
}

// Gram–Schmidt, on the rows in the inner product AD⁻¹Aᵀ + compliance, or on a basis of W in that of D.
void BlockInverse::factor_group(const RowSet& rows, Span span, int end_row, Part& part,
                                Scratch& scratch) const {
  const Index size = gather_rows(rows, span, end_row, part, scratch);
  if (size == 0) return;
  std::vector<double>& softness = scratch.softness;
  const Index width = std::ssize(softness);
  Index count = end_row - span.first_row;
  const bool takes_basis =
      width == size && count <= size &&
      static_cast<double>(size - count) <= most_basis_share * static_cast<double>(count) &&
      count >= fewest_rows_for_basis;
  if (takes_basis) {
    if (!find_basis(count, size, scratch)) part.regular = false;
    count = size - count;
    for (double& entry : softness) entry = 1 / entry;
  }

  part.shapes.push_back({static_cast<int>(count), static_cast<int>(size), takes_basis});
  part.outer_products += count * size * size;
  const std::size_t first = part.numbers.size();
  part.numbers.resize(first + count * (size + 1));
  double* weights = part.numbers.data() + first;
  scratch.weighted.resize(width);
  double* weighted = scratch.weighted.data();
  for (Index k = 0; k < count; ++k) {
    if (k % rows_between_looks == rows_between_looks - 1) heed_limits();
    double* row = &scratch.rows[k * width];
    for (Index j = 0; j < width; ++j) weighted[j] = softness[j] * row[j];
    const double weight = fastest_kernels().orthogonalize(row, weighted, count - k - 1, width);
    part.regular = part.regular && std::isfinite(weight);
    weights[k] = takes_basis ? -weight : weight;
    std::copy_n(takes_basis ? row : weighted, size, weights + count + k * size);
  }
}

Index BlockInverse::outer_product_count() const {
  Index count = 0;
  for (const Part& part : parts_) count += part.outer_products;
  return count;
}

void BlockInverse::apply(Vector& v, Context& context) {
  // The outer products act on v as it came, so they are divided by the diagonal that follows.
  for_outer_products([&](Index i) { return v[i]; }, context,
                     [&](int i, double correction) { v[i] -= correction / inverse_[i]; });
  for_ranges(context, v.size(), [&](Range r) { r(v).array() *= r(inverse_).array(); });
}

bool BlockInverse::leans_on_stand_ins(const Vector& w, double rhs_size) const {
  for (Index i = 0; i < w.size(); ++i) {
    const double least = stand_in * std::abs((*size_of_row_)[i]);
    if (inverse_[i] == 1 / least && least * std::abs(w[i]) > 1e-4 * rhs_size) return true;
  }
  return false;
}

}  // namespace semistar::detail
