#pragma once

#include <vector>

#include "core/subspace.hpp"
#include "semistar/terms.hpp"

namespace semistar::detail {

/// q(x) = cost(x) + ½·Σ curvatureᵢ·xᵢ². Without a cost, q is not of this form.
struct SeparableForm {
  const PiecewiseLinear* cost = nullptr;
  const Vector* curvature = nullptr;

  [[nodiscard]] double curvature_at(Index i) const { return curvature != nullptr ? (*curvature)[i] : 0; }
};

/// A term that may have a `SeparableForm`.
class MaybeSeparable {
 public:
  virtual ~MaybeSeparable() = default;
  [[nodiscard]] virtual SeparableForm form() const = 0;
};

inline SeparableForm separable_form(const Term& term) {
  const auto* separable = dynamic_cast<const MaybeSeparable*>(&term);
  return separable != nullptr ? separable->form() : SeparableForm{};
}

/// A term that may be a piecewise-linear cost on each coordinate, perhaps with linear constraints.
class MaybePiecewiseLinear {
 public:
  virtual ~MaybePiecewiseLinear() = default;

  /// If it is, appends each coordinate's graph, if there is a list for them.
  virtual bool list_graphs(std::vector<std::span<const double>>* graphs) const = 0;
};

inline bool list_graphs(const Term& term, std::vector<std::span<const double>>* graphs) {
  const auto* linear = dynamic_cast<const MaybePiecewiseLinear*>(&term);
  return linear != nullptr && linear->list_graphs(graphs);
}

inline bool is_piecewise_linear(const Term& term) { return list_graphs(term, nullptr); }

class SeparableTerm : public FlatTerm, public MaybeSeparable, public MaybePiecewiseLinear {
 public:
  explicit SeparableTerm(PiecewiseLinear cost) : cost_(std::move(cost)) {}

  [[nodiscard]] Index size() const override { return cost_.size(); }
  [[nodiscard]] double value(const ConstVectorRef& x) const override;
  void prox(const ProxInput& input, ProxOutput& output, Context& context) const override;
  bool bounds(VectorRef& lower, VectorRef& upper) const override;
  [[nodiscard]] SeparableForm form() const override { return {&cost_}; }
  bool list_graphs(std::vector<std::span<const double>>* graphs) const override;

 protected:
  [[nodiscard]] const PiecewiseLinear& cost() const { return cost_; }

 private:
  PiecewiseLinear cost_;
};

/// The prox of coordinates [begin, end), without constraints. `pieces` holds guesses, and gets the result's.
void separable_prox(const PiecewiseLinear& cost, Index begin, Index end, const ProxInput& input,
                    ProxOutput& output, std::vector<int>& pieces);

/// Σ weightᵢ·|xᵢ − centerᵢ|, for sound weights.
PiecewiseLinear absolute_values(const Vector& weight, const Vector& center);

}  // namespace semistar::detail
