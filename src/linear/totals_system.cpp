#include <numeric>

#include "core/ranges.hpp"
#include "core/require.hpp"
#include "linear/factors/block_inverse.hpp"
#include "linear/factors/dense_lu.hpp"
#include "linear/factors/tiles.hpp"
#include "platform/kernels.hpp"
#include "platform/memory.hpp"

namespace semistar::detail {
namespace {

// J = D + U·Vᵀ, where Vᵀ sums by group and U = diag(weight)·V. With P from BlockInverse,
//   (I + VᵀPU)·s = VᵀP·rhs   and   w = P·(rhs − U·s).
// The Schur complement I + VᵀPU is stored as the diagonal blocks into which it splits.
class TotalsSystem final : public NewtonSystem {
 public:
  using NewtonSystem::NewtonSystem;

  bool load(const Jacobian& jacobian, Index size) override {
    j_ = &std::get<DiagonalPlusTotals>(jacobian);
    require_size("the Jacobian's diagonal", j_->diagonal.size(), size);
    require_size("the Jacobian's weight", j_->weight.size(), size);
    require_size("the Jacobian's group", j_->group.size(), size);
    return sum_ranges(context(), size, [this](Range r) {
             require(r.size() == 0 || (r(j_->group).minCoeff() >= 0 && r(j_->group).maxCoeff() < j_->groups),
                     "the Jacobian's group must lie in [0, groups), and groups is {}", j_->groups);
             return ((r(j_->diagonal) + r(j_->weight)) * 0.0).sum();
           }) == 0;
  }

  void multiply(const Vector& v, Vector& product, Side side) override {
    const Vector& totals = sum_by_group(v, side);
    resize_large(product, v.size());
    for_ranges(context(), v.size(), [&](Range r) {
      for (Index i = r.begin; i < r.end; ++i) product[i] = j_->diagonal[i] * v[i] + spread(totals, i, side);
    });
  }

  void sum_term_sizes(Vector& v, Side side) override {
    sums_.compute(context(), v.size(), j_->groups, [&](Range r, double* sums) {
      for (Index i = r.begin; i < r.end; ++i)
        sums[j_->group[i]] += std::abs(side == Side::plain ? v[i] : j_->weight[i] * v[i]);
    });
    for_each_index(context(), v.size(), [&](Index i) {
      v[i] = std::abs(j_->diagonal[i] * v[i]) + std::abs(spread(sums_.sums(), i, side));
    });
  }

  void row_sizes(Vector& sizes) override {
    resize_large(sizes, j_->diagonal.size());
    for_ranges(context(), sizes.size(),
               [&](Range r) { r(sizes) = r(j_->diagonal).cwiseAbs() + r(j_->weight).cwiseAbs(); });
  }

  double one_norm() override {
    const Index size = j_->diagonal.size();
    sums_.compute(context(), size, j_->groups, [&](Range r, double* sums) {
      for (Index i = r.begin; i < r.end; ++i) sums[j_->group[i]] += std::abs(j_->weight[i]);
    });
    double norm = 0;
    for (Index i = 0; i < size; ++i) {
      norm = std::max(norm, sums_.sums()[j_->group[i]] - std::abs(j_->weight[i]) +
                                std::abs(j_->weight[i] + j_->diagonal[i]));
    }
    return norm;
  }

  LinearOutcome factor(const Shift& shift, const Subspace& subspace) override {
    if (const auto outcome = inverse_.factor(j_->diagonal, shift, j_->weight, subspace, context()); !outcome)
      return outcome;
    lay_out_blocks();
    assemble_outer_products();
    const Vector& diagonal = sum_by_group(inverse_.inverse(), Side::transposed);
    for (Index g = 0; g < j_->groups; ++g) schur_[column_start_[g] + g] += 1 + diagonal[g];
    pivots_.resize(j_->groups);
    for (Index g = 0; g < j_->groups; g = block_end_[g]) {
      if (const auto outcome = block(g).factor(); !outcome) return outcome;
    }
    return {};
  }

  LinearOutcome solve(Vector& w, Side side, Accuracy /*accuracy*/) override {
    const double rhs_size = inverse_.has_stand_ins() ? w.lpNorm<Eigen::Infinity>() : 0;
    inverse_.apply(w, context());
    Vector& totals = sum_by_group(w, side);
    for (Index g = 0; g < j_->groups; g = block_end_[g]) block(g).solve(&totals[g], side);
    inverse_.subtract(
        w, [&](Index i) { return spread(totals, i, side); }, context());
    if (!totals.allFinite()) return Breakdown::overflow;
    return LinearOutcome::unless(inverse_.has_stand_ins() && inverse_.leans_on_stand_ins(w, rhs_size),
                                 Breakdown::no_solution);
  }

 private:
  static constexpr Index least_tiled_entries = 32;  // With fewer, packing tiles costs more than it saves.

  struct alignas(64) Scratch {
    Scratch() {}  // NOLINT(modernize-use-equals-default): that would fill the tiles with zeros.
    TiledFactor tiles;
    std::vector<int> groups;
  };

  /// Vᵀv, or Uᵀv if transposed.
  Vector& sum_by_group(const Vector& v, Side side) {
    sums_.compute(context(), v.size(), j_->groups, [&](Range r, double* sums) {
      for (Index i = r.begin; i < r.end; ++i)
        sums[j_->group[i]] += side == Side::plain ? v[i] : j_->weight[i] * v[i];
    });
    return sums_.sums();
  }

