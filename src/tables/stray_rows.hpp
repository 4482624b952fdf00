#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "tables/form.hpp"

// Rows that a spreadsheet's author adds for the reader, and that would be taken for data.
namespace semistar::detail {

/// Whether a name that stands alone in its row begins as a remark does, such as "Source:".
bool is_marked_remark(std::string_view name);

/// Whether it reads as a sentence rather than as a name.
bool is_sentence(std::string_view name);

/// Finds rows that sum other rows, by their numbers and by their names.
class SumRows {
 public:
  enum class Verdict {
    data,
    doubtful,  ///< It may as well be a firm that is called Total.
    sum,
  };

  struct Finding {
    Verdict verdict = Verdict::data;
    int line = 0;
    std::string name{};
  };

  explicit SumRows(std::vector<Column::Kind> columns);

  /// Judges a row by those before it. An empty cell is NaN. A new `group` begins a run that may have a
  /// subtotal.
  Finding add(int line, std::string_view name, std::string_view group, std::span<const double> numbers);

  /// Judges the first row by those after it.
  [[nodiscard]] Finding finish() const;

 private:
  struct Sums {
    std::vector<double> sum;
    std::vector<int> count;
    int rows = 0;

    void reset(std::size_t columns);
    void add(std::span<const double> numbers);
  };

  enum class Wording { plain, suggestive, explicit_sum };

  static Wording wording_of(std::string_view name);
  [[nodiscard]] Verdict judge(Wording wording, std::span<const double> numbers, const Sums& others) const;

  std::vector<Column::Kind> columns_;
  Sums all_;
  Sums after_first_;
  Sums group_;
  std::string group_name_;
  std::string name_;  // Of the latest row, as is the next.
  Wording wording_ = Wording::plain;
  Finding first_;
  std::vector<double> first_numbers_;
};

}  // namespace semistar::detail
