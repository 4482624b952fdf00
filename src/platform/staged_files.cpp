#include "platform/staged_files.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>

#include "platform/watch.hpp"
#include "semistar/tables.hpp"

namespace semistar::detail {

namespace fs = std::filesystem;

void Descriptor::reset(int number) {
  if (number_ >= 0) ::close(number_);
  number_ = number;
}

StagedFiles::StagedFiles(fs::path folder, const std::vector<std::string>& names,
                         const std::vector<fs::path>& inputs)
    : folder_(std::move(folder)) {
  std::error_code ignored;
  for (const std::string& name : names) {
    const fs::path path = folder_ / name;
    for (const fs::path& input : inputs) {
      if (fs::equivalent(input, path, ignored)) {
        throw InputError(
            fmt::format("{} is an input, and the results would replace it; choose another folder for them",
                        input.string()));
      }
    }
    if (fs::is_directory(fs::symlink_status(path, ignored)))
      throw OutputError(fmt::format("{}: cannot be written: it is a folder", path.string()));
    File& file = files_.emplace_back();
    file.name = name;
    file.staged_name = fmt::format(".{}.partial", name);
  }
  try {
    open_folder();
  } catch (...) {
    discard();
    throw;
  }
}

StagedFiles::~StagedFiles() { discard(); }

void StagedFiles::open_folder() {
  std::error_code error;
  for (fs::path path = folder_;
       !path.empty() && fs::symlink_status(path, error).type() == fs::file_type::not_found;
       path = path.parent_path()) {
    created_.push_back(path);
  }
  fs::create_directories(folder_, error);
  if (error)
    throw OutputError(fmt::format("{}: cannot be made a folder: {}", folder_.string(), error.message()));
  lock_.reset(::open(folder_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (lock_.get() < 0) fail("");
  if (files_.size() > 1 && ::flock(lock_.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    throw OutputError(fmt::format("{}: another run is writing to this folder", folder_.string()));
  }
  for (const File& file : files_) ::unlinkat(lock_.get(), file.staged_name.c_str(), 0);  // Of a killed run.
  write(files_.back(), {});  // A folder that takes no files fails now, and not after the solve.
}

void StagedFiles::discard() noexcept {
  for (const File& file : files_) {
    if (file.descriptor.get() >= 0) ::unlinkat(lock_.get(), file.staged_name.c_str(), 0);
  }
  for (const fs::path& path : created_) ::rmdir(path.c_str());
}

void StagedFiles::fail(const std::string& name) const {
  throw OutputError(fmt::format("{}: cannot be written: {}", (folder_ / name).string(),
                                std::generic_category().message(errno)));
}

void StagedFiles::write(File& file, std::string_view text) {
  if (file.descriptor.get() < 0) {
    file.descriptor.reset(
        ::openat(lock_.get(), file.staged_name.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
    if (file.descriptor.get() < 0) fail(file.name);
  }
  while (!text.empty()) {
    const ssize_t written = ::write(file.descriptor.get(), text.data(), text.size());
    if (written < 0 && errno != EINTR) fail(file.name);
    if (written > 0) text.remove_prefix(written);
  }
#ifdef __linux__
  ::sync_file_range(file.descriptor.get(), 0, 0, SYNC_FILE_RANGE_WRITE);  // Leaves less for fsync.
#endif
}

void StagedFiles::append(std::string_view name, std::string_view text) {
  constexpr std::size_t buffer_size = 1 << 18;
  File& file = *std::find_if(files_.begin(), files_.end(), [&](const File& f) { return f.name == name; });
  if (!file.fingerprint) file.fingerprint.emplace();
  file.fingerprint->add(text);
  if (file.buffer.size() + text.size() < buffer_size) {
    file.buffer += text;
    return;
  }
  write(file, file.buffer);
  file.buffer.clear();
  write(file, text);
}

std::map<std::string, std::string> StagedFiles::fingerprints() const {
  std::map<std::string, std::string> all;
  for (const File& file : files_) {
    if (file.fingerprint) all[file.name] = file.fingerprint->text();
  }
  return all;
}

void StagedFiles::commit(const std::string& subfolder) {
  std::deque<Descriptor> old_files;  // Held open, since freeing a large file's space takes long.
  for (File& file : files_) {
    if (!file.buffer.empty()) write(file, file.buffer);
    if (file.descriptor.get() >= 0 && ::fsync(file.descriptor.get()) != 0 && errno != EINVAL) fail(file.name);
    old_files.emplace_back(
        ::openat(lock_.get(), file.name.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
  }

  heed_limits();
  if (!subfolder.empty() && ::mkdirat(lock_.get(), subfolder.c_str(), 0777) != 0) fail(subfolder);

  // Old files go first and the marker comes last, so even a kill in between mixes no two runs.
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, &before);
  const File* failed = nullptr;
  for (auto file = files_.rbegin(); file != files_.rend() && failed == nullptr; ++file) {
    const char* name = file->name.c_str();
    const int outcome = subfolder.empty()
                            ? ::unlinkat(lock_.get(), name, 0)
                            : ::renameat(lock_.get(), name, lock_.get(), (subfolder + '/' + name).c_str());
    if (outcome != 0 && errno != ENOENT) failed = &*file;
  }
  for (auto file = files_.begin(); file != files_.end() && failed == nullptr; ++file) {
    if (file->descriptor.get() >= 0 &&
        ::renameat(lock_.get(), file->staged_name.c_str(), lock_.get(), file->name.c_str()) != 0)
      failed = &*file;
  }
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  if (failed != nullptr) fail(failed->name);
  files_.clear();
  created_.clear();
}

}  // namespace semistar::detail
