#include "tables/workbook/workbook_writer.hpp"

#include <fmt/chrono.h>
#include <fmt/compile.h>

#include <algorithm>
#include <ctime>
#include <utility>

#include "platform/staged_files.hpp"
#include "tables/text/text.hpp"
#include "tables/workbook/formats.hpp"
#include "tables/workbook/zip_writer.hpp"

// The parts are the fewest that ECMA-376 asks for, and the styles for bold headings.
namespace semistar::detail {
namespace {

constexpr int column_width = 19;  // Characters.
constexpr int prose_width = 110;
constexpr std::ptrdiff_t most_characters = 32'767;  // Of a cell.

constexpr std::string_view declaration = R"(<?xml version="1.0" encoding="UTF-8" standalone="yes"?>)";
constexpr std::string_view schemas = "http://schemas.openxmlformats.org";
constexpr std::string_view sheet_types = "application/vnd.openxmlformats-officedocument.spreadsheetml";

std::string element(std::string_view name, std::string_view schema, std::string_view content) {
  return fmt::format(R"({0}<{1} xmlns="{2}/{3}">{4}</{1}>)", declaration, name, schemas, schema, content);
}

std::string relation(std::string_view id, std::string_view type, std::string_view target) {
  return fmt::format(R"(<Relationship Id="{}" Type="{}/{}" Target="{}"/>)", id, schemas, type, target);
}

std::string content_type(std::string_view part, std::string_view kind) {
  return fmt::format(R"(<Override PartName="/xl/{}" ContentType="{}.{}+xml"/>)", part, sheet_types, kind);
}

std::string styles() {
  return element(
      "styleSheet", "spreadsheetml/2006/main",
      R"(<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>)"
      R"(<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>)"
      R"(<fills count="2"><fill><patternFill patternType="none"/></fill>)"
      R"(<fill><patternFill patternType="gray125"/></fill></fills>)"
      R"(<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>)"
      R"(<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>)"
      R"(<cellXfs count="2"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>)"
      R"(<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/></cellXfs>)"
      R"(<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>)");
}

std::string properties(std::string_view creator) {
  // A second ago, so that saving it again at once still changes its date.
  const std::string time = fmt::format("{:%Y-%m-%dT%H:%M:%SZ}", fmt::gmtime(std::time(nullptr) - 1));
  return fmt::format(
      R"({0}<cp:coreProperties xmlns:cp="{1}/package/2006/metadata/core-properties" )"
      R"(xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:dcterms="http://purl.org/dc/terms/" )"
      R"(xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"><dc:creator>{2}</dc:creator>)"
      R"(<dcterms:created xsi:type="dcterms:W3CDTF">{3}</dcterms:created>)"
      R"(<dcterms:modified xsi:type="dcterms:W3CDTF">{3}</dcterms:modified></cp:coreProperties>)",
      declaration, schemas, escaped(creator), time);
}

/// Counting from 0.
std::string column_letters(std::size_t column) {
  return (column < 26 ? "" : column_letters(column / 26 - 1)) + static_cast<char>('A' + column % 26);
}

}  // namespace

void require_room_in_sheet(std::string_view file, std::string_view sheet, std::int64_t rows) {
  if (rows < last_sheet_row) return;
  throw OutputError(fmt::format(
      "{}: the {} table has more than the 1,048,576 rows that a sheet holds; write the results to a folder",
      file, sheet));
}

struct WorkbookWriter::Page {
  std::string name;
  ZipPart part;
  int rows = 0;
  std::string row;  // Kept for its memory.
};

WorkbookWriter::WorkbookWriter(std::string file, std::string creator)
    : file_(std::move(file)), creator_(std::move(creator)) {}

WorkbookWriter::~WorkbookWriter() = default;

void WorkbookWriter::add_sheet(const std::string& name, std::string_view heading, bool ends_in_prose) {
  const std::vector<std::string> names = split(heading, ',');
  std::vector<Cell> cells;
  std::string widths;
  for (const std::string& text : names) {
    cells.push_back({text});
    widths += fmt::format(R"(<col min="{0}" max="{0}" width="{1}" customWidth="1"/>)", cells.size(),
                          ends_in_prose && cells.size() == names.size() ? prose_width : column_width);
  }
  Page& page = *pages_.emplace_back(std::make_unique<Page>());
  page.name = name;
  page.part.append(fmt::format(
      R"({}<worksheet xmlns="{}/spreadsheetml/2006/main"><sheetViews><sheetView workbookViewId="0">)"
      R"(<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>)"
      "<cols>{}</cols><sheetData>",
      declaration, schemas, widths));
  add_cells(page, cells, R"( s="1")");
}

