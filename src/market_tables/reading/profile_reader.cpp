#include <numeric>

#include "market_tables/reading/network_reader.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr double slack_of_probabilities = 1e-5;  // Thirds may be written with six digits.

class ProfileReader {
 public:
  explicit ProfileReader(Reading& reading)
      : reading_(reading),
        rows_(*reading.rows),
        table_(reading.open(profiles_form,
                            {.noun = "profile", .found = &reading.profiles, .need_numbers = true})) {}

  void read() {
    reading_.extremes.resize(reading_.profiles.size());
    reading_.states_hours = table_.has(hours);
    doubt_headings();
    while (table_.next()) {
      const bool has_cells =
          table_.has_required_cells() && (!table_.has(scenario) || table_.require(scenario));
      if (has_cells && names_.add(table_, period, table_.text(scenario))) read_row();
    }
    require_rows(table_, !rows_.hours.empty());
    if (table_.has(scenario)) sort_by_scenario();
    const Calendar& calendar = rows_.fixtures.calendar;
    rows_.fixtures.total_hours = 0;
    for (std::size_t t = 0; t < rows_.hours.size(); ++t)
      rows_.fixtures.total_hours +=
          rows_.hours[t] * rows_.discount_factors[t] *
          (calendar.scenarios.empty() ? 1 : calendar.scenarios[calendar.scenario_of[t]].probability);
    reading_.periods_by_time = PeriodsByTime(reading_.periods.names());
    reading_.close(table_);
  }

 private:
  static constexpr int period = profiles_form.field("period");
  static constexpr int hours = profiles_form.field("hours");
  static constexpr int scenario = profiles_form.field("scenario");
  static constexpr int probability = profiles_form.field("probability");

  void doubt_headings() {
    const auto warn = [&](const std::string& cause) {
      reading_.warnings.add("profiles that may be meant otherwise", table_.file(), table_.line(), cause);
    };
    for (const std::string& name : reading_.profiles.names()) {
      const std::string word = normalize(name.substr(0, name.find_first_of("([")));
      if (!table_.has(hours) && is_listed(word, "hour hours duration length weight weighting"))
        warn(fmt::format("{} is taken for a profile; if it is the length of each period, head it \"hours\"",
                         in_quotes(name)));
      if (is_listed(word, "scenario probability"))
        warn(fmt::format(
            R"({} is taken for a profile; scenarios need both columns, "scenario" and "probability")",
            in_quotes(name)));
    }
    for (const std::string& heading : table_.header().ignored) {
      if (normalize(heading) != "scenario") continue;
      warn(R"(there are no scenarios without the column "probability")");
    }
  }

  void read_row() {
    reading_.steps.push_back(reading_.introduce_period(table_, period));
    rows_.hours.push_back(table_.number(hours));
    rows_.discount_factors.push_back(table_.number(profiles_form.field("discount_factor")));
    if (table_.has(scenario)) read_scenario();
    const std::size_t first = rows_.profiles.size();
    rows_.profiles.resize(first + reading_.profiles.size());
    table_.require_extras();
    table_.for_coefficients([&](int profile, double value) { rows_.profiles[first + profile] = value; },
                            Rule::any);
    for (int profile = 0; profile < reading_.profiles.size(); ++profile) {
      const double value = rows_.profiles[first + profile];
      Reading::Extremes& ends = reading_.extremes[profile];
      if (value < ends.span.low) std::tie(ends.span.low, ends.low_line) = std::pair(value, table_.line());
      if (value > ends.span.high) std::tie(ends.span.high, ends.high_line) = std::pair(value, table_.line());
    }
  }

  /// The probability may stand in only the first of a scenario's rows.
  void read_scenario() {
    Calendar& calendar = rows_.fixtures.calendar;
    const int number = calendar.scenario_of.emplace_back(scenarios_.add(table_.text(scenario)));
    const double chance = table_.number(probability);
    if (number == std::ssize(calendar.scenarios)) {
      table_.require(probability);
      calendar.scenarios.push_back({std::string(table_.text(scenario)), chance, 0, 0});
      first_lines_.push_back(table_.line());
    } else if (table_.is_filled(probability) && chance > 0 &&
               chance != calendar.scenarios[number].probability) {
      table_.fault(probability, fmt::format("is {}, but line {} gives scenario {} the probability {}", chance,
                                            first_lines_[number], in_quotes(table_.text(scenario)),
                                            calendar.scenarios[number].probability));
    }
  }

  void sort_by_scenario() {
    Calendar& calendar = rows_.fixtures.calendar;
    double sum = 0;
    for (const Calendar::Scenario& each : calendar.scenarios) sum += each.probability;
    if (std::abs(sum - 1) > slack_of_probabilities) {
      table_.faults().add(first_lines_.back(), table_.column_of(probability), "probability",
                          fmt::format("the probabilities of the {} add up to {:.10g}, but must add up to 1",
                                      counted(std::ssize(calendar.scenarios), "scenario"), sum));
    }
    std::vector<int> order(calendar.scenario_of.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](int a, int b) { return calendar.scenario_of[a] < calendar.scenario_of[b]; });
    const auto sort = [&]<class Item>(std::vector<Item>& list) {
      const std::size_t width = list.size() / order.size();
      const std::vector<Item> before = list;
      for (std::size_t t = 0; t < order.size(); ++t)
        std::copy_n(before.data() + order[t] * width, width, list.data() + t * width);
    };
    for (std::vector<double>* list : {&rows_.hours, &rows_.discount_factors, &rows_.profiles}) sort(*list);
    for (std::vector<int>* list : {&reading_.steps, &calendar.scenario_of}) sort(*list);
    for (int t = 0; t < std::ssize(order); ++t) {
      Calendar::Scenario& own = calendar.scenarios[calendar.scenario_of[t]];
      if (own.end == 0) own.first = t;
      own.end = t + 1;
      calendar.labels.push_back(reading_.periods.names()[reading_.steps[t]]);
    }
  }

  Reading& reading_;
  MarketTables::Rows& rows_;
  Table table_;
  UniqueNames names_;
  NameIndex scenarios_;
  std::vector<int> first_lines_;  // By scenario.
};

/// A row for a period holds in each scenario that has a period of that name.
template <class Row>
void spread(std::vector<Row>& list, const std::vector<int>& steps) {
  const auto before = [&](int period) {
    return std::partition_point(list.begin(), list.end(),
                                [&](const Row& row) { return row.period < period; });
  };
  std::vector<Row> all(list.begin(), before(0));
  for (int t = 0; t < std::ssize(steps); ++t) {
    for (const Row& row : std::span(before(steps[t]), before(steps[t] + 1))) all.emplace_back(row).period = t;
  }
  list = std::move(all);
}

}  // namespace

void read_profiles(Reading& reading) {
  if (reading.has(profiles_form)) ProfileReader(reading).read();
}

void spread_over_scenarios(MarketTables::Rows& rows, const std::vector<int>& steps) {
  const Calendar& calendar = rows.fixtures.calendar;
  if (calendar.scenarios.empty()) return;
  spread(rows.demand, steps);
  spread(rows.supply, steps);
  spread(rows.plants, steps);
  spread(rows.limits, steps);
  rows.periods.clear();
  for (std::size_t t = 0; t < steps.size(); ++t)
    rows.periods.push_back(
        fmt::format("{}: {}", calendar.scenarios[calendar.scenario_of[t]].name, calendar.labels[t]));
}

}  // namespace semistar::detail
