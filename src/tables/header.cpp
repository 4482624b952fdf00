#include "tables/header.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "semistar/tables.hpp"
#include "tables/text/moment.hpp"
#include "tables/text/number.hpp"
#include "tables/text/text.hpp"
#include "tables/text/units.hpp"

namespace semistar::detail {
namespace {

/// By column, whether there are rows below the header and none of them has a number there.
std::vector<bool> columns_of_remarks(const Cells& cells) {
  std::vector<bool> lacks_number;
  cells.look_ahead([&, count = cells.row().cells.size()](std::span<const Cell> row) {
    lacks_number.resize(count, true);
    for (std::size_t k = 0; k < std::min(count, row.size()); ++k) {
      if (!lacks_number[k]) continue;
      const Figure figure(row[k].text);
      lacks_number[k] = !row[k].is_number() && !figure.value('.') && !figure.value(',');
    }
    return std::find(lacks_number.begin() + 1, lacks_number.end(), true) != lacks_number.end();
  });
  return lacks_number;
}

enum class IndexKind { none, numbers, times, names };

/// What the first column has in the first rows, if it has something in each.
IndexKind kind_of_first_column(const Cells& cells) {
  constexpr int rows_to_see = 20;
  IndexKind kind = IndexKind::none;
  int seen = 0;
  cells.look_ahead([&](std::span<const Cell> row) {
    if (std::all_of(row.begin(), row.end(), [](const Cell& cell) { return cell.empty(); })) return true;
    const std::optional<Moment> moment = parse_moment(row[0].text);
    const bool is_whole = row[0].is_number() ? row[0].number == std::floor(row[0].number)
                                             : parse_count(row[0].text).has_value();
    kind = row[0].empty() ? IndexKind::none
                          : std::max(kind, is_whole ? IndexKind::numbers
                                           : moment ? IndexKind::times
                                                    : IndexKind::names);
    return kind != IndexKind::none && ++seen < rows_to_see;
  });
  return kind;
}

class HeaderReader {
 public:
  HeaderReader(const TableForm& form, ExtraColumns extras, std::span<const ColumnRule> rules, Faults& faults,
               Cells::Row row)
      : form_(form), extras_(extras), rules_(rules), faults_(faults), row_(row) {
    if (extras.known == nullptr) return;
    // They may be headed in another case, unless two then look alike.
    for (const std::string& name : extras.known->names()) loose_extras_.add(normalize(name));
    if (loose_extras_.size() != extras.known->size()) loose_extras_ = {};
  }

  Header read(std::vector<bool> is_remark, IndexKind index) && {
    is_remark_ = std::move(is_remark);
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
    header_.units.resize(count);
    std::vector<HeadingMatch> matches;
    header_.sureness.resize(form_.columns.size());
    matches.reserve(count);
    for (const std::string& heading : header_.headings) matches.push_back(match_of(heading));
    drop_lone_companions(matches);
    for (const HeadingMatch& match : matches) {
      if (match.field >= 0)
        header_.sureness[match.field] = std::max(header_.sureness[match.field], match.sureness);
    }
    const bool has_index =
        index != IndexKind::none && (header_.headings[0].empty() || header_.headings[0] == "Unnamed: 0");
    for (int column = has_index ? 1 : 0; column < count; ++column) assign(column, matches[column]);
    if (has_index) assign_index(index);
    require_columns();
    return std::move(header_);
  }

 private:
  [[nodiscard]] int known_extra(std::string_view heading) const {
    if (extras_.known == nullptr) return -1;
    const int extra = extras_.known->find(heading);
    return extra >= 0 ? extra : loose_extras_.find(normalize(heading));
  }

