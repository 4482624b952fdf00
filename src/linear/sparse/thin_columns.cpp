#include "linear/sparse/thin_columns.hpp"

#include <array>
#include <utility>

namespace semistar::detail {
namespace {

template <int Height, bool Symmetric>
void eliminate_run(const ThinRun& run, const int* __restrict places, const Pivots pivots, double* left,
                   double* right) {
  places += run.places;
  for (int c = 0, panel = run.panel, first = run.first, count = run.count; c < count; ++c, panel += Height) {
    const double inverse = pivots.settle(first + c, left[panel]);
    std::array<double, Height> multiples;
    std::array<double, Height> mirrored;
    left[panel] = inverse;
    if constexpr (!Symmetric) right[panel] = inverse;
#pragma GCC unroll 16
    for (int i = 1; i < Height; ++i) {
      const double lower = left[panel + i];
      const double upper = Symmetric ? lower : right[panel + i];
      left[panel + i] = multiples[i] = lower * inverse;
      mirrored[i] = upper * inverse;
      if constexpr (!Symmetric) right[panel + i] = mirrored[i];
#pragma GCC unroll 16
      for (int j = 1; j <= i; ++j, ++places) {
        left[*places] -= lower * mirrored[j];
        if constexpr (!Symmetric) right[*places] -= upper * multiples[j];
      }
    }
  }
}

template <int Height>
void forward_run(const ThinRun& run, const int* rows, const double* __restrict entries, double* x) {
  rows += run.rows;
  entries += run.panel;
  for (int k = run.first, end = k + run.count; k < end; ++k, entries += Height, rows += Height - 1) {
    const double known = x[k];
#pragma GCC unroll 16
    for (int i = 1; i < Height; ++i) x[rows[i - 1]] -= known * entries[i];
  }
}

// The nearest row was found last, so it is taken last.
template <int Height>
void backward_run(const ThinRun& run, const int* rows, const double* __restrict entries, double* x) {
  rows += run.rows + run.count * (Height - 1);
  entries += run.panel + run.count * Height;
  for (int k = run.first + run.count - 1; k >= run.first; --k) {
    entries -= Height;
    rows -= Height - 1;
    double sum = x[k] * entries[0];
#pragma GCC unroll 16
    for (int i = Height - 1; i > 0; --i) sum -= entries[i] * x[rows[i - 1]];
    x[k] = sum;
  }
}

struct RunKernels {
  decltype(&eliminate_run<1, true>) eliminate_symmetric;
  decltype(&eliminate_run<1, false>) eliminate;
  decltype(&forward_run<1>) forward;
  decltype(&backward_run<1>) backward;
};

/// By the number of rows below the diagonal.
constexpr auto run_kernels = []<int... Below>(std::integer_sequence<int, Below...>) {
  return std::array{RunKernels{eliminate_run<Below + 1, true>, eliminate_run<Below + 1, false>,
                               forward_run<Below + 1>, backward_run<Below + 1>}...};
}
(std::make_integer_sequence<int, most_thin_height>());

}  // namespace

void eliminate_thin(std::span<const ThinRun> runs, const int* places, const Pivots& pivots, double* left,
                    double* right) {
  for (const ThinRun& run : runs) {
    const RunKernels& kernels = run_kernels[run.height - 1];
    (right == nullptr ? kernels.eliminate_symmetric : kernels.eliminate)(run, places, pivots, left, right);
  }
}

void forward_thin(std::span<const ThinRun> runs, const int* rows, const double* triangle, double* x) {
  for (const ThinRun& run : runs) run_kernels[run.height - 1].forward(run, rows, triangle, x);
}

void backward_thin(std::span<const ThinRun> runs, const int* rows, const double* triangle, double* x) {
  for (Index k = std::ssize(runs) - 1; k >= 0; --k)
    run_kernels[runs[k].height - 1].backward(runs[k], rows, triangle, x);
}

}  // namespace semistar::detail
