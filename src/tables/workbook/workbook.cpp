#include "tables/workbook/workbook.hpp"

#include <fmt/format.h>

#include <map>

#include "tables/text/number.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr std::size_t most_sheets = 2000;

struct Relation {
  std::string kind;  ///< Such as "worksheet".
  std::string part;
};

/// Without empty steps, "." and "..".
std::string resolved(std::string_view path) {
  std::vector<std::string> steps;
  for (std::string& step : split(path, '/')) {
    if (step == ".." && !steps.empty()) steps.pop_back();
    if (!step.empty() && step != "." && step != "..") steps.push_back(std::move(step));
  }
  return fmt::format("{}", fmt::join(steps, "/"));
}

/// What a part refers to, by the names that it uses. The package itself is the part "".
std::map<std::string, Relation> relations_of(XmlArchive& archive, const std::string& part) {
  const std::string folder = part.substr(0, part.rfind('/') + 1);
  std::map<std::string, Relation> relations;
  const auto open = [&](std::string_view name, XmlAttributes attributes) {
    if (name != "Relationship") return;
    const std::string_view type = attributes["Type"];
    const std::string target(attributes["Target"]);
    relations[std::string(attributes["Id"])] = {std::string(type.substr(type.rfind('/') + 1)),
                                                resolved(target.starts_with('/') ? target : folder + target)};
  };
  archive.read(fmt::format("{}_rels/{}.rels", folder, part.substr(folder.size())), {open});
  return relations;
}

std::string part_of_kind(const std::map<std::string, Relation>& relations, std::string_view kind) {
  for (const auto& [id, relation] : relations) {
    if (relation.kind == kind) return relation.part;
  }
  return {};
}

bool is_set(std::string_view flag) { return flag == "1" || flag == "true"; }

}  // namespace

Workbook::Workbook(std::string bytes, std::string file)
    : archive_(std::move(bytes), file), file_(std::move(file)) {
  const std::string main = part_of_kind(relations_of(archive_, ""), "officeDocument");
  const std::map<std::string, Relation> relations = relations_of(archive_, main);
  const auto open = [&](std::string_view name, XmlAttributes attributes) {
    if (name == "workbookPr") counts_from_1904_ = counts_from_1904_ || is_set(attributes["date1904"]);
    if (name == "calcPr") awaits_computing_ = is_set(attributes["fullCalcOnLoad"]);
    if (name != "sheet") return;
    const auto relation = relations.find(std::string(attributes["id"]));
    if (relation == relations.end() || relation->second.kind != "worksheet") return;
    const std::string_view state = attributes["state"];
    sheets_.push_back(
        {unescaped(attributes["name"]), relation->second.part, !state.empty() && state != "visible"});
    if (sheets_.size() > most_sheets) archive_.refuse("the workbook has more than the limit of 2,000 sheets");
  };
  if (main.empty() || main.ends_with(".bin") || !archive_.read(main, {open}) || sheets_.empty())
    archive_.refuse("this is no .xlsx workbook; open it in a spreadsheet program and save it as one");
  strings_part_ = part_of_kind(relations, "sharedStrings");
  read_styles(part_of_kind(relations, "styles"));
}

std::string Workbook::label(const Sheet& sheet) const {
  return fmt::format("{}, sheet {}", file_, in_quotes(sheet.name));
}

void Workbook::read_shared_strings(const std::string& part) {
  std::string whole;
  bool is_pronunciation = false;
  const auto open = [&](std::string_view name, XmlAttributes /*attributes*/) {
    is_pronunciation = is_pronunciation || name == "rPh";
  };
  const auto close = [&](std::string_view name, std::string_view text) {
    if (name == "rPh") is_pronunciation = false;
    if (name == "t" && !is_pronunciation) whole += text;
    if (name != "si") return true;
    charge(sizeof(std::string));
    strings_.push_back(unescaped(whole));
    whole.clear();
    return true;
  };
  archive_.read(part, {open, close});
}

void Workbook::read_styles(const std::string& part) {
  std::map<int, NumberFormat> own;
  bool is_in_cell_styles = false;
  const auto open = [&](std::string_view name, XmlAttributes attributes) {
    const int id = parse_count(attributes["numFmtId"]).value_or(0);
    // Conditional formats come later, and may use the same numbers.
    if (name == "numFmt") own.emplace(id, format_of_code(attributes["formatCode"]));
    if (name == "xf" && is_in_cell_styles)
      styles_.push_back(own.contains(id) ? own[id] : built_in_format(id));
    is_in_cell_styles = is_in_cell_styles || name == "cellXfs";
  };
  archive_.read(part,
                {open, [](std::string_view name, std::string_view /*text*/) { return name != "cellXfs"; }});
}

Workbook::Origin Workbook::origin() {
  std::map<std::string, std::string, std::less<>> fields;
  const auto close = [&](std::string_view name, std::string_view text) {
    fields[std::string(name)] = text;
    return fields.size() < 100;
  };
  archive_.read("docProps/core.xml", {{}, close});
  return {fields["creator"], fields["created"] != fields["modified"]};
}

void Workbook::charge(std::size_t bytes) {
  charged_ += bytes;
  if (charged_ > 2 * most_unpacked_bytes)
    archive_.refuse(
        "its cells would take more than the limit of 2 GiB; clear those far from the tables, or "
        "save the tables as CSV files");
}

}  // namespace semistar::detail
