#include "ampl/mirror_pairing.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>

#include "platform/watch.hpp"

namespace semistar::ampl {
namespace {

constexpr int most_waves = 50;  // Equations are seldom more than three steps from a known pair.

std::uint64_t scramble(std::uint64_t bits) {
  for (int round = 0; round < 2; ++round) bits = (bits ^ (bits >> 31)) * 0x9E3779B97F4A7C15 + 1;
  return bits ^ (bits >> 29);
}

/// Pairs spread in waves. In each, an open row and an open column are paired if they meet the same known
/// pairs.
class MirrorPairing {
 public:
  MirrorPairing(const SparseMatrix& jacobian, std::vector<int> equations, std::vector<int> unpaired,
                std::vector<Mate> mates)
      : columns_(jacobian),
        rows_(jacobian.transpose()),
        equations_(std::move(equations)),
        unpaired_(std::move(unpaired)),
        mates_(std::move(mates)),
        variable_of_(jacobian.rows(), absent),
        known_(jacobian.cols(), absent) {
    for (const int row : equations_) variable_of_[row] = open;
    for (const int j : unpaired_) known_[j] = open;
    for (int j = 0; j < std::ssize(mates_); ++j) {
      if (mates_[j].row >= 0) variable_of_[mates_[j].row] = known_[j] = j;
    }
  }

  bool run() {
    for (int wave = 0; wave < most_waves && !equations_.empty(); ++wave) {
      detail::heed_limits();
      if (!pair_alike(Likeness::values) && !pair_alike(Likeness::pattern) && !pair_alike(Likeness::ties))
        return false;
    }
    if (!equations_.empty()) return false;
    for (int j = 0; j < std::ssize(mates_); ++j) {
      if (mates_[j].row >= 0 &&
          mark(columns_, j, variable_of_, false) != mark(rows_, mates_[j].row, known_, false))
        return false;
    }
    return true;
  }

  std::vector<Mate> take_mates() { return std::move(mates_); }

 private:
  static constexpr int open = -1;
  static constexpr int absent = -2;  // No part of the square problem.

  /// Rows may have been scaled, so values can only tell apart what has the same pattern. What is alike even
  /// then is paired in the order of the file.
  enum class Likeness { values, pattern, ties };
  using Marks = std::vector<std::pair<std::uint64_t, int>>;

  /// A hash of the known pairs that a row or a column meets, and of how many open ones. 0 if it meets none.
  static std::uint64_t mark(const SparseMatrix& lines, int line, const std::vector<int>& pair_of,
                            bool with_values) {
    std::uint64_t sum = 0;
    std::uint64_t others = 0;
    for (SparseMatrix::InnerIterator entry(lines, line); entry; ++entry) {
      const int pair = pair_of[entry.row()];
      const std::uint64_t value =
          with_values ? std::bit_cast<std::uint32_t>(static_cast<float>(std::abs(entry.value()))) : 0;
      if (pair >= 0) sum += scramble(value << 32 | static_cast<std::uint32_t>(pair));
      others += pair == open ? 1 : 0;
    }
    return sum == 0 ? 0 : sum + others;
  }

  static Marks marks_of(const SparseMatrix& lines, const std::vector<int>& chosen,
                        const std::vector<int>& pair_of, bool with_values) {
    Marks marks;
    for (const int line : chosen) {
      if (const std::uint64_t found = mark(lines, line, pair_of, with_values); found != 0)
        marks.emplace_back(found, line);
    }
    std::sort(marks.begin(), marks.end());
    return marks;
  }

  bool pair_alike(Likeness likeness) {
    const Marks rows = marks_of(rows_, equations_, known_, likeness == Likeness::values);
    const Marks columns = marks_of(columns_, unpaired_, variable_of_, likeness == Likeness::values);
    const auto is_alone = [&](const Marks& marks, std::size_t k) {
      return likeness == Likeness::ties || ((k == 0 || marks[k - 1].first != marks[k].first) &&
                                            (k + 1 == marks.size() || marks[k + 1].first != marks[k].first));
    };
    for (std::size_t r = 0, c = 0; r < rows.size() && c < columns.size();) {
      if (rows[r].first != columns[c].first) {
        ++(rows[r].first < columns[c].first ? r : c);
        continue;
      }
      if (is_alone(rows, r) && is_alone(columns, c)) pair(rows[r].second, columns[c].second);
      ++r;
      ++c;
    }
    std::erase_if(unpaired_, [this](int j) { return known_[j] != open; });
    return std::erase_if(equations_, [this](int row) { return variable_of_[row] != open; }) > 0;
  }

  // In a monotone system a diagonal entry is positive, and a row without one is skew to its column.
  void pair(int row, int variable) {
    double agreement = rows_.coeff(variable, row);
    for (SparseMatrix::InnerIterator entry(rows_, row); entry && agreement == 0; ++entry) {
      const Mate& mate = mates_[entry.row()];
      if (mate.row >= 0) agreement = -entry.value() * mate.sign * columns_.coeff(mate.row, variable);
    }
    mates_[variable] = {row, agreement < 0 ? -1.0 : 1.0};
    variable_of_[row] = known_[variable] = variable;
  }

  const SparseMatrix& columns_;
  SparseMatrix rows_;
  std::vector<int> equations_;
  std::vector<int> unpaired_;
  std::vector<Mate> mates_;
  // A pair goes by the number of its variable.
  std::vector<int> variable_of_;  // By row.
  std::vector<int> known_;        // By variable.
};

}  // namespace

bool pair_by_mirror(const SparseMatrix& jacobian, const std::vector<int>& equations,
                    const std::vector<int>& unpaired, std::vector<Mate>& mates) {
  if (equations.size() != unpaired.size()) return false;
  MirrorPairing pairing(jacobian, equations, unpaired, mates);
  if (!pairing.run()) return false;
  mates = pairing.take_mates();
  return true;
}

}  // namespace semistar::ampl
