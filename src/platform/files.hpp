#pragma once

#include <filesystem>
#include <string>

namespace semistar::detail {

/// The inverse of `path.string()`. On Windows, a path made from a plain string would not take it as UTF-8.
inline std::filesystem::path path_of(std::string_view text) {
  return std::u8string(text.begin(), text.end());
}

/// A file's bytes. Throws InputError.
std::string read_file(const std::filesystem::path& path);

/// Up to `most` of its first bytes; none if it is no file or cannot be read.
std::string read_opening(const std::filesystem::path& path, std::size_t most);

}  // namespace semistar::detail
