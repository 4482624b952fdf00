#pragma once

#include <optional>
#include <string_view>

// Numbers as spreadsheets write them.
namespace semistar::detail {

/// The value if the text is a number with `decimal` (a point or a comma) as its decimal mark. The
/// other mark, spaces and apostrophes may group the digits before it. NaN is no number.
std::optional<double> parse_number(std::string_view text, char decimal);

/// The same for the forms that programs write: no groups, and a decimal point.
bool parse_plain_number(std::string_view text, double& value);

/// A whole number from 0 on, in digits alone.
std::optional<int> parse_count(std::string_view text);

/// A number as accountants write it, such as "($8,000)" or "5 %", taken apart.
struct Figure {
  explicit Figure(std::string_view text);

  /// As for `parse_number`. A percentage is divided by 100.
  [[nodiscard]] std::optional<double> value(char decimal) const;

  std::string_view digits;
  std::string_view currency;  ///< Its sign, or empty.
  bool is_negative = false;
  bool is_percent = false;

 private:
  void take_marks();

  bool has_two_signs_ = false;
  bool implies_point_ = false;  // Those who write $ or £ first also write a decimal point.
};

}  // namespace semistar::detail
