#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace semistar::detail {

/// Doubts about tables that could be meant as they were read. Each names its file and line.
class Warnings {
 public:
  /// Keeps the first few of each `kind`, a plural such as "such rows", and counts the others.
  void add(std::string_view kind, std::string_view file, int line, std::string_view cause);

  [[nodiscard]] bool has(std::string_view kind) const;

  void append(const Warnings& others);

  [[nodiscard]] std::vector<std::string> lines() const;

 private:
  struct Kind {
    std::string name;
    std::string file;
    std::vector<std::string> lines{};
    long long count = 0;
  };

  std::vector<Kind> kinds_;
};

}  // namespace semistar::detail
