#include <numeric>

#include "market_tables/reading/reading.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr int most_products = 10'000'000;  // They take about 10 GB.
constexpr double at_capacity = 1e-9;

class ProductReader {
 public:
  explicit ProductReader(Reading& reading) : reading_(reading), table_(reading.open(products_form)) {}

  void read() {
    if (!table_.has(quantity) && !table_.has(share))
      refuse(table_.line(), R"(a column is missing: products need their "quantity" or their "share")");
    logit_->nesting = setting("nesting").value_or(0);
    while (table_.next()) read_row();
    require_rows(table_, !entries_.empty());
    logit_->nests = std::move(nests_).release();
    for (std::string& name : logit_->nests) name = name.starts_with('\n') ? "" : name;
    doubt_nests();
    find_costs(observed_shares());
    judge_margins(*calibration_, reading_.firms.names(), table_.file(), table_.warnings());
    reading_.close(table_);
    rows_.fixtures.nodes.resize(entries_.size());
    rows_.fixtures.logit = std::move(logit_);
    rows_.calibration = std::move(calibration_);
    rows_.is_network = true;
  }

 private:
  using Rows = MarketTables::Rows;
  static constexpr int product = products_form.field("product");
  static constexpr int quantity = products_form.field("quantity");
  static constexpr int share = products_form.field("share");
  static constexpr int margin = products_form.field("margin");
  static constexpr int unit_cost = products_form.field("unit_cost");
  static constexpr int nest = products_form.field("nest");

  [[noreturn]] void refuse(int line, std::string_view cause) const {
    throw InputError(fmt::format("{}, line {}: {}", table_.file(), line, cause));
  }

  [[nodiscard]] std::optional<double> setting(const std::string& name) const {
    const auto found = reading_.numbers.find(name);
    return found != reading_.numbers.end() ? std::optional(found->second) : std::nullopt;
  }

  void read_row() {
    if (!table_.has_required_cells() || !table_.require(table_.has(quantity) ? quantity : share)) return;
    const int number = reading_.places.add(table_.text(product));
    if (number < std::ssize(entries_))
      return table_.fault(product, fmt::format("product {} is repeated: line {} has it already",
                                               in_quotes(table_.text(product)), entries_[number].line));
    if (number == most_products)
      refuse(table_.line(), "there are more than the limit of 10,000,000 products");
    Calibration::Entry& entry = entries_.emplace_back(
        Calibration::Entry{table_.line(), reading_.firms.add(table_.text(products_form.field("firm"))),
                           number, observed_in(table_, quantity), table_.number(products_form.field("price")),
                           margin_in(table_, margin)});
    shares_.push_back(observed_in(table_, share));
    if (const double by_cost = 1 - observed_in(table_, unit_cost) / entry.price; !std::isnan(by_cost)) {
      if (by_cost <= 0)
        table_.fault(unit_cost, "must be below the price, as firms that set prices ask a margin");
      if (std::abs(by_cost - entry.stated_margin) > rounding_of_stated_shares)
        table_.fault(unit_cost,
                     fmt::format("this leaves a margin of {:.4g}, which contradicts the stated {:.4g}",
                                 by_cost, entry.stated_margin));
      entry.stated_margin = by_cost;
    }
    has_nests_ = has_nests_ || table_.is_filled(nest);
    // No cell begins with a line break.
    logit_->nest_of.push_back(nests_.add(logit_->nesting == 0     ? ""
                                         : table_.is_filled(nest) ? std::string(table_.text(nest))
                                                                  : fmt::format("\n{}", number)));
    Rows::Supply& row = rows_.supply.emplace_back(Rows::Supply{
        -1,
        entry.line,
        {.firm = entry.firm, .commodity = number, .max = table_.number(products_form.field("capacity"))},
        0,
        {}});
    row.is_stated[supply_form.field("unit_cost")] = true;
  }

  void doubt_nests() {
    if (has_nests_ ? setting("nesting").has_value() : logit_->nesting == 0) return;
    table_.warnings().add("nests without effect", table_.file(), table_.header_line(),
                          has_nests_
                              ? R"(the nests have no effect without the setting "nesting", from 0 to below 1)"
                              : R"(the setting "nesting" has no effect, as no product has a nest)");
  }

