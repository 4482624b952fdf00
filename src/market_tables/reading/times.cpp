#include "market_tables/reading/times.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "tables/text/moment.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr double slack_of_length = 0.1;  // Months and days of a clock change differ by less from their mean.

/// Only where the day is certain, as it is if the year comes first.
std::optional<long long> second_named(std::string_view name) {
  const std::optional<Moment> moment = parse_moment(name);
  const std::optional<Moment> other = parse_moment(name, false);
  if (moment && other && moment->hours != other->hours) return {};
  const std::optional<Moment>& found = moment ? moment : other;
  if (!found || found->kind < Moment::clock || name.ends_with(second_time_mark)) return {};
  return std::llround(3600 * found->hours);
}

/// The hours from each period to the next, with NaN where the clocks went back.
struct TimeSteps {
  std::vector<double> hours;
  Moment::Kind kind = Moment::count;

  TimeSteps(std::span<const std::string> names, bool is_day_first) {
    double before = 0;
    for (std::size_t t = 0; t < names.size(); ++t) {
      const std::optional<Moment> moment = parse_moment(names[t], is_day_first);
      if (!moment || (t > 0 && std::min(moment->kind, Moment::day) != std::min(kind, Moment::day))) {
        hours.clear();
        return;
      }
      kind = std::max(kind, moment->kind);
      double step = moment->hours - before;
      if (kind == Moment::clock && step < -12) step += 24;
      if (t > 0) hours.push_back(names[t].ends_with(second_time_mark) ? std::nan("") : step);
      before = moment->hours;
    }
  }

  /// How unlike a calendar's they are.
  [[nodiscard]] double roughness() const {
    double sum = hours.empty() ? HUGE_VAL : 0;
    for (const double step : hours) sum += std::isnan(step) ? 0 : std::abs(step);
    return sum;
  }
};

/// The first step that contradicts the hours, or −1. `shift` is 1 if periods are named by their ends.
std::ptrdiff_t first_misfit(const ListedPeriods& periods, const std::vector<double>& steps, int shift) {
  const auto share = [&](std::ptrdiff_t t) {
    return std::abs(steps[t]) / (periods.hours.empty() ? 1 : periods.hours[t + shift]);
  };
  for (std::ptrdiff_t t = 0; t < std::ssize(steps); ++t) {
    // One long step is a gap, as between two typical days.
    const bool is_long =
        share(t) > 1 + slack_of_length &&
        (steps.size() == 1 || (t + 1 < std::ssize(steps) && share(t + 1) > 1 + slack_of_length));
    if (is_long || share(t) < 1 - slack_of_length) return t;
  }
  return -1;
}

}  // namespace

PeriodsByTime::PeriodsByTime(std::span<const std::string> periods) {
  for (int period = 0; period < std::ssize(periods); ++period) {
    const std::optional<long long> second = second_named(periods[period]);
    if (second && !periods_.emplace(*second, period).second) periods_[*second] = -1;
  }
}

int PeriodsByTime::find(std::string_view name) const {
  const std::optional<long long> second = second_named(name);
  return second && periods_.contains(*second) ? periods_.at(*second) : -1;
}

void doubt_times(const ListedPeriods& periods, Warnings& warnings) {
  const TimeSteps day_first(periods.names, true);
  const TimeSteps month_first(periods.names, false);
  const TimeSteps& steps = day_first.roughness() <= month_first.roughness() ? day_first : month_first;
  const auto warn = [&](std::ptrdiff_t t, std::string_view relation, std::string_view advice) {
    warnings.add("times that do not fit", periods.file, periods.lines[t + 1],
                 fmt::format("period {} {} {}, but {}", in_quotes(periods.names[t + 1]), relation,
                             in_quotes(periods.names[t]), advice));
  };
  const auto back =
      std::find_if(steps.hours.begin(), steps.hours.end(), [](double step) { return step < 0; });
  if (back != steps.hours.end() && periods.are_linked)
    warn(back - steps.hours.begin(), "is earlier than",
         "follows it, and the periods are linked in the order of their rows; sort them from the earliest on");
  // Without hours or links, days and longer periods have their own amounts.
  if (steps.kind < Moment::clock ||
      (steps.kind == Moment::day && periods.hours.empty() && !periods.are_linked))
    return;
  const std::ptrdiff_t misfit = first_misfit(periods, steps.hours, 0);
  if (misfit < 0 || first_misfit(periods, steps.hours, 1) < 0) return;
  warn(misfit, fmt::format("is {:.4g} h from", std::abs(steps.hours[misfit])),
       fmt::format(
           "that counts as {:.4g} h for money, storage and caps; unless this is meant, give the periods' "
           "lengths in the column \"hours\" of the profiles table",
           periods.hours.empty() ? 1 : periods.hours[misfit]));
}

}  // namespace semistar::detail
