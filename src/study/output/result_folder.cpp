#include <fmt/format.h>

#include <algorithm>

#include "market_tables/sources.hpp"
#include "report/page.hpp"
#include "study/output/earlier_results.hpp"
#include "study/output/results.hpp"

namespace semistar::detail {
namespace {

// Release 1.0 left files of these names alone, so one of the user's own must not stop a run. They come first
// below: those of any market, and then those that a network cannot do without.
constexpr std::ptrdiff_t later_tables = 14;
constexpr std::ptrdiff_t later_network_tables = 6;

const std::vector<ResultFile>& result_files() {
  static const std::vector<ResultFile> files{
      {"market_power.csv", "firm,lerner_index,residual_supply_index,pivotal,pivotal_share,withheld_capacity"},
      {"pivotal.csv", "firm,commodity,shortfall,net_of_contracts"},
      {"three_pivotal.csv", "line,firm,relief,index,fails"},
      {"zones.csv", "commodity,zone"},
      {"calibration.csv", "firm,commodity,quantity,price,unit_cost,margin,stated_margin"},
      {"merger.csv", "measure,name,before,merged,remedied"},
      {"merger_screens.csv", "measure,name,market,value"},
      {"merger_range.csv", "factor,elasticity,margin,price_rise,remedied_price_rise"},
      {"comparison.csv", "measure,name,before,after,change"},
      {"fit.csv", "commodity,observed,fitted,error"},
      {"investment.csv", "firm,kind,name,built,capacity,capital_cost"},
      {"conversion.csv", "firm,converter,quantity,profit"},
      {"purchases.csv", "bid,quantity,surplus"},
      {"rule_prices.csv", "rule,value,price"},
      {"members.csv", "firm,member,commodity,quantity,revenue,production_cost,cost_of_change,profit"},
      {"flows.csv", "line,flow,shadow_price,congestion_rent"},
      {"storage_levels.csv", "firm,storage,charge,discharge,level,profit"},
      {"cap_prices.csv", "cap,use,price"},
      {"sales.csv", "firm,commodity,quantity"},
      {"welfare.csv", "consumer_surplus,profit,congestion_rent,cap_revenue,welfare"},
      {"production.csv", "firm,commodity,quantity,revenue,production_cost,cost_of_change,profit"},
      {"prices.csv", "commodity,price,total,hhi"},
      {"shadow_prices.csv", "firm,limit,value,shadow_price"},
      {"dispatch.csv", "firm,plant,commodity,quantity"},
      {"report.html", report_opening()},
      {"summary.json", ""}};
  return files;
}

auto file_named(std::string_view name) {
  return std::find_if(result_files().begin(), result_files().end(),
                      [&](const ResultFile& f) { return f.name == name; });
}

struct FolderPlan {
  std::vector<std::string> names;
  bool has_earlier_equilibrium = false;
};

FolderPlan plan_for(const std::filesystem::path& folder, bool is_network) {
  const EarlierResults earlier(folder, result_files());
  FolderPlan plan{{}, earlier.has_equilibrium()};
  for (const ResultFile& file : result_files()) plan.names.push_back(file.name);
  std::vector<std::string> in_the_way;
  for (const std::string& name : earlier.foreign_files()) {
    std::error_code ignored;
    if (file_named(name) - result_files().begin() < later_tables + (is_network ? 0 : later_network_tables)) {
      std::erase(plan.names, name);
    } else if (!is_directory(folder / name, ignored)) {
      in_the_way.push_back(name);
    }
  }
  if (in_the_way.empty()) return plan;
  throw OutputError(
      fmt::format("{}: the results would replace {}, which no earlier run wrote there; choose another "
                  "folder, or move {} away",
                  folder.string(), fmt::join(in_the_way, " and "), in_the_way.size() == 1 ? "it" : "them"));
}

/// Rows go to disk period by period, under hidden names.
class ResultFolder final : public Results {
 public:
  ResultFolder(const std::filesystem::path& folder, bool is_network,
               const std::vector<std::filesystem::path>& inputs)
      : folder_(folder), plan_(plan_for(folder, is_network)), files_(folder, plan_.names, inputs) {}

  void begin(const std::string& file, const std::string& heading) override {
    may_write(file) ? files_.append(file, heading + '\n') : left_out_.push_back(file);
  }

  void add(std::string_view file, std::span<const Cell> row) override {
    if (!left_out_.empty() && !may_write(file)) return;
    text_.clear();
    for (const Cell& cell : row) cell.text.empty() ? text_.add(cell.number) : text_.add(cell.text);
    text_.end_row();
    files_.append(file, text_.text());
  }

  StagedFiles* text_files(std::string_view file) override { return may_write(file) ? &files_ : nullptr; }
  [[nodiscard]] bool has_earlier_equilibrium() const override { return plan_.has_earlier_equilibrium; }

  std::string commit(RunSummary summary, std::string_view report) override {
    std::vector<ResultFile> own = result_files();
    std::erase_if(own, [this](const ResultFile& file) { return !may_write(file.name); });
    const EarlierResults earlier(folder_, own);
    std::string_view reason;
    if (summary.status != Status::solved && earlier.has_equilibrium()) {
      reason = "this run was not solved";
    } else if (!earlier.foreign_files().empty() || earlier.was_edited()) {
      reason = "they were changed after their run";
    }
    if (!reason.empty()) summary.earlier_results = unused_subfolder(folder_);
    files_.append("report.html", report);
    summary.fingerprints = files_.fingerprints();
    files_.append("summary.json", summary.json());
    files_.commit(summary.earlier_results);
    std::vector<std::string> notes;
    if (!reason.empty())
      notes.push_back(fmt::format("the earlier results were moved to {}, as {}",
                                  (folder_ / summary.earlier_results).string(), reason));
    for (const std::string& name : left_out_)
      notes.push_back(
          fmt::format("{} was not written, as a file of yours has that name", (folder_ / name).string()));
    return fmt::format("{}", fmt::join(notes, "; "));
  }

 private:
  [[nodiscard]] bool may_write(std::string_view file) const {
    return std::find(plan_.names.begin(), plan_.names.end(), file) != plan_.names.end();
  }

  CsvText text_;
  std::filesystem::path folder_;
  FolderPlan plan_;
  StagedFiles files_;
  std::vector<std::string> left_out_;
};

}  // namespace

std::string heading_of(std::string_view file, std::string_view place) {
  constexpr std::string_view usual = "commodity";
  std::string heading(file_named(file)->opening);
  const std::size_t at = heading.find(usual);
  return at == std::string::npos ? heading : heading.replace(at, usual.size(), place);
}

std::string unused_subfolder(const std::filesystem::path& folder) {
  std::error_code ignored;
  for (int number = 1;; ++number) {
    std::string name = fmt::format("earlier-{}", number);
    if (!exists(std::filesystem::symlink_status(folder / name, ignored))) return name;
  }
}

std::unique_ptr<Results> Results::open(const std::filesystem::path& path, bool is_network,
                                       const std::vector<std::filesystem::path>& inputs) {
  if (names_workbook(path)) return result_workbook(path, inputs);
  return std::make_unique<ResultFolder>(path, is_network, inputs);
}

}  // namespace semistar::detail
