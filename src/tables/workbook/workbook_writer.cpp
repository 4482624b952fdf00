#include "tables/workbook/workbook_writer.hpp"

#include <fmt/core.h>
#include <xlsxwriter.h>

#include <ctime>
#include <utility>

#include "platform/files.hpp"
#include "platform/staged_files.hpp"
#include "platform/system/process.hpp"

namespace semistar::detail {
namespace {

constexpr double column_width = 19;  // Characters.
constexpr double prose_width = 110;

}  // namespace

WorkbookWriter::WorkbookWriter(std::string file, std::string creator)
    : file_(std::move(file)), scratch_(make_scratch_folder()) {
  std::string folder = scratch_.string();
  lxw_workbook_options options{};
  options.constant_memory = LXW_TRUE;
  options.tmpdir = folder.data();
  book_ = workbook_new_opt((scratch_ / "book").string().c_str(), &options);
  if (book_ == nullptr) throw std::bad_alloc();
  lxw_doc_properties properties{};
  properties.author = creator.data();
  properties.created = std::time(nullptr) - 1;  // So that saving it again at once still changes its date.
  workbook_set_properties(book_, &properties);
  heading_format_ = workbook_add_format(book_);
  format_set_bold(heading_format_);
}

WorkbookWriter::~WorkbookWriter() {
  if (book_ != nullptr) workbook_close(book_);  // Nothing else closes its temporary files.
  std::error_code ignored;
  remove_all(scratch_, ignored);
}

void WorkbookWriter::require_sound(int error) const {
  if (error != LXW_NO_ERROR)
    throw OutputError(
        fmt::format("{}: cannot be written: {}", file_, lxw_strerror(static_cast<lxw_error>(error))));
}

void WorkbookWriter::add_sheet(const std::string& name, std::string_view heading, bool ends_in_prose) {
  lxw_worksheet* sheet = workbook_add_worksheet(book_, name.c_str());
  require_sound(sheet != nullptr ? LXW_NO_ERROR : LXW_ERROR_CREATING_TMPFILE);
  pages_[name] = {sheet, 1};
  worksheet_freeze_panes(sheet, 1, 0);
  for (lxw_col_t column = 0; !heading.empty(); ++column) {
    const std::string text(heading.substr(0, heading.find(',')));
    heading.remove_prefix(std::min(text.size() + 1, heading.size()));
    worksheet_set_column(sheet, column, column, heading.empty() && ends_in_prose ? prose_width : column_width,
                         nullptr);
    require_sound(worksheet_write_string(sheet, 0, column, text.c_str(), heading_format_));
  }
}

void WorkbookWriter::add_row(std::string_view sheet, std::span<const Cell> cells) {
  Page& page = pages_.find(sheet)->second;
  if (page.rows == LXW_ROW_MAX)
    throw OutputError(
        fmt::format("{}: the {} table has more than the 1,048,576 rows that a sheet holds; write "
                    "the results to a folder",
                    file_, sheet));
  const PointAsDecimalMark point;
  lxw_col_t column = 0;
  for (const auto& [text, number] : cells) {
    if (std::isfinite(number)) {
      require_sound(worksheet_write_number(page.sheet, page.rows, column, number + 0.0, nullptr));
    } else if (!text.empty() || std::isinf(number)) {
      std::string written(text.empty() ? (number > 0 ? "inf" : "-inf") : text);
      if (written.starts_with("<r>")) written += ' ';  // The library would take it for its own markup.
      require_sound(worksheet_write_string(page.sheet, page.rows, column, written.c_str(), nullptr));
    }
    ++column;
  }
  ++page.rows;
}

std::string WorkbookWriter::finish() {
  const PointAsDecimalMark point;
  require_sound(workbook_close(std::exchange(book_, nullptr)));
  return read_file(scratch_ / "book");
}

}  // namespace semistar::detail
