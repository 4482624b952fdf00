#pragma once

#include <vector>

#include "core/ranges.hpp"
#include "linear/newton_system.hpp"
#include "platform/kernels.hpp"

namespace semistar::detail {

/// P = Z(Zᵀ(D + H)Z)⁻¹Zᵀ for a diagonal D and a basis Z of W: the Newton system of a diagonal
/// Jacobian. It is a diagonal less a few outer products on each group of linked coordinates.
class BlockInverse {
 public:
  /// Coordinates that rows link. On them, P = diag(inverse) − Σₖ weightₖ·vectorₖ·vectorₖᵀ, with a vector for
  /// each row. If fewer vectors span W, as one does along a chain of ramps, they stand there without the
  /// diagonal.
  struct Group {
    std::span<const int> index;
    std::span<const double> weight;
    const double* vectors;
    bool replaces_diagonal;

    [[nodiscard]] Index size() const { return std::ssize(index); }
    [[nodiscard]] const double* vector(Index k) const { return vectors + k * size(); }
  };

  /// D = diagonal + shift. Where that and H vanish, 1e-10·`size_of_row` stands in, since the rest of
  /// the Jacobian may still make the system regular.
  LinearOutcome factor(const Vector& diagonal, const Shift& shift, const Vector& size_of_row,
                       const Subspace& subspace, Context& context);

  /// v ← Pv.
  void apply(Vector& v, Context& context);

  /// v ← v − P·source, where `source(i)` gives entry i.
  template <class Source>
  void subtract(Vector& v, const Source& source, Context& context) {
    for_outer_products(source, context, [&](int i, double correction) { v[i] += correction; });
    for_ranges(context, v.size(), [&](Range r) {
      for (Index i = r.begin; i < r.end; ++i) v[i] -= inverse_[i] * source(i);
    });
  }

  /// Whether the stand-ins carry much of the right-hand side, whose largest entry is `rhs_size`, in
  /// the solution w: the true system then has none.
  [[nodiscard]] bool leans_on_stand_ins(const Vector& w, double rhs_size) const;

  [[nodiscard]] bool has_stand_ins() const { return has_stand_ins_; }
  [[nodiscard]] const Vector& inverse() const { return inverse_; }
  [[nodiscard]] Index part_count() const { return std::ssize(parts_); }

  /// The multiplications that it takes to form all outer products.
  [[nodiscard]] Index outer_product_count() const;

  template <class Body>
  void for_groups(Index part_number, const Body& body) const {
    const Part& part = parts_[part_number];
    const int* index = part.index.data();
    const double* numbers = part.numbers.data();
    for (const auto [rows, size, replaces_diagonal] : part.shapes) {
      body(Group{{index, index + size}, {numbers, numbers + rows}, numbers + rows, replaces_diagonal});
      index += size;
      numbers += Index{rows} * (size + 1);
    }
  }

 private:
  struct Shape {
    int rows;
    int size;
    bool replaces_diagonal;
  };

  /// Rows from `first_row` to the next span's, within coordinates [low, high].
  struct Span {
    int first_row;
    int low;
    int high;
  };

  /// The columns [begin, end) in which a dense row has entries.
  struct Extent {
    int begin;
    int end;
    int pivot = 0;
    int first_from_here = 0;  ///< The least `begin` that this row and the later ones had at first.
  };

  struct alignas(64) Part {
    std::vector<Shape> shapes;
    std::vector<int> index;
    std::vector<double> numbers;  // For each group: its weights, then its vectors.
    Index outer_products = 0;
    bool regular = true;
  };

  struct alignas(64) Scratch {
    std::vector<Span> spans;
    std::vector<int> position;
    std::vector<double> rows;
    std::vector<double> softness;
    std::vector<double> weighted;
    std::vector<double> basis;
    std::vector<Extent> extents;
  };

  /// Calls `use(i, entry)` for the outer products times `source`, after all of a group was read.
  template <class Source, class Use>
  void for_outer_products(const Source& source, Context& context, const Use& use) {
    context.parallel_for(part_count(), [&](Index p, int thread) {
      std::vector<double>& buffer = scratch_[thread].rows;
      for_groups(p, [&](const Group& group) {
        const Index size = group.size();
        if (std::ssize(buffer) < 2 * size) buffer.resize(2 * size);
        double* entries = buffer.data();
        double* product = entries + size;
        for (Index j = 0; j < size; ++j) {
          entries[j] = source(group.index[j]);
          product[j] = group.replaces_diagonal ? inverse_[group.index[j]] * entries[j] : 0;
        }
        for (Index k = 0; k < std::ssize(group.weight); ++k) {
          add_scaled(group.weight[k] * dot(group.vector(k), entries, size), group.vector(k), product, size);
        }
        for (Index j = 0; j < size; ++j) use(group.index[j], product[j]);
      });
    });
  }

  static void find_spans(const RowSet& rows, std::vector<Span>& spans);
  void factor_group(const RowSet& rows, Span span, int end_row, Part& part, Scratch& scratch) const;
  Index gather_rows(const RowSet& rows, Span span, int end_row, Part& part, Scratch& scratch) const;
  static bool find_basis(Index count, Index size, Scratch& scratch);

  Vector inverse_;  // 0 on fixed coordinates.
  const Vector* size_of_row_ = nullptr;
  bool has_stand_ins_ = false;
  std::vector<Part> parts_;
  std::vector<Scratch> scratch_;
};

}  // namespace semistar::detail
