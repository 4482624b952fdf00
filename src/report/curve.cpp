#include "report/curve.hpp"

namespace semistar::detail {

Index stretch_length_for(Index periods) {
  constexpr Index most_stretches = 365;
  return std::max<Index>(1, (periods + most_stretches - 1) / most_stretches);
}

void Curve::add(std::size_t stretch, double value) {
  stretches_.resize(stretch + 1, {0, 0, value, value});
  Values& values = stretches_[stretch];
  values = {values.sum + value, values.count + 1, std::min(values.low, value), std::max(values.high, value)};
}

Chart::Line Curve::line(std::string name, Index stretch_length) const {
  Chart::Line drawn{std::move(name)};
  for (const Values& values : stretches_) {
    drawn.x.push_back(static_cast<double>(std::ssize(drawn.x) * stretch_length));
    drawn.y.push_back(values.sum / values.count);
    if (stretch_length == 1) continue;
    drawn.low.push_back(values.low);
    drawn.high.push_back(values.high);
  }
  return drawn;
}

}  // namespace semistar::detail
