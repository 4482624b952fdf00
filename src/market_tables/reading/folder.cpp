#include <fmt/core.h>

#include <algorithm>

#include "market_tables/forms.hpp"
#include "market_tables/reading/look_alikes.hpp"
#include "market_tables/sources.hpp"
#include "platform/files.hpp"
#include "semistar/tables.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t opening_bytes = 1 << 16;

[[noreturn]] void refuse_workbook(const fs::path& path) {
  throw InputError(
      fmt::format("{}: a workbook in a market's folder is not read; give a workbook that has all the tables "
                  "as the market, or "
                  "save each sheet as \"CSV UTF-8\"",
                  path.string()));
}

bool is_text_table(const fs::path& path) {
  const std::string extension = normalize(path.extension().string());
  const std::string name = path.filename().string();
  const bool is_programs_own = name.starts_with('.') || name.starts_with("~$");
  return (extension == ".csv" || extension == ".tsv" || extension == ".txt") && !is_programs_own;
}

std::string table_in(const fs::path& path) { return table_by_content(read_opening(path, opening_bytes)); }

/// Refuses a file that seems to be a table which the market lacks, and warns of any other that looks like
/// one.
void look_at_other_file(const fs::path& path, MarketFiles& files) {
  const std::string table = table_in(path);
  const std::string stem = path.stem().string();
  if (!table.empty() && !files.tables.contains(table) && !is_retired(stem)) {
    throw InputError(fmt::format(
        "{0}: this has the columns of the {1} table, but would not be read; name it {1}.csv, or move it away",
        path.string(), table));
  }
  if (is_listed(path.filename().string(), "storage_levels.csv cap_prices.csv rule_prices.csv"))
    return;  // Results.
  std::string like = table;
  for (const TableForm* form : market_forms) {
    const std::string_view name = form->name;
    const bool is_named_so =
        has_word(stem, name) || (name.ends_with('s') && has_word(stem, name.substr(0, name.size() - 1)));
    if (like.empty() && is_named_so && telling_columns(name).empty() &&
        normalize(path.extension().string()) != ".txt")
      like = name;
  }
  if (like.empty()) return;
  files.warnings.push_back(
      fmt::format("{0}, line 1: this looks like a {1} table, but only {1}.csv is read", path.string(), like));
}

}  // namespace

MarketFiles find_tables(const fs::path& folder) {
  std::error_code error;
  if (!fs::is_directory(folder, error)) {
    throw InputError(fmt::format(
        "{}: {}; a market is a workbook, a MATPOWER case, or a folder with demand.csv and supply.csv or "
        "plants.csv",
        folder.string(), fs::exists(folder, error) ? "this is a file" : "there is no such folder"));
  }
  std::vector<fs::path> entries(fs::directory_iterator(folder, error), {});
  if (error) throw InputError(fmt::format("{}: cannot be read: {}", folder.string(), error.message()));
  std::sort(entries.begin(), entries.end());

  MarketFiles files;
  std::map<std::string, fs::path>& tables = files.tables;
  for (const TableForm* form : market_forms) {
    const std::string table(form->name);
    const fs::path* look_alike = nullptr;
    for (const fs::path& path : entries) {
      const std::string name = path.filename().string();
      const std::string stem = normalize(name.substr(0, name.find('.')));
      if (normalize(path.stem().string()) == table && normalize(path.extension().string()) == ".csv") {
        if (const std::string doubt = telling_columns(table).empty()
                                          ? ""
                                          : doubt_as_table(table, read_opening(path, opening_bytes));
            !doubt.empty()) {
          files.warnings.push_back(fmt::format("{}, {}", path.string(), doubt));
          continue;
        }
        if (const auto [place, added] = tables.emplace(table, path); !added) {
          throw InputError(fmt::format("{} and {} are both the {} table; remove one", place->second.string(),
                                       path.string(), table));
        }
      } else if ((stem == table || stem + 's' == table) && path.has_extension()) {
        look_alike = &path;
      }
    }
    if (tables.contains(table)) continue;
    // An optional table under a wrong name would silently change the answer. But a file such as settings.txt
    // may be anything, so the later tables are told by their headings.
    const bool is_firms_table =
        form->is_required || form == &supply_form || form == &plants_form || form == &limits_form;
    if (!is_firms_table && look_alike != nullptr && names_workbook(*look_alike))
      files.warnings.push_back(fmt::format(
          "{}, line 1: a workbook in the folder is not read; if this is the {} table, save it as CSV",
          look_alike->string(), table));
    if (!is_firms_table) continue;
    if (look_alike != nullptr && names_workbook(*look_alike)) refuse_workbook(*look_alike);
    const std::string extension = look_alike != nullptr ? normalize(look_alike->extension().string()) : "";
    if (extension == ".csv" || extension == ".tsv" || extension == ".txt") {
      throw InputError(fmt::format("{}: this would not be read; name it {}.csv, or move it away",
                                   look_alike->string(), table));
    }
    const auto is_plants = [](const fs::path& path) {
      return normalize(path.filename().string()) == "plants.csv";
    };
    if (!form->is_required &&
        (form != &supply_form || std::any_of(entries.begin(), entries.end(), is_plants)))
      continue;
    for (const fs::path& path : entries) {
      if (is_text_table(path) &&
          (table_in(path) == table || (form == &supply_form && table_in(path) == "plants")))
        look_at_other_file(path, files);
    }
    if (const auto workbook = std::find_if(entries.begin(), entries.end(), names_workbook);
        workbook != entries.end())
      refuse_workbook(*workbook);
    throw InputError(fmt::format("{}: this table is missing", (folder / (table + ".csv")).string()));
  }
  for (const fs::path& path : entries) {
    const auto is_it = [&](const auto& entry) { return entry.second == path; };
    if (is_text_table(path) && std::none_of(tables.begin(), tables.end(), is_it))
      look_at_other_file(path, files);
  }
  return files;
}

}  // namespace semistar::detail
