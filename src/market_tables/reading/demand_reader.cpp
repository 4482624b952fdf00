#include "market_tables/reading/reading.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

class DemandReader {
 public:
  explicit DemandReader(Reading& reading)
      : reading_(reading), rows_(reading.rows->demand), table_(reading.open(demand_form)) {}

  void read() {
    if (!reading_.has(nodes_form) && !reading_.has(lines_form))
      reading_.rows->fixtures.place = table_.name_of(place);
    reading_.require_same_heading(table_, place);
    require_columns_of_a_curve();
    if (!table_.has(place)) name_the_only_commodity();
    while (table_.next()) read_row();
    join_fixed_with_curves();
    reading_.finish(table_, place, rows_, [this](const Row& row) {
      const std::string& name = reading_.places.names()[row.commodity];
      const std::string named = fmt::format("{} {}", reading_.place(), in_quotes(name));
      if (!table_.has(place) && row.period < 0)
        return std::pair(std::string("demand"),
                         std::string_view(R"(; several rows need the column "commodity" or "period")"));
      if (row.period < 0) return std::pair(named, advice_on_hour(name));
      const std::string& when = reading_.periods.names()[row.period];
      return std::pair(fmt::format("for {}, period {}", named, in_quotes(when)), advice_on_hour(when));
    });
    require_rows(table_, !rows_.empty());
    require_demand_in_each_period();
    if (!reading_.has(profiles_form)) reading_.periods_by_time = PeriodsByTime(reading_.periods.names());
  }

 private:
  using Row = MarketTables::Rows::Demand;
  static constexpr int place = demand_form.field("commodity");
  static constexpr int scale = demand_form.field("scale");
  static constexpr int elasticity = demand_form.field("elasticity");
  static constexpr int intercept = demand_form.field("intercept");
  static constexpr int slope = demand_form.field("slope");
  static constexpr int quantity = demand_form.field("quantity");
  static constexpr int price = demand_form.field("price");
  static constexpr int curve = demand_form.field("curve");
  static constexpr int price_cap = demand_form.field("price_cap");
  static constexpr int profile = demand_form.field("profile");
  static constexpr int period = demand_form.field("period");
  static constexpr double most_likely_multiplier = 10;  // No load peaks so far above its base.
  static constexpr std::string_view ways =
      "scale and elasticity, or intercept and slope, or a quantity, alone or with price and elasticity";

  void require_columns_of_a_curve() {
    if (may_be_calibrated_ && table_.has(price)) return;
    const bool has_half_a_curve = (table_.has(scale) && !table_.has(elasticity)) ||
                                  (table_.has(elasticity) && !table_.has(scale) && !table_.has(quantity)) ||
                                  table_.has(intercept) != table_.has(slope);
    if (!has_half_a_curve && (table_.has(scale) || table_.has(intercept) || table_.has(quantity))) return;
    table_.faults().add(table_.line(), -1, {},
                        fmt::format("a column is missing: a demand curve needs {}", ways));
    table_.faults().raise();
  }

  void name_the_only_commodity() {
    if (reading_.place() == "node") {
      table_.faults().add(table_.line(), -1, {},
                          "the column \"node\" is missing; it gives the place of each demand");
      table_.faults().raise();
    }
    reading_.places.add("good");
    reading_.is_place_unnamed = true;
  }

  void read_row() {
    size_ = 0;
    anchored_elasticity_ = price_ = elasticity_ = 0;
    is_incomplete_ = false;
    Consumers consumers = read_consumers();
    if (table_.is_filled(price_cap)) read_price_cap(consumers);
    if (consumers.kind == Consumers::fixed) table_.take_as_no_sum();
    bool sound = table_.has_required_cells();
    if (!sound) return;
    int when = -1;
    if (reading_.has(profiles_form)) {
      when = reading_.known_period(table_, period, reading_.periods, sound);
    } else if (table_.is_filled(period)) {
      when = reading_.introduce_period(table_, period);
    }
    const bool is_fixed = consumers.kind == Consumers::fixed && anchored_elasticity_ == 0;
    const Row row{when,
                  table_.line(),
                  table_.has(place) ? reading_.introduce_place(table_, place, sound) : 0,
                  consumers,
                  reading_.profile_in(table_, profile, is_fixed, size_, most_likely_multiplier, sound),
                  {},
                  anchored_elasticity_,
                  is_isoelastic_,
                  table_.is_filled(quantity) ? size_ : 0,
                  price_,
                  elasticity_,
                  is_incomplete_};
    if (sound) rows_.push_back(row);
  }

  void read_price_cap(Consumers& consumers) {
    consumers.price_cap = table_.number(price_cap);
    reading_.rows->fixtures.has_price_caps = true;
    if (consumers.kind == Consumers::linear && !is_incomplete_ && consumers.curve.slope == 0 &&
        consumers.price_cap < consumers.curve.intercept)
      table_.fault(
          price_cap,
          "with a slope of 0, consumers would want no end at this price; lower the intercept instead");
  }

