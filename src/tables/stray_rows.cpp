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
constexpr std::array sum_prefixes{"grand"sv, "sub"sv, "sous"sv};

constexpr std::array remark_openings{"source:"sv, "sources:"sv, "note:"sv, "notes:"sv, "quelle:"sv,
                                     "nb:"sv,     "#_"sv,       "*"sv,     "`"sv,      "†"sv};
constexpr std::array sentence_openings{"all"sv,     "as"sv,       "cost"sv,    "costs"sv,   "data"sv,
                                       "figures"sv, "last"sv,     "note"sv,    "notes"sv,   "prices"sv,
                                       "see"sv,     "source"sv,   "sources"sv, "updated"sv, "values"sv,
                                       "units"sv,   "estimates"sv};

bool is_letter(char byte) {
  return (byte >= 'a' && byte <= 'z') || (byte >= 'A' && byte <= 'Z') || (byte & 0x80) != 0;
}

/// Calls `body(word)` for each run of letters.
template <class Body>
void for_words(std::string_view text, const Body& body) {
  for (const auto* begin = text.begin(); begin != text.end();) {
    begin = std::find_if(begin, text.end(), is_letter);
    const auto* end = std::find_if_not(begin, text.end(), is_letter);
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

void SumRows::Sums::reset(std::size_t columns) {
  sum.assign(columns, 0);
  count.assign(columns, 0);
  rows = 0;
}

void SumRows::Sums::add(std::span<const double> numbers) {
  for (std::size_t k = 0; k < numbers.size(); ++k) {
    if (std::isnan(numbers[k])) continue;
    sum[k] += numbers[k];
    ++count[k];
  }
  ++rows;
}

SumRows::SumRows(std::vector<Column::Kind> columns) : columns_(std::move(columns)) {
  for (Sums* sums : {&all_, &after_first_, &group_}) sums->reset(columns_.size());
}

SumRows::Wording SumRows::wording_of(std::string_view name) {
  Wording wording = Wording::plain;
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
  const bool is_plain = wording == Wording::plain;
  int amounts_summed = 0;
  int rates_summed = 0;
  int rates_averaged = 0;
  int own_numbers = 0;
  int rates_left_out = 0;
  for (std::size_t k = 0; k < numbers.size(); ++k) {
    const bool is_rate = columns_[k] == Column::Kind::rate;
    if (std::isnan(numbers[k])) {
      rates_left_out += is_rate && others.rows > 0 && 2 * others.count[k] > others.rows ? 1 : 0;
      continue;
    }
    const auto matches = [&](double value) {
      return std::abs(numbers[k] - value) <= (is_plain ? exact_sum : rounded_sum) * std::abs(value) &&
             std::isfinite(value);
    };
    if (numbers[k] == 0 && others.sum[k] == 0) continue;
    if (others.count[k] >= (is_plain ? 2 : 1) && matches(others.sum[k])) {
      ++(is_rate ? rates_summed : amounts_summed);
    } else if (is_rate && others.count[k] >= 2 && matches(others.sum[k] / others.count[k])) {
      ++rates_averaged;
    } else if (is_plain) {
      return Verdict::data;
    } else {
      ++own_numbers;
    }
  }
  if (is_plain) {
    if (amounts_summed == 0) return Verdict::data;
    if (rates_left_out > 0) return Verdict::sum;
    // Small tables of round numbers, such as 10, 20 and 30, often add up by chance.
    return others.rows >= 3 && rates_summed > 0 ? Verdict::doubtful : Verdict::data;
  }
  const bool is_explicit = wording == Wording::explicit_sum;
  const bool has_evidence = amounts_summed + rates_summed + rates_averaged + rates_left_out > 0;
  if (is_explicit) return has_evidence ? Verdict::sum : Verdict::doubtful;
  if (amounts_summed > 0 && others.rows >= 2 && own_numbers == 0) return Verdict::sum;
  return has_evidence && others.rows >= 2 ? Verdict::doubtful : Verdict::data;
}

SumRows::Finding SumRows::add(int line, std::string_view name, std::string_view group,
                              std::span<const double> numbers) {
  if (name != name_) wording_ = wording_of(name_ = name);
  const Wording wording = wording_;
  if (group != group_name_) {
    group_name_ = group;
    group_.reset(columns_.size());
  }
  Verdict verdict = Verdict::data;
  if (all_.rows == 0) {
    first_ = {Verdict::data, line, std::string(name)};
    first_numbers_.assign(numbers.begin(), numbers.end());
  } else {
    verdict = judge(wording, numbers, all_);
    if (wording != Wording::plain) verdict = std::max(verdict, judge(wording, numbers, group_));
  }
  if (verdict != Verdict::sum) {
    if (all_.rows > 0) after_first_.add(numbers);
    all_.add(numbers);
    group_.add(numbers);
  }
  return verdict == Verdict::data ? Finding{} : Finding{verdict, line, std::string(name)};
}

SumRows::Finding SumRows::finish() const {
  const Wording wording = wording_of(first_.name);
  if (wording == Wording::plain) return {};
  return {judge(wording, first_numbers_, after_first_), first_.line, first_.name};
}

}  // namespace semistar::detail
