#include "linear/factors/block_inverse.hpp"

#include "platform/memory.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {
namespace {

constexpr double stand_in = 1e-10;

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

// Gram–Schmidt on the rows in the inner product AD⁻¹Aᵀ + compliance. Each compliance is a column more.
void BlockInverse::factor_group(const RowSet& rows, Span span, int end_row, Part& part,
                                Scratch& scratch) const {
  auto& [spans, position, dense, softness, weighted] = scratch;
  position.assign(span.high - span.low + 1, -1);
  for (int e = rows.start[span.first_row]; e < rows.start[end_row]; ++e)
    position[rows.index[e] - span.low] = 0;
  softness.clear();
  for (int i = span.low; i <= span.high; ++i) {
    int& place = position[i - span.low];
    place = place < 0 || inverse_[i] == 0 ? -1 : static_cast<int>(softness.size());
    if (place < 0) continue;
    softness.push_back(inverse_[i]);
    part.index.push_back(i);
  }
  const Index size = std::ssize(softness);
  if (size == 0) return;
  const Index count = end_row - span.first_row;
  for (int r = span.first_row; r < end_row; ++r) {
    if (rows.compliance[r] != 0) softness.push_back(rows.compliance[r]);
  }
  const Index width = std::ssize(softness);
  dense.assign(count * width, 0.0);
  weighted.resize(width);
  for (Index k = 0, extra = size; k < count; ++k) {
    const Index r = span.first_row + k;
    for (int e = rows.start[r]; e < rows.start[r + 1]; ++e) {
      const int place = position[rows.index[e] - span.low];
      if (place >= 0) dense[k * width + place] = rows.value[e];
    }
    if (rows.compliance[r] != 0) dense[k * width + extra++] = 1;
  }

  part.shapes.push_back({static_cast<int>(count), static_cast<int>(size)});
  const std::size_t weights = part.numbers.size();
  part.numbers.resize(weights + count * (size + 1));
  const int* start = &rows.start[span.first_row];
  int reach = 0;  // Rows that begin beyond it, as most do in a chain of ramps, meet none so far.
  for (Index k = 0; k < count; ++k) {
    if (k % 32 == 31) heed_limits();
    const double* row = &dense[k * width];
    reach = std::max(reach, rows.index[start[k + 1] - 1]);
    for (Index j = 0; j < width; ++j) weighted[j] = softness[j] * row[j];
    const double weight = 1 / dot(row, weighted.data(), width);
    part.regular = part.regular && std::isfinite(weight);
    for (Index later = k + 1; later < count; ++later) {
      if (rows.index[start[later]] > reach) continue;
      double* other = &dense[later * width];
      const double overlap = dot(other, weighted.data(), width);
      if (overlap != 0) add_scaled(-overlap * weight, row, other, width);
    }
    part.numbers[weights + k] = weight;
    std::copy_n(weighted.begin(), size, &part.numbers[weights + count + k * size]);
  }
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
