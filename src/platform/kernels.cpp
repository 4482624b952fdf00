#include "platform/kernels.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "platform/instruction_sets.hpp"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "platform/kernels.cpp"
#include <hwy/foreach_target.h>
// After the above.
#include <hwy/contrib/math/math-inl.h>

#include "platform/lanes-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace semistar::detail::HWY_NAMESPACE {
namespace {

HWY_INLINE double dot(const double* a, const double* b, Index size) {
  Lanes even = all(0);
  Lanes odd = even;
  Index i = 0;
  for (; i + 2 * lanes <= size; i += 2 * lanes) {
    even = hn::MulAdd(load(a + i), load(b + i), even);
    odd = hn::MulAdd(load(a + i + lanes), load(b + i + lanes), odd);
  }
  double sum = 0;
  for (; i < size; ++i) sum += a[i] * b[i];
  return sum + sum_of(hn::Add(even, odd));
}

template <bool Squares, int Count>
HWY_INLINE void add_some_dots(const double* vectors, const double* x, Index size, double* y) {
  Lanes sums[Count];  // NOLINT(modernize-avoid-c-arrays): a template argument would lose the alignment.
  for (Lanes& sum : sums) sum = all(0);
  Index i = 0;
  for (; i + lanes <= size; i += lanes) {
    for (Index k = 0; k < Count; ++k) {
      const Lanes entries = load(vectors + k * size + i);
      sums[k] = hn::MulAdd(Squares ? hn::Mul(entries, entries) : entries, load(x + i), sums[k]);
    }
  }
  for (Index k = 0; k < Count; ++k, vectors += size) {
    double sum = sum_of(sums[k]);
    for (Index j = i; j < size; ++j) sum += (Squares ? vectors[j] * vectors[j] : vectors[j]) * x[j];
    y[k] += sum;
  }
}

template <bool Squares>
void add_dots(const double* vectors, Index count, const double* x, Index size, double* y) {
  constexpr int together = 4;
  Index k = 0;
  for (; k + together <= count; k += together)
    add_some_dots<Squares, together>(vectors + k * size, x, size, y + k);
  for (; k < count; ++k) add_some_dots<Squares, 1>(vectors + k * size, x, size, y + k);
}

HWY_INLINE void add_scaled(double factor, const double* x, double* y, Index size) {
  Index i = 0;
  for (; i + lanes <= size; i += lanes) store(hn::MulAdd(all(factor), load(x + i), load(y + i)), y + i);
  for (; i < size; ++i) y[i] += factor * x[i];
}

/// `Count` vectors of sums stay in registers while all vectors pass. y comes last, as it may be far away.
template <int Count>
HWY_INLINE void combine(const double* factors, Index count, const double* vectors, Index stride, double* y) {
  Lanes sums[Count];  // NOLINT(modernize-avoid-c-arrays): as above.
  for (Lanes& sum : sums) sum = all(0);
  for (Index k = 0; k < count; ++k, vectors += stride) {
    for (Index j = 0; j < Count; ++j)
      sums[j] = hn::MulAdd(all(factors[k]), load(vectors + lanes * j), sums[j]);
  }
  for (Index j = 0; j < Count; ++j) store(hn::Add(sums[j], load(y + lanes * j)), y + lanes * j);
}

void add_combination(const double* factors, Index count, const double* vectors, Index stride, double* y,
                     Index size) {
  Index i = 0;
  for (; i + 8 * lanes <= size; i += 8 * lanes) combine<8>(factors, count, vectors + i, stride, y + i);
  for (; i + 3 * lanes <= size; i += 3 * lanes) combine<3>(factors, count, vectors + i, stride, y + i);
  for (; i + lanes <= size; i += lanes) combine<1>(factors, count, vectors + i, stride, y + i);
  if (i == size) return;
  if (size < lanes) {
    for (Index k = 0; k < count; ++k) add_scaled(factors[k], vectors + k * stride, y, size);
    return;
  }
  std::array<double, lanes> last{};  // It overlaps entries that are done.
  combine<1>(factors, count, vectors + size - lanes, stride, last.data());
  for (; i < size; ++i) y[i] += last[i + lanes - size];
}

double orthogonalize(double* first, const double* weighted, Index count, Index size) {
  constexpr Index together = 4;
  const double weight = 1 / dot(first, weighted, size);
  for (Index k = 0; k < count; k += together) {
    const Index some = std::min(together, count - k);
    double* others = first + (k + 1) * size;
    std::array<double, together> overlaps{};
    add_dots<false>(others, some, weighted, size, overlaps.data());
    for (Index j = 0; j < some; ++j) {
      if (overlaps[j] != 0) add_scaled(-overlaps[j] * weight, first, others + j * size, size);
    }
  }
  return weight;
}

void rotate(double c, double s, double* a, double* b, Index size) {
  Index i = 0;
  for (; i + lanes <= size; i += lanes) {
    const Lanes first = load(a + i);
    const Lanes second = load(b + i);
    store(hn::MulAdd(all(c), first, hn::Mul(all(s), second)), a + i);
    store(hn::NegMulAdd(all(s), first, hn::Mul(all(c), second)), b + i);
  }
  rotate_inline(c, s, a + i, b + i, size - i);
}

template <bool Adds>
HWY_INLINE void form_tile(const double* left, const double* right, Index depth, double* tile, Index stride) {
  constexpr Index parts = tile_height / lanes;
  Lanes sums[parts * tile_width];  // NOLINT(modernize-avoid-c-arrays): as above.
  for (Lanes& sum : sums) sum = all(0);
  for (Index k = 0; k < depth; ++k, left += tile_height, right += tile_width) {
    for (Index j = 0; j < tile_width; ++j) {
      for (Index part = 0; part < parts; ++part)
        sums[j * parts + part] = hn::MulAdd(all(right[j]), load(left + lanes * part), sums[j * parts + part]);
    }
  }
  for (Index k = 0; k < parts * tile_width; ++k) {
    double* place = tile + k / parts * stride + k % parts * lanes;
    store(Adds ? hn::Add(sums[k], load(place)) : sums[k], place);
  }
}

void multiply_tile(const double* left, const double* right, Index depth, double* tile) {
  form_tile<false>(left, right, depth, tile, tile_height);
}

void add_tile_product(const double* left, const double* right, Index depth, double* tile, Index stride) {
  form_tile<true>(left, right, depth, tile, stride);
}

/// In two passes, since one long chain of dependent operations would leave the processor idle.
void power_of_batch(double* base, const double* exponent, Index size) {
  constexpr double largest_logarithm = 700;  // Within the range of Highway's Exp.
  std::array<double, power_batch> logarithms;
  for (Index i = 0; i < size; i += lanes) {
    const Lanes value = load(base + i);
    const Lanes logarithm = hn::Mul(hn::Log(tag, value), load(exponent + i));
    const auto is_plain = hn::And(hn::Gt(value, all(0)), hn::Lt(value, all(infinity)));
    // Idle firms make zeros common, so they stay on the quick way.
    const Lanes otherwise = hn::IfThenElseZero(hn::Ne(value, all(0)), all(infinity));
    store(hn::IfThenElse(is_plain, logarithm, otherwise), &logarithms[i]);
  }
  for (Index i = 0; i < size; i += lanes) {
    const Lanes logarithm = load(&logarithms[i]);
    if (hn::AllTrue(tag, hn::Lt(hn::Abs(logarithm), all(largest_logarithm)))) {
      store(hn::IfThenElseZero(hn::Ne(load(base + i), all(0)), hn::Exp(tag, logarithm)), base + i);
    } else {
      for (Index k = i; k < i + lanes; ++k) base[k] = std::pow(base[k], exponent[k]);
    }
  }
}

void power(double* base, const double* exponent, Index size) {
  const Index whole = size - size % lanes;
  for (Index i = 0; i < whole; i += power_batch)
    power_of_batch(base + i, exponent + i, std::min(power_batch, whole - i));
  if (whole == size) return;
  std::array<double, lanes> last_base{};
  std::array<double, lanes> last_exponent{};
  std::copy(base + whole, base + size, last_base.begin());
  std::copy(exponent + whole, exponent + size, last_exponent.begin());
  power_of_batch(last_base.data(), last_exponent.data(), lanes);
  std::copy_n(last_base.begin(), size - whole, base + whole);
}

Kernels compiled_kernels() {
  return {dot,           add_dots<false>, add_dots<true>, add_scaled,    add_combination,
          orthogonalize, rotate,          power,          multiply_tile, add_tile_product};
}

}  // namespace
}  // namespace semistar::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace semistar::detail {

HWY_EXPORT(compiled_kernels);

void for_each_instruction_set(const std::function<void()>& body) {
  fastest_kernels();  // It keeps its first choice.
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    body();
  }
  hwy::SetSupportedTargetsForTest(0);
}

Kernels choose_kernels() { return HWY_DYNAMIC_DISPATCH(compiled_kernels)(); }

}  // namespace semistar::detail
#endif
