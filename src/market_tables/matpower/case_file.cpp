#include "market_tables/matpower/case_file.hpp"

#include <fmt/core.h>

#include <cmath>
#include <limits>

#include "platform/watch.hpp"
#include "semistar/tables.hpp"
#include "tables/text/number.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr int lines_between_looks = 4096;  // At the time limit.

class CaseParser {
 public:
  CaseParser(std::string_view text, CaseFile& file) : rest_(text), file_(file) {
    if (rest_.starts_with("\xEF\xBB\xBF")) rest_.remove_prefix(3);
  }

  void read() {
    while (true) {
      do skip_blanks();
      while (take_line_end() || take(';') || take(','));
      if (rest_.empty()) return;
      read_statement();
    }
  }

 private:
  bool take(char wanted) {
    if (!rest_.starts_with(wanted)) return false;
    rest_.remove_prefix(1);
    return true;
  }

  bool take_line_end() {
    const bool had_return = take('\r');
    if (!take('\n') && !had_return) return false;
    if (++line_ % lines_between_looks == 0) heed_limits();
    is_line_new_ = true;
    return true;
  }

  [[nodiscard]] std::string_view rest_of_line() const {
    std::size_t size = 0;
    while (size < rest_.size() && rest_[size] != '\n' && rest_[size] != '\r') ++size;
    return rest_.substr(0, size);
  }

  /// And comments, and the end of a line that "..." continues.
  void skip_blanks() {
    while (true) {
      while (take(' ') || take('\t')) {
      }
      const bool goes_on = rest_.starts_with("...");
      if (!goes_on && !rest_.starts_with('%') && !rest_.starts_with('#')) break;
      if (is_line_new_ && trim(rest_of_line()) == "%{") skip_block_comment();
      rest_.remove_prefix(rest_of_line().size());
      if (!goes_on) break;
      take_line_end();
    }
    is_line_new_ = false;
  }

  void skip_block_comment() {
    const int first = line_;
    for (int depth = 1; depth > 0;) {
      rest_.remove_prefix(rest_of_line().size());
      if (!take_line_end()) file_.refuse(first, "this comment is never closed by %}");
      depth += trim(rest_of_line()) == "%{" ? 1 : trim(rest_of_line()) == "%}" ? -1 : 0;
    }
  }

  std::string_view take_word() {
    const std::string_view word = rest_.substr(0, rest_.find_first_of(" \t\r\n,;%#=[]{}'\""));
    const std::size_t size = word.find("...");
    rest_.remove_prefix(std::min(size, word.size()));
    return word.substr(0, size);
  }

  void read_statement() {
    const std::string_view statement = rest_;
    const auto refuse = [&](std::string_view cause) {
      rest_ = statement;
      file_.refuse(line_, fmt::format("{} {}", in_quotes(trim(rest_of_line())), cause));
    };
    const std::string_view word = take_word();
    skip_blanks();
    if (word == "function") {
      if (rest_.starts_with('['))
        file_.refuse(line_, "this is a case of version 1; save it as version 2, with MATPOWER's savecase");
      owner_ = fmt::format("{}.", take_word());
      return rest_.remove_prefix(rest_of_line().size());
    }
    if (is_listed(word, "end endfunction return")) return;
    constexpr std::string_view advice =
        "is no assignment of plain data to the case; if the file computes its data, save it with MATPOWER's "
        "savecase";
    if (!word.starts_with(owner_) || word.find('(') != std::string_view::npos || !take('=')) refuse(advice);
    const std::string name(word.substr(owner_.size()));
    CaseFile::Value value{line_};
    skip_blanks();
    if (take('[')) {
      read_rows(value, ']', name);
    } else if (take('{')) {
      read_rows(value, '}', name);
    } else if (!take_text(value)) {
      value.numbers = {take_number(name)};
      value.row_lines = {line_};
      value.width = 1;
    }
    skip_blanks();
    if (!rest_of_line().empty() && !rest_.starts_with(';') && !rest_.starts_with(','))
      file_.refuse(line_, fmt::format("{} follows the value of {}, but only plain data can be read",
                                      in_quotes(rest_of_line()), name));
    file_.fields[name] = std::move(value);
  }

  bool take_text(CaseFile::Value& value) {
    const char quote = rest_.empty() ? ' ' : rest_[0];
    if (quote != '\'' && quote != '"') return false;
    std::string& text = value.texts.emplace_back();
    while (take(quote)) {  // A doubled quote stands for one.
      const std::size_t end = rest_.find_first_of(std::string{quote, '\n'});
      if (end == std::string_view::npos || rest_[end] != quote)
        file_.refuse(line_, "a text is not closed by its quote");
      text.append(rest_.substr(0, end + (rest_.substr(end + 1).starts_with(quote) ? 1 : 0)));
      rest_.remove_prefix(end + 1);
    }
    return true;
  }

  double take_number(std::string_view name) {
    const std::string_view word = take_word();
    if (double number = 0; parse_plain_number(word.substr(word.starts_with('+') ? 1 : 0), number))
      return number;
    if (normalize(word) == "nan") return std::numeric_limits<double>::quiet_NaN();
    file_.refuse(line_, fmt::format("{} in {} is not a number",
                                    in_quotes(word.empty() ? rest_.substr(0, 1) : word), name));
  }

  void read_rows(CaseFile::Value& value, char closing, std::string_view name) {
    std::size_t count = 0;
    for (bool is_closed = false; !is_closed;) {
      skip_blanks();
      if (rest_.empty() || rest_.starts_with(owner_))
        file_.refuse(value.line, fmt::format("{} is not closed by {}{}", name, closing,
                                             rest_.empty() ? "; the file may be cut off" : ""));
      is_closed = take(closing);
      if (is_closed || take(';') || take_line_end()) {
        if (count > 0 && closing == ']') end_row(value, count, name);
        count = 0;
      } else if (!take(',') && !(closing == '}' && take_text(value))) {
        if (count++ == 0) value.row_lines.push_back(line_);
        value.numbers.push_back(take_number(name));
      }
    }
    if (closing == '}') value.row_lines.clear();
  }

  void end_row(CaseFile::Value& value, std::size_t count, std::string_view name) const {
    if (value.width == 0) value.width = count;
    if (count != value.width)
      file_.refuse(value.row_lines.back(),
                   fmt::format("this row of {} has {}, but that on line {} has {}", name,
                               counted(static_cast<std::ptrdiff_t>(count), "number"), value.row_lines[0],
                               value.width));
  }

  std::string_view rest_;
  CaseFile& file_;
  std::string owner_ = "mpc.";
  int line_ = 1;
  bool is_line_new_ = true;
};

}  // namespace

CaseFile::CaseFile(std::string_view text, std::string its_name) : name(std::move(its_name)) {
  CaseParser(text, *this).read();
}

void CaseFile::refuse(int line, std::string_view cause) const {
  throw InputError(fmt::format("{}, line {}: {}", name, line, cause));
}

}  // namespace semistar::detail
