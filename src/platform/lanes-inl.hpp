// Vector arithmetic for a file that Highway compiles once for each instruction set. Such a file includes this
// one in each pass, so it has no include guard.

#include <hwy/highway.h>

#include <array>
#include <cstdint>

#include "semistar/types.hpp"

HWY_BEFORE_NAMESPACE();
namespace semistar::detail::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

inline constexpr hn::CappedTag<double, 4> tag;
inline constexpr Index lanes = hn::MaxLanes(tag);
using Lanes = hn::Vec<decltype(tag)>;

HWY_INLINE Lanes load(const double* from) { return hn::LoadU(tag, from); }
HWY_INLINE Lanes all(double value) { return hn::Set(tag, value); }
HWY_INLINE void store(Lanes values, double* to) { hn::StoreU(values, tag, to); }
HWY_INLINE double sum_of(Lanes values) { return hn::GetLane(hn::SumOfLanes(tag, values)); }

/// Bit k is set if the comparison holds in lane k.
HWY_INLINE unsigned lanes_where(hn::Mask<decltype(tag)> holds) {
  std::array<std::uint8_t, 8> bits{};
  hn::StoreMaskBits(tag, holds, bits.data());
  return bits[0];
}

}  // namespace semistar::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
