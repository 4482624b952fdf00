#pragma once

#include <map>
#include <string>
#include <vector>

// The data in a MATPOWER case file. It is a MATLAB function, of which this reads assignments of plain values.
namespace semistar::detail {

struct CaseFile {
  /// A matrix or a number, or else texts.
  struct Value {
    int line = 0;
    std::size_t width = 0;
    std::vector<double> numbers{};  ///< Row after row.
    std::vector<int> row_lines{};
    std::vector<std::string> texts{};

    [[nodiscard]] std::size_t rows() const { return row_lines.size(); }
  };

  /// Throws InputError.
  CaseFile(std::string_view text, std::string its_name);

  [[noreturn]] void refuse(int line, std::string_view cause) const;

  std::string name;                     ///< For messages.
  std::map<std::string, Value> fields;  ///< By names such as "bus".
};

}  // namespace semistar::detail
