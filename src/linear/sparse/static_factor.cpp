#include "linear/sparse/static_factor.hpp"

#include "linear/sparse/pattern.hpp"
#include "platform/memory.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {
namespace {

// Two pivots in a row of this size leave a few digits. It is near the root of the rounding unit.
constexpr double least_diagonal = 1e-9;
constexpr double cancelled_pivot = 1e-15;      // Beside entries of about 1, a smaller pivot is rounding.
constexpr double least_pivot_product = 1e-14;  // Of two neighbours.
constexpr int tiled_width = 3;                 // From a narrower node, or for a product with fewer entries,
constexpr int tiled_entries = 48;              // packing tiles costs more than it saves.
constexpr int dense_solve_entries = 64;        // Likewise for gathering a node's rows in a solve.

}  // namespace

void StaticFactor::analyze(const SparseMatrix& matrix, std::span<const int> order) {
  layout_.analyze(matrix, order);
  mirror_.clear();
  const Index size = matrix.cols();
  for (Vector* vector : {&pivots_, &inverse_pivots_, &work_, &gathered_}) vector->resize(size);
  position_.resize(size);
  targets_.resize(size);
}

// Each node takes the updates of the earlier ones, and is then factored. A thin one passes its own on at
// once.
void StaticFactor::factor(const SparseMatrix& matrix, const Vector& signs, bool is_symmetric,
                          bool raises_diagonal) {
  is_symmetric_ = is_symmetric;
  load(matrix);
  if (raises_diagonal) raise_diagonal(matrix, signs);
  const Supernodes::Update* update = layout_.updates.data();
  const int* places = layout_.thin_places.data();
  for (const Node& node : layout_.nodes) {
    const Supernodes::Update* end = layout_.updates.data() + node.updates;
    const int* rows = &layout_.rows[node.rows];
    for (int i = 0; update != end && i < node.height; ++i) position_[rows[i]] = i;
    for (; update != end; ++update) {
      apply_update(*update, node, left_.data(), is_symmetric ? left_.data() : right_.data());
      if (!is_symmetric) apply_update(*update, node, right_.data(), left_.data());
    }
    if (layout_.is_thin(node)) {
      places = is_symmetric ? eliminate_thin<true>(node, signs, places)
                            : eliminate_thin<false>(node, signs, places);
      continue;
    }
    factor_panel(node, signs);
    if (node.width == TiledFactor::most_depth) heed_limits();
  }
}

void StaticFactor::load(const SparseMatrix& matrix) {
  const auto clear = [this](Vector& panels) {
    if (panels.size() < layout_.panel_size) resize_large(panels, layout_.panel_size);
    panels.head(layout_.panel_size).setZero();
  };
  const double* values = matrix.valuePtr();
  clear(left_);
  if (is_symmetric_) {
    for (const auto& [entry, place] : layout_.placements) left_[place] = values[entry];
  } else {
    clear(right_);
    if (mirror_.empty()) mirror_ = mirror_places(matrix);
    for (const auto& [entry, place] : layout_.placements) {
      left_[place] = values[mirror_[entry]];
      right_[place] = values[entry];
    }
  }
  for (Index k = 0; k < pivots_.size(); ++k) pivots_[k] = values[layout_.diagonal_entries[k]];
}

void StaticFactor::raise_diagonal(const SparseMatrix& matrix, const Vector& signs) {
  work_(layout_.order) = pivots_;
  for (Index k = 0; k < pivots_.size(); ++k) {
    if (std::abs(pivots_[k]) >= least_diagonal) continue;
    const double least = least_beside_neighbours(matrix, layout_.order[k]);
    if (std::abs(pivots_[k]) < least) pivots_[k] = signs[layout_.order[k]] * least;
  }
}

// Eliminating a pivot p adds rounding errors of 1e-16/p to its neighbours' diagonals, which `work_` holds.
double StaticFactor::least_beside_neighbours(const SparseMatrix& matrix, int j) const {
  double weakest = 1;
  for (SparseMatrix::InnerIterator entry(matrix, j); entry; ++entry) {
    if (entry.row() != j) weakest = std::min(weakest, std::abs(work_[entry.row()]));
  }
  return least_pivot_product / std::max(weakest, least_pivot_product / least_diagonal);
}

