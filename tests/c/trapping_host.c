/* Traps as Delphi and gfortran -ffpe-trap do, and rounds upward. Usage: trapping_host LIBRARY */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fenv.h>
#include <math.h>
#include <semistar.h>
#include <stdio.h>

#define TRAPS (FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW)
#define CALL(name) ((__typeof__(name)*)dlsym(library, #name))

/* The first step from far out leaves its domain. It turns the traps on again, as a language's runtime may. */
static int logarithms(void* unused, const double* x, double* f) {
  (void)unused;
  for (int i = 0; i < 2; ++i) f[i] = log(x[i]) - (i + 1);
  feclearexcept(FE_ALL_EXCEPT);
  feenableexcept(TRAPS);
  return 0;
}

int main(int count, char** words) {
  feenableexcept(TRAPS);
  fesetround(FE_UPWARD);
  void* library = count > 1 ? dlopen(words[1], RTLD_NOW) : NULL;
  if (library == NULL) return 1;
  const double upper[] = {INFINITY, 1e308};
  const double no_number[] = {NAN, NAN};
  double x[] = {500, 900};
  semistar_problem* problem = CALL(semistar_create)(2, 0);
  CALL(semistar_set_function)(problem, logarithms, NULL);
  if (CALL(semistar_set_bounds)(problem, no_number, upper) != SEMISTAR_BAD_ARGUMENT) return 2;
  CALL(semistar_set_bounds)(problem, NULL, upper);
  if (CALL(semistar_solve)(problem, x, NULL) != SEMISTAR_OK) return 3;
  CALL(semistar_free)(problem);
  if (fegetexcept() != TRAPS || fegetround() != FE_UPWARD || fetestexcept(TRAPS) != 0) return 4;
  fesetround(FE_TONEAREST);
  printf("%g %g\n", x[0], x[1]);
  return 0;
}
