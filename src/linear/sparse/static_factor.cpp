#include "linear/sparse/static_factor.hpp"

#include "core/ranges.hpp"
#include "linear/sparse/pattern.hpp"
#include "platform/memory.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {
namespace {

constexpr double least_pivot_product = 1e-14;  // Of two neighbours.
constexpr int tiled_width = 3;                 // From a narrower node, or for a product with fewer entries,
constexpr int tiled_entries = 48;              // packing tiles costs more than it saves.
constexpr int dense_solve_entries = 64;        // Likewise for gathering a node's rows in a solve.

// Eliminating a pivot p adds rounding errors of 1e-16/p to its neighbours' diagonals.
double least_beside_neighbours(const ScaledMatrix& matrix, int j) {
  double weakest = 1;
  for (SparseMatrix::InnerIterator entry(matrix.off_diagonal, j); entry; ++entry) {
    if (entry.row() != j) weakest = std::min(weakest, std::abs(matrix.diagonal[entry.row()]));
  }
  return least_pivot_product / std::max(weakest, least_pivot_product / Pivots::least);
}

}  // namespace

void StaticFactor::analyze(const SparseMatrix& matrix, std::span<const int> order) {
  layout_.analyze(matrix, order);
  mirror_.clear();
  edition_ = -1;
  pivots_.resize(matrix.cols());
  work_.resize(matrix.cols() + std::ssize(layout_.row_spills));
}

StaticFactor::Scratch& StaticFactor::scratch_of(int thread) {
  Scratch& scratch = scratch_[thread];
  if (scratch.position.size() < pivots_.size()) {
    scratch.position.resize(pivots_.size());
    scratch.targets.resize(pivots_.size());
    scratch.gathered.resize(pivots_.size());
  }
  return scratch;
}

void StaticFactor::factor(const ScaledMatrix& matrix, bool raises_diagonal) {
  if (edition_ != matrix.edition) fetch(matrix);
  const int top = layout_.top();
  context_.parallel_for(top + 1, [&](Index task, int thread) {
    const Index part = top - task;
    load(part, matrix.diagonal);
    if (raises_diagonal) raise_diagonal(part, matrix);
    if (part != top) eliminate(part, matrix.signs, thread);
  });
  for (Index k = 0; k < std::ssize(layout_.entry_spills); ++k) {
    left_[layout_.entry_spills[k]] += left_[layout_.panel_size() + k];
    if (!is_symmetric_) right_[layout_.entry_spills[k]] += right_[layout_.panel_size() + k];
  }
  eliminate(top, matrix.signs, 0);
}

void StaticFactor::fetch(const ScaledMatrix& matrix) {
  edition_ = matrix.edition;
  is_symmetric_ = matrix.is_symmetric;
  const Index size = layout_.panel_size() + std::ssize(layout_.entry_spills);
  if (left_.size() < size) resize_large(left_, size);
  if (!is_symmetric_ && right_.size() < size) resize_large(right_, size);
  if (!is_symmetric_ && mirror_.empty()) mirror_ = mirror_places(matrix.off_diagonal);
  const double* values = matrix.off_diagonal.valuePtr();
  const Eigen::VectorXi& entries = layout_.placed_entries;
  resize_large(upper_entries_, entries.size());
  resize_large(lower_entries_, is_symmetric_ ? 0 : entries.size());
  for_each_index(context_, entries.size(), [&](Index k) {
    upper_entries_[k] = values[entries[k]];
    if (!is_symmetric_) lower_entries_[k] = values[mirror_[entries[k]]];
  });
}

void StaticFactor::load(Index part, const Vector& diagonal) {
  const Supernodes::Mark begin = layout_.marks[part];
  const Supernodes::Mark end = layout_.marks[part + 1];
  const auto fill = [&](Vector& panels, const Vector& entries) {
    panels.segment(begin.panel, end.panel - begin.panel).setZero();
    panels.segment(layout_.panel_size() + begin.entry_spill, end.entry_spill - begin.entry_spill).setZero();
    for (Index k = begin.placement; k < end.placement; ++k) panels[layout_.placements[k]] = entries[k];
  };
  fill(left_, is_symmetric_ ? upper_entries_ : lower_entries_);
  if (!is_symmetric_) fill(right_, upper_entries_);
  for (Index k = begin.column; k < end.column; ++k) pivots_[k] = diagonal[layout_.order[k]];
}

