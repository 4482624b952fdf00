#include "methods/lifted/lifted_map.hpp"

#include "core/require.hpp"
#include "linear/newton_system.hpp"
#include "linear/sparse/pattern.hpp"
#include "maps/affine_map.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {
namespace {

constexpr double most_listed_entries = 5e7;  // With their factors, some gigabytes.

SparseMatrix list_totals(const DiagonalPlusTotals& totals) {
  const Index size = totals.group.size();
  SparseMatrix membership(totals.groups, size);
  membership.reserve(Eigen::VectorXi::Ones(size));
  for (Index i = 0; i < size; ++i) membership.insert(totals.group[i], i) = 1;
  SparseMatrix matrix = SparseMatrix(totals.weight.asDiagonal() * membership.transpose()) * membership;
  matrix.diagonal() += totals.diagonal;
  return matrix;
}

/// Any Jacobian as a sparse matrix: itself, or `store`.
const SparseMatrix& entries_in(const Jacobian& jacobian, Index size, const Context& context,
                               SparseMatrix& store) {
  Linearization checked;
  checked.load(jacobian, size, context);
  if (const auto* sparse = std::get_if<SparseMatrix>(&jacobian)) return *sparse;
  if (const auto* dense = std::get_if<Matrix>(&jacobian)) return store = dense->sparseView(0, 0);
  require(sparse_size(jacobian, size) <= most_listed_entries,
          "on a polyhedron, the method interior lists the Jacobian's entries; this one has {:.2g}, and the "
          "limit is {:.0g}",
          sparse_size(jacobian, size), most_listed_entries);
  if (const auto* totals = std::get_if<DiagonalPlusTotals>(&jacobian)) return store = list_totals(*totals);
  Matrix dense(size, size);
  Vector column;
  for (Index j = 0; j < size; ++j) {
    heed_limits();
    checked->multiply(Vector::Unit(size, j), column, Side::plain);
    dense.col(j) = column;
  }
  return store = dense.sparseView(0, 0);
}

class LiftedMap final : public Map {
 public:
  LiftedMap(MapPtr original, std::shared_ptr<const LiftedTerm> term)
      : original_(std::move(original)), term_(std::move(term)) {}

  bool evaluate(const Vector& point, Vector& value, Context& context) const override {
    Memory& memory = memory_of(context);
    const SparseMatrix& transposed = term_->transposed_rows();
    memory.x = point.head(size());
    memory.value.resize(size());
    if (!original_->evaluate(memory.x, memory.value, *memory.context)) return false;
    require_size("f(x)", memory.value.size(), size());
    value.head(size()) = memory.value + transposed * point.tail(transposed.cols());
    value.tail(transposed.cols()) = -(transposed.transpose() * memory.x);
    return true;
  }

  void jacobian(const Vector& /*point*/, const Vector& /*value*/, Jacobian& result,
                Context& context) const override {
    Memory& memory = memory_of(context);
    original_->jacobian(memory.x, memory.value, memory.jacobian, *memory.context);
    SparseMatrix store;
    result = saddle_matrix(entries_in(memory.jacobian, size(), context, store), term_->transposed_rows());
  }

  [[nodiscard]] bool extends_beyond_bounds() const override { return original_->extends_beyond_bounds(); }

  double residual_norm(const Vector& /*point*/, const Vector& /*value*/, const Vector& v,
                       Context& context) const override {
    Memory& memory = memory_of(context);
    return std::max(original_->residual_norm(memory.x, memory.value, v.head(size()), *memory.context),
                    v.tail(v.size() - size()).lpNorm<Eigen::Infinity>());
  }

 private:
  struct Memory {
    std::optional<Context> context;  // The original's.
    Vector x;
    Vector value;
    Jacobian jacobian;
  };

  static Memory& memory_of(Context& context) {
    auto& memory = context.workspace<Memory>();
    if (!memory.context) memory.context = context.sibling();
    return memory;
  }

  [[nodiscard]] Index size() const { return term_->original_size(); }

  MapPtr original_;
  std::shared_ptr<const LiftedTerm> term_;
};

}  // namespace

SparseMatrix saddle_matrix(const SparseMatrix& jacobian, const SparseMatrix& transposed_rows) {
  heed_limits();
  const SparseMatrix rows = transposed_rows.transpose();
  heed_limits();
  const Index size = jacobian.cols();
  SparseMatrix matrix(size + rows.rows(), size + rows.rows());
  matrix.resizeNonZeros(jacobian.nonZeros() + 2 * rows.nonZeros());
  int count = 0;
  const auto append = [&](const SparseMatrix& part, Index column, Index first_row, double sign) {
    for (SparseMatrix::InnerIterator entry(part, column); entry; ++entry, ++count) {
      matrix.innerIndexPtr()[count] = static_cast<int>(first_row + entry.row());
      matrix.valuePtr()[count] = sign * entry.value();
    }
  };
  for (Index j = 0; j < matrix.cols(); ++j) {
    if (j < size) {
      append(jacobian, j, 0, 1);
      append(rows, j, size, -1);
    } else {
      append(transposed_rows, j - size, 0, 1);
    }
    matrix.outerIndexPtr()[j + 1] = count;
  }
  return matrix;
}

double sparse_size(const Jacobian& jacobian, Index size) {
  if (const auto* sparse = std::get_if<SparseMatrix>(&jacobian))
    return static_cast<double>(sparse->nonZeros());
  const auto* totals = std::get_if<DiagonalPlusTotals>(&jacobian);
  if (totals == nullptr) return std::pow(static_cast<double>(size), 2);
  Vector members = Vector::Zero(totals->groups);
  for (const int group : totals->group) ++members[group];
  return members.squaredNorm();
}

MapPtr lifted_map(MapPtr original, std::shared_ptr<const LiftedTerm> term) {
  const auto* affine = dynamic_cast<const ConstantSlopeMap*>(original.get());
  if (affine == nullptr) return std::make_shared<LiftedMap>(std::move(original), std::move(term));
  const Index size = term->original_size();
  require_size("x", size, affine->offset().size());
  Vector offset = Vector::Zero(term->size());
  offset.head(size) = affine->offset();
  SparseMatrix store;
  return affine_map(
      saddle_matrix(entries_in(affine->matrix(), size, Context(), store), term->transposed_rows()),
      std::move(offset));
}

}  // namespace semistar::detail
