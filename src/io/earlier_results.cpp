#include "io/earlier_results.hpp"

#include <fmt/core.h>

#include <bit>
#include <cstring>
#include <fstream>
#include <nlohmann/json.hpp>

#include "io/text.hpp"

namespace semistar::detail {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t word_size = sizeof(std::uint64_t);
constexpr std::size_t chunk_size = 1 << 20;  // It holds any summary.json.

std::uint64_t word_at(std::string_view bytes) {
  std::uint64_t word = 0;
  std::memcpy(&word, bytes.data(), word_size);
  return word;
}

bool begins_as(const fs::path& path, std::string_view opening) {
  const std::string bytes = read_opening(path, opening.size() + 100);
  std::string_view text = bytes;
  for (const std::string_view optional : {"\xEF\xBB\xBF", "period,"}) {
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

void Fingerprint::mix(std::uint64_t word) { state_ = std::rotl((state_ ^ word) * 0x9E3779B97F4A7C15, 29); }

void Fingerprint::add(std::string_view bytes) {
  size_ += bytes.size();
  if (!pending_.empty()) {
    const std::size_t missing = std::min(word_size - pending_.size(), bytes.size());
    pending_ += bytes.substr(0, missing);
    bytes.remove_prefix(missing);
    if (pending_.size() < word_size) return;
    mix(word_at(pending_));
  }
  for (; bytes.size() >= word_size; bytes.remove_prefix(word_size)) mix(word_at(bytes));
  pending_ = bytes;
}

std::string Fingerprint::text() const {
  Fingerprint whole = *this;
  whole.add(std::string(word_size - pending_.size(), '\0'));
  return fmt::format("{}-{:016x}", size_, whole.state_);
}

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
