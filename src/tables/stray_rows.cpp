#include "tables/stray_rows.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

using namespace std::string_view_literals;

constexpr double exact_sum = 1e-6;    // Without a telling name, a sum has to be exact.
constexpr double rounded_sum = 1e-2;  // With one, it may have been summed before the figures were rounded.

// No firm is called by the first of these, and some are by the second.
constexpr std::array sum_words{"subtotal"sv,    "subtotals"sv,      "totals"sv, "average"sv,
                               "gesamt"sv,      "insgesamt"sv,      "summe"sv,  "zwischensumme"sv,
                               "gesamtsumme"sv, "gesamtergebnis"sv, "totaal"sv, "subtotaal"sv,
                               "totale"sv,      "somme"sv,          "suma"sv,   "合计"sv,
                               "总计"sv,        "合計"sv,           "小计"sv,   "итого"sv};
constexpr std::array suggestive_words{"total"sv, "sum"sv, "mean"sv, "all"sv, "overall"sv, "combined"sv};
constexpr std::array whole_names{"world"sv,  "global"sv, "market"sv,   "industry"sv,
                                 "system"sv, "fleet"sv,  "portfolio"sv};
constexpr std::array sum_prefixes{"grand"sv, "sub"sv, "sous"sv};

constexpr std::array remark_openings{"source:"sv, "sources:"sv, "note:"sv, "notes:"sv, "quelle:"sv,
                                     "nb:"sv,     "#_"sv,       "*"sv,     "`"sv,      "†"sv};
constexpr std::array sentence_openings{"all"sv,     "as"sv,       "cost"sv,    "costs"sv,   "data"sv,
                                       "figures"sv, "last"sv,     "note"sv,    "notes"sv,   "prices"sv,
                                       "see"sv,     "source"sv,   "sources"sv, "updated"sv, "values"sv,
                                       "units"sv,   "estimates"sv};

// The last words of assumptions' names.
constexpr std::array assumption_words{
    "price"sv,      "prices"sv,      "cost"sv,      "costs"sv,      "rate"sv,       "tax"sv,  "factor"sv,
    "assumption"sv, "assumptions"sv, "inflation"sv, "efficiency"sv, "elasticity"sv, "wacc"sv, "year"sv};

bool is_letter(char byte) {
  return (byte >= 'a' && byte <= 'z') || (byte >= 'A' && byte <= 'Z') || (byte & 0x80) != 0;
}

/// Calls `body(word)` for each run of letters.
template <class Body>
void for_words(std::string_view text, const Body& body) {
  for (auto begin = text.begin(); begin != text.end();) {
    begin = std::find_if(begin, text.end(), is_letter);
    const auto end = std::find_if_not(begin, text.end(), is_letter);
    if (begin != end) body(std::string_view(begin, end));
    begin = end;
  }
}

/// In any case of its ASCII letters.
bool is_among(std::string_view word, std::span<const std::string_view> words) {
  return std::any_of(words.begin(), words.end(), [word](std::string_view known) {
    return std::equal(word.begin(), word.end(), known.begin(), known.end(),
                      [](char a, char b) { return a == b || (a >= 'A' && a <= 'Z' && a - 'A' + 'a' == b); });
  });
}

}  // namespace

bool is_marked_remark(std::string_view name) {
  const std::string opening = normalize(name.substr(0, 20));
  return std::any_of(remark_openings.begin(), remark_openings.end(),
                     [&](std::string_view mark) { return opening.starts_with(mark); });
}

bool is_sentence(std::string_view name) {
  int words = 0;
  int small_words = 0;
  bool opens_as_one = false;
  for_words(name, [&](std::string_view word) {
    opens_as_one = opens_as_one || (words == 0 && is_among(word, sentence_openings));
    small_words += words++ > 0 && word[0] >= 'a' && word[0] <= 'z' ? 1 : 0;
  });
  const bool has_symbol =
      name.find_first_of("$%=") != std::string_view::npos || name.find(": ") != std::string_view::npos ||
      name.find("€") != std::string_view::npos || name.starts_with('(') || name.starts_with('[');
  const auto spaces = std::count(name.begin(), name.end(), ' ');
  return has_symbol || (spaces >= 1 && opens_as_one && small_words >= 1) || (spaces >= 3 && small_words >= 2);
}

