#include "platform/kernels.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#ifdef SEMISTAR_HAS_LIBMVEC
#include <immintrin.h>

// glibc's vector functions, under their names in the x86-64 vector ABI.
extern "C" {
__attribute__((target("avx2,fma"))) __m256d vector_exp(__m256d) __asm__("_ZGVdN4v_exp");
__attribute__((target("avx2,fma"))) __m256d vector_log(__m256d) __asm__("_ZGVdN4v_log");
}
#endif

namespace semistar::detail {
namespace {

double portable_dot(const double* a, const double* b, Index size) {
  return Eigen::Map<const Vector>(a, size).dot(Eigen::Map<const Vector>(b, size));
}

void portable_add_scaled(double factor, const double* x, double* y, Index size) {
  for (Index i = 0; i < size; ++i) y[i] += factor * x[i];
}

void portable_add_combination(const double* factors, Index count, const double* vectors, Index stride,
                              double* y, Index size) {
  for (Index k = 0; k < count; ++k) portable_add_scaled(factors[k], vectors + k * stride, y, size);
}

void portable_power(double* base, const double* exponent, Index size) {
  for (Index i = 0; i < size; ++i) base[i] = std::pow(base[i], exponent[i]);
}

void portable_multiply_tile(const double* left, const double* right, Index depth, double* tile) {
  using Left = Eigen::Matrix<double, tile_height, 1>;
  using Right = Eigen::Matrix<double, 1, tile_width>;
  Eigen::Matrix<double, tile_height, tile_width> sum = decltype(sum)::Zero();
  for (Index k = 0; k < depth; ++k)
    sum.noalias() += Left::Map(left + k * tile_height) * Right::Map(right + k * tile_width);
  std::copy_n(sum.data(), sum.size(), tile);
}

#ifdef SEMISTAR_HAS_LIBMVEC
#define SEMISTAR_AVX2 __attribute__((target("avx2,fma"), flatten))

SEMISTAR_AVX2 double avx2_dot(const double* a, const double* b, Index size) {
  __m256d even = _mm256_setzero_pd();
  __m256d odd = even;
  Index i = 0;
  for (; i + 8 <= size; i += 8) {
    even = _mm256_fmadd_pd(_mm256_loadu_pd(a + i), _mm256_loadu_pd(b + i), even);
    odd = _mm256_fmadd_pd(_mm256_loadu_pd(a + i + 4), _mm256_loadu_pd(b + i + 4), odd);
  }
  double sum = 0;
  for (; i < size; ++i) sum += a[i] * b[i];
  const __m256d lanes = even + odd;
  return sum + ((lanes[0] + lanes[1]) + (lanes[2] + lanes[3]));
}

SEMISTAR_AVX2 void avx2_add_scaled(double factor, const double* x, double* y, Index size) {
  portable_add_scaled(factor, x, y, size);
}

/// `Lanes` times four sums stay in registers while all vectors pass. y comes last, as it may be far away.
template <int Lanes>
SEMISTAR_AVX2 void avx2_combine(const double* factors, Index count, const double* vectors, Index stride,
                                double* y) {
  __m256d sums[Lanes];  // NOLINT(modernize-avoid-c-arrays): a template argument would lose the alignment.
  for (Index lane = 0; lane < Lanes; ++lane) sums[lane] = _mm256_setzero_pd();
  for (Index k = 0; k < count; ++k, vectors += stride) {
    const __m256d factor = _mm256_set1_pd(factors[k]);
    for (Index lane = 0; lane < Lanes; ++lane)
      sums[lane] = _mm256_fmadd_pd(factor, _mm256_loadu_pd(vectors + 4 * lane), sums[lane]);
  }
  for (Index lane = 0; lane < Lanes; ++lane)
    _mm256_storeu_pd(y + 4 * lane, sums[lane] + _mm256_loadu_pd(y + 4 * lane));
}

SEMISTAR_AVX2 void avx2_add_combination(const double* factors, Index count, const double* vectors,
                                        Index stride, double* y, Index size) {
  Index i = 0;
  for (; i + 32 <= size; i += 32) avx2_combine<8>(factors, count, vectors + i, stride, y + i);
  for (; i + 12 <= size; i += 12) avx2_combine<3>(factors, count, vectors + i, stride, y + i);
  for (; i + 4 <= size; i += 4) avx2_combine<1>(factors, count, vectors + i, stride, y + i);
  if (i == size) return;
  const __m256i rest = _mm256_cmpgt_epi64(_mm256_set1_epi64x(size - i), _mm256_setr_epi64x(0, 1, 2, 3));
  __m256d sum = _mm256_maskload_pd(y + i, rest);
  for (Index k = 0; k < count; ++k)
    sum =
        _mm256_fmadd_pd(_mm256_set1_pd(factors[k]), _mm256_maskload_pd(vectors + k * stride + i, rest), sum);
  for (Index lane = 0; i + lane < size; ++lane) y[i + lane] = sum[lane];
}

SEMISTAR_AVX2 void avx2_multiply_tile(const double* left, const double* right, Index depth, double* tile) {
  constexpr Index lanes = tile_height / 4;
  __m256d sums[lanes * tile_width];  // NOLINT(modernize-avoid-c-arrays): as above.
  for (__m256d& sum : sums) sum = _mm256_setzero_pd();
  for (Index k = 0; k < depth; ++k, left += tile_height, right += tile_width) {
    for (Index j = 0; j < tile_width; ++j) {
      const __m256d factor = _mm256_set1_pd(right[j]);
      for (Index lane = 0; lane < lanes; ++lane)
        sums[j * lanes + lane] =
            _mm256_fmadd_pd(factor, _mm256_loadu_pd(left + 4 * lane), sums[j * lanes + lane]);
    }
  }
  for (Index k = 0; k < lanes * tile_width; ++k) _mm256_storeu_pd(tile + 4 * k, sums[k]);
}

SEMISTAR_AVX2 void avx2_rotate(double c, double s, double* a, double* b, Index size) {
  rotate_inline(c, s, a, b, size);
}

SEMISTAR_AVX2 void avx2_power_of_four(double* base, const double* exponent) {
  const __m256d value = _mm256_loadu_pd(base);
  // log(0) would take the library's slow path, and idle firms make zeros common.
  const __m256d is_zero = _mm256_cmp_pd(value, _mm256_setzero_pd(), _CMP_EQ_OQ);
  const __m256d logarithm = vector_log(_mm256_blendv_pd(value, _mm256_set1_pd(1), is_zero));
  _mm256_storeu_pd(base, _mm256_andnot_pd(is_zero, vector_exp(logarithm * _mm256_loadu_pd(exponent))));
}

SEMISTAR_AVX2 void avx2_power(double* base, const double* exponent, Index size) {
  Index i = 0;
  for (; i + 4 <= size; i += 4) avx2_power_of_four(base + i, exponent + i);
  if (i == size) return;
  std::array<double, 4> last_base{};
  std::array<double, 4> last_exponent{};
  std::copy(base + i, base + size, last_base.begin());
  std::copy(exponent + i, exponent + size, last_exponent.begin());
  avx2_power_of_four(last_base.data(), last_exponent.data());
  std::copy_n(last_base.begin(), size - i, base + i);
}
#endif

}  // namespace

const Kernels& portable_kernels() {
  static constexpr Kernels kernels{portable_dot,  portable_add_scaled, portable_add_combination,
                                   rotate_inline, portable_power,      portable_multiply_tile};
  return kernels;
}

const Kernels& fastest_kernels() {
#ifdef SEMISTAR_HAS_LIBMVEC
  static constexpr Kernels avx2{avx2_dot,    avx2_add_scaled, avx2_add_combination,
                                avx2_rotate, avx2_power,      avx2_multiply_tile};
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return avx2;
#endif
  return portable_kernels();
}

}  // namespace semistar::detail
