#include "methods/lifted/forms.hpp"

#include "maps/affine_map.hpp"
#include "methods/lifted/lifted_map.hpp"
#include "methods/lifted/lifted_process.hpp"

namespace semistar::detail {
namespace {

// The direct prox pivots on a dense factor of the rows that bind together. Each of its steps is feasible, and
// it needs no scaling to be sure, but its cost grows with the cube of their number.
constexpr Index most_rows_if_sparse = 30;
constexpr Index most_rows_if_dense = 200;  // The Newton system is dense anyway.
// Other rows seldom all bind, and lifting loses the structure.
constexpr Index most_equalities_if_totals = 200;
constexpr Index most_rows_as_last_resort = 2000;       // One prox then takes about a second.
constexpr double most_entries_for_each_unknown = 100;  // Of a Jacobian that must first be listed.

Entanglement entanglement_of(const Term& term) {
  Entanglement most;
  for_constraints(term, [&](const PlacedConstraints& placed) {
    most = {std::max(most.rows, placed.entanglement.rows),
            std::max(most.equalities, placed.entanglement.equalities)};
  });
  return most;
}

bool is_better_lifted(const Jacobian& jacobian, Index size, Entanglement entanglement) {
  if (std::holds_alternative<SparseMatrix>(jacobian)) return true;
  if (std::holds_alternative<Matrix>(jacobian)) return entanglement.rows > most_rows_if_dense;
  return entanglement.equalities > most_equalities_if_totals &&
         sparse_size(jacobian, size) <= most_entries_for_each_unknown * static_cast<double>(size);
}

/// That takes the Jacobian's structure, and so for most maps a Jacobian.
bool is_better_lifted(const Problem& problem, const Vector& start, Entanglement entanglement,
                      const Context& context) {
  if (entanglement.rows <= most_rows_if_sparse) return false;
  const auto* affine = dynamic_cast<const ConstantSlopeMap*>(problem.map.get());
  if (affine != nullptr) return is_better_lifted(affine->matrix(), affine->offset().size(), entanglement);
  Bounds bounds;
  bounds.find(*problem.term);
  const Vector x = bounds.clamp(start);
  Vector value(x.size());
  Context own = context.sibling();
  if (!problem.map->evaluate(x, value, own) || value.size() != x.size() || !value.allFinite())
    return entanglement.equalities > most_equalities_if_totals;
  Linearization linear;
  problem.map->jacobian(x, value, linear.jacobian(), own);
  linear.load(x.size(), own);  // It checks the sizes.
  return is_better_lifted(linear.jacobian(), x.size(), entanglement);
}

}  // namespace

std::vector<Form> choose_forms(const Problem& problem, const Vector& start, Method method,
                               const Context& context) {
  const bool may_lift =
      problem.term->multiplier_count() > 0 && start.size() > 0 && is_piecewise_linear(*problem.term);
  if (may_lift && method == Method::interior) return {Form::lifted};
  if (!may_lift || method != Method::automatic) return {Form::direct};
  const Entanglement entanglement = entanglement_of(*problem.term);
  if (!is_better_lifted(problem, start, entanglement, context)) return {Form::direct, Form::lifted};
  if (entanglement.rows > most_rows_as_last_resort) return {Form::lifted};
  return {Form::lifted, Form::direct};
}

std::optional<Status> FormsProcess::begin() {
  forms_ = choose_forms(problem_, start_, options_.method, engine_.context());
  return begin_next();
}

std::optional<Status> FormsProcess::begin_next() {
  while (true) {
    current_.reset();
    if (forms_[begun_++] == Form::lifted) {
      current_ = std::make_unique<LiftedProcess>(engine_, problem_, start_, multipliers_, options_);
    } else {
      engine_.start(problem_, options_);
      current_ = std::make_unique<InequalityProcess>(engine_, start_, options_);
    }
    const std::optional<Status> failure = current_->begin();
    if (!failure || !has_next()) return failure;
  }
}

// A structure that lists no entries is lifted only where that was the first choice.
bool FormsProcess::has_next() const {
  return begun_ < forms_.size() && (forms_[begun_] == Form::direct || engine_.lists_entries());
}

Move FormsProcess::step(const Result& so_far) {
  const Move move = current_->step(so_far);
  if (!move.failure || !has_next()) return move;
  const std::optional<Status> failure = begin_next();
  return failure ? failed(*failure) : Move{Step::start, 0};
}

}  // namespace semistar::detail
