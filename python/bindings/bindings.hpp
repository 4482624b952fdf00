#pragma once

#include <nanobind/eigen/dense.h>
#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "market_tables/reader.hpp"
#include "platform/watch.hpp"
#include "semistar/solve.hpp"
#include "semistar/tables.hpp"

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

/// Returns `work()`, which runs without the GIL. An exception from a signal handler, such as that of Ctrl-C,
/// ends it within moments and is raised here.
template <class Work>
auto interruptibly(const Work& work) {
  std::exception_ptr raised;
  const detail::Interruption signals([&raised] {
    const nb::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) raised = std::make_exception_ptr(nb::python_error());
    return raised != nullptr;
  });
  try {
    const nb::gil_scoped_release release;
    auto result = work();  // NOLINT(misc-const-correctness): it is moved out.
    if (!raised) return result;
  } catch (const detail::Halt&) {
    if (!raised) throw;
  }
  std::rethrow_exception(raised);
}

/// The same for work that is no solve, and so has no watch of its own.
template <class Work>
auto watched(const Work& work) {
  return interruptibly([&work] {
    const detail::Watch watch;
    return work();
  });
}

Options options_from(const nb::dict& keywords);

nb::dict to_dict(const Result& result);

inline nb::tuple to_tuple(const Iteration& now) {
  return nb::make_tuple(now.number, to_string(now.step), now.step_length, now.residual, now.merit,
                        now.seconds);
}

/// Each table is the bytes of a CSV file, or a list of pairs of a heading and a column. A column is an array
/// of numbers, or a list of texts and numbers.
std::map<std::string, detail::TableSource> sources_of(const nb::dict& tables);

/// `labels` has what to call a table in messages, if that is not its name as a CSV file.
MarketTables parse_tables(const nb::dict& tables, const nb::dict& labels,
                          const std::vector<std::string>& columns);

/// A workbook's tables in that form, their labels, and the warnings.
nb::tuple sheets_of(const nb::bytes& bytes, const std::string& file, const nb::dict& owners,
                    double elasticity);

void bind_terms(nb::module_& module);
void bind_solve(nb::module_& module);
void bind_contact(nb::module_& module);
void bind_market(nb::module_& module);
void bind_studies(nb::module_& module);

}  // namespace semistar::python
