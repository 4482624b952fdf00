#pragma once

#include <vector>

#include "linear/newton_system.hpp"

namespace semistar::detail {

/// The unknowns of a Newton system as one square matrix: the free coordinates, then one for each of
/// the subspace's rows.  [ J + shift + diag H   Aᵀ          ]
///                       [ A                    −compliance ]
class BorderedLayout {
 public:
  void build(const Subspace& subspace) { build(subspace, subspace.fixed); }

  /// With other coordinates left out than those that the subspace fixes.
  void build(const Subspace& subspace, std::span<const std::uint8_t> left_out) {
    free_.clear();
    free_.reserve(left_out.size());
    position_.assign(left_out.size(), -1);
    for (int i = 0; i < std::ssize(position_); ++i) {
      if (left_out[i] != 0) continue;
      position_[i] = static_cast<int>(free_.size());
      free_.push_back(i);
    }
    size_ = std::ssize(free_);
    subspace.for_rows([&](std::span<const int> index, std::span<const double> /*value*/, double compliance) {
      size_ += is_folded(index, compliance) ? 0 : 1;
    });
  }

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] std::span<const int> free() const { return free_; }
  [[nodiscard]] int position(Index coordinate) const { return position_[coordinate]; }

  /// Calls `add(row, column, value)` for all that the matrix has besides J.
  template <class Add>
  void add_terms(const Shift& shift, const Subspace& subspace, const Add& add) const {
    int k = 0;
    for (const int i : free_) {
      add(k, k, shift[i] + subspace.curvature_at(i));
      ++k;
    }
    subspace.for_rows([&](std::span<const int> index, std::span<const double> value, double compliance) {
      if (is_folded(index, compliance)) return add_outer_product(index, value, 1 / compliance, add);
      for (std::size_t e = 0; e < index.size(); ++e) {
        if (position_[index[e]] < 0) continue;
        add(k, position_[index[e]], value[e]);
        add(position_[index[e]], k, value[e]);
      }
      add(k, k, -compliance);
      ++k;
    });
  }

  void gather(const Vector& full, Vector& reduced) const {
    reduced.setZero(size_);
    for (Index k = 0; k < std::ssize(free_); ++k) reduced[k] = full[free_[k]];
  }

  LinearOutcome scatter(const Vector& reduced, Vector& full) const {
    full.setZero();
    for (Index k = 0; k < std::ssize(free_); ++k) full[free_[k]] = reduced[k];
    return LinearOutcome::unless(!reduced.allFinite(), Breakdown::overflow);
  }

 private:
  /// A short row of curvature goes into the matrix itself, which then stays positive definite.
  static bool is_folded(std::span<const int> index, double compliance) {
    return compliance != 0 && index.size() <= 8;
  }

  template <class Add>
  void add_outer_product(std::span<const int> index, std::span<const double> value, double weight,
                         const Add& add) const {
    for (std::size_t a = 0; a < index.size(); ++a) {
      for (std::size_t b = 0; b < index.size(); ++b) {
        if (position_[index[a]] >= 0 && position_[index[b]] >= 0)
          add(position_[index[a]], position_[index[b]], weight * (value[a] * value[b]));
      }
    }
  }

  std::vector<int> free_;
  std::vector<int> position_;
  Index size_ = 0;
};

}  // namespace semistar::detail
