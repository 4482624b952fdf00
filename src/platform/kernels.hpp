#pragma once

#include <functional>

#include "semistar/types.hpp"

// Inner loops on raw arrays. Long ones use the vector instructions that the processor has.
namespace semistar::detail {

// The shape of a product that fills the vector registers.
inline constexpr Index tile_height = 12;
inline constexpr Index tile_width = 4;

inline constexpr Index power_batch = 128;  // So many powers are taken together.

struct Kernels {
  double (*dot)(const double* a, const double* b, Index size);
  /// yₖ += (vectors + k·size)ᵀx, for k < count. Several at once keep more of memory's bandwidth busy.
  void (*add_dots)(const double* vectors, Index count, const double* x, Index size, double* y);
  /// yₖ += Σᵢ (vectors + k·size)ᵢ²·xᵢ, likewise.
  void (*add_weighted_squares)(const double* vectors, Index count, const double* x, Index size, double* y);
  /// y += factor·x.
  void (*add_scaled)(double factor, const double* x, double* y, Index size);
  /// y += Σₖ factorsₖ·(vectors + k·stride), for k < count.
  void (*add_combination)(const double* factors, Index count, const double* vectors, Index stride, double* y,
                          Index size);
  /// A step of Gram–Schmidt: from each of the `count` vectors after `first`, takes the multiple of it that
  /// leaves no product with `weighted`. Returns 1/(firstᵀ·weighted).
  double (*orthogonalize)(double* first, const double* weighted, Index count, Index size);
  /// (a, b) ← (c·a + s·b, c·b − s·a).
  void (*rotate)(double c, double s, double* a, double* b, Index size);
  /// base ← base^exponent, for base ≥ 0 and exponent > 0.
  void (*power)(double* base, const double* exponent, Index size);
  /// tile = left·rightᵀ, for `depth` columns of `tile_height` and of `tile_width` entries.
  void (*multiply_tile)(const double* left, const double* right, Index depth, double* tile);
  /// The same, added to a tile whose columns are `stride` apart.
  void (*add_tile_product)(const double* left, const double* right, Index depth, double* tile, Index stride);
};

Kernels choose_kernels();

inline const Kernels& fastest_kernels() {
  static const Kernels kernels = choose_kernels();
  return kernels;
}

/// For tests, with no other thread running: calls `body` for each instruction set that this processor has.
/// Within it, `choose_kernels` and `make_dual_active_set` take that one.
void for_each_instruction_set(const std::function<void()>& body);

inline constexpr Index short_loop = 12;

inline double dot(const double* a, const double* b, Index size) {
  if (size > short_loop) return fastest_kernels().dot(a, b, size);
  double sum = 0;
  for (Index i = 0; i < size; ++i) sum += a[i] * b[i];
  return sum;
}

inline void add_scaled(double factor, const double* x, double* y, Index size) {
  if (size > short_loop) return fastest_kernels().add_scaled(factor, x, y, size);
  for (Index i = 0; i < size; ++i) y[i] += factor * x[i];
}

inline void add_combination(const double* factors, Index count, const double* vectors, Index stride,
                            double* y, Index size) {
  if (size > short_loop) return fastest_kernels().add_combination(factors, count, vectors, stride, y, size);
  for (Index k = 0; k < count; ++k) add_scaled(factors[k], vectors + k * stride, y, size);
}

inline void rotate_inline(double c, double s, double* a, double* b, Index size) {
  for (Index i = 0; i < size; ++i) {
    const double first = a[i];
    a[i] = c * first + s * b[i];
    b[i] = c * b[i] - s * first;
  }
}

inline void rotate(double c, double s, double* a, double* b, Index size) {
  if (size > short_loop) return fastest_kernels().rotate(c, s, a, b, size);
  rotate_inline(c, s, a, b, size);
}

}  // namespace semistar::detail
