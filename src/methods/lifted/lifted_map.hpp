#pragma once

#include "methods/lifted/lifted_term.hpp"
#include "semistar/map.hpp"

namespace semistar::detail {

/// (x, y) ↦ (f(x) + Aᵀy, −Ax), for the rows A of a lifted term. Its Jacobian is sparse.
MapPtr lifted_map(MapPtr original, std::shared_ptr<const LiftedTerm> term);

/// [J Aᵀ; −A 0], from J and Aᵀ.
SparseMatrix saddle_matrix(const SparseMatrix& jacobian, const SparseMatrix& transposed_rows);

/// How many entries the Jacobian has as a sparse matrix, at most.
double sparse_size(const Jacobian& jacobian, Index size);

}  // namespace semistar::detail
