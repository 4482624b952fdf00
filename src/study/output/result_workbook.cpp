#include <fmt/core.h>

#include "market/components/component.hpp"
#include "market_tables/rows.hpp"
#include "market_tables/writer.hpp"
#include "platform/files.hpp"
#include "semistar/tables.hpp"
#include "study/output/results.hpp"
#include "tables/workbook/workbook.hpp"
#include "tables/workbook/workbook_writer.hpp"

namespace semistar::detail {
namespace {

constexpr std::string_view result_creator = "semistar solve";

struct EarlierWorkbook {
  bool has_equilibrium = false;
  bool was_edited = false;
};

/// Throws OutputError if there is a file that no run has written.
EarlierWorkbook look_at_workbook(const std::filesystem::path& file) {
  std::error_code ignored;
  if (!exists(symlink_status(file, ignored))) return {};
  try {
    Workbook book(read_file(file), file.string());
    if (const Workbook::Origin origin = book.origin(); origin.creator == result_creator)
      return {book.opening(book.sheets()[0]).find("status\tsolved") != std::string::npos,
              origin.was_saved_again};
  } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): what cannot be read is not ours.
  }
  throw OutputError(
      fmt::format("{}: the results would replace this file, which no earlier run wrote; choose another name, "
                  "or move it away",
                  file.string()));
}

/// Of the tables that can be long, if all periods are solved.
std::map<std::string_view, Index> least_rows_of_results(const MarketTables& tables, const Model& model,
                                                        bool is_compared) {
  const Index compared_periods = model.periods.empty() ? 1 : model.period_count() + 1;
  std::map<std::string_view, Index> rows{
      {"comparison",
       is_compared ? 3 * compared_periods * model.node_count() + 2 * Index{model.firm_count()} : 0}};
  const std::vector<ResultTable> forms = result_tables(model);
  for (const auto& [number, count] : unlike_periods(MarketTables::Rows::of(tables))) {
    const PeriodPtr period = model.period(number);
    for (const ResultTable& table : forms) {
      Index& sum = rows[table.name];
      for (Index item = table.count(*period) - 1; item >= 0 && table.scope == SideRule::Scope::period; --item)
        sum += !table.has_row || table.has_row(*period, item) ? count : 0;
      if (sum >= last_sheet_row) return {{table.name, sum}};
    }
  }
  return rows;
}

class ResultWorkbook final : public Results {
 public:
  ResultWorkbook(std::filesystem::path file, const std::vector<std::filesystem::path>& inputs)
      : file_(std::move(file)), book_(file_.string(), std::string(result_creator)) {
    StagedFiles::for_one(file_, inputs);  // A place that takes no file fails now, and not after the solve.
    earlier_ = look_at_workbook(file_);
    book_.add_sheet("summary", "field,value", true);
  }

  void begin(const std::string& file, const std::string& heading) override {
    book_.add_sheet(std::string(sheet_for(file)), heading);
  }
  void add(std::string_view file, std::span<const Cell> row) override { book_.add_row(sheet_for(file), row); }

  void require_room(const MarketTables& tables, const Model& model, bool is_compared) const override {
    for (const auto& [sheet, rows] : least_rows_of_results(tables, model, is_compared))
      require_room_in_sheet(file_.string(), sheet, rows);
  }

  [[nodiscard]] bool has_earlier_equilibrium() const override { return earlier_.has_equilibrium; }

  std::string commit(RunSummary summary, std::string_view /*report*/) override {
    add_summary(summary);
    const std::string bytes = book_.finish();
    earlier_ = look_at_workbook(file_);
    const bool has_failed = summary.status != Status::solved && earlier_.has_equilibrium;
    const std::string subfolder =
        has_failed || earlier_.was_edited ? unused_subfolder(file_.parent_path()) : "";
    StagedFiles staged = StagedFiles::for_one(file_);
    staged.append(file_.filename().string(), bytes);
    staged.commit(subfolder);
    if (subfolder.empty()) return {};
    return fmt::format("the earlier results were moved to {}, as {}",
                       (file_.parent_path() / subfolder).string(),
                       has_failed ? "this run was not solved" : "they were changed after their run");
  }

 private:
  static std::string_view sheet_for(std::string_view file) { return file.substr(0, file.find('.')); }

  void add_summary(const RunSummary& summary) {
    CellRows rows(*this, "summary");
    rows.row("status", to_string(summary.status));
    for (const std::string& finding : summary.findings) rows.row("finding", finding);
    for (const std::string& warning : summary.warnings) rows.row("warning", warning);
    for (const auto& [side, label] : summary.comparison) rows.row("comparison: " + side, label);
    for (const auto& [name, value] : summary.fit) rows.row("fit: " + name, value);
    rows.row("message", summary.message);
    rows.row("method", to_string(summary.method));
    rows.row("unknowns", static_cast<double>(summary.unknowns));
    rows.row("iterations", static_cast<double>(summary.iterations));
    rows.row("residual", summary.residual);
    rows.row("solve_seconds", summary.solve_seconds);
  }

  std::filesystem::path file_;
  WorkbookWriter book_;
  EarlierWorkbook earlier_;
};

}  // namespace

std::unique_ptr<Results> result_workbook(const std::filesystem::path& file,
                                         const std::vector<std::filesystem::path>& inputs) {
  require_xlsx(file);
  return std::make_unique<ResultWorkbook>(file, inputs);
}

}  // namespace semistar::detail
