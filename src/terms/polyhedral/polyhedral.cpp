#include <fmt/format.h>

#include <algorithm>

#include "core/require.hpp"
#include "platform/memory.hpp"
#include "terms/polyhedral/block_solver.hpp"

namespace semistar {
namespace detail {
namespace {

class PolyhedralTerm final : public SeparableTerm, public Constrained {
 public:
  PolyhedralTerm(PiecewiseLinear cost, std::shared_ptr<const LinearConstraints> constraints)
      : SeparableTerm(std::move(cost)), constraints_(std::move(constraints)), layout_(*constraints_) {}

  [[nodiscard]] Index multiplier_count() const override { return constraints_->rows.rows(); }

  [[nodiscard]] SeparableForm form() const override { return {}; }

  void visit_constraints(const Visit& visit, Index first_coordinate, Index first_multiplier) const override {
    visit({*constraints_, first_coordinate, first_multiplier, layout_.entanglement});
  }

  bool bounds(VectorRef& lower, VectorRef& upper) const override {
    SeparableTerm::bounds(lower, upper);
    return false;
  }

  void prox(const ProxInput& input, ProxOutput& output, Context& context) const override {
    for (const int r : layout_.empty_rows) {
      if (constraints_->lower[r] > 0 || constraints_->upper[r] < 0) throw_empty({r});
      output.multipliers[r] = 0;
    }
    auto& memory = context.workspace<BlockSolver::Memory>();
    reserve_large(memory.pieces, size());
    memory.pieces.resize(size());
    memory.sides.resize(multiplier_count());
    memory.is_restless.resize(layout_.blocks.size());
    memory.scratch.resize(context.threads());
    for_parts(output.slot, std::ssize(layout_.parts) - 1, context,
              [&](Index part, SubspaceSlot slot, int thread) {
                BlockSolver(cost(), layout_, input, output, memory, thread).solve_part(part, slot);
              });
    memory.has_working_sets = true;
  }

 private:
  std::shared_ptr<const LinearConstraints> constraints_;
  Blocks layout_;
};

}  // namespace

void throw_empty(std::vector<Index> conflict) {
  constexpr std::size_t most_named = 50;
  std::sort(conflict.begin(), conflict.end());
  const std::span named(conflict.data(), std::min(conflict.size(), most_named));
  const std::string message = fmt::format(
      "no point within the bounds satisfies constraint row{} {}{}", conflict.size() == 1 ? "" : "s",
      fmt::join(named, ", "),
      named.size() < conflict.size() ? fmt::format(" and {} more", conflict.size() - named.size()) : "");
  throw EmptyDomain(message, std::move(conflict));
}

}  // namespace detail

TermPtr piecewise_linear(PiecewiseLinear cost, std::shared_ptr<const LinearConstraints> constraints) {
  using detail::require;
  require(constraints != nullptr, "constraints is null, but must point to constraints");
  const auto& [rows, lower, upper] = *constraints;
  detail::require_size("lower", lower.size(), rows.rows());
  detail::require_size("upper", upper.size(), rows.rows());
  if (rows.rows() == 0) return piecewise_linear(std::move(cost));
  detail::require_size("a row of the constraints", rows.cols(), cost.size());
  for (Index r = 0; r < rows.rows(); ++r) {
    require(lower[r] <= upper[r] && lower[r] < infinity && upper[r] > -infinity,
            "row {} has lower = {} and upper = {}, but needs a number between them", r, lower[r], upper[r]);
  }
  if (!rows.isCompressed()) {
    auto compressed = std::make_shared<LinearConstraints>(*constraints);
    compressed->rows.makeCompressed();
    constraints = std::move(compressed);
  }
  require((constraints->rows.coeffs() * 0.0).sum() == 0, "rows has an entry that is not finite");
  return std::make_shared<detail::PolyhedralTerm>(std::move(cost), std::move(constraints));
}

TermPtr polyhedron(const Matrix& rows, const Vector& lower, const Vector& upper) {
  detail::require(rows.allFinite(), "rows has an entry that is not finite");
  return polyhedron({rows.sparseView(), lower, upper}, Vector::Constant(rows.cols(), -infinity),
                    Vector::Constant(rows.cols(), infinity));
}

TermPtr polyhedron(const LinearConstraints& constraints, const Vector& lower_x, const Vector& upper_x) {
  detail::require_size("lower_x", lower_x.size(), constraints.rows.cols());
  detail::require_size("upper_x", upper_x.size(), constraints.rows.cols());
  PiecewiseLinear cost;
  for (Index j = 0; j < lower_x.size(); ++j) cost.add(lower_x[j], upper_x[j]);
  return piecewise_linear(std::move(cost), std::make_shared<LinearConstraints>(constraints));
}

}  // namespace semistar