SumRows::SumRows(std::vector<Column::Kind> columns)
    : columns_(std::move(columns)),
      first_amount_(std::find(columns_.begin(), columns_.end(), Column::Kind::amount) - columns_.begin()) {
  for (Sums* sums : {&all_, &group_, &first_.below, &latest_.below}) reset(*sums);
}

void SumRows::reset(Sums& sums) const {
  sums.columns.assign(columns_.size(), {});
  sums.rows = 0;
}

void SumRows::count(Sums& sums, std::span<const double> numbers) const {
  const double weight = first_amount_ < numbers.size() ? numbers[first_amount_] : 0;
  for (std::size_t k = 0; k < numbers.size(); ++k) {
    if (std::isnan(numbers[k])) continue;
    Tally& t = sums.columns[k];
    t = {t.sum + numbers[k],           t.weighted + weight * numbers[k],
         t.weights + weight,           std::min(t.least, numbers[k]),
         std::max(t.most, numbers[k]), t.count + 1};
  }
  ++sums.rows;
}

SumRows::Wording SumRows::wording_of(std::string_view name) {
  Wording wording = is_among(name, whole_names) ? Wording::suggestive : Wording::plain;
  bool has_prefix = false;
  for_words(name, [&](std::string_view word) {
    if (is_among(word, sum_words)) wording = Wording::explicit_sum;
    if (is_among(word, suggestive_words))
      wording = std::max(wording, has_prefix ? Wording::explicit_sum : Wording::suggestive);
    has_prefix = is_among(word, sum_prefixes);
  });
  return wording;
}

SumRows::Verdict SumRows::judge(Wording wording, std::span<const double> numbers, const Sums& others) const {
  const bool is_plain = wording <= Wording::nameless;
  if (is_plain && others.rows < 2) return Verdict::data;
  int amounts_summed = 0;
  int rates_summed = 0;
  int rates_averaged = 0;
  int unlike_rates_averaged = 0;
  int own_numbers = 0;
  int rates_left_out = 0;
  for (std::size_t k = 0; k < numbers.size(); ++k) {
    const bool is_rate = columns_[k] == Column::Kind::rate;
    const Tally& column = others.columns[k];
    if (std::isnan(numbers[k])) {
      rates_left_out += is_rate && others.rows > 0 && 2 * column.count > others.rows ? 1 : 0;
      continue;
    }
    const auto matches = [&](double value, double tolerance) {
      return std::abs(numbers[k] - value) <= tolerance * std::abs(value) && std::isfinite(value);
    };
    if (numbers[k] == 0 && column.sum == 0) continue;
    if (column.count >= (is_plain ? 2 : 1) && matches(column.sum, is_plain ? exact_sum : rounded_sum)) {
      ++(is_rate ? rates_summed : amounts_summed);
    } else if (is_rate && column.count >= 2 &&
               (matches(column.sum / column.count, rounded_sum) ||
                matches(column.weighted / column.weights, rounded_sum))) {
      ++rates_averaged;
      unlike_rates_averaged += column.least < column.most ? 1 : 0;
    } else if (is_plain && !(wording == Wording::nameless && is_rate)) {
      return Verdict::data;
    } else {
      ++own_numbers;
    }
  }
  if (is_plain) {
    if (amounts_summed == 0) return Verdict::data;
    if (rates_left_out > 0) return Verdict::sum;
    // Small tables of round numbers, such as 10, 20 and 30, often add up by chance.
    const bool is_unlikely = unlike_rates_averaged > 0 || (others.rows >= 3 && rates_summed > 0);
    return is_unlikely || wording == Wording::nameless ? Verdict::doubtful : Verdict::data;
  }
  const bool is_explicit = wording == Wording::explicit_sum;
  const bool has_evidence = amounts_summed + rates_summed + rates_averaged + rates_left_out > 0;
  if (is_explicit) return has_evidence ? Verdict::sum : Verdict::doubtful;
  if (amounts_summed > 0 && others.rows >= 2 && own_numbers == 0) return Verdict::sum;
  // The sum of one row is that row again.
  const bool is_repeat = amounts_summed > 0 && rates_summed > 0 && own_numbers == 0;
  return (has_evidence && others.rows >= 2) || is_repeat ? Verdict::doubtful : Verdict::data;
}

