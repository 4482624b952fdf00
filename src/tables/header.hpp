#pragma once

#include <string>
#include <vector>

#include "tables/cells/cells.hpp"
#include "tables/faults.hpp"
#include "tables/heading.hpp"
#include "tables/name_index.hpp"

namespace semistar::detail {

/// Columns of numbers that are named by the user, such as one for each commodity.
struct ExtraColumns {
  std::string_view noun{};
  const NameIndex* known = nullptr;  ///< The names that they may have.
  NameIndex* found = nullptr;        ///< Or else, this gets every heading that the form lacks.
  bool need_numbers = false;         ///< A column without any number is then ignored, as one of remarks.
};

/// Which column of a table holds what.
struct Header {
  std::vector<std::string> headings;
  std::vector<int> column_of;                    ///< By field, or −1.
  std::vector<std::string_view> name_of;         ///< By field: its name, or its alias if the table uses that.
  std::vector<HeadingMatch::Sureness> sureness;  ///< By field.
  std::vector<int> extra_of;         ///< By column: the number of its name among the extra ones, or −1.
  std::vector<int> nameless;         ///< Columns without a heading.
  std::vector<std::string> units;    ///< By column; empty for none.
  std::vector<std::string> ignored;  ///< Unknown headings.
  std::vector<int> rules_used;
};

/// Moves `cells` to the header and reads it. Throws InputError if the rows cannot be read with it; other
/// faults are only added.
Header read_header(Cells& cells, const TableForm& form, ExtraColumns extras,
                   std::span<const ColumnRule> rules, Faults& faults);

}  // namespace semistar::detail
