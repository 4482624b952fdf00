#include "report/findings/timeline.hpp"

#include "core/largest.hpp"
#include "report/curve.hpp"

namespace semistar::detail {

void Timeline::begin(const Outcome& outcome) {
  constexpr int most_followed = 300;
  is_along_commodities_ = names_.empty() && outcome.point.prices.size() > most_separate_commodities &&
                          (outcome.model.place != "node");
  if (is_along_commodities_) names_ = outcome.market.names->commodities;
  if (names_.size() < 2) return;
  stretch_length_ = stretch_length_for(std::ssize(names_));
  Vector first = Vector::Zero(std::ssize(outcome.market.names->firms));
  for (Index i = 0; i < outcome.point.quantities.size(); ++i)
    first[outcome.market.supply[i].firm] += outcome.point.quantities[i];
  const std::vector<int> followed =
      largest(first.size(), most_followed, [&](int firm) { return first[firm]; });
  row_of_.assign(first.size(), static_cast<int>(followed.size()));
  for (int k = 0; k < std::ssize(followed); ++k) row_of_[followed[k]] = k;
  counts_.setZero((std::ssize(names_) - 1) / stretch_length_ + 1);
  outputs_.setZero(std::ssize(followed) + 1, counts_.size());
}

void Timeline::add(const Outcome& outcome, Index number) {
  if (number == 0) begin(outcome);
  if (counts_.size() == 0) return;
  for (Index j = 0; j < (is_along_commodities_ ? outcome.point.prices.size() : 1); ++j)
    ++counts_[(number + j) / stretch_length_];
  for (Index i = 0; i < outcome.point.quantities.size(); ++i) {
    const Market::Supply& s = outcome.market.supply[i];
    outputs_(row_of_[s.firm], (is_along_commodities_ ? s.commodity : number) / stretch_length_) +=
        outcome.point.quantities[i];
  }
}

std::string Timeline::svg(const std::vector<int>& firms, std::string_view y_title) const {
  const Index count = (counts_.array() > 0).count();
  if (count < 2) return {};
  Chart chart{is_along_commodities_ ? "commodity" : "period", std::string(y_title), false, {}, names_};
  std::vector<double> below(count);
  const auto stack = [&](const char* colour, const Vector& sums) {
    Chart::Line& band = chart.lines.emplace_back(Chart::Line{.low = below, .colour = colour});
    for (Index k = 0; k < count; ++k) {
      band.x.push_back(static_cast<double>(k * stretch_length_));
      below[k] += std::max(0.0, sums[k]) / counts_[k];
    }
    band.high = below;
  };
  Vector rest = outputs_.colwise().sum();
  for (std::size_t k = 0; k < firms.size(); ++k) {
    if (row_of_[firms[k]] + 1 == outputs_.rows()) continue;
    stack(palette.at(k), outputs_.row(row_of_[firms[k]]));
    rest -= outputs_.row(row_of_[firms[k]]);
  }
  stack(other_colour, rest);
  return chart.svg();
}

}  // namespace semistar::detail
