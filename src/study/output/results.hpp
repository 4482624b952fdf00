#pragma once

#include <filesystem>

#include "report/run_summary.hpp"
#include "semistar/tables.hpp"
#include "tables/cells/cells.hpp"
#include "tables/cells/csv_writer.hpp"

namespace semistar::detail {

/// The first line of a result table, without the period and the comparison. `place` is "commodity" or "node".
std::string heading_of(std::string_view file, std::string_view place = "commodity");

/// Takes the rows of result tables, which go by their files' names.
class RowSink {
 public:
  virtual ~RowSink() = default;

  /// `heading` has the columns' names, with commas between them.
  virtual void begin(const std::string& file, const std::string& heading) = 0;
  virtual void add(std::string_view file, std::span<const Cell> row) = 0;

  /// Where the table goes if it is CSV text, which threads can then make. Else null.
  virtual StagedFiles* text_files(std::string_view /*file*/) { return nullptr; }
};

/// Makes a sink's rows through the calls that `CsvText` has.
class CellRows {
 public:
  CellRows(RowSink& sink, std::string_view file) : sink_(sink), file_(file) {}

  void add(std::string_view name) { cells_.push_back({name}); }
  void add(double number) { cells_.push_back({{}, number}); }

  template <class... Cells>
  void row(const Cells&... cells) {
    (add(cells), ...);
    sink_.add(file_, cells_);
    cells_.clear();
  }

 private:
  RowSink& sink_;
  std::string_view file_;
  std::vector<Cell> cells_;
};

/// Adds what `body(item, rows)` makes of each item in [0, count), in order.
template <class Body>
void add_rows(RowSink& sink, std::string_view file, Index count, Context& context, const Body& body) {
  if (StagedFiles* files = sink.text_files(file)) return append_rows(*files, file, count, context, body);
  CellRows rows(sink, file);
  for (Index item = 0; item < count; ++item) body(item, rows);
}

/// Where a solve's results go. Nothing there changes before `commit`.
class Results : public RowSink {
 public:
  /// A workbook if the name ends in .xlsx, and else a folder. Throws if the results would replace one of the
  /// `inputs`, or a file that no run has written.
  static std::unique_ptr<Results> open(const std::filesystem::path& path, bool is_network,
                                       const std::vector<std::filesystem::path>& inputs);

  /// Throws OutputError if the market's results cannot fit, so that no solve is wasted.
  virtual void require_room(const MarketTables& /*tables*/, const Network::Model& /*model*/,
                            bool /*is_compared*/) const {}

  [[nodiscard]] virtual bool has_earlier_equilibrium() const = 0;

  /// Earlier results that were edited, or that a failed run would replace, move into a subfolder. Returns a
  /// sentence for the user if that happened or a table was left out, and else nothing.
  virtual std::string commit(RunSummary summary, std::string_view report) = 0;
};

std::unique_ptr<Results> result_workbook(const std::filesystem::path& file,
                                         const std::vector<std::filesystem::path>& inputs);

/// "earlier-1", or the next that the folder does not have.
std::string unused_subfolder(const std::filesystem::path& folder);

}  // namespace semistar::detail
