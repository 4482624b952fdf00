#include "market_tables/folder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <set>
#include <utility>

#include "market_tables/forms.hpp"
#include "platform/files.hpp"
#include "semistar/tables.hpp"
#include "tables/text.hpp"

namespace semistar::detail {
namespace {

namespace fs = std::filesystem;

bool is_workbook(const fs::path& path) {
  const std::string extension = normalize(path.extension().string());
  return extension == ".xlsx" || extension == ".xls" || extension == ".xlsm" || extension == ".ods";
}

[[noreturn]] void refuse_workbook(const fs::path& path) {
  throw InputError(fmt::format(
      "{}: workbooks cannot be read; save each sheet as \"CSV UTF-8\" into one folder, as demand.csv, "
      "supply.csv and so on, and give that folder",
      path.string()));
}

bool is_text_table(const fs::path& path) {
  const std::string extension = normalize(path.extension().string());
  const std::string name = path.filename().string();
  const bool is_programs_own = name.starts_with('.') || name.starts_with("~$");
  return (extension == ".csv" || extension == ".tsv" || extension == ".txt") && !is_programs_own;
}

/// The table whose header one of the file's first lines is, or nothing.
std::string table_by_content(const fs::path& path) {
  constexpr std::size_t opening_bytes = 1 << 16;
  std::string text = read_opening(path, opening_bytes);
  // Headings are ASCII, so what is left of any encoding will do.
  std::erase_if(text, [](char byte) { return byte == 0 || (byte & 0x80) != 0 || byte == '"'; });
  std::set<std::string> headings;
  std::string cell;
  for (const char letter : text + '\n') {
    if (std::string_view(",;\t|\r\n").find(letter) == std::string_view::npos) {
      cell += letter;
      continue;
    }
    cell = normalize(cell.substr(0, cell.find_first_of("([")));  // Without a unit.
    std::erase(cell, '_');
    headings.insert(std::exchange(cell, {}));
    if (letter != '\r' && letter != '\n') continue;
    const auto has = [&](const char* heading) { return headings.contains(heading); };
    if (has("firm") && has("capacity") && (has("plant") || has("marginalcost"))) return "plants";
    if (has("firm") && has("limit") && (has("min") || has("max"))) return "limits";
    if (has("firm") && (has("unitcost") || has("costscale") || has("conduct"))) return "supply";
    if ((has("intercept") && has("slope")) || (has("scale") && has("elasticity"))) return "demand";
    if (has("quantity") && has("price") && has("elasticity")) return "demand";
    if (has("line") && has("from") && has("to")) return "lines";
    if (has("node") && (has("zone") || (has("x") && has("y")))) return "nodes";
    if (has("firm") && has("power") && has("energy")) return "storage";
    if (has("cap") && (has("max") || has("price")) && !has("use")) return "caps";
    if (has("setting") && has("value")) return "settings";
    headings.clear();
  }
  return {};
}

bool has_word(const fs::path& path, std::string_view word) {
  std::string name = '_' + normalize(path.stem().string()) + '_';
  std::replace_if(
      name.begin(), name.end(), [](char letter) { return letter < 'a' || letter > 'z'; }, '_');
  return name.find(fmt::format("_{}_", word)) != std::string::npos;
}

/// Refuses a file that seems to be a table which the market lacks, and warns of any other that looks like
/// one.
void look_at_other_file(const fs::path& path, MarketFiles& files) {
  const std::string table = table_by_content(path);
  const std::array retired{"old", "bak", "backup", "unused", "off", "disabled", "ignore"};
  const bool is_retired =
      std::any_of(retired.begin(), retired.end(), [&](const char* word) { return has_word(path, word); });
  if (!table.empty() && !files.tables.contains(table) && !is_retired) {
    throw InputError(fmt::format(
        "{0}: this has the columns of the {1} table, but would not be read; name it {1}.csv, or move it away",
        path.string(), table));
  }
  if (path.filename() == "storage_levels.csv" || path.filename() == "cap_prices.csv") return;  // Results.
  std::string like = table;
  for (const TableForm* form : market_forms) {
    const std::string_view name = form->name;
    const bool is_named_so =
        has_word(path, name) || (name.ends_with('s') && has_word(path, name.substr(0, name.size() - 1)));
    if (like.empty() && is_named_so && normalize(path.extension().string()) != ".txt") like = name;
  }
  if (like.empty()) return;
  files.warnings.push_back(
      fmt::format("{0}, line 1: this looks like a {1} table, but only {1}.csv is read", path.string(), like));
}

}  // namespace

MarketFiles find_tables(const fs::path& folder) {
  std::error_code error;
  if (!fs::is_directory(folder, error)) {
    if (is_workbook(folder)) refuse_workbook(folder);
    throw InputError(fmt::format("{}: {}; a market is a folder with demand.csv and supply.csv",
                                 folder.string(),
                                 fs::exists(folder, error) ? "this is a file" : "there is no such folder"));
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
    const bool is_firms_table = form->is_required || form == &plants_form || form == &limits_form;
    if (!is_firms_table && look_alike != nullptr && is_workbook(*look_alike))
      files.warnings.push_back(
          fmt::format("{}, line 1: workbooks are not read; if this is the {} table, save it as CSV",
                      look_alike->string(), table));
    if (!is_firms_table) continue;
    if (look_alike != nullptr && is_workbook(*look_alike)) refuse_workbook(*look_alike);
    const std::string extension = look_alike != nullptr ? normalize(look_alike->extension().string()) : "";
    if (extension == ".csv" || extension == ".tsv" || extension == ".txt") {
      throw InputError(fmt::format("{}: this would not be read; name it {}.csv, or move it away",
                                   look_alike->string(), table));
    }
    if (!form->is_required) continue;
    for (const fs::path& path : entries) {
      if (is_text_table(path) && table_by_content(path) == table) look_at_other_file(path, files);
    }
    if (const auto workbook = std::find_if(entries.begin(), entries.end(), is_workbook);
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
