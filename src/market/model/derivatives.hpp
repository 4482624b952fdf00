#pragma once

#include "market/model/statement.hpp"

namespace semistar::detail {

/// How the outputs and prices of a game's periods respond to the parameters. A period's *effects* are its
/// outputs, numbered as their unit costs are, and then its prices. What is built comes after the last period.
struct Derivatives {
  using Listed = Eigen::SparseMatrix<double, Eigen::ColMajor, Index>;
  using Entries = std::vector<Eigen::Triplet<double, Index>>;

  static Listed matrix_of(Index rows, Index columns, const Entries& entries) {
    Listed matrix(rows, columns);
    matrix.setFromTriplets(entries.begin(), entries.end());
    return matrix;
  }

  /// The effects of one period after the other.
  Vector forward(const Vector& change) {
    return by_unknown * sensitivity.forward(rows_by_parameter * change) + direct * change;
  }

  Vector reverse(const Vector& weight) {
    return rows_by_parameter.transpose() * sensitivity.reverse(by_unknown.transpose() * weight) +
           direct.transpose() * weight;
  }

  Parameters parameters;
  Sensitivity sensitivity;
  Listed rows_by_parameter;
  Listed by_unknown;  ///< Of the effects, as is the next.
  Listed direct;
  std::shared_ptr<const void> held{};  ///< What the problem refers to.
};

}  // namespace semistar::detail