  /// The user's own names, such as a commodity called "Upper", come before a guess.
  [[nodiscard]] HeadingMatch match_of(std::string_view heading) const {
    const HeadingMatch match = match_heading(form_, heading, rules_);
    const bool yields = match.sureness < HeadingMatch::exact ||
                        (match.sureness == HeadingMatch::exact && form_.columns[match.field].is_added);
    const bool is_added_with_unit = match.field >= 0 && match.rule < 0 &&
                                    form_.columns[match.field].is_added &&
                                    known_extra(trim(split_off_unit(heading).first)) >= 0;
    return (yields && !match.is_ignored && known_extra(heading) >= 0) || is_added_with_unit ? HeadingMatch()
                                                                                            : match;
  }

  void drop_lone_companions(std::vector<HeadingMatch>& matches) const {
    for (std::size_t k = 0; k < matches.size(); ++k) {
      const int field = matches[k].field;
      if (field < 0 || form_.columns[field].companion.empty()) continue;
      const int companion = form_.find(form_.columns[field].companion);
      if (std::none_of(matches.begin(), matches.end(),
                       [&](const HeadingMatch& m) { return m.field == companion; }))
        matches[k] = match_heading(form_, header_.headings[k], {}, field);
    }
  }

  /// pandas and R write the rows' labels as a first column without a heading. They stand in for the names
  /// that the table lacks, and are else left aside.
  void assign_index(IndexKind index) {
    const auto is_free = [&](int field) { return field >= 0 && header_.column_of[field] < 0; };
    int field = std::max(form_.find(form_.summed_over), 0);
    if (index == IndexKind::times && is_free(form_.find("period"))) field = form_.find("period");
    const bool is_needed =
        form_.columns[field].is_required && !form_.may_lack_first && header_.ignored.empty();
    if (is_free(field) && form_.columns[field].kind == Column::Kind::name &&
        (index != IndexKind::numbers || is_needed)) {
      header_.column_of[field] = 0;
      header_.sureness[field] = HeadingMatch::guess;
    } else if (index != IndexKind::numbers) {
      header_.ignored.emplace_back("the first, which has no heading");
    }
  }

  void assign(int column, const HeadingMatch& match) {
    const std::string& heading = header_.headings[column];
    if (heading.empty()) return header_.nameless.push_back(column);
    if (is_formula_error(heading))
      return faults_.add(row_.line, column, {},
                         "this heading is a formula that failed or has no stored value; enter it as text");
    if (match.rule >= 0) header_.rules_used.push_back(match.rule);
    if (match.rule < 0 && (match.field >= 0 || match.is_ignored) && extras_.known != nullptr &&
        extras_.known->find(heading) >= 0)
      return faults_.add(
          row_.line, column, heading,
          fmt::format("this is both a {0} and a column of its own; rename the {0}", extras_.noun));
    if (match.is_ignored) return;
    if (match.field < 0 || match.sureness < header_.sureness[match.field])
      return assign_extra(column, match.field >= 0);
    if (!take(header_.column_of[match.field], column)) return;
    header_.name_of[match.field] = match.name;
    header_.units[column] = match.unit;
  }

  void assign_extra(int column, bool is_known_word) {
    const std::string& heading = header_.headings[column];
    if (column < std::ssize(is_remark_) && is_remark_[column]) return header_.ignored.push_back(heading);
    int extra = extras_.found != nullptr ? extras_.found->add(heading) : known_extra(heading);
    for (int k = 0; k < std::ssize(rules_) && extra < 0; ++k) {
      if (normalize(rules_[k].theirs) != normalize(heading)) continue;
      extra = known_extra(rules_[k].ours);
      if (extra >= 0) header_.rules_used.push_back(k);
    }
    if (extra < 0 && extras_.known != nullptr) {
      extra =
          known_extra(trim(heading.ends_with(')') ? std::string_view(heading).substr(0, heading.rfind('('))
                                                  : split_off_unit(heading).first));
      if (extra >= 0 && extra_column_[extra] >= 0) extra = -1;
    }
    if (extra >= 0 && extra_column_[extra] >= 0 && may_come_twice(heading))
      extra = std::max(extra, known_extra(heading + std::string(second_time_mark)));
    if (extra < 0) return is_known_word ? header_.ignored.push_back(heading) : ignore_unless_misspelt(column);
    if (!take(extra_column_[extra], column)) return;
    header_.extra_of[column] = extra;
    if (const std::string_view unit = split_off_unit(heading).second; is_unit(unit))
      header_.units[column] = unit;
  }

