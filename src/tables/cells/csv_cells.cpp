#include "tables/cells/csv_cells.hpp"

#include <algorithm>
#include <optional>

#include "platform/encoding.hpp"
#include "tables/cells/csv_scanner.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

std::string_view after_line(std::string_view text) {
  const std::size_t end = text.find_first_of("\r\n");
  if (end == std::string_view::npos) return {};
  return text.substr(end + (text.substr(end).starts_with("\r\n") ? 2 : 1));
}

class CsvCells final : public Cells {
 public:
  explicit CsvCells(std::string text) : text_(std::move(text)) {}

  // The delimiter is found with the header: it is the one that shows the most known headings.
  bool find_header(const Score& score) override {
    std::string_view text = text_;
    std::string_view delimiters = ",;\t|";
    int line = 1;
    if (const std::size_t quote = text.starts_with('"') ? 1 : 0;
        text.size() > quote + 4 && normalize(text.substr(quote, 4)) == "sep=") {
      delimiters = text.substr(quote + 4, 1);
      text = after_line(text);
      ++line;
    }
    int best = -1;
    for (int seen = 0; !text.empty() && seen < most_rows_to_header && best < sure_header_score;
         text = after_line(text), ++line) {
      if (text[0] == '\n' || text[0] == '\r') continue;
      ++seen;
      for (const char delimiter : delimiters) {
        CsvScanner scanner(text, delimiter, line);
        scanner.next();
        const std::span<const Cell> cells = scanner.row().cells;
        const int known = score(cells);
        if (known < best || (known == best && (row_.line != line || cells.size() <= row_.cells.size())))
          continue;
        best = known;
        delimiter_ = delimiter;
        scanner_.emplace(text, delimiter, line);
        next();
      }
    }
    return scanner_.has_value();
  }

  bool next() override {
    const bool has_row = scanner_->next();
    row_ = scanner_->row();
    return has_row;
  }

  void look_ahead(const std::function<bool(std::span<const Cell>)>& visit) const override {
    CsvScanner scanner(scanner_->rest(), delimiter_, 0);
    while (scanner.next() && visit(scanner.row().cells)) continue;
  }

  [[nodiscard]] Commas commas() const override {
    const bool part_cells = delimiter_ == ',';
    return {part_cells, !part_cells || scanner_->rest().find('"') != std::string_view::npos, part_cells};
  }

  // From a sample of lines in the middle, with an eighth to spare.
  [[nodiscard]] Extent extent() const override {
    const std::string_view rest = scanner_->rest();
    const std::string_view sample = rest.substr(rest.size() / 2, 65536);
    const auto lines = static_cast<std::size_t>(std::count(sample.begin(), sample.end(), '\n'));
    return {std::min(rest.size() / 8,
                     rest.size() * (lines + lines / 8) / std::max<std::size_t>(sample.size(), 1)),
            rest.size() / 2};
  }

 private:
  std::string text_;
  char delimiter_ = ',';
  std::optional<CsvScanner> scanner_;
};

}  // namespace

CellsPtr csv_cells(std::string bytes, const std::string& file) {
  return std::make_unique<CsvCells>(decode(std::move(bytes), file));
}

}  // namespace semistar::detail
