/* The C interface of semistar: find x with 0 in f(x) + N(x), where N is the normal cone of a polyhedron.
 *
 * Arrays are copied, so they need not outlive a call. A handle may be used by one thread at a time, and
 * its callbacks run on the thread that called semistar_solve. No function throws or ends the process.
 * Within a call, callbacks included, floating-point traps are off; the caller's modes and flags come back
 * after. */
#ifndef SEMISTAR_H
#define SEMISTAR_H

#if defined(_WIN32) && defined(SEMISTAR_BUILDING_C_LIBRARY)
#define SEMISTAR_API __declspec(dllexport)
#elif defined(SEMISTAR_BUILDING_C_LIBRARY)
#define SEMISTAR_API __attribute__((visibility("default")))
#else
#define SEMISTAR_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* NOLINTBEGIN(modernize-*): this is C. */

/* What the functions below return. Only SEMISTAR_OK from semistar_solve means solved. */
enum {
  SEMISTAR_OK = 0,
  SEMISTAR_ITERATION_LIMIT = 1,
  SEMISTAR_TIME_LIMIT = 2,
  SEMISTAR_INTERRUPTED = 3, /* A callback asked to stop. */
  SEMISTAR_STALLED = 4,
  SEMISTAR_SINGULAR = 5,
  SEMISTAR_DIVERGED = 6,
  SEMISTAR_BAD_START = 7,
  SEMISTAR_INFEASIBLE = 8,
  SEMISTAR_BAD_ARGUMENT = -1, /* The call changed nothing. */
  SEMISTAR_OUT_OF_MEMORY = -2,
  SEMISTAR_FAILURE = -3
};

typedef struct semistar_problem semistar_problem;

/* Writes `values` for the point x, and returns 0. A positive result says that x is outside the domain of f,
 * so that the solver tries another point. A negative one stops the solve. */
typedef int (*semistar_callback)(void* user_data, const double* x, double* values);

/* "major.minor.patch". */
SEMISTAR_API const char* semistar_version(void);

/* A problem with `size` unknowns, whose rows and columns are numbered from `first_index`: 0 or 1.
 * NULL if an argument is out of range or there is no memory. */
SEMISTAR_API semistar_problem* semistar_create(int size, int first_index);
SEMISTAR_API void semistar_free(semistar_problem* problem);

/* `f` writes the `size` values of f(x). */
SEMISTAR_API int semistar_set_function(semistar_problem* problem, semistar_callback f, void* user_data);

/* The places of the `count` entries of f's Jacobian, in any order; entries at the same place are added.
 * `jacobian` writes their values in that order. If it is NULL, they are found by finite differences.
 * Without this call, the Jacobian is dense and found by finite differences. */
SEMISTAR_API int semistar_set_jacobian(semistar_problem* problem, int count, const int* rows,
                                       const int* columns, semistar_callback jacobian, void* user_data);

/* lower <= x <= upper. Entries may be infinite, and NULL stands for no bounds on that side. */
SEMISTAR_API int semistar_set_bounds(semistar_problem* problem, const double* lower, const double* upper);

/* lower <= A x <= upper, with ends as above, for a matrix A of `row_count` rows and `count` entries. */
SEMISTAR_API int semistar_set_constraints(semistar_problem* problem, int row_count, int count,
                                          const int* rows, const int* columns, const double* values,
                                          const double* lower, const double* upper);

/* The names are tolerance, max_iterations, time_limit, threads, method and fallback. */
SEMISTAR_API int semistar_set_option(semistar_problem* problem, const char* name, const char* value);

/* Starts from x, and leaves there the solution or else the best point found. `multipliers` may be NULL. It
 * gets one for each row of A, positive at the upper end and negative at the lower, or NaN if not solved. */
SEMISTAR_API int semistar_solve(semistar_problem* problem, double* x, double* multipliers);

/* Of the latest solve. */
SEMISTAR_API double semistar_residual(const semistar_problem* problem);
SEMISTAR_API int semistar_iterations(const semistar_problem* problem);

/* How the latest semistar_set_... or semistar_solve ended, in UTF-8. It lasts until the next of these calls.
 */
SEMISTAR_API const char* semistar_message(const semistar_problem* problem);

/* NOLINTEND(modernize-*) */

#ifdef __cplusplus
}
#endif

#endif
