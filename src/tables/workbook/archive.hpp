#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "tables/workbook/zip_memory.hpp"

namespace semistar::detail {

/// Of all parts of a workbook that are read. It is some twenty million cells.
inline constexpr std::uint64_t most_unpacked_bytes = std::uint64_t{1} << 30;

/// The attributes of an XML element. Like elements, they go by their names without a prefix.
struct XmlAttributes {
  const char** pairs;

  /// Empty if it is absent.
  [[nodiscard]] std::string_view operator[](std::string_view name) const;
};

struct XmlVisitor {
  std::function<void(std::string_view name, XmlAttributes)> open;
  /// `text` is what the element has after its last child. Returning false ends the reading.
  std::function<bool(std::string_view name, std::string_view text)> close{};
};

bool names_zip(std::string_view file);

/// The XML parts of a zip file in memory. All functions throw InputError.
class XmlArchive {
 public:
  /// `file` is its name in messages.
  XmlArchive(std::string bytes, std::string file);
  XmlArchive(const XmlArchive&) = delete;
  XmlArchive& operator=(const XmlArchive&) = delete;
  ~XmlArchive();

  /// False if there is no such part. With `is_glance`, only its beginning is read.
  bool read(const std::string& part, const XmlVisitor& visitor, bool is_glance = false);

  /// For an archive of other files: their names, and one of them whole.
  std::vector<std::string> names();
  std::string bytes_of(const std::string& part);

  [[noreturn]] void refuse(std::string_view cause) const;
  [[noreturn]] void refuse_as_damaged(std::string_view detail) const;

 private:
  /// Gives `feed` one chunk after the other, and lastly an empty one, while it returns true.
  bool unpack(const std::string& part, bool is_glance, const std::function<bool(const char*, int)>& feed);

  ZipMemory memory_;
  std::string file_;
  void* zip_ = nullptr;
  std::uint64_t unpacked_ = 0;
};

}  // namespace semistar::detail
