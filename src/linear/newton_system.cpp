#include "linear/newton_system.hpp"

#include <array>

#include "linear/low_rank_factor.hpp"

namespace semistar::detail {

Scaling NewtonSystem::scaling() {
  Vector sizes;
  row_sizes(sizes);
  const Vector factors = (sizes.array() > 0).select(sizes.array().sqrt().inverse(), 1);
  return {factors, factors};
}

bool Linearization::load(const Jacobian& jacobian, Index size, const Context& context) {
  return system_for(jacobian, context).load(jacobian, size);
}

void Linearization::load_for_products(const Jacobian& jacobian, Index size, const Context& context) {
  system_for(jacobian, context).load_for_products(jacobian, size);
}

NewtonSystem& Linearization::system_for(const Jacobian& jacobian, const Context& context) {
  constexpr std::array makers{make_dense_system, make_sparse_system, make_low_rank_system, make_totals_system,
                              make_matrix_free_system};
  static_assert(makers.size() == std::variant_size_v<Jacobian>);
  const auto maker =
      BorrowedLowRank::within(jacobian) != nullptr ? make_low_rank_system : makers.at(jacobian.index());
  if (maker != maker_) system_ = maker(context.sibling());
  maker_ = maker;
  return *system_;
}

void add_curvature_product(const Shift& shift, const Subspace& subspace, const Vector& v, Vector& product) {
  for (Index i = 0; i < v.size(); ++i) product[i] += (shift[i] + subspace.curvature_at(i)) * v[i];
  subspace.for_rows([&](std::span<const int> index, std::span<const double> value, double compliance) {
    if (compliance == 0) return;
    double sum = 0;
    for (std::size_t e = 0; e < index.size(); ++e) sum += value[e] * v[index[e]];
    for (std::size_t e = 0; e < index.size(); ++e) product[index[e]] += value[e] * sum / compliance;
  });
}

}  // namespace semistar::detail
