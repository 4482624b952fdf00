#include "linear/sparse/sweep_order.hpp"

#include <algorithm>
#include <numeric>

#include "linear/sparse/elimination_tree.hpp"
#include "linear/sparse/pattern.hpp"

namespace semistar::detail {
namespace {

constexpr int least_size = 10'000;
constexpr int least_bands = 16;  // An unknown that reaches further than such a part belongs to the border.
constexpr int least_border = 16;
constexpr int most_border = 5'000;  // It becomes a dense matrix.

// With fewer operations for each entry, the factorisation is not where the time goes.
constexpr double flops_worth_saving = 300;

constexpr std::initializer_list<int> widths_between_cuts{
    3, 6, 12};  // Over a few periods, minimum degree does well.

struct Band {
  std::vector<int> reach;  // By unknown: its last neighbour. For the border, itself.
  std::vector<int> border;
  int width = 1;
};

Band find_band(const SparseMatrix& matrix) {
  const int size = static_cast<int>(matrix.cols());
  Band band{std::vector<int>(size), {}};
  for (int j = 0; j < size; ++j) {
    const int last = matrix.innerIndexPtr()[matrix.outerIndexPtr()[j + 1] - 1];
    const bool is_border = last - j > size / least_bands;
    if (is_border) band.border.push_back(j);
    band.reach[j] = is_border ? j : last;
    band.width = std::max(band.width, band.reach[j] - j);
  }
  return band;
}

/// With cuts about `distance` apart.
std::vector<int> sweep(const Band& band, const std::vector<int>& by_degree, int distance) {
  const int size = static_cast<int>(by_degree.size());
  std::vector<int> crossing(size + 1);  // The unknowns before each that reach it.
  for (int j = 0; j < size; ++j) {
    ++crossing[j + 1];
    --crossing[band.reach[j] + 1];
  }
  std::partial_sum(crossing.begin(), crossing.end(), crossing.begin());
  std::vector<int> stage(size);
  int cuts = 0;
  for (int cut = 0; cut + distance + band.width < size;) {
    const auto first = crossing.begin() + cut + distance - band.width / 2;
    cut = static_cast<int>(std::min_element(first, first + band.width) - crossing.begin());
    ++cuts;
    for (int j = std::max(0, cut - band.width); j < cut; ++j) {
      if (band.reach[j] >= cut && stage[j] == 0) stage[j] = cuts;
    }
  }
  for (const int j : band.border) stage[j] = cuts + 1;
  std::vector<int> order = by_degree;
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return stage[a] < stage[b]; });
  return order;
}

}  // namespace

std::vector<int> choose_order(const SparseMatrix& matrix) {
  std::vector<int> by_degree = minimum_degree_order(matrix);
  if (matrix.cols() < least_size) return by_degree;
  const Band band = find_band(matrix);
  if (std::ssize(band.border) < least_border || std::ssize(band.border) > most_border) return by_degree;
  std::vector<int> best = by_degree;
  double least = EliminationTree(matrix, best).flops();
  if (least < flops_worth_saving * static_cast<double>(matrix.nonZeros())) return best;
  for (const int widths : widths_between_cuts) {
    std::vector<int> order = sweep(band, by_degree, widths * band.width);
    const double flops = EliminationTree(matrix, order).flops();
    if (flops >= least) continue;
    least = flops;
    best = std::move(order);
  }
  return best;
}

}  // namespace semistar::detail
