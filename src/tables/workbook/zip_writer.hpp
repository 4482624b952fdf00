#pragma once

#include <zlib.h>

#include <string>
#include <string_view>

#include "tables/workbook/zip_memory.hpp"

// Zip files that are made in memory, where the only failure is std::bad_alloc.
namespace semistar::detail {

/// A file of the archive. It is packed as it grows, so many can grow side by side.
class ZipPart {
 public:
  ZipPart();
  ZipPart(const ZipPart&) = delete;
  ZipPart& operator=(const ZipPart&) = delete;
  ~ZipPart() { deflateEnd(&stream_); }

  void append(std::string_view text);
  [[nodiscard]] std::uint64_t size() const { return size_; }

 private:
  friend class ZipWriter;

  void pack(int flush);

  z_stream stream_{};
  std::string waiting_;
  std::string packed_;
  std::uint64_t size_ = 0;
  uLong checksum_ = 0;
};

class ZipWriter {
 public:
  /// Of a part and of the archive. Larger ones need an extension that spreadsheets read badly.
  static constexpr std::uint64_t most_bytes = 0xFFFF'FFFE;

  ZipWriter();
  ZipWriter(const ZipWriter&) = delete;
  ZipWriter& operator=(const ZipWriter&) = delete;
  ~ZipWriter();

  void add(const std::string& name, ZipPart& part);
  void add(const std::string& name, std::string_view text);
  std::string finish();

 private:
  ZipMemory memory_;
  void* zip_ = nullptr;
};

}  // namespace semistar::detail
