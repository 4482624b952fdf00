#pragma once

#include <deque>
#include <exception>

#include "market/leader/leader.hpp"
#include "market/sparse/search.hpp"
#include "market/totals/stationary.hpp"

namespace semistar::detail {

/// Periods that were solved together. After a failure they are empty, unless a point on totals is the best so
/// far.
struct Stretch {
  Result result;  ///< Its point and multipliers have moved into `points`.
  Index unknowns = 0;
  std::vector<PeriodPtr> periods;
  std::vector<NetworkPoint> points;  ///< On totals they lack the dispatch, which few callers need.
  std::string caveat;                ///< What could not be proved of them. The result's message has it too.
  bool is_global = true;  ///< Whether the leader's choice is proved to be its best, if there is one.
  std::function<ProfitCurve()> leaders_curve{};
};

/// Completes a point on totals.
inline void add_dispatch(const Period& period, NetworkPoint& point) {
  if (point.dispatch.size() == 0 && point.quantities.size() == std::ssize(period.market.supply))
    point.dispatch = period.cheapest_dispatch(point.quantities, point.cap_prices);
}

/// "the leader's choice is …"
std::string_view words_on_leader(bool is_global);

/// Solves a market's games in turn, each from the one before. A period in which firms meet only in the totals
/// goes to the assembler for that, products go to theirs, and any other game to the sparse one. On a meshed
/// grid, that is solved on its prices.
class Play {
 public:
  Play(const Model& model, Conduct conduct, CallbackPoint callback_point = CallbackPoint::needed)
      : model_(model), conduct_(conduct), callback_point_(callback_point), walk_(model, conduct) {}

  [[nodiscard]] bool is_over() const { return played_ == model_.period_count(); }

  /// The first game may have quantities to start from. This is not to be called again after a failure. Throws
  /// InputError for demand, caps or limits that cannot be met.
  Stretch next(const Options& options, const Vector& start = {});

  /// The game that begins with this period, whatever came before.
  Stretch from(const PeriodPtr& first, const Options& options, const Vector& start = {});

 private:
  [[nodiscard]] bool has_leader() const { return model_.leader >= 0 && conduct_ == Conduct::stated; }
  [[nodiscard]] int length_of_runs() const;
  void forget();
  Stretch next_in_run(const Options& options);
  void play_ahead(const Options& options, Context& threads);
  Stretch take_from_ahead(const Options& options);
  void play_on_totals(const PeriodPtr& period, const Options& options, const Vector& start, Stretch& stretch);
  void play_on_products(const PeriodPtr& period, const Options& options, Stretch& stretch);
  void play_sparse(const PeriodPtr& first, const Options& options, const Vector& start, Stretch& stretch);

  const Model& model_;
  Conduct conduct_;
  CallbackPoint callback_point_;
  PeriodWalk walk_;
  Solver solver_;
  Vector latest_;  // The unknowns of the latest sparse game.
  PriceMemory prices_;
  int played_ = 0;

  /// A game that was solved before its turn, or what that threw.
  struct Early {
    Stretch stretch;
    std::exception_ptr error;
    bool is_played = false;
  };
  int run_length_ = length_of_runs();  // 0 if each period starts from the one before.
  std::deque<Early> ahead_;
  std::optional<Context> threads_;
};

}  // namespace semistar::detail
