#include <fmt/core.h>

#include <algorithm>

#include "market_tables/forms.hpp"
#include "market_tables/reader.hpp"
#include "market_tables/reading/look_alikes.hpp"
#include "market_tables/sources.hpp"
#include "platform/files.hpp"
#include "semistar/tables.hpp"
#include "tables/cells/csv_cells.hpp"
#include "tables/text/text.hpp"
#include "tables/workbook/archive.hpp"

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

/// Gives the beginning of a file.
using Opener = std::function<std::string(const fs::path&)>;

/// Refuses a file that seems to be a table which the market lacks, and warns of any other that looks like
/// one.
void look_at_other_file(const fs::path& path, const Opener& opening, MarketFiles& files) {
  if (path.filename() == "zones.csv" && !opening(path.parent_path() / "summary.json").empty())
    return;  // A result.
  const std::string table = table_by_content(opening(path));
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

MarketFiles tables_among(const fs::path& folder, std::vector<fs::path> entries, const Opener& opening) {
  std::sort(entries.begin(), entries.end());

  MarketFiles files;
  std::map<std::string, fs::path>& tables = files.tables;
  const auto has_file = [&](std::string_view name) {
    return std::any_of(entries.begin(), entries.end(),
                       [&](const fs::path& path) { return normalize(path.filename().string()) == name; });
  };
  // Beside a demand table, a list of products is the user's own.
  const bool has_products = has_file("products.csv") && !has_file("demand.csv");
  for (const TableForm* form : market_forms) {
    if (form == &products_form && !has_products) continue;
    const std::string table(form->name);
    const fs::path* look_alike = nullptr;
    for (const fs::path& path : entries) {
      const std::string name = path.filename().string();
      const std::string stem = normalize(name.substr(0, name.find('.')));
      if (normalize(path.stem().string()) == table && normalize(path.extension().string()) == ".csv") {
        if (const std::string doubt = telling_columns(table).empty() || form == &products_form
                                          ? ""
                                          : doubt_as_table(table, opening(path));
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
    if (tables.contains(table) || has_products) continue;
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
    if (!form->is_required && (form != &supply_form || has_file("plants.csv"))) continue;
    for (const fs::path& path : entries) {
      const std::string like = is_text_table(path) ? table_by_content(opening(path)) : "";
      if (like == table || (form == &supply_form && like == "plants"))
        look_at_other_file(path, opening, files);
    }
    if (const auto workbook = std::find_if(entries.begin(), entries.end(), names_workbook);
        workbook != entries.end())
      refuse_workbook(*workbook);
    throw InputError(fmt::format("{}: this table is missing", (folder / (table + ".csv")).string()));
  }
  for (const fs::path& path : entries) {
    const auto is_it = [&](const auto& entry) { return entry.second == path; };
    if (is_text_table(path) && std::none_of(tables.begin(), tables.end(), is_it))
      look_at_other_file(path, opening, files);
  }
  return files;
}

}  // namespace

MarketFiles find_tables(const fs::path& folder) {
  std::error_code error;
  if (!fs::is_directory(folder, error)) {
    throw InputError(fmt::format(
        "{}: {}; a market is a workbook, a MATPOWER case, or a folder with demand.csv and supply.csv or "
        "plants.csv, or with products.csv",
        folder.string(), fs::exists(folder, error) ? "this is a file" : "there is no such folder"));
  }
  std::vector<fs::path> entries(fs::directory_iterator(folder, error), {});
  if (error) throw InputError(fmt::format("{}: cannot be read: {}", folder.string(), error.message()));
  return tables_among(folder, std::move(entries),
                      [](const fs::path& path) { return read_opening(path, opening_bytes); });
}

// The tables may lie in a folder of the archive, as they do when a folder is packed.
MarketTables read_zipped_market(const fs::path& zip, int threads, const ColumnRules& columns) {
  XmlArchive archive(read_file(zip), zip.string());
  std::map<fs::path, std::string> parts;
  std::optional<fs::path> folder;
  for (const std::string& name : archive.names()) {
    std::string inside = name;
    std::replace(inside.begin(), inside.end(), '\\', '/');
    const fs::path path = zip / path_of(inside).relative_path();
    if (inside.starts_with("__MACOSX") || !path.has_filename() || path.filename().string().starts_with('.'))
      continue;
    parts[path] = name;
    if (!is_listed(normalize(path.filename().string()), "demand.csv products.csv")) continue;
    if (folder && *folder != path.parent_path())
      throw InputError(fmt::format("{}: several of its folders have a market; pack only one", zip.string()));
    folder = path.parent_path();
  }
  std::vector<fs::path> entries;
  for (const auto& [path, name] : parts) {
    if (!folder || path.parent_path() == *folder) entries.push_back(path);
  }
  const auto bytes_of = [&](const fs::path& path) {
    return parts.contains(path) ? archive.bytes_of(parts[path]) : "";
  };
  MarketFiles files = tables_among(folder.value_or(zip), entries, [&](const fs::path& path) {
    return bytes_of(path).substr(0, opening_bytes);
  });
  std::map<std::string, TableSource> sources;
  for (const auto& [table, path] : files.tables)
    sources[table] = {path.string(), [text = bytes_of(path), file = path.string()]() mutable {
                        return csv_cells(std::move(text), file);
                      }};
  return read_market(sources, threads, std::move(files.warnings), columns);
}

}  // namespace semistar::detail
