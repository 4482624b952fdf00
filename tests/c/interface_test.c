/* The C interface, from C. Expected values are closed forms. */
#include <math.h>
#include <semistar.h>
#include <stdio.h>
#include <string.h>

static int failures = 0;

static void expect(int holds, int line, const semistar_problem* problem) {
  if (!holds) printf("line %d fails; the message is: %s\n", line, semistar_message(problem));
  failures += !holds;
}

#define EXPECT(condition) expect(condition, __LINE__, problem)
#define EXPECT_REFUSED(call, words) \
  EXPECT((call) == SEMISTAR_BAD_ARGUMENT && strstr(semistar_message(problem), words))

/* log(x) = (1, 2). It counts its calls down, and stops the solve at 0. */
static int logarithms(void* calls_left, const double* x, double* f) {
  if (--*(int*)calls_left < 0) return -1;
  if (x[0] <= 0 || x[1] <= 0) return 1;
  f[0] = log(x[0]) - 1;
  f[1] = log(x[1]) - 2;
  return 0;
}

/* Entry (1, 1) comes first, and in two halves. */
static int slopes(void* calls, const double* x, double* values) {
  ++*(int*)calls;
  values[0] = values[2] = 0.5 / x[1];
  values[1] = 1 / x[0];
  return 0;
}

static int forgetful(void* unused, const double* x, double* f) {
  (void)unused;
  f[0] = x[0];
  return 0;
}

static void solves_within_a_domain_and_stops_on_request(void) {
  semistar_problem* problem = semistar_create(2, 0);
  int calls_left = 10000;
  int jacobian_calls = 0;
  const int places[] = {1, 0, 1};
  double x[] = {500, 500};
  semistar_set_function(problem, logarithms, &calls_left);
  EXPECT(semistar_set_jacobian(problem, 3, places, places, slopes, &jacobian_calls) == SEMISTAR_OK);
  EXPECT(semistar_solve(problem, x, NULL) == SEMISTAR_OK);
  EXPECT(fabs(x[0] - exp(1)) < 1e-8 && fabs(x[1] - exp(2)) < 1e-8);
  EXPECT(jacobian_calls > 0 && semistar_iterations(problem) > 0 && semistar_residual(problem) <= 1e-9);

  for (int allowed = 0; allowed < 4; ++allowed) {
    calls_left = allowed;
    x[0] = x[1] = 500;
    EXPECT(semistar_solve(problem, x, NULL) == SEMISTAR_INTERRUPTED && calls_left == -1);
  }
  calls_left = 10000;
  x[0] = -1;
  EXPECT(semistar_solve(problem, x, NULL) == SEMISTAR_BAD_START);
  x[0] = x[1] = 500;
  semistar_set_option(problem, "max_iterations", "1");
  EXPECT(semistar_solve(problem, x, NULL) == SEMISTAR_ITERATION_LIMIT && semistar_iterations(problem) == 1);
  semistar_set_function(problem, forgetful, NULL);
  x[0] = 0;
  EXPECT(semistar_solve(problem, x, NULL) == SEMISTAR_BAD_START);
  semistar_free(problem);
}

static void meets_rows_or_says_that_none_can(void) {
  semistar_problem* problem = semistar_create(2, 1);
  int calls_left = 10000;
  const int rows[] = {1, 1};
  const int columns[] = {1, 2};
  const double ones[] = {1, 1};
  double most = 5;
  double x[] = {1, 1};
  double multiplier = 0;
  semistar_set_function(problem, logarithms, &calls_left);
  semistar_set_bounds(problem, ones, NULL);
  semistar_set_constraints(problem, 1, 2, rows, columns, ones, NULL, &most);
  EXPECT(semistar_solve(problem, x, &multiplier) == SEMISTAR_OK);
  EXPECT(fabs(x[0] - 5 / (1 + exp(1))) < 1e-8 && fabs(multiplier - (1 - log(x[0]))) < 1e-8);
  most = 1.5;
  semistar_set_constraints(problem, 1, 2, rows, columns, ones, NULL, &most);
  EXPECT(semistar_solve(problem, x, &multiplier) == SEMISTAR_INFEASIBLE && isnan(multiplier));
  semistar_set_constraints(problem, 0, 0, NULL, NULL, NULL, NULL, NULL);
  EXPECT(semistar_solve(problem, x, NULL) == SEMISTAR_OK && fabs(x[1] - exp(2)) < 1e-8);
  semistar_free(problem);
}

static void refuses_bad_arguments_with_their_place(void) {
  semistar_problem* problem = semistar_create(2, 1);
  const int from_zero[] = {1, 0};
  const int from_one[] = {1, 2};
  const double lower[] = {0, 3};
  const double upper[] = {1, 2};
  double x[] = {0, NAN};
  EXPECT(!semistar_create(0, 0) && !semistar_create(2, 2));
  EXPECT(semistar_solve(NULL, x, NULL) == SEMISTAR_BAD_ARGUMENT);
  EXPECT_REFUSED(semistar_solve(problem, x, NULL), "semistar_set_function");
  EXPECT_REFUSED(semistar_set_function(problem, NULL, NULL), "f is NULL");
  EXPECT_REFUSED(semistar_set_jacobian(problem, 2, from_one, from_zero, NULL, NULL),
                 "entry 2 is in column 0");
  EXPECT_REFUSED(semistar_set_jacobian(problem, 2, NULL, from_one, NULL, NULL), "NULL");
  EXPECT_REFUSED(semistar_set_bounds(problem, lower, upper), "entry 2 has the lower end 3");
  EXPECT_REFUSED(semistar_set_constraints(problem, 1, 2, from_one, from_one, lower, NULL, NULL), "in row 2");
  EXPECT_REFUSED(semistar_set_constraints(problem, 2, 2, from_one, from_one, x, NULL, NULL),
                 "entry 2 is nan");
  EXPECT_REFUSED(semistar_set_option(problem, "tolerence", "1"), "\"tolerance\"");
  EXPECT_REFUSED(semistar_set_option(problem, "tolerance", "0"), "above 0");
  EXPECT_REFUSED(semistar_set_option(problem, "threads", "1.5"), "whole");
  EXPECT_REFUSED(semistar_set_option(problem, "method", "best"), "best");
  semistar_set_function(problem, forgetful, NULL);
  EXPECT_REFUSED(semistar_solve(problem, x, NULL), "start");
  semistar_free(problem);
  semistar_free(NULL);
}

int main(void) {
  solves_within_a_domain_and_stops_on_request();
  meets_rows_or_says_that_none_can();
  refuses_bad_arguments_with_their_place();
  return failures;
}
