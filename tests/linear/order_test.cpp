#include <numeric>

#include "linear/sparse/elimination_tree.hpp"
#include "linear/sparse/pattern.hpp"
#include "linear/sparse/sweep_order.hpp"
#include "support/fixtures.hpp"

namespace semistar::test {
namespace {

/// Stores on a ring of nodes over many periods. Each level is bounded by a capacity, and those come first.
SparseMatrix stores_with_capacities(int stores, int periods) {
  std::vector<Eigen::Triplet<double>> entries;
  const auto join = [&](int i, int j) { entries.insert(entries.end(), {{i, j, 1}, {j, i, 1}}); };
  const auto node = [&](int t, int k) { return stores + 3 * stores * t + k % stores; };
  for (int t = 0; t < periods; ++t) {
    for (int k = 0; k < stores; ++k) {
      const int stock = node(t, k) + stores;
      const int level = stock + stores;
      for (const int other : {node(t, k + 1), node(t, k + 7), stock, (k + 1) % stores})
        join(node(t, k), other);
      for (const int other : {stock, k}) join(level, other);
      if (t + 1 < periods) join(level, stock + 3 * stores);
    }
  }
  SparseMatrix matrix(node(periods, 0), node(periods, 0));
  matrix.setFromTriplets(entries.begin(), entries.end());
  SparseMatrix padded;
  std::vector<int> places;
  detail::pad(matrix, padded, places);
  return padded;
}

// A dense factor of each period's 3s unknowns, beside s links and s capacities, is the most that a sweep
// needs.
TEST(Order, WorkGrowsLinearlyWithPeriodsThatShareCapacities) {
  constexpr int stores = 40;
  for (const int periods : {100, 400}) {
    const SparseMatrix matrix = stores_with_capacities(stores, periods);
    const std::vector<int> order = detail::choose_order(matrix);
    std::vector<int> sorted = order;
    std::sort(sorted.begin(), sorted.end());
    std::vector<int> all(matrix.cols());
    std::iota(all.begin(), all.end(), 0);
    ASSERT_EQ(sorted, all);
    const double flops = detail::EliminationTree(matrix, order).flops();
    EXPECT_LT(flops, periods * (std::pow(5 * stores, 3) - std::pow(2 * stores, 3)) / 3);
    EXPECT_LT(flops, detail::EliminationTree(matrix, detail::minimum_degree_order(matrix)).flops() / 2);
  }
}

}  // namespace
}  // namespace semistar::test