  /// A place may have one row of each. The lower of their price caps holds for both.
  void join_fixed_with_curves() {
    const auto is_fixed = [](const Row& row) { return row.is_fixed(); };
    if (std::all_of(rows_.begin(), rows_.end(), is_fixed) ||
        std::none_of(rows_.begin(), rows_.end(), is_fixed))
      return;
    std::map<std::pair<int, int>, Row*> curves;
    for (Row& row : rows_) {
      if (!row.is_fixed()) curves.emplace(std::pair(row.period, row.commodity), &row);
    }
    for (Row& row : rows_) {
      const auto beside = curves.find({row.period, row.commodity});
      if (!row.is_fixed() || beside == curves.end() || row.consumers.quantity == 0) continue;
      beside->second->fixed = {row.consumers.quantity, row.profile};
      double& cap = beside->second->consumers.price_cap;
      cap = std::min(cap, row.consumers.price_cap);
      curves.erase(beside);
      row.commodity = -1;
    }
    std::erase_if(rows_, [](const Row& row) { return row.commodity < 0; });
  }

  Consumers read_consumers() {
    const bool is_observed = table_.is_filled(quantity) || table_.is_filled(price) || table_.is_filled(curve);
    const bool is_isoelastic = table_.is_filled(scale) || (table_.is_filled(elasticity) && !is_observed);
    const bool is_linear = table_.is_filled(intercept) || table_.is_filled(slope);
    if ((is_observed ? 1 : 0) + (is_isoelastic ? 1 : 0) + (is_linear ? 1 : 0) != 1) {
      const int field = table_.has(intercept) ? intercept : table_.has(scale) ? scale : quantity;
      table_.fault(field, fmt::format("a row needs either {}", ways));
      return {};
    }
    if (is_observed) return through_observed_point();
    table_.require(is_linear ? intercept : scale);
    table_.require(is_linear ? slope : elasticity);
    if (is_linear) return {Consumers::linear, {0, 0, table_.number(intercept), table_.number(slope)}};
    size_ = table_.number(scale);
    const double response = table_.number(elasticity, Rule::above_zero);
    return {Consumers::isoelastic, {size_, response}};
  }

  Consumers through_observed_point() {
    const double amount = size_ = table_.number(quantity);
    is_isoelastic_ = choice_in(table_, curve, {"linear", "isoelastic"}) == 1;
    const bool is_anchored = normalize(table_.word_in(table_.column_of(price))) == "competitive";
    const double at = price_ = is_anchored ? 0 : table_.number(price);
    const double response = elasticity_ = std::abs(table_.number(elasticity));
    is_incomplete_ = may_be_calibrated_ && at > 0 &&
                     (table_.is_filled(quantity) ? amount > 0 && !table_.is_filled(elasticity)
                                                 : response > 0 || !table_.is_filled(elasticity));
    if (is_incomplete_) return {Consumers::linear};
    table_.require(quantity);
    if (table_.is_filled(price) || table_.is_filled(curve)) table_.require(elasticity);
    if (response == 0 || amount == 0) return {Consumers::fixed, {}, amount};
    if (amount < 0) table_.fault(quantity, "must not be negative, unless demand is fixed");
    if (is_anchored) {
      anchored_elasticity_ = response;
      return {Consumers::fixed, {}, amount};
    }
    if (!table_.require(price) || !(at > 0 && amount > 0)) return {};
    const Consumers consumers = consumers_through(amount, at, response, is_isoelastic_);
    const Market::Demand& found = consumers.curve;
    if (!std::isnormal(found.scale + found.slope) || !std::isfinite(found.intercept))
      table_.fault(elasticity, "the curve through this point is beyond the range of numbers");
    return consumers;
  }

  void require_demand_in_each_period() {
    const int periods = reading_.periods.size();
    std::vector<int> covered(reading_.places.size());
    for (const Row& row : rows_) covered[row.commodity] += row.period < 0 ? periods : 1;
    for (const Row& row : rows_) {
      if (covered[row.commodity] >= periods) continue;
      covered[row.commodity] = periods;
      int missing = 0;
      for (const Row& other : rows_)
        missing += other.commodity == row.commodity && other.period == missing ? 1 : 0;
      table_.faults().add(
          row.line, table_.column_of(place), {},
          fmt::format("{} {} has no demand in period {}; add a row for it, or one without a period",
                      reading_.place(), in_quotes(reading_.places.names()[row.commodity]),
                      in_quotes(reading_.periods.names()[missing])));
    }
    table_.faults().raise();
  }

  Reading& reading_;
  std::vector<Row>& rows_;
  Table table_;
  bool may_be_calibrated_ = reading_.has(supply_form);
  // Of the row at hand.
  double price_ = 0;
  double elasticity_ = 0;
  bool is_incomplete_ = false;
  double size_ = 0;  // Its quantity or scale.
  double anchored_elasticity_ = 0;
  bool is_isoelastic_ = false;
};

}  // namespace

void read_demand(Reading& reading) { DemandReader(reading).read(); }

}  // namespace semistar::detail
