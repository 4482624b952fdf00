#include "tables/header.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "semistar/tables.hpp"
#include "tables/text.hpp"

namespace semistar::detail {
namespace {

/// Headings match in any case, and with or without a mark between their words.
std::string plain_heading(std::string_view name) {
  std::string letters = normalize(name);
  std::erase(letters, '_');
  return letters;
}

int field_named(const TableForm& form, std::string_view heading) {
  if (heading.empty() || heading.size() > 100) return -1;
  const std::string wanted = plain_heading(heading);
  const auto found = std::find_if(form.columns.begin(), form.columns.end(), [&](const Column& c) {
    return plain_heading(c.name) == wanted || (!c.alias.empty() && c.alias == wanted);
  });
  return found == form.columns.end() ? -1 : static_cast<int>(found - form.columns.begin());
}

class HeaderReader {
 public:
  HeaderReader(const TableForm& form, ExtraColumns extras, Faults& faults, Cells::Row row)
      : form_(form), extras_(extras), faults_(faults), row_(row) {
    if (extras.known == nullptr) return;
    // They may be headed in another case, unless two then look alike.
    for (const std::string& name : extras.known->names()) loose_extras_.add(normalize(name));
    if (loose_extras_.size() != extras.known->size()) loose_extras_ = {};
  }

  Header read() && {
    const int count = static_cast<int>(row_.cells.size());
    if (!row_.fault.empty()) {
      faults_.add(row_.line, count - 1, {}, row_.fault);
      faults_.raise();
    }
    for (const Cell& cell : row_.cells)
      header_.headings.push_back(cell.is_number() ? fmt::to_string(cell.number) : std::string(cell.text));
    header_.column_of.assign(form_.columns.size(), -1);
    for (const Column& column : form_.columns) header_.name_of.push_back(column.name);
    header_.extra_of.assign(count, -1);
    extra_column_.assign(extras_.known != nullptr ? extras_.known->size() : count, -1);
    for (int column = 0; column < count; ++column) assign(column);
    require_columns();
    return std::move(header_);
  }

 private:
  void assign(int column) {
    const std::string& heading = header_.headings[column];
    if (heading.empty()) return header_.nameless.push_back(column);
    const int field = field_named(form_, heading);
    const bool is_notes = normalize(heading) == "notes";
    int extra = extras_.known != nullptr ? extras_.known->find(heading) : -1;
    if (extra >= 0 && (field >= 0 || is_notes))
      return faults_.add(
          row_.line, column, heading,
          fmt::format("this is both a {0} and a column of its own; rename the {0}", extras_.noun));
    if (is_notes) return;
    if (field < 0 && extra < 0)
      extra = extras_.found != nullptr ? extras_.found->add(heading) : loose_extras_.find(normalize(heading));
    if (field < 0 && extra < 0)
      return faults_.add(row_.line, column, {},
                         fmt::format("unknown column {}{}", in_quotes(heading), hint_for(heading)));
    int& place = field >= 0 ? header_.column_of[field] : extra_column_[extra];
    if (place >= 0)
      return faults_.add(row_.line, column, heading, fmt::format("this repeats column {}", place + 1));
    place = column;
    header_.extra_of[column] = extra;
    if (field >= 0 && plain_heading(heading) == form_.columns[field].alias)
      header_.name_of[field] = form_.columns[field].alias;
  }

  [[nodiscard]] std::string hint_for(std::string_view heading) const {
    std::vector<std::string> known;
    for (const Column& column : form_.columns) {
      known.emplace_back(column.name);
      if (!column.alias.empty()) known.emplace_back(column.alias);
    }
    const std::string all =
        fmt::format("; the columns are {}, notes{}", fmt::join(known, ", "),
                    extras_.noun.empty() ? "" : fmt::format(" and one for each {}", extras_.noun));
    if (extras_.known != nullptr)
      known.insert(known.end(), extras_.known->names().begin(), extras_.known->names().end());
    const std::string near = suggestion(heading, known);
    return near.empty() ? all : near;
  }

  void require_columns() {
    bool is_whole = true;
    for (std::size_t field = 0; field < form_.columns.size(); ++field) {
      const Column& column = form_.columns[field];
      if (!column.is_required || header_.column_of[field] >= 0) continue;
      faults_.add(row_.line, -1, {},
                  fmt::format("the column \"{}\" is missing; it gives {}", column.name, column.meaning));
      is_whole = false;
    }
    if (!is_whole) faults_.raise();
  }

  const TableForm& form_;
  ExtraColumns extras_;
  Faults& faults_;
  Cells::Row row_;
  NameIndex loose_extras_;
  std::vector<int> extra_column_;
  Header header_;
};

}  // namespace

Header read_header(Cells& cells, const TableForm& form, ExtraColumns extras, Faults& faults) {
  const auto score = [&](std::span<const Cell> row) {
    return static_cast<int>(std::count_if(
        row.begin(), row.end(), [&](const Cell& cell) { return field_named(form, cell.text) >= 0; }));
  };
  if (!cells.find_header(score)) {
    throw InputError(fmt::format("{}, line 1: the table is empty, but needs a header with the column \"{}\"",
                                 faults.file(), form.columns[0].name));
  }
  return HeaderReader(form, extras, faults, cells.row()).read();
}

}  // namespace semistar::detail
