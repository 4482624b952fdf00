#pragma once

#include <minizip/ioapi.h>

#include <cstdint>
#include <string>

namespace semistar::detail {

/// A file in memory, for minizip to read or write.
struct ZipMemory {
  std::string bytes;
  std::uint64_t position = 0;

  /// This must outlive what is opened with them.
  zlib_filefunc64_def calls();
};

}  // namespace semistar::detail
