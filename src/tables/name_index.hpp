#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace semistar::detail {

/// Numbers names in the order in which they first appear. Open addressing keeps a million names in one
/// allocation; tables mostly repeat the last name or go on to the next, which needs no hashing.
class NameIndex {
 public:
  NameIndex() = default;
  explicit NameIndex(const std::vector<std::string>& names) {
    for (const std::string& name : names) add(name);
  }

  /// The name's number, or −1.
  [[nodiscard]] int find(std::string_view name) const { return slots_[slot_of(name)]; }

  /// The same, trying the last hit and its successor first.
  int find_near(std::string_view name) {
    for (const int guess : {last_, last_ + 1, 0}) {
      if (guess < size() && names_[guess] == name) return last_ = guess;
    }
    const int number = find(name);
    if (number >= 0) last_ = number;
    return number;
  }

  int add(std::string_view name) {
    if (const int known = find_near(name); known >= 0) return known;
    if (2 * names_.size() >= slots_.size()) {
      slots_.assign(4 * slots_.size(), -1);
      for (int number = 0; number < size(); ++number) slots_[slot_of(names_[number])] = number;
    }
    last_ = slots_[slot_of(name)] = size();
    names_.emplace_back(name);
    return last_;
  }

  [[nodiscard]] int size() const { return static_cast<int>(names_.size()); }
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  std::vector<std::string> release() && { return std::move(names_); }

 private:
  [[nodiscard]] std::size_t slot_of(std::string_view name) const {
    std::size_t slot = std::hash<std::string_view>()(name) & (slots_.size() - 1);
    while (slots_[slot] >= 0 && names_[slots_[slot]] != name) slot = (slot + 1) & (slots_.size() - 1);
    return slot;
  }

  std::vector<std::string> names_;
  std::vector<int> slots_ = std::vector<int>(16, -1);
  int last_ = 0;
};

}  // namespace semistar::detail
