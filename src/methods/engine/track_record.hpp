#pragma once

#include <algorithm>
#include <utility>

namespace semistar::detail {

/// How Newton steps from the start have fared in a solver's earlier solves. In a series of problems, such as
/// the hours of a year, they work nearly always or hardly ever.
class TrackRecord {
 public:
  void note_solve() { has_solved_ = true; }
  [[nodiscard]] bool has_solved() const { return has_solved_; }

  /// Call it once for each solve. After two misses in a row, they are tried ever more seldom.
  bool is_worth_a_try() {
    if (pause_ > 0) {
      --pause_;
      return false;
    }
    if (!std::exchange(has_missed_, false)) next_pause_ = 0;
    return true;
  }

  void note_miss() {
    constexpr int longest_pause = 32;
    has_missed_ = true;
    pause_ = std::exchange(next_pause_, std::clamp(2 * next_pause_, 1, longest_pause));
  }

 private:
  bool has_solved_ = false;
  bool has_missed_ = false;
  int pause_ = 0;
  int next_pause_ = 0;
};

}  // namespace semistar::detail