  /// (U·totals)ᵢ, or (V·totals)ᵢ if transposed.
  [[nodiscard]] double spread(const Vector& totals, Index i, Side side) const {
    return totals[j_->group[i]] * (side == Side::plain ? j_->weight[i] : 1);
  }

  void lay_out_blocks() {
    const Index groups = j_->groups;
    block_end_.resize(groups);
    std::iota(block_end_.begin(), block_end_.end(), 1);
    // Stops early once everything is linked, as it soon is when firms are many.
    for (Index part = 0; part < inverse_.part_count() && block_end_[0] < groups; ++part) {
      inverse_.for_groups(part, [&](const BlockInverse::Group& linked) {
        int low = j_->group[linked.index[0]];
        int high = low;
        for (const int i : linked.index) {
          low = std::min(low, j_->group[i]);
          high = std::max(high, j_->group[i]);
        }
        block_end_[low] = std::max<Index>(block_end_[low], high + 1);
      });
    }
    column_start_.resize(groups);
    Index stored = 0;
    for (Index begin = 0; begin < groups; begin = block_end_[begin]) {
      Index& end = block_end_[begin];
      for (Index g = begin + 1; g < end; ++g) end = std::max(end, block_end_[g]);
      for (Index g = begin; g < end; ++g) {
        column_start_[g] = stored - begin;
        stored += end - begin;
      }
    }
    stored_ = stored;
  }

  /// Each lane sums a fixed share of the parts into a copy of the Schur complement.
  void assemble_outer_products() {
    constexpr Index most_entries = Index{1} << 20;
    const Index parts = inverse_.part_count();
    const Index stride = stored_ + 16;
    constexpr Index products_for_an_entry = 64;  // With less to do, a lane is not worth its copy.
    const Index worthwhile = inverse_.outer_product_count() / products_for_an_entry;
    const Index lanes =
        std::clamp<Index>(std::min(most_entries, worthwhile) / stride, 1, std::min<Index>(parts, 16));
    schur_.assign(lanes * stride, 0.0);
    scratch_.resize(context().threads());
    context().parallel_for(lanes, [&](Index lane, int thread) {
      for (Index part = parts * lane / lanes; part < parts * (lane + 1) / lanes; ++part) {
        inverse_.for_groups(part, [&](const BlockInverse::Group& linked) {
          add_outer_products(linked, &schur_[lane * stride], scratch_[thread]);
        });
      }
    });
    for (Index lane = 1; lane < lanes; ++lane) add_scaled(1, &schur_[lane * stride], schur_.data(), stored_);
  }

  void add_outer_products(const BlockInverse::Group& linked, double* schur, Scratch& scratch) const {
    const Index size = linked.size();
    const Index count = std::ssize(linked.weight);
    if (std::ssize(scratch.groups) < size) scratch.groups.resize(2 * size);
    int* groups = scratch.groups.data();
    bool are_consecutive = true;  // As the hours of a chain are.
    for (Index a = 0; a < size; ++a) {
      groups[a] = j_->group[linked.index[a]];
      are_consecutive &= groups[a] == groups[0] + a;
    }
    const auto column = [&](Index b) { return schur + column_start_[groups[b]]; };
    const auto factor = [&](Index k, Index b) {
      return j_->weight[linked.index[b]] * linked.weight[k] * linked.vector(k)[b];
    };
    for (Index b = 0; b < size && linked.replaces_diagonal; ++b)
      column(b)[groups[b]] -= j_->weight[linked.index[b]] * inverse_.inverse()[linked.index[b]];
    if (count * size < least_tiled_entries || count == 1) {
      for (Index k = 0; k < count; ++k) {
        for (Index b = 0; b < size; ++b) {
          are_consecutive ? add_scaled(-factor(k, b), linked.vector(k), column(b) + groups[0], size)
                          : subtract_at(groups, factor(k, b), linked.vector(k), size, column(b));
        }
      }
      return;
    }
    for (Index k = 0; k < count; k += TiledFactor::most_depth) {
      for (Index b = 0; b < size; b += TiledFactor::most_columns) {
        scratch.tiles.pack(std::min(TiledFactor::most_depth, count - k),
                           std::min(TiledFactor::most_columns, size - b),
                           [&](Index row, Index j) { return factor(k + row, b + j); });
        scratch.tiles.multiply(linked.vector(k), size, size, false,
                               [&](Index a, Index j, const double* piece, Index length) {
                                 subtract_at(groups + a, 1, piece, length, column(b + j));
                               });
      }
    }
  }

  static void subtract_at(const int* places, double factor, const double* values, Index count,
                          double* column) {
    for (Index a = 0; a < count; ++a) column[places[a]] -= factor * values[a];
  }

  DenseLu block(Index begin) {
    return {&schur_[column_start_[begin] + begin], &pivots_[begin], block_end_[begin] - begin};
  }

  const DiagonalPlusTotals* j_ = nullptr;
  BlockInverse inverse_;
  GroupSums sums_;
  std::vector<Index> block_end_;     // Valid at the first group of each block.
  std::vector<Index> column_start_;  // Entry (a, b) is schur_[column_start_[b] + a].
  Index stored_ = 0;
  std::vector<double> schur_;
  std::vector<int> pivots_;
  std::vector<Scratch> scratch_;
};

}  // namespace

NewtonSystemPtr make_totals_system(Context context) {
  return std::make_unique<TotalsSystem>(std::move(context));
}

}  // namespace semistar::detail
