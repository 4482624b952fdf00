#pragma once

#include <cstdint>
#include <functional>
#include <limits>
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

  /// An empty cell is NaN. A new `group` begins a run that may have a subtotal.
  struct Row {
    int line;
    std::string_view name;
    std::string_view group;
    std::span<const double> numbers;
  };

  using Report = std::function<void(const Finding&)>;

  explicit SumRows(std::vector<Column::Kind> columns);

  /// Judges the row by those before it, and an earlier one by the rows that it heads.
  void add(const Row& given, const Report& report);
  void finish(const Report& report);

 private:
  struct Tally {
    double sum = 0;
    double weighted = 0;  ///< By the row's first amount.
    double weights = 0;
    double least = std::numeric_limits<double>::infinity();
    double most = -std::numeric_limits<double>::infinity();
    int count = 0;
  };

  struct Sums {
    std::vector<Tally> columns;
    int rows = 0;
  };

  /// `nameless` also stands for the name of the row's group.
  enum class Wording { plain, nameless, suggestive, explicit_sum };

  /// A row that may sum those below it.
  struct Head {
    Finding row;
    Wording wording = Wording::plain;
    std::vector<double> numbers;
    Sums below;
  };

  static Wording wording_of(std::string_view name);
  void reset(Sums& sums) const;
  void count(Sums& sums, std::span<const double> numbers) const;
  void begin(Head& head, const Row& row, Wording wording) const;
  bool end(Head& head, const Report& report) const;
  [[nodiscard]] Verdict judge(Wording wording, std::span<const double> numbers, const Sums& others) const;

  std::vector<Column::Kind> columns_;
  std::size_t first_amount_;
  Sums all_;
  Sums group_;
  std::string group_name_;
  std::string name_;  // Of the latest row, as is the next.
  Wording wording_ = Wording::plain;
  Head first_;
  Head latest_;
};

/// Finds what was typed below a table, such as "Gas price, 30".
class SideNotes {
 public:
  /// `filled` has a bit for each of the row's cells that is.
  void add(int line, std::string_view name, std::uint64_t filled, bool follows_gap);

  /// The lines and names of such rows.
  [[nodiscard]] std::vector<std::pair<int, std::string>> doubts() &&;

 private:
  std::vector<std::pair<int, std::string>> doubts_;
  std::pair<int, std::string> after_first_gap_;
  std::uint64_t always_filled_ = ~std::uint64_t{0};
  std::int64_t rows_ = 0;
  std::int64_t rows_before_gap_ = 0;
  int gaps_ = 0;
};

}  // namespace semistar::detail