void StaticFactor::raise_diagonal(Index part, const ScaledMatrix& matrix) {
  for (Index k = layout_.marks[part].column; k < layout_.marks[part + 1].column; ++k) {
    if (std::abs(pivots_[k]) >= Pivots::least) continue;
    const double least = least_beside_neighbours(matrix, layout_.order[k]);
    if (std::abs(pivots_[k]) < least) pivots_[k] = matrix.signs[layout_.order[k]] * least;
  }
}

// Thin columns pass their updates on at once. A node takes those of the earlier nodes, and is then factored.
void StaticFactor::eliminate(Index part, const Vector& signs, int thread) {
  const Pivots pivots{pivots_.data(), signs.data(), layout_.order.data()};
  eliminate_thin(layout_.runs_of(part), layout_.thin_places.data(), pivots, left_.data(),
                 is_symmetric_ ? nullptr : right_.data());
  for (int s = layout_.marks[part].node; s < layout_.marks[part + 1].node; ++s) {
    Scratch& scratch = scratch_of(thread);
    const Node& node = layout_.nodes[s];
    const Supernodes::Update* update = layout_.updates.data() + (s > 0 ? layout_.nodes[s - 1].updates : 0);
    const Supernodes::Update* end = layout_.updates.data() + node.updates;
    const int* rows = &layout_.rows[node.rows];
    for (int i = 0; update != end && i < node.height; ++i) scratch.position[rows[i]] = i;
    for (; update != end; ++update) {
      apply_update(*update, node, left_.data(), is_symmetric_ ? left_.data() : right_.data(), scratch);
      if (!is_symmetric_) apply_update(*update, node, right_.data(), left_.data(), scratch);
    }
    factor_panel(node, pivots);
    if (node.width == TiledFactor::most_depth) heed_limits();
  }
}

// own(target) −= own(source)·D·other(source)ᵀ. A panel's diagonal collects what its pivot loses.
inline void StaticFactor::apply_update(const Supernodes::Update& update, const Node& target, double* own,
                                       const double* other, Scratch& scratch) {
  const Node& source = layout_.nodes[update.source];
  const int* rows = &layout_.rows[source.rows + update.begin];
  const double* tall = own + source.panel + update.begin;
  const double* wide = other + source.panel + update.begin;
  const double* pivots = &pivots_[source.first];
  const int height = source.height - update.begin;
  const int width = update.end - update.begin;
  const Index stride = source.height;
  const int* position = scratch.position.data();
  const auto column = [&](Index j) {
    return own + target.panel + Index{rows[j] - target.first} * target.height;
  };

  int* targets = scratch.targets.data();
  for (int i = 0; i < height; ++i) targets[i] = position[rows[i]];
  if (source.width < tiled_width || height * width < tiled_entries) {
    for (int j = 0; j < width; ++j) {
      double* entries = column(j);
      std::array<double, TiledFactor::most_depth> factors;
      for (int k = 0; k < source.width; ++k) factors[k] = -pivots[k] * wide[k * stride + j];
      if (targets[height - 1] - targets[j] == height - 1 - j) {
        add_combination(factors.data(), source.width, tall + j, stride, entries + targets[j], height - j);
        continue;
      }
      for (int k = 0; k < source.width; ++k) {
        const double factor = factors[k];
        for (int i = j; i < height; ++i) entries[targets[i]] += factor * tall[k * stride + i];
      }
    }
    return;
  }
  if (!scratch.tiles)
    scratch.tiles.reset(new TiledFactor);  // NOLINT(modernize-make-unique): that would fill it with zeros.
  scratch.tiles->pack(source.width, width,
                      [&](Index k, Index j) { return pivots[k] * wide[k * stride + j]; });
  scratch.tiles->multiply(tall, stride, height, true,
                          [&](Index first, Index j, const double* __restrict piece, Index count) {
                            double* entries = column(j);
                            if (targets[first + count - 1] - targets[first] == count - 1) {
                              entries += targets[first];
                              for (Index i = 0; i < count; ++i) entries[i] -= piece[i];
                            } else {
                              for (Index i = 0; i < count; ++i) entries[targets[first + i]] -= piece[i];
                            }
                          });
}