void WorkbookWriter::add_row(std::string_view sheet, std::span<const Cell> cells) {
  add_cells(
      **std::find_if(pages_.begin(), pages_.end(), [&](const auto& page) { return page->name == sheet; }),
      cells, "");
}

void WorkbookWriter::add_cells(Page& page, std::span<const Cell> cells, std::string_view style) const {
  require_room_in_sheet(file_, page.name, page.rows++);
  page.row.clear();
  const auto out = std::back_inserter(page.row);
  fmt::format_to(out, FMT_COMPILE(R"(<row r="{}">)"), page.rows);
  for (std::size_t column = 0; column < cells.size(); ++column) {
    const auto& [text, number] = cells[column];
    if (cells[column].empty()) continue;
    fmt::format_to(out, FMT_COMPILE(R"(<c r="{}{}"{})"), column_letters(column), page.rows, style);
    if (std::isfinite(number)) {
      fmt::format_to(out, FMT_COMPILE("><v>{}</v></c>"), number + 0.0);
      continue;
    }
    if (std::count_if(text.begin(), text.end(), [](char byte) { return (byte & 0xC0) != 0x80; }) >
        most_characters)
      throw OutputError(fmt::format(
          "{}: {} is longer than the 32,767 characters that a cell holds; write the results to a folder",
          file_, in_quotes(text)));
    fmt::format_to(out, FMT_COMPILE(R"( t="inlineStr"><is><t xml:space="preserve">{}</t></is></c>)"),
                   escaped(text.empty() ? (number > 0 ? "inf" : "-inf") : text));
  }
  page.part.append(page.row.append("</row>"));
}

std::string WorkbookWriter::finish() {
  constexpr std::string_view office = "officeDocument/2006/relationships";
  ZipWriter zip;
  std::string types =
      R"(<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>)"
      R"(<Default Extension="xml" ContentType="application/xml"/><Override PartName="/docProps/core.xml" )"
      R"(ContentType="application/vnd.openxmlformats-package.core-properties+xml"/>)" +
      content_type("workbook.xml", "sheet.main") + content_type("styles.xml", "styles");
  std::string relations = relation("styles", fmt::format("{}/styles", office), "styles.xml");
  std::string sheets;
  const auto part_of = [](std::size_t k) { return fmt::format("worksheets/sheet{}.xml", k + 1); };
  for (std::size_t k = 0; k < pages_.size(); ++k) {
    types += content_type(part_of(k), "worksheet");
    relations += relation(fmt::format("rId{}", k + 1), fmt::format("{}/worksheet", office), part_of(k));
    sheets +=
        fmt::format(R"(<sheet name="{0}" sheetId="{1}" r:id="rId{1}"/>)", escaped(pages_[k]->name), k + 1);
  }
  zip.add("[Content_Types].xml", element("Types", "package/2006/content-types", types));
  zip.add("_rels/.rels",
          element("Relationships", "package/2006/relationships",
                  relation("rId1", fmt::format("{}/officeDocument", office), "xl/workbook.xml") +
                      relation("rId2", "package/2006/relationships/metadata/core-properties",
                               "docProps/core.xml")));
  zip.add("xl/_rels/workbook.xml.rels", element("Relationships", "package/2006/relationships", relations));
  zip.add("xl/workbook.xml",
          fmt::format(R"({0}<workbook xmlns="{1}/spreadsheetml/2006/main" xmlns:r="{1}/{2}">)"
                      "<bookViews><workbookView/></bookViews><sheets>{3}</sheets></workbook>",
                      declaration, schemas, office, sheets));
  zip.add("xl/styles.xml", styles());
  zip.add("docProps/core.xml", properties(creator_));
  std::uint64_t size = 0;
  for (std::size_t k = 0; k < pages_.size(); ++k) {
    pages_[k]->part.append("</sheetData></worksheet>");
    size += pages_[k]->part.size();
    if (size > ZipWriter::most_bytes)
      throw OutputError(fmt::format(
          "{}: the tables are larger than the 4 GiB that a workbook holds; write them to a folder", file_));
    zip.add("xl/" + part_of(k), pages_[k]->part);
  }
  return zip.finish();
}

}  // namespace semistar::detail