  bool take(int& place, int column) {
    if (place >= 0) {
      faults_.add(row_.line, column, header_.headings[column],
                  fmt::format(R"(this repeats column {}; set one aside, as with --column "{}=notes")",
                              place + 1, shorten(header_.headings[column], 40)));
      return false;
    }
    place = column;
    return true;
  }

  void ignore_unless_misspelt(int column) {
    constexpr std::size_t most_ignored = 200;  // Each is compared with every name.
    const std::string& heading = header_.headings[column];
    std::vector<std::string> known;
    for (const Column& own : form_.columns) {
      if (own.is_added) continue;
      known.emplace_back(own.name);
      if (!own.alias.empty()) known.emplace_back(own.alias);
    }
    std::string meant = misspelt_name(heading, known);
    if (meant.empty() && extras_.known != nullptr) meant = misspelt_name(heading, extras_.known->names());
    if (meant.empty() && header_.ignored.size() < most_ignored) return header_.ignored.push_back(heading);
    faults_.add(
        row_.line, column, {},
        meant.empty()
            ? fmt::format("unknown column {}, past the limit of 200 that are ignored", in_quotes(heading))
            : fmt::format(
                  R"(unknown column {}; did you mean {}? If not, set it aside with --column "{}=notes")",
                  in_quotes(heading), in_quotes(meant), shorten(heading, 40)));
  }

  void require_columns() {
    bool is_whole = true;
    for (std::size_t field = 0; field < form_.columns.size(); ++field) {
      const Column& column = form_.columns[field];
      if (!column.is_required || header_.column_of[field] >= 0 || (field == 0 && form_.may_lack_first))
        continue;
      faults_.add(
          row_.line, -1, {},
          fmt::format("the column \"{}\" is missing; it gives {}{}", column.name, column.meaning,
                      header_.ignored.empty()
                          ? ""
                          : fmt::format(R"(; if it has another heading, say so as with --column "{}={}")",
                                        shorten(header_.ignored[0], 40), column.name)));
      is_whole = false;
    }
    if (!is_whole) faults_.raise();
  }

  const TableForm& form_;
  ExtraColumns extras_;
  std::span<const ColumnRule> rules_;
  Faults& faults_;
  Cells::Row row_;
  NameIndex loose_extras_;
  std::vector<int> extra_column_;
  std::vector<bool> is_remark_;
  Header header_;
};

}  // namespace

Header read_header(Cells& cells, const TableForm& form, ExtraColumns extras,
                   std::span<const ColumnRule> rules, Faults& faults) {
  const auto score = [&](std::span<const Cell> row) {
    // A row of names such as "Unit", "Company" is likelier a header than data, but a surer one beats it.
    int known = 0;
    int synonyms = 0;
    for (const Cell& cell : row) {
      const HeadingMatch match = match_heading(form, cell.text, rules);
      if (match.field >= 0) ++(match.sureness <= HeadingMatch::synonym ? synonyms : known);
    }
    // Where all other columns are the user's own, one such name is all that a header has.
    return known + (known + synonyms > 1 || extras.need_numbers ? synonyms : 0);
  };
  if (!cells.find_header(score)) {
    throw InputError(fmt::format("{}, line 1: the table is empty, but needs a header with the column \"{}\"",
                                 faults.file(), form.columns[0].name));
  }
  return HeaderReader(form, extras, rules, faults, cells.row())
      .read(extras.need_numbers ? columns_of_remarks(cells) : std::vector<bool>(),
            kind_of_first_column(cells));
}

}  // namespace semistar::detail
