#include "tables/workbook/zip_memory.hpp"

#include <exception>

namespace semistar::detail {
namespace {

ZipMemory& memory_of(void* stream) { return *static_cast<ZipMemory*>(stream); }

}  // namespace

zlib_filefunc64_def ZipMemory::calls() {
  zlib_filefunc64_def own{};
  own.opaque = this;
  own.zopen64_file = [](void* opaque, const void* /*name*/, int /*mode*/) { return opaque; };
  own.zread_file = [](void* /*opaque*/, void* stream, void* buffer, uLong size) {
    auto& [all, at] = memory_of(stream);
    const std::size_t count = all.copy(static_cast<char*>(buffer), size, at);
    at += count;
    return static_cast<uLong>(count);
  };
  own.zwrite_file = [](void* /*opaque*/, void* stream, const void* buffer, uLong size) -> uLong {
    auto& [all, at] = memory_of(stream);
    try {
      all.replace(at, size, static_cast<const char*>(buffer), size);
    } catch (const std::exception&) {
      return 0;  // minizip is C, and reports a short write.
    }
    at += size;
    return size;
  };
  own.ztell64_file = [](void* /*opaque*/, void* stream) -> ZPOS64_T { return memory_of(stream).position; };
  own.zseek64_file = [](void* /*opaque*/, void* stream, ZPOS64_T offset, int origin) -> long {
    auto& [all, at] = memory_of(stream);
    offset += origin == ZLIB_FILEFUNC_SEEK_CUR ? at : origin == ZLIB_FILEFUNC_SEEK_END ? all.size() : 0;
    if (offset > all.size()) return -1;
    at = offset;
    return 0;
  };
  own.zclose_file = own.zerror_file = [](void* /*opaque*/, void* /*stream*/) { return 0; };
  return own;
}

}  // namespace semistar::detail