// own(target) −= own(source)·D·other(source)ᵀ. A panel's diagonal collects what its pivot loses.
inline void StaticFactor::apply_update(const Supernodes::Update& update, const Node& target, double* own,
                                       const double* other) {
  const Node& source = layout_.nodes[update.source];
  const int* rows = &layout_.rows[source.rows + update.begin];
  const double* tall = own + source.panel + update.begin;
  const double* wide = other + source.panel + update.begin;
  const double* pivots = &pivots_[source.first];
  const int height = source.height - update.begin;
  const int width = update.end - update.begin;
  const Index stride = source.height;
  const int* position = position_.data();
  const auto column = [&](Index j) {
    return own + target.panel + Index{rows[j] - target.first} * target.height;
  };

  if (source.width < tiled_width || height * width < tiled_entries) {
    for (int k = 0; k < source.width; ++k, tall += stride, wide += stride) {
      for (int j = 0; j < width; ++j) {
        const double factor = pivots[k] * wide[j];
        double* entries = column(j);
        for (int i = j; i < height; ++i) entries[position[rows[i]]] -= factor * tall[i];
      }
    }
    return;
  }
  int* targets = targets_.data();
  for (int i = 0; i < height; ++i) targets[i] = position[rows[i]];
  if (!tiles_)
    tiles_.reset(new TiledFactor);  // NOLINT(modernize-make-unique): that would fill it with zeros.
  tiles_->pack(source.width, width, [&](Index k, Index j) { return pivots[k] * wide[k * stride + j]; });
  tiles_->multiply(tall, stride, height, true,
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

// Returns its inverse.
inline double StaticFactor::settle_pivot(Index k, double change, const Vector& signs) {
  pivots_[k] += change;
  if (!(std::abs(pivots_[k]) > cancelled_pivot)) pivots_[k] = signs[layout_.order[k]] * least_diagonal;
  return inverse_pivots_[k] = 1 / pivots_[k];
}

// Returns the end of its places.
template <bool Symmetric>
inline const int* StaticFactor::eliminate_thin(const Node& node, const Vector& signs, const int* places) {
  double* __restrict left = left_.data() + node.panel;
  double* __restrict right = Symmetric ? nullptr : right_.data() + node.panel;
  const double inverse = settle_pivot(node.first, left[0], signs);
  for (int j = 1; j < node.height; ++j) {
    const double multiple = left[j] * inverse;
    const double mirrored = Symmetric ? multiple : right[j] * inverse;
    for (int i = j; i < node.height; ++i, ++places) {
      left_[*places] -= mirrored * left[i];
      if constexpr (!Symmetric) right_[*places] -= multiple * right[i];
    }
    left[j] = multiple;
    if constexpr (!Symmetric) right[j] = mirrored;
  }
  return places;
}

inline void StaticFactor::factor_panel(const Node& node, const Vector& signs) {
  const Index height = node.height;
  double* left = left_.data() + node.panel;
  double* right = is_symmetric_ ? left : right_.data() + node.panel;
  double* pivots = &pivots_[node.first];
  for (Index j = 0; j < node.width; ++j) {
    const Index diagonal = j * height + j;
    const auto take_earlier_columns = [&](double* own, const double* other) {
      std::array<double, TiledFactor::most_depth> factors;
      for (Index k = 0; k < j; ++k) factors[k] = -pivots[k] * other[k * height + j];
      add_combination(factors.data(), j, own + j, height, own + diagonal, height - j);
    };
    if (j > 0) take_earlier_columns(left, right);
    if (j > 0 && !is_symmetric_) take_earlier_columns(right, left);
    const double inverse = settle_pivot(node.first + j, left[diagonal], signs);
    for (Index i = 1; i < height - j; ++i) left[diagonal + i] *= inverse;
    for (Index i = 1; i < height - j && !is_symmetric_; ++i) right[diagonal + i] *= inverse;
  }
}

void StaticFactor::solve(const Vector& rhs, Vector& solution, Side side) {
  const std::vector<int>& order = layout_.order;
  for (Index k = 0; k < work_.size(); ++k) work_[k] = rhs[order[k]];
  const bool is_plain = side == Side::plain;
  forward(is_plain || is_symmetric_ ? left_.data() : right_.data());
  work_.array() *= inverse_pivots_.array();
  backward(!is_plain || is_symmetric_ ? left_.data() : right_.data());
  solution.resize(work_.size());
  for (Index k = 0; k < work_.size(); ++k) solution[order[k]] = work_[k];
}

void StaticFactor::forward(const double* triangle) {
  double* x = work_.data();
  for (const Node& node : layout_.nodes) {
    const int* rows = &layout_.rows[node.rows];
    const double* panel = triangle + node.panel;
    const Index height = node.height;
    const bool is_dense = node.width > 1 && height * node.width >= dense_solve_entries;
    const Index end = is_dense ? node.width : height;
    for (Index j = 0; j < node.width; ++j) {
      const double known = x[node.first + j];
      for (Index i = j + 1; i < end; ++i) x[rows[i]] -= known * panel[j * height + i];
    }
    if (!is_dense) continue;
    gathered_.head(height - end).setZero();
    add_combination(x + node.first, node.width, panel + end, height, gathered_.data(), height - end);
    for (Index i = end; i < height; ++i) x[rows[i]] -= gathered_[i - end];
  }
}

void StaticFactor::backward(const double* triangle) {
  double* x = work_.data();
  for (Index s = std::ssize(layout_.nodes) - 1; s >= 0; --s) {
    const Node* node = &layout_.nodes[s];
    const int* rows = &layout_.rows[node->rows];
    const double* panel = triangle + node->panel;
    const Index height = node->height;
    if (node->width > 1 && height * node->width >= dense_solve_entries) {
      for (Index i = 0; i < height; ++i) gathered_[i] = x[rows[i]];
      for (Index j = node->width - 1; j >= 0; --j)
        x[node->first + j] = gathered_[j] -=
            dot(panel + j * height + j + 1, gathered_.data() + j + 1, height - j - 1);
      continue;
    }
    for (Index j = node->width - 1; j >= 0; --j) {
      double sum = x[node->first + j];
      for (Index i = j + 1; i < height; ++i) sum -= panel[j * height + i] * x[rows[i]];
      x[node->first + j] = sum;
    }
  }
}

}  // namespace semistar::detail
