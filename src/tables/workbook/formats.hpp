#pragma once

#include <string>
#include <string_view>

// A workbook stores dates and percentages as plain numbers. Only a cell's format tells them apart.
namespace semistar::detail {

/// `percent` shows a hundred times the number, while `percent_sign` only writes that sign after it.
enum class NumberFormat { plain, percent, percent_sign, date, time, date_and_time };

/// Of a format that goes by its number alone (ECMA-376, part 1, 18.8.30).
NumberFormat built_in_format(int id);

/// Of a code such as "dd.mm.yyyy".
NumberFormat format_of_code(std::string_view code);

/// "12.5%", "2019-01-07 03:00" and the like. Empty if the number is to stay a number.
std::string shown_as(NumberFormat format, double number, bool counts_from_1904);

/// The same for a date that is stored as text, such as "2019-01-07T03:00:00".
std::string shown_as(NumberFormat format, std::string_view date);

/// The text as it stands in a sheet's XML.
std::string escaped(std::string_view text);

/// Replaces each _xHHHH_ by its character.
std::string unescaped(std::string_view text);

}  // namespace semistar::detail
