#include "market_tables/starter.hpp"

#include <fmt/format.h>

#include "market_tables/forms.hpp"
#include "market_tables/sources.hpp"
#include "market_tables/writer.hpp"
#include "platform/staged_files.hpp"
#include "semistar/tables.hpp"
#include "tables/text/number.hpp"
#include "tables/text/text.hpp"
#include "tables/workbook/workbook_writer.hpp"

namespace semistar::detail {
namespace {

struct Sample {
  const TableForm* form;
  std::string_view purpose;
  std::string_view rows;  ///< No cell has a comma. Empty for a table that is only explained.
};

constexpr std::string_view about_demand =
    "What consumers take. Give intercept and slope, or scale and elasticity, or an observed quantity, price "
    "and elasticity.";
constexpr std::string_view about_supply = "The firms. It may be left out if the plants name them all.";
constexpr std::string_view about_plants =
    "Each firm runs its plants cheapest first. Their costs come on top of those in supply.";
constexpr std::string_view about_limits =
    "Limits on a sum of a firm's outputs. Add a column of coefficients for each commodity or node.";
constexpr std::string_view about_settings =
    "A name and units for the report, and choices for the whole market.";

constexpr std::array plain_samples{
    Sample{&demand_form, about_demand, "commodity,quantity,price,elasticity\npower,900,60,0.8\n"},
    Sample{&supply_form, about_supply, "firm,conduct\nNorth,1\nSouth,1\nCoast,1\nSmall producers,0\n"},
    Sample{&plants_form, about_plants,
           "firm,plant,capacity,marginal_cost\nNorth,hydro,200,5\nNorth,coal,300,30\nSouth,lignite,250,22\n"
           "South,gas,200,45\nCoast,gas,300,40\nSmall producers,wind,150,0\n"},
    Sample{&limits_form, about_limits, ""},
    Sample{&settings_form, about_settings, "setting,value\nname,My market\ncurrency,EUR\nunit,MW\n"}};

constexpr std::array network_samples{
    Sample{&demand_form, about_demand,
           "node,quantity,price,elasticity,profile\ncity,700,60,0.8,load\nhills,200,60,0.8,load\n"},
    Sample{&supply_form, about_supply, "firm,conduct\nNorth,1\nSouth,1\nSmall producers,0\n"},
    Sample{&plants_form, about_plants,
           "firm,plant,node,capacity,marginal_cost,profile,co2\nNorth,hydro,hills,200,5,,0\nNorth,coal,coast,"
           "400,30,,0.9\n"
           "South,gas,city,500,45,,0.4\nSmall producers,wind,coast,400,0,wind,0\n"},
    Sample{&limits_form, about_limits, ""},
    Sample{&lines_form, "What connects the nodes. Without a reactance, the operator sets the flow.",
           "line,from,to,capacity,reactance\nwest,coast,city,250,1\neast,hills,city,300,1\nnorth,coast,hills,"
           "300,1\n"},
    Sample{&nodes_form, "Every node, with its place on the map.",
           "node,x,y\ncoast,0,1\nhills,2,1\ncity,1,0\n"},
    Sample{&storage_form, "Stores make all periods one game.",
           "firm,storage,node,power,energy,efficiency\nSouth,battery,city,50,200,0.9\n"},
    Sample{&converters_form, "What takes from one node and gives to others, such as an electrolyser.", ""},
    Sample{&bids_form, "Consumers who buy a limited amount, beside the demand.", ""},
    Sample{&rules_form, "Limits on a sum of outputs, flows, levels or what is built. Each row is a term.",
           ""},
    Sample{&caps_form, "Limits or taxes on all plants together. Each needs a column of its name in plants.",
           "cap,price\nco2,20\n"},
    Sample{&profiles_form, "The periods, in order. Each further column is a profile.",
           "period,hours,load,wind\nnight,8,0.7,0.9\nday,12,1,0.5\nevening,4,1.3,0.2\n"},
    Sample{&settings_form, about_settings, "setting,value\nname,My network\ncurrency,EUR\nunit,MW\n"}};

std::string if_empty(const Column& column) {
  return column.is_required ? "required"
         : column.fallback  ? fmt::format("default {}", *column.fallback)
                            : "optional";
}

std::string_view heading_in(const Column& column, bool is_network) {
  return is_network && !column.alias.empty() ? column.alias : column.name;
}

void write_folder(const std::filesystem::path& folder, std::span<const Sample> samples, bool is_network) {
  std::vector<std::string> names{"README.txt"};
  for (const Sample& sample : samples) names.push_back(fmt::format("{}.csv", sample.form->name));
  require_no_market(folder, names);
  StagedFiles files(folder, names);
  files.append(names[0],
               "Edit these tables in any spreadsheet program, and solve them with\n\n"
               "    semistar solve THIS_FOLDER --out results\n\nColumns that are not required may be left "
               "out or left empty.\n");
  for (const auto& [form, purpose, rows] : samples) {
    if (!rows.empty()) files.append(fmt::format("{}.csv", form->name), rows);
    files.append(names[0], fmt::format("\n{}.csv\n{}\n\n", form->name, purpose));
    for (const Column& column : form->columns)
      files.append(names[0], fmt::format("    {:<22}{:<14}{}\n", heading_in(column, is_network),
                                         if_empty(column), column.meaning));
  }
  files.commit();
}

void write_workbook(const std::filesystem::path& path, std::span<const Sample> samples, bool is_network) {
  require_no_file(path);
  WorkbookWriter book(path.string(), "semistar new");
  for (const auto& [form, purpose, rows] : samples) {
    if (rows.empty()) continue;
    const std::vector<std::string> lines = split(rows, '\n');
    book.add_sheet(std::string(form->name), lines[0]);
    for (const std::string& line : std::span(lines).subspan(1)) {
      const std::vector<std::string> texts = split(line, ',');
      std::vector<Cell> cells;
      for (const std::string& text : texts) {
        double number = 0;
        cells.push_back(parse_plain_number(text, number) ? Cell{{}, number} : Cell{text});
      }
      book.add_row(form->name, cells);
    }
  }
  book.add_sheet("guide", "sheet,column,if empty,meaning", true);
  for (const auto& [form, purpose, rows] : samples) {
    book.add_row("guide", std::array{Cell{form->name}, Cell{}, Cell{}, Cell{purpose}});
    for (const Column& column : form->columns)
      book.add_row("guide", std::array{Cell{}, Cell{heading_in(column, is_network)}, Cell{if_empty(column)},
                                       Cell{column.meaning}});
  }
  const std::string bytes = book.finish();
  StagedFiles file = StagedFiles::for_one(path);
  file.append(path.filename().string(), bytes);
  file.commit();
}

}  // namespace

void write_starter(const std::filesystem::path& path, bool is_network) {
  const auto samples =
      is_network ? std::span<const Sample>(network_samples) : std::span<const Sample>(plain_samples);
  if (!names_workbook(path)) return write_folder(path, samples, is_network);
  require_xlsx(path);
  write_workbook(path, samples, is_network);
}

}  // namespace semistar::detail
