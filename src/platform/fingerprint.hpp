#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace semistar::detail {

/// Tells whether a file still has the bytes that were written. It is no defence against forgery.
class Fingerprint {
 public:
  void add(std::string_view bytes);
  [[nodiscard]] std::string text() const;

 private:
  void mix(std::uint64_t word);

  std::uint64_t state_ = 0;
  std::uint64_t size_ = 0;
  std::string pending_;  // Less than a word.
};

}  // namespace semistar::detail
