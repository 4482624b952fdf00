#include "platform/files.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <fstream>

#include "platform/memory.hpp"
#include "semistar/tables.hpp"

namespace semistar::detail {
namespace {

constexpr std::uintmax_t largest_file = std::uintmax_t{8} << 30;

}  // namespace

std::string read_file(const std::filesystem::path& path) {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(path, error);
  if (error) throw InputError(fmt::format("{}: cannot be read: {}", path.string(), error.message()));
  if (size > largest_file)
    throw InputError(fmt::format("{}: is larger than the limit of 8 GiB", path.string()));
  std::ifstream file(path, std::ios::binary);
  std::string bytes;
  reserve_large(bytes, size);
  bytes.resize(size);
  if (!file.read(bytes.data(), static_cast<std::streamsize>(size))) {
    throw InputError(
        fmt::format("{}: cannot be read: {}", path.string(), std::generic_category().message(errno)));
  }
  return bytes;
}

std::string read_opening(const std::filesystem::path& path, std::size_t most) {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(path, error);
  std::string bytes(error ? 0 : std::min<std::uintmax_t>(size, most), '\0');
  if (!bytes.empty())
    bytes.resize(std::ifstream(path, std::ios::binary).read(bytes.data(), std::ssize(bytes)).gcount());
  return bytes;
}

}  // namespace semistar::detail
