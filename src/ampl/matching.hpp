#pragma once

#include <vector>

#include "semistar/types.hpp"

namespace semistar::ampl {

/// A largest matching of the rows of `weights` to its columns, along its entries and heavy ones first.
/// Returns each row's column, or −1.
std::vector<int> match_rows(const Eigen::SparseMatrix<double, Eigen::RowMajor>& weights);

}  // namespace semistar::ampl
