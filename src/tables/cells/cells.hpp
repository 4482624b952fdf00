#pragma once

#include <cmath>
#include <functional>
#include <limits>
#include <memory>
#include <span>
#include <string_view>

#include "tables/text/text.hpp"

namespace semistar::detail {

inline constexpr std::size_t longest_cell = 131'072;  // Bytes: the most that a spreadsheet's cell holds.
inline constexpr std::size_t most_columns = 32'768;
inline constexpr std::string_view too_long_a_cell = "the cell is longer than the limit of 131,072 bytes";
inline constexpr std::string_view too_many_columns = "the row has more than the limit of 32,768 columns";

inline constexpr int most_rows_to_header = 100;
inline constexpr int sure_header_score = 3;  // No title has so many known headings.

/// Stands for a formula whose value was never stored.
inline constexpr std::string_view uncomputed_formula = "#UNCOMPUTED!";

/// What follows the text of a cell that a workbook marks as an error, if the text alone does not tell.
inline constexpr std::string_view error_cell_mark = " (an error)";

/// Whether the text is what a failed or uncomputed formula leaves, in English, German, French or Spanish.
inline bool is_formula_error(std::string_view text) {
  return text.ends_with(error_cell_mark) || text == uncomputed_formula ||
         (text.starts_with('#') &&
          is_listed(
              text,
              "#N/A #REF! #NAME? #VALUE! #DIV/0! #NUM! #NULL! #SPILL! #CALC! #FIELD! #BLOCKED! #BUSY! "
              "#CONNECT! #UNKNOWN! #PYTHON! #GETTING_DATA #ERROR! #NV #BEZUG! #WERT! #ZAHL! #NOM? #VALEUR! "
              "#NOMBRE! #N/D #¡REF! #¡VALOR! #¿NOMBRE?"));
}

/// Trimmed text, or a number if the source stores it as one.
struct Cell {
  std::string_view text{};
  double number = std::numeric_limits<double>::quiet_NaN();

  [[nodiscard]] bool is_number() const { return !std::isnan(number); }
  [[nodiscard]] bool empty() const { return text.empty() && !is_number(); }
};

/// The rows of one table, from a file or from memory. It knows nothing of what they mean.
class Cells {
 public:
  struct Row {
    std::span<const Cell> cells{};
    int line = 0;
    int next_line = 0;         ///< A cell may span lines.
    std::string_view fault{};  ///< Why the row broke off at its last cell, or empty.
  };

  /// How the source writes numbers as text.
  struct Commas {
    bool imply_decimal_point = false;  ///< Unless a number in the table has a comma.
    bool may_be_in_cells = true;
    bool part_cells = false;
  };

  /// Of the rows to come, for reserving memory.
  struct Extent {
    std::size_t likely_rows = 0;
    std::size_t most_numbers = 0;
  };

  /// How many known headings a row has.
  using Score = std::function<int(std::span<const Cell>)>;

  virtual ~Cells() = default;

  /// Moves to the row with the best score among the first. False if there is no row.
  virtual bool find_header(const Score& score) = 0;

  /// False after the last row.
  virtual bool next() = 0;

  /// Calls `visit` for the rows to come while it returns true, and stays at this row.
  virtual void look_ahead(const std::function<bool(std::span<const Cell>)>& visit) const = 0;

  [[nodiscard]] virtual Commas commas() const = 0;
  [[nodiscard]] virtual Extent extent() const = 0;

  /// It lasts until the next move.
  [[nodiscard]] const Row& row() const { return row_; }

 protected:
  Row row_;
};

using CellsPtr = std::unique_ptr<Cells>;

}  // namespace semistar::detail
