#include <semistar.h>
#include <stdio.h>

/* Two firms with unit costs 10 and 40 face the price 100 - x0 - x1. */
static int marginal_losses(void* costs, const double* x, double* f) {
  for (int i = 0; i < 2; ++i) f[i] = ((const double*)costs)[i] - (100 - x[0] - x[1]) + x[i];
  return 0;
}

int main(void) {
  double costs[] = {10, 40};
  const double lower[] = {0, 0};
  const double upper[] = {35, 35};
  double x[] = {0, 0};
  semistar_problem* problem = semistar_create(2, 0);
  semistar_set_function(problem, marginal_losses, costs);
  semistar_set_bounds(problem, lower, upper);
  const int status = semistar_solve(problem, x, NULL);
  printf("%s\nx = %g %g\n", semistar_message(problem), x[0], x[1]); /* 35 and 12.5 */
  semistar_free(problem);
  return status;
}
