#include <semistar.h>

#include "c/float_modes.hpp"
#include "c/problem.hpp"
#include "core/require.hpp"

// Only the boundary: handles, codes, and no exception across it.
struct semistar_problem {
  semistar::c::Problem problem;
  std::string message{};
  double residual = semistar::infinity;
  int iterations = 0;
};

namespace {

using semistar::Status;

int code_of(Status status) {
  switch (status) {
    case Status::solved:
      return SEMISTAR_OK;
    case Status::iteration_limit:
      return SEMISTAR_ITERATION_LIMIT;
    case Status::time_limit:
      return SEMISTAR_TIME_LIMIT;
    case Status::interrupted:
      return SEMISTAR_INTERRUPTED;
    case Status::stalled:
      return SEMISTAR_STALLED;
    case Status::singular:
      return SEMISTAR_SINGULAR;
    case Status::diverged:
      return SEMISTAR_DIVERGED;
    case Status::bad_start:
      return SEMISTAR_BAD_START;
    case Status::infeasible:
      return SEMISTAR_INFEASIBLE;
    case Status::no_equilibrium:
      break;
  }
  return SEMISTAR_FAILURE;
}

int failed(semistar_problem& handle, int code, const char* message) noexcept {
  try {
    handle.message = message;
  } catch (const std::bad_alloc&) {
    handle.message.clear();
  }
  return code;
}

template <class Work>
int guarded(semistar_problem* handle, const Work& work) noexcept {
  if (handle == nullptr) return SEMISTAR_BAD_ARGUMENT;
  const semistar::c::UsualFloatModes modes;
  try {
    handle->message.clear();
    work(handle->problem);
    return SEMISTAR_OK;
  } catch (const std::invalid_argument& error) {
    return failed(*handle, SEMISTAR_BAD_ARGUMENT, error.what());
  } catch (const std::bad_alloc&) {
    return failed(*handle, SEMISTAR_OUT_OF_MEMORY, "there is not enough memory");
  } catch (const std::exception& error) {
    return failed(*handle, SEMISTAR_FAILURE, error.what());
  } catch (...) {
    return failed(*handle, SEMISTAR_FAILURE, "a callback threw an exception");
  }
}

}  // namespace

const char* semistar_version() { return semistar::version().data(); }  // NOLINT: it views a literal.

semistar_problem* semistar_create(int size, int first_index) {
  if (size < 1 || (first_index != 0 && first_index != 1)) return nullptr;
  const semistar::c::UsualFloatModes modes;
  try {
    return new semistar_problem{{size, first_index}};
  } catch (const std::exception&) {
    return nullptr;
  }
}

void semistar_free(semistar_problem* problem) { delete problem; }

int semistar_set_function(semistar_problem* problem, semistar_callback f, void* user_data) {
  return guarded(problem, [&](auto& p) { p.set_function({f, user_data}); });
}

int semistar_set_jacobian(semistar_problem* problem, int count, const int* rows, const int* columns,
                          semistar_callback jacobian, void* user_data) {
  return guarded(problem, [&](auto& p) { p.set_jacobian({count, rows, columns}, {jacobian, user_data}); });
}

int semistar_set_bounds(semistar_problem* problem, const double* lower, const double* upper) {
  return guarded(problem, [&](auto& p) { p.set_bounds(lower, upper); });
}

int semistar_set_constraints(semistar_problem* problem, int row_count, int count, const int* rows,
                             const int* columns, const double* values, const double* lower,
                             const double* upper) {
  return guarded(problem, [&](auto& p) {
    p.set_constraints(row_count, {count, rows, columns}, values, lower, upper);
  });
}

int semistar_set_option(semistar_problem* problem, const char* name, const char* value) {
  return guarded(problem, [&](auto& p) {
    semistar::detail::require(name != nullptr && value != nullptr, "an option's name or value is NULL");
    p.set_option(name, value);
  });
}

int semistar_solve(semistar_problem* problem, double* x, double* multipliers) {
  Status status = Status::stalled;
  const int code = guarded(problem, [&](auto& p) {
    problem->residual = semistar::infinity;
    problem->iterations = 0;
    semistar::Result result = p.solve(x, multipliers);
    status = result.status;
    problem->message = std::move(result.message);
    problem->residual = result.residual;
    problem->iterations = result.iterations;
  });
  return code == SEMISTAR_OK ? code_of(status) : code;
}

double semistar_residual(const semistar_problem* problem) {
  return problem != nullptr ? problem->residual : semistar::infinity;
}

int semistar_iterations(const semistar_problem* problem) {
  return problem != nullptr ? problem->iterations : 0;
}

const char* semistar_message(const semistar_problem* problem) {
  return problem != nullptr ? problem->message.c_str() : "the problem is NULL";
}