inline void StaticFactor::factor_panel(const Node& node, const Pivots& pivots) {
  const Index height = node.height;
  double* left = left_.data() + node.panel;
  double* right = is_symmetric_ ? left : right_.data() + node.panel;
  for (Index j = 0; j < node.width; ++j) {
    const Index diagonal = j * height + j;
    const auto take_earlier_columns = [&](double* own, const double* other) {
      std::array<double, TiledFactor::most_depth> factors;
      for (Index k = 0; k < j; ++k) factors[k] = -pivots.values[node.first + k] * other[k * height + j];
      add_combination(factors.data(), j, own + j, height, own + diagonal, height - j);
    };
    if (j > 0) take_earlier_columns(left, right);
    if (j > 0 && !is_symmetric_) take_earlier_columns(right, left);
    const double inverse = left[diagonal] = right[diagonal] = pivots.settle(node.first + j, left[diagonal]);
    for (Index i = 1; i < height - j; ++i) left[diagonal + i] *= inverse;
    for (Index i = 1; i < height - j && !is_symmetric_; ++i) right[diagonal + i] *= inverse;
  }
}

void StaticFactor::solve(const Vector& rhs, Vector& solution, Side side) {
  const double* lower = (side == Side::plain || is_symmetric_ ? left_ : right_).data();
  const double* upper = (side == Side::transposed || is_symmetric_ ? left_ : right_).data();
  const std::vector<Supernodes::Mark>& marks = layout_.marks;
  const int* order = layout_.order.data();
  const int top = layout_.top();
  double* x = work_.data();
  double* spills = x + rhs.size();
  context_.parallel_for(top + 1, [&](Index task, int thread) {
    const Index part = top - task;
    for (int k = marks[part].column; k < marks[part + 1].column; ++k) x[k] = rhs[order[k]];
    std::fill(spills + marks[part].row_spill, spills + marks[part + 1].row_spill, 0.0);
    if (part != top) forward(part, lower, thread);
  });
  for (Index k = 0; k < std::ssize(layout_.row_spills); ++k) x[layout_.row_spills[k]] += spills[k];
  forward(top, lower, 0);
  backward(top, upper, 0);
  solution.resize(rhs.size());
  context_.parallel_for(top + 1, [&](Index part, int thread) {
    for (int k = marks[part].row_spill; k < marks[part + 1].row_spill; ++k)
      spills[k] = x[layout_.row_spills[k]];
    if (part != top) backward(part, upper, thread);
    for (int k = marks[part].column; k < marks[part + 1].column; ++k) solution[order[k]] = x[k];
  });
}

void StaticFactor::forward(Index part, const double* triangle, int thread) {
  double* x = work_.data();
  forward_thin(layout_.runs_of(part), layout_.thin_rows.data(), triangle, x);
  for (int s = layout_.marks[part].node; s < layout_.marks[part + 1].node; ++s) {
    const Node& node = layout_.nodes[s];
    const int* rows = &layout_.rows_with_spills[node.rows];
    const double* panel = triangle + node.panel;
    const Index height = node.height;
    const Index width = node.width;
    double* own = x + node.first;
    for (Index j = 0; j + 1 < width; ++j)
      add_scaled(-own[j], panel + j * height + j + 1, own + j + 1, width - j - 1);
    if (width == 1 || height * width < dense_solve_entries) {
      for (Index j = 0; j < width; ++j) {
        const double known = own[j];
        for (Index i = width; i < height; ++i) x[rows[i]] -= known * panel[j * height + i];
      }
      continue;
    }
    double* gathered = scratch_of(thread).gathered.data();
    std::fill_n(gathered, height - width, 0.0);
    add_combination(own, width, panel + width, height, gathered, height - width);
    for (Index i = width; i < height; ++i) x[rows[i]] -= gathered[i - width];
  }
}

void StaticFactor::backward(Index part, const double* triangle, int thread) {
  double* x = work_.data();
  for (int s = layout_.marks[part + 1].node - 1; s >= layout_.marks[part].node; --s) {
    const Node& node = layout_.nodes[s];
    const int* rows = &layout_.rows_with_spills[node.rows];
    const Index height = node.height;
    double* gathered = scratch_of(thread).gathered.data();
    for (Index i = 0; i < height; ++i) gathered[i] = x[rows[i]];
    for (Index j = node.width - 1; j >= 0; --j) {
      const double* diagonal = triangle + node.panel + j * height + j;
      x[node.first + j] = gathered[j] =
          gathered[j] * *diagonal - dot(diagonal + 1, gathered + j + 1, height - j - 1);
    }
  }
  backward_thin(layout_.runs_of(part), layout_.thin_rows.data(), triangle, x);
}

}  // namespace semistar::detail
