#pragma once

#include <string>
#include <string_view>

// A workbook stores dates and percentages as plain numbers. Only a cell's format tells them apart.
namespace semistar::detail {

enum class NumberFormat { plain, percent, date, time, date_and_time };

/// Of a format that goes by its number alone (ECMA-376, part 1, 18.8.30).
NumberFormat built_in_format(int id);

/// Of a code such as "dd.mm.yyyy".
NumberFormat format_of_code(std::string_view code);

/// "12.5%", "2019-01-07 03:00" and the like. Empty if the number is to stay a number.
std::string shown_as(NumberFormat format, double number, bool counts_from_1904);

/// Replaces each _xHHHH_ by its character.
std::string unescaped(std::string_view text);

}  // namespace semistar::detail
