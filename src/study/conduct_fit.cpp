#include "study/conduct_fit.hpp"

#include <fmt/core.h>

#include <set>

#include "market/pass_through.hpp"
#include "market_tables/edits.hpp"
#include "market_tables/reading/reading.hpp"
#include "platform/stopwatch.hpp"
#include "platform/watch.hpp"
#include "study/market_run.hpp"

namespace semistar::detail {
namespace {

constexpr double unobserved = std::numeric_limits<double>::quiet_NaN();
constexpr double conduct_precision = 1e-6;  // Below it, the errors differ only by the solver's tolerance.
constexpr double exact_fit = 1e-9;          // Of the prices.
constexpr double golden_share = 0.382;
constexpr int most_fitting_solves = 80;

/// The market's prices at one conduct, by period and place.
struct Attempt {
  double conduct;
  Matrix prices;
  Matrix slopes;  ///< By conduct; 0 where there is no derivative.
  Status status = Status::solved;
  std::string message{};
  double squared_error = infinity;
  double error_sum = 0;
  double descent = 0;  ///< The Gauss–Newton step.
};

void solve_at_conduct(const MarketTables& tables, const Options& options, Attempt& attempt) {
  const Network network = with_conduct(tables, attempt.conduct).network();
  const Model& model = Model::of(network);
  MarketRun run{options};
  run.on_game = [&](Stretch& game, Stretch& /*competitive*/) {
    const int first = game.periods[0]->number;
    const int count = model.game_length();
    for (int t = 0; t < count; ++t) attempt.prices.row(first + t) = game.points[t].prices;
    if (!game.result.solved() || attempt.conduct == 0) return;
    try {
      Derivatives derivatives = derivatives_at(model, game.periods[0], game.points, 0, count, false);
      const Parameters& at = derivatives.parameters;
      attempt.slopes.middleRows(first, count) = derivatives.forward(Vector::Unit(at.count(), at.conduct))
                                                    .head(at.first_line * count)
                                                    .reshaped(at.first_line, count)
                                                    .bottomRows(model.node_count())
                                                    .transpose();
    } catch (const std::domain_error&) {
      return;  // The search then goes by values alone.
    }
  };
  const RunSummary summary = run_market(model, run);
  attempt.status = summary.status;
  attempt.message = summary.message;
}

/// Gauss–Newton steps, within a bracket that only the errors' values move. Prices have kinks and flat parts,
/// and derivatives hold the period before fixed, so those alone could not be trusted.
class ConductSearch {
 public:
  ConductSearch(const MarketTables& tables, Matrix& observed, const Options& options, double most)
      : tables_(tables), observed_(observed), options_(options), most_(most), high_(most) {}

  Attempt run() {
    constexpr double first_conduct = 0.5;
    Attempt best = attempt(first_conduct);
    for (double conduct = first_conduct; best.status != Status::solved && conduct > 0;) {
      high_ = conduct;
      conduct = conduct > 0.01 ? conduct / 4 : 0;
      best = attempt(conduct);
    }
    if (best.status != Status::solved)
      throw InputError("conduct cannot be fitted, as the market is not solved: " + best.message);
    bool trusts_slopes = true;
    for (int count = 0; count < most_fitting_solves && !is_exact(best); ++count) {
      const std::optional<double> next = next_conduct(best, trusts_slopes);
      if (!next) break;
      Attempt other = attempt(*next);
      trusts_slopes = is_better(other, best);
      if (trusts_slopes) std::swap(other, best);
      (other.conduct < best.conduct ? low_ : high_) = other.conduct;
    }
    return best;
  }

  [[nodiscard]] bool is_exact(const Attempt& a) const {
    return std::sqrt(a.squared_error) <= exact_fit * masked(observed_).norm();
  }
  [[nodiscard]] Matrix masked(const Matrix& values) const {
    return observed_.array().isNaN().select(0, values);
  }

 private:
  Attempt attempt(double conduct) {
    tried_.insert(conduct);
    Attempt made{conduct, Matrix::Zero(observed_.rows(), observed_.cols()),
                 Matrix::Zero(observed_.rows(), observed_.cols())};
    Options options = options_;
    options.time_limit = std::max(0.0, options_.time_limit - watch_.seconds());
    solve_at_conduct(tables_, options, made);
    if (made.status == Status::time_limit || made.status == Status::interrupted) throw Halt{made.status};
    if (made.status != Status::solved) return made;
    observed_ = made.prices.array().isNaN().select(unobserved, observed_);  // A node without a price.
    const Matrix errors = masked(made.prices - observed_);
    made.slopes = masked(made.slopes);
    made.squared_error = errors.squaredNorm();
    made.error_sum = errors.sum();
    if (made.slopes.squaredNorm() > 0)
      made.descent = -errors.cwiseProduct(made.slopes).sum() / made.slopes.squaredNorm();
    return made;
  }

  // Where prices do not respond, it is progress to move the way that their errors call for.
  static bool is_better(const Attempt& other, const Attempt& best) {
    const bool is_flat = other.status == Status::solved &&
                         (other.prices.array() == best.prices.array() || best.prices.array().isNaN() ||
                          (other.prices - best.prices).array().abs() <= exact_fit * best.prices.array().abs())
                             .all();
    return is_flat ? (other.conduct > best.conduct) == (best.error_sum < 0)
                   : other.squared_error < best.squared_error;
  }

