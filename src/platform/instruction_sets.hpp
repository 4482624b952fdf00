#pragma once

// Before any header of Highway's. It leaves AVX2 and SSE4 on x86-64, and NEON on ARM. The kernels are shaped
// for vectors of up to four entries, so wider sets would gain nothing.
#define HWY_DISABLED_TARGETS ((HWY_AVX2 - 1) | HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128)
