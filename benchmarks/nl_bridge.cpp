// Gives Python one .nl model at a time as plain functions, so that every solver sees the same problem.
#include <optional>

#include "ampl/model.hpp"

using namespace semistar;

namespace {

std::optional<ampl::NlFile> file;
std::optional<ampl::Model> model;

Index size() { return model->start().size(); }

SparseMatrix jacobian_at(const Vector& x) {
  Context context;
  Jacobian result;
  model->jacobian(x, {}, result, context);
  return std::get<SparseMatrix>(result);
}

}  // namespace

#define EXPORT extern "C" __attribute__((visibility("default")))

/// Returns the number of unknowns.
EXPORT int nl_open(const char* path, int* entries) {
  model.reset();
  model.emplace(file.emplace(path));
  *entries = static_cast<int>(jacobian_at(model->start()).nonZeros());
  return static_cast<int>(size());
}

/// The Jacobian's pattern is by columns.
EXPORT void nl_describe(double* lower, double* upper, double* start, int* column_start, int* row) {
  std::copy_n(model->lower().data(), size(), lower);
  std::copy_n(model->upper().data(), size(), upper);
  std::copy_n(model->start().data(), size(), start);
  const SparseMatrix pattern = jacobian_at(model->start());
  std::copy_n(pattern.outerIndexPtr(), size() + 1, column_start);
  std::copy_n(pattern.innerIndexPtr(), pattern.nonZeros(), row);
}

EXPORT void nl_evaluate(const double* x, double* out) {
  Context context;
  Vector value(size());
  if (!model->evaluate(Vector::Map(x, size()), value, context)) value.setConstant(std::nan(""));
  std::copy_n(value.data(), size(), out);
}

EXPORT void nl_jacobian(const double* x, double* out) {
  const SparseMatrix matrix = jacobian_at(Vector::Map(x, size()));
  std::copy_n(matrix.valuePtr(), matrix.nonZeros(), out);
}
