#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "io/market_rows.hpp"
#include "io/text.hpp"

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
      "supply.csv and, if needed, plants.csv and limits.csv, and give that folder",
      path.string()));
}

}  // namespace

std::map<std::string, fs::path> find_tables(const fs::path& folder) {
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

  std::map<std::string, fs::path> tables;
  for (const std::string table : {"demand", "supply", "plants", "limits"}) {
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
    // An optional table under a wrong name would silently change the answer.
    if (look_alike != nullptr && is_workbook(*look_alike)) refuse_workbook(*look_alike);
    const std::string extension = look_alike != nullptr ? normalize(look_alike->extension().string()) : "";
    if (extension == ".csv" || extension == ".tsv" || extension == ".txt") {
      throw InputError(fmt::format("{}: this would not be read; name it {}.csv, or move it away",
                                   look_alike->string(), table));
    }
    if (table == "plants" || table == "limits") continue;
    if (const auto workbook = std::find_if(entries.begin(), entries.end(), is_workbook);
        workbook != entries.end())
      refuse_workbook(*workbook);
    throw InputError(fmt::format("{}: this table is missing", (folder / (table + ".csv")).string()));
  }
  return tables;
}

}  // namespace semistar::detail