  /// Stated shares are of the market's size if they leave room for the outside good, and else of what is
  /// sold.
  Shares observed_shares() {
    const int line = entries_.back().line;
    const std::optional<double> size = setting("market_size");
    const std::optional<double> outside = setting("outside_share");
    Vector sold = Vector::NullaryExpr(std::ssize(entries_), [&](Index j) {
      return table_.has(quantity) ? entries_[j].quantity : shares_[j];
    });
    const double sum = sold.sum();
    double inside = 1 - outside.value_or(0);
    if (table_.has(quantity)) {
      if (size && *size <= sum)
        refuse(
            line,
            fmt::format(
                "the quantities add up to {:.6g}, so the market_size of {:.6g} leaves nobody who buys none",
                sum, *size));
      inside = size ? sum / *size : inside;
    } else if (sum > 1 + rounding_of_stated_shares) {
      refuse(line, fmt::format("the shares add up to {:.6g} %, which passes 100 %{}", 100 * sum,
                               sum > 10 ? "; if they are in percent, add (%) to the heading" : ""));
    } else if (sum < 1 - rounding_of_stated_shares) {
      inside = sum;
    }
    if (inside == 1)
      refuse(line,
             fmt::format(
                 R"(nothing tells how many buy none of these products; add the setting {}"outside_share")",
                 table_.has(quantity) ? R"("market_size" or )" : ""));
    if (outside && std::abs(1 - inside - *outside) > rounding_of_stated_shares)
      refuse(line, fmt::format("the products have {:.6g} % of the market's size, which contradicts the "
                               "outside_share of {:.6g} %",
                               100 * inside, 100 * *outside));
    logit_->market_size = size.value_or(table_.has(quantity) ? sum / inside : 1);
    sold *= inside / sum;
    for (Index j = 0; j < sold.size(); ++j) {
      if (table_.has(quantity) &&
          std::min(std::abs(shares_[j] - sold[j]), std::abs(shares_[j] - sold[j] / inside)) >
              rounding_of_stated_shares)
        refuse(
            entries_[j].line,
            fmt::format("the share of {:.4g} contradicts the quantity, which is {:.4g} of all that is sold",
                        shares_[j], sold[j] / inside));
      if (!table_.has(quantity)) entries_[j].quantity = sold[j] * logit_->market_size;
      if (entries_[j].quantity > rows_.supply[j].supply.max * (1 + at_capacity))
        refuse(entries_[j].line, fmt::format("{:.6g} was sold, which is above the capacity of {:.6g}",
                                             entries_[j].quantity, rows_.supply[j].supply.max));
    }
    return {*logit_, std::move(sold), 1 - inside};
  }

  [[nodiscard]] bool is_full(Index j) const {
    return entries_[j].quantity >= rows_.supply[j].supply.max * (1 - at_capacity);
  }

  /// Times α.
  [[nodiscard]] Vector observed_mark_ups(const Shares& shares) const {
    std::vector<int> order(entries_.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](int a, int b) { return entries_[a].firm < entries_[b].firm; });
    Vector mark_ups(std::ssize(order));
    for (auto first = order.begin(), end = first; first != order.end(); first = end) {
      end =
          std::find_if(first, order.end(), [&](int j) { return entries_[j].firm != entries_[*first].firm; });
      find_mark_ups(*logit_, shares, {first, end}, mark_ups);
    }
    return mark_ups;
  }

  void find_costs(const Shares& shares) {
    Logit& logit = *logit_;
    const Vector& prices = logit.observed_prices =
        Vector::NullaryExpr(std::ssize(entries_), [&](Index j) { return entries_[j].price; });
    const Vector mark_ups = observed_mark_ups(shares);
    double products = 0;  // Least squares in 1/α.
    double squares = 0;
    for (Index j = 0; j < prices.size(); ++j) {
      if (std::isnan(entries_[j].stated_margin) || is_full(j)) continue;
      products += entries_[j].stated_margin * mark_ups[j] / prices[j];
      squares += std::pow(mark_ups[j] / prices[j], 2);
    }
    const double elasticity = std::abs(setting("elasticity").value_or(0));
    if (squares == 0 && elasticity == 0)
      refuse(
          table_.header_line(),
          R"(nothing tells how buyers respond to prices; give the "margin" or "unit_cost" of a product that is below its capacity, or the setting "elasticity")");
    calibration_->rests_on_margins = elasticity == 0;
    logit.price_weight =
        elasticity > 0 ? elasticity / market_elasticity(logit, shares, prices) : squares / products;
    calibration_->elasticities.low = calibration_->elasticities.high =
        market_elasticity(logit, shares, prices);
    logit.qualities = shares.of_products.array().log() - shares.log_outside -
                      logit.nesting * shares.within_nests.array().log() + logit.price_weight * prices.array();
    for (Index j = 0; j < prices.size(); ++j) {
      Calibration::Entry& entry = entries_[j];
      entry.is_implied = true;
      entry.unit_cost = entry.price - mark_ups[j] / logit.price_weight;
      // At a full capacity, any larger margin is the rent of scarcity.
      if (is_full(j) && entry.stated_margin > entry.margin())
        entry.unit_cost = entry.price * (1 - entry.stated_margin);
      if (is_full(j) && std::isnan(entry.stated_margin))
        table_.warnings().add("full products without a margin", table_.file(), entry.line,
                              "the product is sold out, so its cost may be anything up to the one that is "
                              "taken; give its margin");
      rows_.supply[j].supply.unit_cost = entry.unit_cost;
    }
    std::stable_sort(rows_.supply.begin(), rows_.supply.end(),
                     [](const auto& a, const auto& b) { return a.supply.firm < b.supply.firm; });
  }

  Reading& reading_;
  Rows& rows_ = *reading_.rows;
  Table table_;
  std::shared_ptr<Logit> logit_ = std::make_shared<Logit>();
  std::shared_ptr<Calibration> calibration_ = std::make_shared<Calibration>();
  std::vector<Calibration::Entry>& entries_ = calibration_->entries;  // By product, as is the next.
  std::vector<double> shares_;
  NameIndex nests_;
  bool has_nests_ = false;
};

}  // namespace

void read_products(Reading& reading) { ProductReader(reading).read(); }

}  // namespace semistar::detail
