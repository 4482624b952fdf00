#include "methods/paper/splitting.hpp"

namespace semistar::detail {
namespace {

// Algorithm 4: v ∈ f(d) + ∂q(d) gives a hyperplane {z : ⟨v, z − d⟩ = 0} between x and the solutions, and x
// is projected on it. The sign of the paper's step 5 is corrected.
class Projection final : public Splitting {
  static constexpr double least_alignment = 0.1;  // α₁
  static constexpr double good_alignment = 0.9;   // α₂
  static constexpr double step_growth = 2;        // 1/ξ₂

  bool advance(Engine& engine, const Vector& value_at_d, bool is_first_try) override {
    const auto u = engine.d() - engine.x();
    Loan v = engine.borrow();
    *v = value_at_d - engine.value() - mu() * u;
    const double overlap = -v->dot(u);
    if (!u.isZero(0) && !(overlap > least_alignment * v->norm() * u.norm())) return false;
    const bool is_well_aligned = overlap > good_alignment * v->norm() * u.norm();

    Loan next = engine.borrow_copy(engine.x());
    if (overlap > 0) *next -= (overlap / v->squaredNorm()) * *v;
    Loan value_there = std::move(v);
    if (!engine.evaluate_at(*next, *value_there)) return false;
    engine.adopt(*next, *value_there);
    if (is_first_try && is_well_aligned) set_mu(mu() / step_growth);
    return true;
  }
};

}  // namespace

std::unique_ptr<Splitting> make_projection() { return std::make_unique<Projection>(); }

}  // namespace semistar::detail
