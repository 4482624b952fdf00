#include "semistar/map.hpp"

#include <cmath>
#include <vector>

#include "core/ranges.hpp"
#include "core/require.hpp"

namespace semistar {
namespace {

class FunctionMap : public Map {
 public:
  explicit FunctionMap(Function f) : f_(std::move(f)) {
    detail::require(static_cast<bool>(f_), "f is empty, but must be a function");
  }

  bool evaluate(const Vector& x, Vector& value, Context& /*context*/) const override {
    value = call(x);
    return true;
  }

 protected:
  [[nodiscard]] Vector call(const Vector& x) const {
    Vector value = f_(x);
    detail::require_size("f(x)", value.size(), x.size());
    return value;
  }

  /// f's change when `columns` move together, by `step`: forward, or backward where that is undefined.
  Vector difference(const Vector& x, const Vector& value, const std::vector<Index>& columns,
                    Vector& step) const {
    Vector change;
    for (const double direction : {1.0, -1.0}) {
      Vector moved = x;
      for (const Index j : columns) {
        moved[j] += direction * 0x1p-26 * std::max(std::abs(x[j]), 1.0);
        step[j] = moved[j] - x[j];
      }
      change = call(moved) - value;
      if (change.allFinite()) break;
    }
    return change;
  }

 private:
  Function f_;
};

class GivenJacobianMap final : public FunctionMap {
 public:
  GivenJacobianMap(Function f, JacobianFunction jacobian)
      : FunctionMap(std::move(f)), jacobian_(std::move(jacobian)) {}

  void jacobian(const Vector& x, const Vector& /*value*/, Jacobian& result,
                Context& /*context*/) const override {
    result = {};  // So that the new one can take its memory.
    result = jacobian_(x);
  }

 private:
  JacobianFunction jacobian_;
};

class DenseDifferenceMap final : public FunctionMap {
 public:
  using FunctionMap::FunctionMap;

  void jacobian(const Vector& x, const Vector& value, Jacobian& result, Context& /*context*/) const override {
    Matrix& matrix = result.emplace<Matrix>(x.size(), x.size());
    Vector step(x.size());
    for (Index j = 0; j < x.size(); ++j) {
      matrix.col(j) = difference(x, value, {j}, step);
      matrix.col(j) /= step[j];
    }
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

class SparseDifferenceMap final : public FunctionMap {
 public:
  SparseDifferenceMap(Function f, const SparseMatrix& pattern)
      : FunctionMap(std::move(f)), pattern_(pattern), colours_(colour_columns(pattern)) {}

  void jacobian(const Vector& x, const Vector& value, Jacobian& result, Context& /*context*/) const override {
    detail::require_size("the Jacobian's pattern", pattern_.cols(), x.size());
    // NOLINTNEXTLINE(misc-const-correctness): the iterator below writes to it.
    SparseMatrix& matrix = result.emplace<SparseMatrix>(pattern_);
    Vector step(x.size());
    for (const std::vector<Index>& columns : colours_) {
      const Vector change = difference(x, value, columns, step);
      for (const Index j : columns) {
        for (SparseMatrix::InnerIterator entry(matrix, j); entry; ++entry) {
          entry.valueRef() = change[entry.row()] / step[j];
        }
      }
    }
  }

 private:
  SparseMatrix pattern_;
  std::vector<std::vector<Index>> colours_;
};

}  // namespace

double Map::residual_norm(const Vector& /*x*/, const Vector& /*value*/, const Vector& v,
                          Context& context) const {
  return detail::max_of_ranges(context, v.size(),
                               [&](detail::Range r) { return r(v).lpNorm<Eigen::Infinity>(); });
}

MapPtr make_map(Function f, JacobianFunction jacobian) {
  if (!jacobian) return make_map(std::move(f));
  return std::make_shared<GivenJacobianMap>(std::move(f), std::move(jacobian));
}

MapPtr make_map(Function f) { return std::make_shared<DenseDifferenceMap>(std::move(f)); }

MapPtr make_map(Function f, const SparseMatrix& pattern) {
  detail::require(pattern.rows() == pattern.cols(), "pattern is {}×{}, but must be square", pattern.rows(),
                  pattern.cols());
  return std::make_shared<SparseDifferenceMap>(std::move(f), pattern);
}

}  // namespace semistar