void SumRows::begin(Head& head, const Row& row, Wording wording) const {
  head.row.line = row.line;
  head.row.name = row.name;
  head.wording = wording;
  head.numbers.assign(row.numbers.begin(), row.numbers.end());
  if (head.below.rows > 0) reset(head.below);
}

// Returns whether it has reported the head.
bool SumRows::end(Head& head, const Report& report) const {
  if (head.row.line == 0) return false;
  const Verdict verdict = judge(head.wording, head.numbers, head.below);
  // A plain name above its parts is not rare enough to refuse.
  head.row.verdict = head.wording == Wording::plain ? std::min(verdict, Verdict::doubtful) : verdict;
  if (verdict != Verdict::data) report(head.row);
  head.row.line = 0;
  return verdict != Verdict::data;
}

void SumRows::add(const Row& given, const Report& report) {
  Row row = given;
  if (row.name.empty()) row.name = row.group;
  if (row.name != name_) wording_ = wording_of(name_ = row.name);
  const Wording wording = wording_ == Wording::plain && row.name == row.group ? Wording::nameless : wording_;
  const bool begins_group = row.group != group_name_ || all_.rows == 0;
  if (begins_group) {
    group_name_ = row.group;
    reset(group_);
  }
  const bool may_head = begins_group || wording > Wording::nameless;
  if (const int line = latest_.row.line; may_head && end(latest_, report) && line == first_.row.line)
    first_.row.line = 0;
  Verdict verdict = Verdict::data;
  if (all_.rows > 0) {
    const Verdict in_group = judge(wording, row.numbers, group_);
    verdict = std::max(judge(wording, row.numbers, all_),
                       wording == Wording::plain ? std::min(in_group, Verdict::doubtful) : in_group);
  }
  if (verdict != Verdict::data) report({verdict, row.line, std::string(row.name)});
  if (verdict == Verdict::sum) return;
  all_.rows == 0 ? begin(first_, row, wording) : count(first_.below, row.numbers);
  if (!may_head) count(latest_.below, row.numbers);
  if (may_head && verdict == Verdict::data) begin(latest_, row, wording);
  count(all_, row.numbers);
  count(group_, row.numbers);
}

void SumRows::finish(const Report& report) {
  const bool is_same_row = latest_.row.line == first_.row.line;
  if (!end(latest_, report) || !is_same_row) end(first_, report);
}

void SideNotes::add(int line, std::string_view name, std::uint64_t filled, bool follows_gap) {
  constexpr std::size_t most_doubts = 100;
  if (follows_gap && gaps_++ == 0) {
    after_first_gap_ = {line, std::string(name)};
    rows_before_gap_ = rows_;
  }
  const bool lacks_cell = rows_ > 0 && (always_filled_ & ~filled) != 0;
  bool is_named_so = false;
  if (rows_ > 0 && (gaps_ > 0 || lacks_cell || name.find(' ') != std::string_view::npos) &&
      !(name.empty() || (name.back() >= '0' && name.back() <= '9'))) {
    for_words(name.substr(0, name.find_first_of("([")),
              [&](std::string_view word) { is_named_so = is_among(word, assumption_words); });
  }
  if ((is_named_so || (follows_gap && lacks_cell)) && doubts_.size() < most_doubts)
    doubts_.emplace_back(line, name);
  always_filled_ &= filled;
  ++rows_;
}

std::vector<std::pair<int, std::string>> SideNotes::doubts() && {
  // Many gaps part groups, while a single one near the end parts the table from something else.
  if (doubts_.empty() && gaps_ == 1 && rows_ < 2 * rows_before_gap_) doubts_.push_back(after_first_gap_);
  return std::move(doubts_);
}

}  // namespace semistar::detail
