#include "platform/system/file.hpp"

#include <windows.h>

#include <algorithm>
#include <random>

namespace semistar::detail {
namespace {

std::error_code last_error() { return {static_cast<int>(GetLastError()), std::system_category()}; }

HANDLE native(std::intptr_t handle) { return reinterpret_cast<HANDLE>(handle); }

/// −1 on failure.
std::intptr_t open(const std::filesystem::path& path, DWORD access, DWORD sharing, DWORD creation,
                   DWORD flags) {
  return reinterpret_cast<std::intptr_t>(
      CreateFileW(path.c_str(), access, sharing, nullptr, creation, flags, nullptr));
}

}  // namespace

std::error_code SystemFile::create(const std::filesystem::path& path) {
  handle_ = open(path, GENERIC_WRITE, FILE_SHARE_READ, CREATE_NEW, FILE_ATTRIBUTE_NORMAL);
  return handle_ == -1 ? last_error() : std::error_code();
}

std::error_code SystemFile::write(std::string_view bytes) const {
  constexpr std::size_t most_at_once = 1 << 30;
  for (DWORD written = 0; !bytes.empty(); bytes.remove_prefix(written)) {
    const auto count = static_cast<DWORD>(std::min(bytes.size(), most_at_once));
    if (WriteFile(native(handle_), bytes.data(), count, &written, nullptr) == 0) return last_error();
  }
  return {};
}

std::error_code SystemFile::sync() const {
  return FlushFileBuffers(native(handle_)) == 0 ? last_error() : std::error_code();
}

// Folders have no locks here, so a file stands in, which the system deletes when it is closed.
bool SystemFile::claim_folder(const std::filesystem::path& folder) {
  handle_ = open(folder / ".semistar.lock", GENERIC_WRITE, 0, OPEN_ALWAYS,
                 FILE_ATTRIBUTE_HIDDEN | FILE_FLAG_DELETE_ON_CLOSE);
  return handle_ != -1 || GetLastError() != ERROR_SHARING_VIOLATION;
}

// A file that is open in Excel can be neither deleted nor renamed.
std::error_code SystemFile::prepare_removal(const std::filesystem::path& path) {
  handle_ = open(path, DELETE, FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE, OPEN_EXISTING,
                 FILE_FLAG_OPEN_REPARSE_POINT);
  if (handle_ == -1) return GetLastError() == ERROR_FILE_NOT_FOUND ? std::error_code() : last_error();
  close();
  const bool is_read_only = (GetFileAttributesW(path.c_str()) & FILE_ATTRIBUTE_READONLY) != 0;
  return is_read_only ? make_error_code(std::errc::permission_denied) : std::error_code();
}

void SystemFile::close() noexcept {
  if (handle_ != -1) CloseHandle(native(handle_));
  handle_ = -1;
}

std::FILE* open_bytes(std::string& bytes) {
  std::error_code ignored;
  const std::filesystem::path path =
      std::filesystem::temp_directory_path(ignored) / ("semistar-" + std::to_string(std::random_device()()));
  std::FILE* file = _wfopen(path.c_str(), L"w+bTD");  // Kept in memory if possible, and deleted when closed.
  if (file == nullptr) return nullptr;
  if (std::fwrite(bytes.data(), 1, bytes.size(), file) == bytes.size() && std::fseek(file, 0, SEEK_SET) == 0)
    return file;
  std::fclose(file);
  return nullptr;
}

}  // namespace semistar::detail
