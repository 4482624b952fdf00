#include <cmath>
#include <vector>

#include "maps/function_map.hpp"
#include "platform/watch.hpp"

// Maps whose Jacobian comes from finite differences.
namespace semistar {
namespace {

constexpr double relative_step = 0x1p-26;  // √ε balances truncation and rounding.
// Below this size an unknown is either near zero or stated in small units, and only f can tell which.
constexpr double small_unknown = 0x1p-10;
constexpr double step_ratio = 0x1p-6;  // From one trial step to the next.
constexpr int most_trial_steps = 12;   // They reach unknowns of size 1e-20.
constexpr double agreement = 1e-4;     // Of the quotients of two steps, which makes the longer one good.
constexpr double rough_agreement = 0.1;
constexpr double lost_in_rounding = 0x1p-42;  // A change that is a smaller share of f has few digits.

/// Columns whose first step needed no shortening at x = 0, where most small unknowns rest.
struct PlainAtZero {
  std::vector<bool> columns;
};

class DifferenceMap : public detail::FunctionMap {
 public:
  using FunctionMap::FunctionMap;

 protected:
  /// Fills `columns`, which share no row. `for_entries(j, body)` calls `body(row, entry)` for column j.
  template <class ForEntries>
  void differentiate(const Vector& x, const Vector& value, std::vector<Index> columns, Context& context,
                     const ForEntries& for_entries) const {
    std::vector<bool>& is_plain = context.workspace<PlainAtZero>().columns;
    is_plain.resize(x.size());
    Vector step(x.size());
    Vector change = difference(x, value, columns, relative_step, step);
    for (const Index j : columns)
      for_entries(j, [&](Index i, double& entry) { entry = change[i] / step[j]; });
    std::erase_if(columns,
                  [&](Index j) { return x[j] == 0 ? is_plain[j] : std::abs(x[j]) >= small_unknown; });
    if (columns.empty()) return;

    // Each entry takes the quotient that agrees best with that of the next shorter step.
    Vector longer(x.size());
    Vector least_gap = Vector::Constant(x.size(), rough_agreement);
    for (const Index j : columns) {
      for_entries(j, [&](Index i, double entry) { longer[i] = entry; });
      if (x[j] == 0) is_plain[j] = true;
    }
    double share = relative_step;
    for (int trial = 1; trial < most_trial_steps && !columns.empty(); ++trial) {
      share *= step_ratio;
      change = difference(x, value, columns, share, step);
      std::erase_if(columns, [&](Index j) {
        bool is_done = true;
        for_entries(j, [&](Index i, double& entry) {
          if (std::abs(change[i]) <= lost_in_rounding * std::abs(value[i])) least_gap[i] = 0;
          const double shorter = change[i] / step[j];
          if (const double gap = std::abs(longer[i] / shorter - 1); gap < least_gap[i]) {
            if (x[j] == 0 && trial > 1) is_plain[j] = false;
            entry = trial > 1 && gap <= agreement ? shorter
                                                  : longer[i];  // There, truncation is the larger error.
            least_gap[i] = gap <= agreement ? 0 : gap;
          }
          longer[i] = shorter;
          is_done = is_done && least_gap[i] == 0;
        });
        return is_done || share < step_ratio * relative_step * std::abs(x[j]);
      });
    }
  }

 private:
  /// f's change when `columns` move together, by `step`: forward, or backward where that is undefined.
  Vector difference(const Vector& x, const Vector& value, const std::vector<Index>& columns, double share,
                    Vector& step) const {
    detail::heed_limits();
    Vector change;
    for (const double direction : {1.0, -1.0}) {
      Vector moved = x;
      for (const Index j : columns) {
        moved[j] += direction * share * std::max(std::abs(x[j]), 1.0);
        step[j] = moved[j] - x[j];
      }
      change = call(moved) - value;
      if (change.allFinite()) break;
    }
    return change;
  }
};

class DenseDifferenceMap final : public DifferenceMap {
 public:
  using DifferenceMap::DifferenceMap;

  void jacobian(const Vector& x, const Vector& value, Jacobian& result, Context& context) const override {
    Matrix& matrix = result.emplace<Matrix>(x.size(), x.size());
    const auto for_entries = [&](Index j, const auto& body) {
      for (Index i = 0; i < x.size(); ++i) body(i, matrix(i, j));
    };
    for (Index j = 0; j < x.size(); ++j) differentiate(x, value, {j}, context, for_entries);
  }
};

/// Greedy colouring: sets of columns of which no two share a row.
std::vector<std::vector<Index>> colour_columns(const SparseMatrix& pattern) {
  const SparseMatrix by_row = pattern.transpose();
  std::vector<std::vector<Index>> colours;
  std::vector<Index> colour_of(pattern.cols(), -1);
  std::vector<Index> barred_for(pattern.cols() + 1, -1);
  for (Index j = 0; j < pattern.cols(); ++j) {
    for (SparseMatrix::InnerIterator entry(pattern, j); entry; ++entry) {
      for (SparseMatrix::InnerIterator other(by_row, entry.row()); other && other.row() < j; ++other) {
        barred_for[colour_of[other.row()]] = j;
      }
    }
    Index colour = 0;
    while (barred_for[colour] == j) ++colour;
    if (colour == std::ssize(colours)) colours.emplace_back();
    colours[colour].push_back(j);
    colour_of[j] = colour;
  }
  return colours;
}

class SparseDifferenceMap final : public DifferenceMap {
 public:
  SparseDifferenceMap(Function f, const SparseMatrix& pattern)
      : DifferenceMap(std::move(f)), pattern_(pattern), colours_(colour_columns(pattern)) {}

  void jacobian(const Vector& x, const Vector& value, Jacobian& result, Context& context) const override {
    detail::require_size("the Jacobian's pattern", pattern_.cols(), x.size());
    // NOLINTNEXTLINE(misc-const-correctness): the iterator below writes to it.
    SparseMatrix& matrix = result.emplace<SparseMatrix>(pattern_);
    const auto for_entries = [&](Index j, const auto& body) {
      for (SparseMatrix::InnerIterator entry(matrix, j); entry; ++entry) body(entry.row(), entry.valueRef());
    };
    for (const std::vector<Index>& columns : colours_) differentiate(x, value, columns, context, for_entries);
  }

 private:
  SparseMatrix pattern_;
  std::vector<std::vector<Index>> colours_;
};

}  // namespace

MapPtr make_map(Function f) { return std::make_shared<DenseDifferenceMap>(std::move(f)); }

MapPtr make_map(Function f, const SparseMatrix& pattern) {
  detail::require(pattern.rows() == pattern.cols(), "pattern is {}×{}, but must be square", pattern.rows(),
                  pattern.cols());
  return std::make_shared<SparseDifferenceMap>(std::move(f), pattern);
}

}  // namespace semistar
