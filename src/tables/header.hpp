#pragma once

#include <string>
#include <vector>

#include "tables/cells/cells.hpp"
#include "tables/faults.hpp"
#include "tables/form.hpp"
#include "tables/name_index.hpp"

namespace semistar::detail {

/// Which column of a table holds what.
struct Header {
  std::vector<std::string> headings;
  std::vector<int> column_of;  ///< By field, or −1.
  std::vector<int> extra_of;   ///< By column: the number of its name among the extra ones, or −1.
  std::vector<int> nameless;   ///< Columns without a heading.
};

/// Moves `cells` to the header and reads it. The names in `commodities`, if given, are extra columns of
/// numbers. Throws InputError if the rows cannot be read with it; other faults are only added.
Header read_header(Cells& cells, const TableForm& form, const NameIndex* commodities, Faults& faults);

}  // namespace semistar::detail
