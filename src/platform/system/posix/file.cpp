#include "platform/system/file.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>

namespace semistar::detail {
namespace {

std::error_code last_error() { return {errno, std::generic_category()}; }

}  // namespace

std::error_code SystemFile::create(const std::filesystem::path& path) {
  handle_ = ::open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  return handle_ < 0 ? last_error() : std::error_code();
}

std::error_code SystemFile::write(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t written = ::write(static_cast<int>(handle_), bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return last_error();
    if (written > 0) bytes.remove_prefix(written);
  }
#ifdef __linux__
  ::sync_file_range(static_cast<int>(handle_), 0, 0, SYNC_FILE_RANGE_WRITE);  // Leaves less for `sync`.
#endif
  return {};
}

std::error_code SystemFile::sync() const {
  return ::fsync(static_cast<int>(handle_)) != 0 && errno != EINVAL ? last_error() : std::error_code();
}

bool SystemFile::claim_folder(const std::filesystem::path& folder) {
  handle_ = ::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  return ::flock(static_cast<int>(handle_), LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

// Freeing a large file's space takes long, and waits while the file is open.
std::error_code SystemFile::prepare_removal(const std::filesystem::path& path) {
  handle_ = ::open(path.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
  return {};
}

void SystemFile::close() noexcept {
  if (handle_ >= 0) ::close(static_cast<int>(handle_));
  handle_ = -1;
}

std::FILE* open_bytes(std::string& bytes) { return fmemopen(bytes.data(), bytes.size(), "rb"); }

}  // namespace semistar::detail
