#include "platform/memory.hpp"

#include <memory>

#ifdef __linux__
#include <sys/mman.h>
#endif
#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace semistar::detail {

void prefer_huge_pages([[maybe_unused]] void* data, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t huge_page = std::size_t{2} << 20;
  // An array may lie in the heap, where the advice outlives it. So it must be large enough to be worth that.
  if (bytes > 4 * huge_page && std::align(huge_page, huge_page, data, bytes) != nullptr)
    ::madvise(data, bytes - bytes % huge_page, MADV_HUGEPAGE);
#endif
}

void return_freed_memory([[maybe_unused]] std::size_t bytes) {
#ifdef __GLIBC__
  constexpr std::size_t worth_returning = std::size_t{100} << 20;
  if (bytes > worth_returning) ::malloc_trim(0);
#endif
}

}  // namespace semistar::detail
