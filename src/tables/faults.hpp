#pragma once

#include <string>
#include <string_view>
#include <utility>

namespace semistar::detail {

/// The faults of one file, up to a screenful.
class Faults {
 public:
  explicit Faults(std::string file) : file_(std::move(file)) {}

  /// `column` counts from 0, and is negative for a fault of the whole row. Throws once the screen is full.
  void add(int line, int column, std::string_view heading, std::string_view cause);

  /// Throws InputError if there are any.
  void raise() const;

  [[nodiscard]] int count() const { return count_; }
  [[nodiscard]] const std::string& file() const { return file_; }

 private:
  std::string file_;
  std::string text_;
  int count_ = 0;
};

}  // namespace semistar::detail