  [[nodiscard]] std::optional<double> next_conduct(const Attempt& best, bool trusts_slopes) const {
    const double below = best.conduct - low_;
    const double above = high_ - best.conduct;
    if (std::max(below, above) <= 2 * conduct_precision) return {};
    const double wider = above > below ? 1 : -1;
    const double guess = std::clamp(best.conduct + (best.descent != 0    ? best.descent
                                                    : best.error_sum < 0 ? most_
                                                                         : -most_),
                                    0.0, most_);
    const bool is_new = guess >= low_ && guess <= high_ && !tried_.contains(guess);
    if (trusts_slopes && is_new && std::abs(guess - best.conduct) > exact_fit) return guess;
    // At what the slopes take for the best, one look to each side closes the bracket.
    const double probe = best.conduct + wider * conduct_precision;
    if (std::abs(guess - best.conduct) < conduct_precision && tried_.size() < most_fitting_solves / 4)
      return probe;
    return best.conduct + wider * golden_share * std::max(below, above);
  }

  const MarketTables& tables_;
  Matrix& observed_;
  const Options& options_;
  Stopwatch watch_;
  double most_;
  double low_ = 0;
  double high_;
  std::set<double> tried_;
};

}  // namespace

Matrix observed_everywhere(double price, const MarketTables& tables) {
  return Matrix::Constant(std::max<Index>(1, std::ssize(tables.periods())),
                          std::ssize(MarketTables::Rows::of(tables).names->commodities), price);
}

Matrix read_observed(const TableSource& source, const MarketTables& tables) {
  constexpr int price = observed_form.field("price");
  constexpr int place = observed_form.field("commodity");
  constexpr int period = observed_form.field("period");
  Matrix observed = observed_everywhere(unobserved, tables);
  NameIndex places(MarketTables::Rows::of(tables).names->commodities);
  NameIndex periods(tables.periods());
  NameIndex others;
  Table table(source.file, source.open(), observed_form, {.found = &others});
  // Hours may be the market's commodities.
  const bool are_hours_places = periods.size() == 0 && !table.has(place);
  while (table.next()) {
    bool sound = table.is_filled(price);
    const int t = are_hours_places ? -1 : known(table, period, periods, "market's demand or profiles", sound);
    const int n = known(table, are_hours_places ? period : place, places, "market's demand", sound);
    if (!sound) continue;
    auto block = observed.block(std::max(t, 0), std::max(n, 0), t < 0 ? observed.rows() : 1,
                                n < 0 ? observed.cols() : 1);
    if (!block.array().isNaN().all())
      table.fault(price,
                  "an earlier row has a price for this; a row without a place or period holds for all");
    block.setConstant(table.number(price));
  }
  require_rows(table, !observed.array().isNaN().all());
  return observed;
}

ConductFit fit_conduct(const MarketTables& tables, Matrix observed, const Options& options) {
  const Fixtures& fixtures = MarketTables::Rows::of(tables).fixtures;
  if (fixtures.logit || fixtures.leader >= 0)
    throw InputError("conduct can be fitted only where all firms choose quantities at once");
  std::set<int> strategic;
  for (const auto& row : MarketTables::Rows::of(tables).supply) {
    if (row.supply.conduct > 0) strategic.insert(row.supply.firm);
  }
  if (strategic.empty())
    throw InputError("conduct cannot be fitted, as all firms are price takers; give some a conduct above 0");
  const auto cartel = static_cast<double>(strategic.size());  // Equal firms then act as one.
  ConductSearch search(tables, observed, options, cartel);
  const Attempt best = search.run();
  const Index count = observed.size() - observed.array().isNaN().count();
  if (count == 0)
    throw InputError("conduct cannot be fitted, as no price was observed where the market has one");
  const auto n = static_cast<double>(count);
  const double spread = search.masked(observed.array() - search.masked(observed).sum() / n).squaredNorm();
  const double response = best.slopes.norm();
  ConductFit fit{best.conduct,
                 observed,
                 best.prices,
                 count,
                 std::sqrt(best.squared_error / n),
                 best.error_sum / n,
                 std::sqrt(spread) > exact_fit * search.masked(observed).norm()
                     ? 1 - best.squared_error / spread
                     : unobserved,
                 count > 1 && response > 0 ? std::sqrt(best.squared_error / (n - 1)) / response : unobserved,
                 {}};
  if (best.conduct <= 2 * conduct_precision) {
    if (!search.is_exact(best)) fit.caveat = "that is the least, so the costs are too high for these prices";
  } else if (best.conduct >= cartel - 2 * conduct_precision && !search.is_exact(best)) {
    fit.caveat =
        "that is the most, as for a cartel, so the costs or the elasticity do not explain these prices";
  } else if (response <= exact_fit * search.masked(observed).norm()) {
    fit.caveat = "prices do not respond to conduct there, so other values may fit as well";
  }
  return fit;
}

}  // namespace semistar::detail
