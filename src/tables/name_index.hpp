#pragma once

#include <cstdint>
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
  [[nodiscard]] int find(std::string_view name) const { return slots_[slot_of(name, hash_of(name))].number; }

  /// The same, trying the last hit and its successor first.
  int find_near(std::string_view name) {
    if (is_near(name)) return last_;
    const int number = find(name);
    if (number >= 0) last_ = number;
    return number;
  }

  int add(std::string_view name) {
    if (is_near(name)) return last_;
    if (2 * names_.size() >= slots_.size()) grow();
    const std::uint32_t hash = hash_of(name);
    Slot& slot = slots_[slot_of(name, hash)];
    if (slot.number < 0) {
      slot = {size(), hash};
      names_.emplace_back(name);
    }
    return last_ = slot.number;
  }

  [[nodiscard]] int size() const { return static_cast<int>(names_.size()); }
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  std::vector<std::string> release() && { return std::move(names_); }

 private:
  struct Slot {
    int number = -1;
    std::uint32_t hash = 0;  // Spares a look at the name, which is seldom in the cache.
  };

  static std::uint32_t hash_of(std::string_view name) {
    return static_cast<std::uint32_t>(std::hash<std::string_view>()(name));
  }

  bool is_near(std::string_view name) {
    for (const int guess : {last_, last_ + 1, 0}) {
      // Names in a series differ at their ends.
      if (guess >= size() || (!name.empty() && !names_[guess].ends_with(name.back())) ||
          names_[guess] != name)
        continue;
      last_ = guess;
      return true;
    }
    return false;
  }

  [[nodiscard]] std::size_t slot_of(std::string_view name, std::uint32_t hash) const {
    std::size_t k = hash & (slots_.size() - 1);
    while (slots_[k].number >= 0 && (slots_[k].hash != hash || names_[slots_[k].number] != name))
      k = (k + 1) & (slots_.size() - 1);
    return k;
  }

  void grow() {
    std::vector<Slot> old(2 * slots_.size());
    slots_.swap(old);
    for (const Slot& slot : old) {
      if (slot.number < 0) continue;
      std::size_t k = slot.hash & (slots_.size() - 1);
      while (slots_[k].number >= 0) k = (k + 1) & (slots_.size() - 1);
      slots_[k] = slot;
    }
  }

  std::vector<std::string> names_;
  std::vector<Slot> slots_ = std::vector<Slot>(16);
  int last_ = 0;
};

}  // namespace semistar::detail
