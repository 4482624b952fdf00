#include <fmt/core.h>

#include "market/judge/books.hpp"
#include "market/play.hpp"
#include "market_tables/edits.hpp"
#include "platform/watch.hpp"
#include "study/inquiry.hpp"

namespace semistar::detail {
namespace {

constexpr std::size_t most_screened_firms = 12;
constexpr double least_screened_share = 0.01;  // Of all output, unless the firm is pivotal.

/// One firm's market, played game by game beside the stated one.
class Screening {
 public:
  Screening(const MarketTables& tables, const Model& stated, int firm)
      : result{firm},
        network_(with_leader(tables, stated.names->firms[firm]).network()),
        play_(model_, Conduct::stated) {}

  void add(const Model& stated, const Stretch& usual, Options options) {
    if (!result.failure.empty()) return;
    options.threads = 1;
    const Stretch led = play_.next(options);
    if (!led.result.solved()) {
      result.failure = model_.when(model_.has_foresight ? -1 : usual.periods[0]->number) + led.result.message;
      if (led.result.status == Status::no_equilibrium || led.result.status == Status::diverged)
        result.gain = infinity;
      return;
    }
    const int firm = result.firm;
    Vector losses = Vector::Zero(stated.node_count());
    std::pair<double, double> before{};
    double gain = 0;
    double hours = 0;
    for (std::size_t t = 0; t < led.points.size(); ++t) {
      const Period& period = *usual.periods[t];
      const NetworkPoint& then = usual.points[t];
      const NetworkPoint& now = led.points[t];
      const Books earlier = books_of(stated, period, then);
      const Books later = books_of(model_, *led.periods[t], now);
      const double profit = earlier.profit_after_contracts(firm, period, then);
      gain += later.profit_after_contracts(firm, *led.periods[t], now) - profit;
      const auto [from, size] = entries_of(period.market.supply, firm);
      before = {before.first + period.hours * then.quantities.segment(from, size).sum(),
                before.second + profit};
      hours += period.hours;
      result.withheld += period.hours * (then.quantities - now.quantities).segment(from, size).sum();
      result.consumers_loss += earlier.surplus_beside_curves - later.surplus_beside_curves;
      for (int n = 0; n < losses.size(); ++n) {
        if (std::isnan(now.prices[n])) continue;
        const double loss = period.hours * period.consumers[n].loss(then.prices[n], now.prices[n]);
        result.consumers_loss += loss;
        losses[n] += stated.logit ? then.totals[n] * (now.prices[n] - then.prices[n]) : loss;
      }
    }
    result.gain += gain;
    result.periods += std::ssize(led.points);
    result.is_global = result.is_global && led.is_global;
    if (gain <= result.most_gain) return;
    result.most_gain = gain;
    result.period = led.points.size() > 1 ? -1 : usual.periods[0]->number;
    losses.maxCoeff(&result.node);
    result.stated = {before.first / hours, before.second};
    curve = led.leaders_curve;
  }

  Withholding result;
  std::function<ProfitCurve()> curve;

 private:
  Network network_;
  const Model& model_ = Model::of(network_);
  Play play_;
};

}  // namespace

std::vector<Withholding> screen_withholding(const MarketTables& tables, const Findings& findings,
                                            const Allowance& time,
                                            const std::function<void(const std::string&)>& on_progress) {
  const Network network = with_leader(tables, "").network();
  const Model& model = Model::of(network);
  const Vector& outputs = findings.actual.outputs;
  const auto size_of = [&](int firm) {
    return findings.is_atomistic(firm)         ? 0
           : findings.power[firm].is_pivotal() ? outputs.sum() + outputs[firm]
                                               : outputs[firm];
  };
  std::vector<std::unique_ptr<Screening>> firms;
  for (const int firm : largest(outputs.size(), most_screened_firms, size_of)) {
    if (size_of(firm) >= least_screened_share * outputs.sum() && size_of(firm) > 0)
      firms.push_back(std::make_unique<Screening>(tables, model, firm));
  }
  Options automatic = market_options();
  Context context(time.rest().threads);
  try {
    const Watch signals;
    for (Play play(model, Conduct::stated); !play.is_over();) {
      automatic.time_limit = time.rest().time_limit;
      Stretch usual = play.next(automatic);
      if (!usual.result.solved()) break;
      for (std::size_t t = 0; t < usual.points.size(); ++t) add_dispatch(*usual.periods[t], usual.points[t]);
      context.parallel_for(std::ssize(firms), [&](Index k, int thread) {
        if (thread == 0 && on_progress)
          on_progress(
              fmt::format("screening firm {} of {}{}", k + 1, firms.size(),
                          usual.points.size() < model.periods.size()
                              ? fmt::format(" in period {} of {}", with_commas(usual.periods[0]->number + 1),
                                            with_commas(model.period_count()))
                              : ""));
        Options options = market_options();
        // In one long game, each firm gets its share of the time.
        options.time_limit =
            time.rest().time_limit /
            (play.is_over() ? std::ceil(static_cast<double>(std::ssize(firms) - k) / context.threads()) : 1);
        firms[k]->add(model, usual, options);
      });
    }
    const std::vector<int> most = largest(firms.size(), 1, [&](int k) { return firms[k]->result.gain; });
    if (!most.empty() && firms[most[0]]->curve) {
      const Watch limit(std::max(time.rest().time_limit, 1.0));
      firms[most[0]]->result.curve = firms[most[0]]->curve();
    }
  } catch (const Halt&) {  // NOLINT(bugprone-empty-catch): what is done so far stands.
  }
  std::vector<Withholding> results;
  results.reserve(firms.size());
  for (const auto& firm : firms) results.push_back(std::move(firm->result));
  return results;
}

}  // namespace semistar::detail
