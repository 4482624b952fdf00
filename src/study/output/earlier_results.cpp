#include "study/output/earlier_results.hpp"

#include <fmt/core.h>

#include <fstream>
#include <nlohmann/json.hpp>

#include "platform/files.hpp"
#include "platform/fingerprint.hpp"

namespace semistar::detail {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t chunk_size = 1 << 20;  // It holds any summary.json.

bool begins_as(const fs::path& path, std::string_view opening) {
  std::string bytes = read_opening(path, opening.size() + 100);
  if (const std::size_t at = bytes.find("node,"); at < bytes.find('\n')) bytes.replace(at, 4, "commodity");
  std::string_view text = bytes;
  for (const std::string_view optional : {"\xEF\xBB\xBF", "scenario,", "period,"}) {
    if (text.starts_with(optional)) text.remove_prefix(optional.size());
  }
  return text.starts_with(opening);
}

/// Null unless it is the summary of a run.
nlohmann::json read_summary(const fs::path& path) {
  nlohmann::json fields = nlohmann::json::parse(read_opening(path, chunk_size), nullptr, false);
  for (const char* key : {"status", "solve_seconds", "format"}) {
    if (!fields.contains(key)) return {};
  }
  return fields;
}

}  // namespace

EarlierResults::EarlierResults(fs::path folder, const std::vector<ResultFile>& files)
    : folder_(std::move(folder)) {
  std::error_code ignored;
  const auto is_there = [&](const std::string& name) {
    return exists(fs::symlink_status(folder_ / name, ignored));
  };
  const std::string& marker = files.back().name;
  const nlohmann::json summary = read_summary(folder_ / marker);
  if (summary.contains("files") && summary["files"].is_object()) {
    for (const auto& [name, fingerprint] : summary["files"].items())
      fingerprints_[name] = fingerprint.is_string() ? fingerprint.get<std::string>() : "";
  }
  has_equilibrium_ =
      !summary.is_null() && (summary["status"] == "solved" ||
                             (summary.contains("periods_solved") && summary["periods_solved"] != 0));
  // A run that was killed while it replaced a set leaves tables without their summary.
  const bool has_set =
      !summary.is_null() || !read_summary(folder_ / fmt::format(".{}.partial", marker)).is_null();
  for (const auto& [name, opening] : files) {
    if (!is_there(name)) continue;
    const bool is_listed = fingerprints_.empty() || fingerprints_.contains(name);
    if (name == marker ? summary.is_null() : !has_set || !is_listed || !begins_as(folder_ / name, opening))
      foreign_.push_back(name);
  }
}

bool EarlierResults::was_edited() const {
  std::string chunk(fingerprints_.empty() ? 0 : chunk_size, '\0');
  for (const auto& [name, expected] : fingerprints_) {
    std::error_code ignored;
    const fs::path path = folder_ / fs::path(name).filename();
    if (!is_regular_file(path, ignored)) continue;
    std::ifstream file(path, std::ios::binary);
    Fingerprint found;
    while (file.read(chunk.data(), std::ssize(chunk)).gcount() > 0)
      found.add({chunk.data(), static_cast<std::size_t>(file.gcount())});
    if (found.text() != expected) return true;
  }
  return false;
}

}  // namespace semistar::detail
