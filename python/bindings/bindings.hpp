#pragma once

#include <nanobind/eigen/dense.h>
#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "semistar/solve.hpp"

// The private module semistar._core. Its callers in the package convert and name the arguments.
namespace semistar::python {

namespace nb = nanobind;

/// A Python object that C++ may copy and drop on any thread, without the GIL.
using SharedObject = std::shared_ptr<nb::object>;
SharedObject share(nb::handle object);

/// SciPy's compressed columns in canonical form: the number of rows, then indptr, indices and data.
using CompressedMatrix = std::tuple<Index, Eigen::VectorXi, Eigen::VectorXi, Vector>;

inline SparseMatrix to_sparse(const CompressedMatrix& matrix) {
  const auto& [rows, start, index, value] = matrix;
  return Eigen::Map<const SparseMatrix>(rows, start.size() - 1, value.size(), start.data(), index.data(),
                                        value.data());
}

struct TermHandle {
  TermPtr term;
};

/// Options from keywords, with a callback that lets Ctrl-C through and calls "callback" if there is one.
Options options_from(const nb::dict& keywords);

nb::dict to_dict(const Result& result);

void bind_terms(nb::module_& module);
void bind_solve(nb::module_& module);
void bind_market(nb::module_& module);

}  // namespace semistar::python
