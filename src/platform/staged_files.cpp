#include "platform/staged_files.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "platform/files.hpp"
#include "platform/system/process.hpp"
#include "platform/watch.hpp"
#include "semistar/tables.hpp"

namespace semistar::detail {

namespace fs = std::filesystem;

StagedFiles::StagedFiles(fs::path folder, const std::vector<std::string>& names,
                         const std::vector<fs::path>& inputs)
    : folder_(std::move(folder)) {
  std::error_code ignored;
  for (const std::string& name : names) {
    const fs::path path = folder_ / path_of(name);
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
    file.path = absolute(path, ignored);
    file.staged_path = file.path.parent_path() / path_of(fmt::format(".{}.partial", name));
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
    created_.push_back(absolute(path, error));
  }
  fs::create_directories(folder_, error);
  if (error)
    throw OutputError(fmt::format("{}: cannot be made a folder: {}", folder_.string(), error.message()));
  if (files_.size() > 1 && !claim_.claim_folder(folder_))
    throw OutputError(fmt::format("{}: another run is writing to this folder", folder_.string()));
  for (const File& file : files_) fs::remove(file.staged_path, error);  // Of a killed run.
  write(files_.back(), {});  // A folder that takes no files fails now, and not after the solve.
}

void StagedFiles::discard() noexcept {
  std::error_code ignored;
  for (File& file : files_) {
    file.staged.close();
    if (file.is_begun) fs::remove(file.staged_path, ignored);
  }
  claim_.close();
  for (const fs::path& path : created_) fs::remove(path, ignored);
}

void StagedFiles::require_written(const std::string& name, std::error_code error) const {
  if (error)
    throw OutputError(
        fmt::format("{}: cannot be written: {}", (folder_ / path_of(name)).string(), error.message()));
}

void StagedFiles::write(File& file, std::string_view text) {
  if (!file.is_begun) require_written(file.name, file.staged.create(file.staged_path));
  file.is_begun = true;
  require_written(file.name, file.staged.write(text));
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
  std::deque<SystemFile> old_files;
  for (File& file : files_) {
    if (!file.buffer.empty()) write(file, file.buffer);
    if (file.is_begun) require_written(file.name, file.staged.sync());
    file.staged.close();
    require_written(file.name, old_files.emplace_back().prepare_removal(file.path));
  }

  heed_limits();
  fs::path keep_in;
  if (std::error_code error; !subfolder.empty()) {
    keep_in = files_.back().path.parent_path() / subfolder;
    if (!create_directory(keep_in, error))
      require_written(subfolder, error ? error : make_error_code(std::errc::file_exists));
  }
  without_signals([&] { replace_old_files(keep_in); });
  files_.clear();
  created_.clear();
}

// Old files go first and the marker comes last, so even a kill in between mixes no two runs.
void StagedFiles::replace_old_files(const fs::path& keep_in) {
  std::error_code error;
  // NOLINTNEXTLINE(modernize-loop-convert): Clang 14 cannot compile the standard views.
  for (auto file = files_.rbegin(); file != files_.rend(); ++file) {
    if (fs::symlink_status(file->path, error).type() == fs::file_type::not_found) continue;
    if (keep_in.empty()) {
      fs::remove(file->path, error);
    } else {
      fs::rename(file->path, keep_in / file->path.filename(), error);
    }
    require_written(file->name, error);
  }
  for (const File& file : files_) {
    if (!file.is_begun) continue;
    fs::rename(file.staged_path, file.path, error);
    require_written(file.name, error);
  }
}

}  // namespace semistar::detail
