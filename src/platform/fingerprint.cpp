#include "platform/fingerprint.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cstring>

namespace semistar::detail {
namespace {

constexpr std::size_t word_size = sizeof(std::uint64_t);

std::uint64_t word_at(std::string_view bytes) {
  std::uint64_t word = 0;
  std::memcpy(&word, bytes.data(), word_size);
  return word;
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

}  // namespace semistar::detail
