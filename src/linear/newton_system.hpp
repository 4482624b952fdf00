#pragma once

#include <memory>

#include "core/subspace.hpp"
#include "linear/outcome.hpp"
#include "semistar/jacobian.hpp"

namespace semistar::detail {

/// amount·diag(scale), to be added to a Jacobian.
struct Shift {
  double amount = 0;
  const Vector* scale = nullptr;

  double operator[](Index i) const { return amount == 0 ? 0 : amount * (*scale)[i]; }
};

enum class Side { plain, transposed };

/// What is asked of a solve.
struct Accuracy {
  /// Iterative methods stop at this relative residual. If it is infinite, a factorisation is trusted
  /// unchecked.
  double forcing = 0;
  /// Direct methods stop there too, and do not turn to a slow factorisation. The caller has a remedy.
  bool is_rough = false;
};

/// diag(row)·J·diag(column) has entries of size 1 at most, and about that in each row and column.
struct Scaling {
  Vector row;  ///< Negative where that makes the product symmetric.
  Vector column;
  bool is_symmetric = false;  ///< The product.
};

/// The algebra of one Jacobian structure. A Newton system asks for w ∈ W with
/// (J + shift + H)·w − rhs ⊥ W.
class NewtonSystem {
 public:
  explicit NewtonSystem(Context context) : context_(std::move(context)) {}
  virtual ~NewtonSystem() = default;

  /// Refers to this Jacobian from now on. Throws if its sizes are wrong, and returns false if an
  /// entry is not finite.
  virtual bool load(const Jacobian& jacobian, Index size) = 0;

  /// For a Jacobian that is known to be finite, of which only `multiply` is wanted.
  virtual void load_for_products(const Jacobian& jacobian, Index size) { load(jacobian, size); }

  virtual void multiply(const Vector& v, Vector& product, Side side) = 0;

  /// v ← |J|·|v|, the sizes of the terms that a product sums. A structure that does not list its entries
  /// gives a bound or an estimate.
  virtual void sum_term_sizes(Vector& v, Side side) = 0;

  /// The same, but it may leave 0 for the coordinates that are fixed, if that is quicker.
  virtual void sum_free_term_sizes(Vector& v, Side side, const Subspace& /*subspace*/) {
    sum_term_sizes(v, side);
  }

  /// The size of each row, which may be zero: the raw material of the diagonal metric.
  virtual void row_sizes(Vector& sizes) = 0;

  /// A structure that does not list its entries goes by the sizes of its rows.
  virtual Scaling scaling();

  /// ‖J‖₁, or an estimate where entries are not at hand.
  virtual double one_norm() = 0;

  /// The arguments must last until the last `solve`.
  virtual LinearOutcome factor(const Shift& shift, const Subspace& subspace) = 0;

  /// Replaces the right-hand side by w. The system may yet turn out singular.
  virtual LinearOutcome solve(Vector& w, Side side, Accuracy accuracy) = 0;

  /// Whether the structure is dense or sparse. If so, `for_entries` calls `visit(row, column, value)` for
  /// each.
  [[nodiscard]] virtual bool lists_entries() const { return false; }
  virtual void for_entries(const std::function<void(Index, Index, double)>& /*visit*/) {}

  /// The compressed matrix, if the structure is sparse.
  [[nodiscard]] virtual const SparseMatrix* sparse_matrix() const { return nullptr; }

  /// Whether some row has no entry on the diagonal, as a constraint or a linear cost has none. Only
  /// structures that list their entries tell.
  [[nodiscard]] virtual bool has_zero_diagonal() const { return false; }

  /// If J is symmetric, about how many products with it cost as much as `factor`; else 0.
  virtual double products_per_factor() { return 0; }

  /// If J is symmetric, up to how many free coordinates single pivots beat Newton steps; else 0.
  virtual Index most_free_for_pivoting() { return 0; }

  /// Writes J's rows and columns `set`. Only structures that allow pivoting have it.
  virtual void fill_block(std::span<const int> /*set*/, Eigen::Ref<Matrix> /*block*/) {}

 protected:
  Context& context() { return context_; }

 private:
  Context context_;
};

using NewtonSystemPtr = std::unique_ptr<NewtonSystem>;

NewtonSystemPtr make_dense_system(Context context);
NewtonSystemPtr make_sparse_system(Context context);
NewtonSystemPtr make_low_rank_system(Context context);
NewtonSystemPtr make_totals_system(Context context);
NewtonSystemPtr make_matrix_free_system(Context context);

/// A Jacobian together with the system for its structure.
class Linearization {
 public:
  /// Call after each change to `jacobian()`. As `NewtonSystem::load`.
  bool load(Index size, const Context& context) { return load(jacobian_, size, context); }

  /// The same for a Jacobian that is stored elsewhere.
  bool load(const Jacobian& jacobian, Index size, const Context& context);

  void load_for_products(const Jacobian& jacobian, Index size, const Context& context);

  [[nodiscard]] bool is_loaded() const { return system_ != nullptr; }
  Jacobian& jacobian() { return jacobian_; }
  [[nodiscard]] const Jacobian& jacobian() const { return jacobian_; }
  NewtonSystem& operator*() const { return *system_; }
  NewtonSystem* operator->() const { return system_.get(); }

 private:
  NewtonSystem& system_for(const Jacobian& jacobian, const Context& context);

  Jacobian jacobian_;
  NewtonSystemPtr system_;
  NewtonSystemPtr (*maker_)(Context) = nullptr;  // Of that system.
};

/// product += (shift + H)·v, but for the coordinates that are fixed.
void add_curvature_product(const Shift& shift, const Subspace& subspace, const Vector& v, Vector& product);

}  // namespace semistar::detail
