#pragma once

#include <filesystem>
#include <string>

namespace semistar::detail {

/// A file's bytes. Throws InputError.
std::string read_file(const std::filesystem::path& path);

/// Up to `most` of its first bytes; none if it is no file or cannot be read.
std::string read_opening(const std::filesystem::path& path, std::size_t most);

/// A new, empty folder among the system's temporary files. Throws OutputError.
std::filesystem::path make_scratch_folder();

}  // namespace semistar::detail
