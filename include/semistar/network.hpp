#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "semistar/market.hpp"

namespace semistar {

/// A market of docs/networks.md over all its periods, from `MarketTables::network()`. In a market of
/// commodities, they stand for the nodes.
class Network {
 public:
  /// In the order of the vectors below.
  struct Names {
    std::vector<std::string> firms;
    std::vector<std::string> nodes;
    std::vector<std::string> lines;
    std::vector<std::string> storage;
    std::vector<std::string> caps;
    /// Empty for a market without periods, which counts as one. With scenarios they are as "dry: winter".
    std::vector<std::string> periods;
  };

  [[nodiscard]] Names names() const;

  /// Of the entries of "converted", "accepted", "rule_prices" or "built" in a point. What is built is named
  /// as "plant gas" or "line north".
  [[nodiscard]] std::vector<std::string> names_of(std::string_view field) const;

  /// A period's supplies, plants and limits.
  [[nodiscard]] Market market(Index period = 0) const;

  struct Model;

 private:
  explicit Network(std::shared_ptr<const Model> model) : model_(std::move(model)) {}

  std::shared_ptr<const Model> model_;
};

/// One period of an equilibrium. The fields are the output columns of docs/networks.md.
struct NetworkPoint {
  Vector quantities;    ///< By entry of `Market::supply`.
  Vector dispatch;      ///< By entry of `Market::plants`.
  Vector limit_prices;  ///< By entry of `Market::limits`.
  Vector prices;        ///< By node, as are the next two. In bilateral trade, NaN without demand.
  Vector totals;
  Vector transport_prices;  ///< Empty unless trade is bilateral.
  Matrix sales;             ///< Likewise; by firm and node.
  Vector flows;             ///< By line, as is the next.
  Vector line_prices;
  Vector charge;  ///< By store, as are the next two.
  Vector discharge;
  Vector level;
  Vector cap_prices;

  /// What only some markets have: "built" by investment, "converted" by converter, "accepted" by bid,
  /// "rule_prices" by rule, "spill" by store, and "sent", "sent_back" and "shifts" by line.
  std::map<std::string, Vector, std::less<>> others{};
};

struct NetworkEquilibrium {
  Status status = Status::solved;
  std::string message;
  Index iterations = 0;
  std::vector<NetworkPoint> periods;  ///< Those that were solved.
  bool is_global =
      true;  ///< With a leader: whether its choice is proved to be its best, or only the best found.

  [[nodiscard]] bool solved() const { return status == Status::solved; }
};

/// As the tables state it, or with all firms as price takers.
enum class Conduct { stated, competitive };

/// Throws InputError for demand, caps or limits that cannot be met.
NetworkEquilibrium solve(const Network& network, const Options& options = market_options(),
                         Conduct conduct = Conduct::stated);

/// Judges a point for each period, by its balances and limits and by the best replies of the firms and of the
/// lines' operator. A firm's profit and gain are summed over the periods.
Verdict check(const Network& network, const std::vector<NetworkPoint>& periods, double tolerance = 1e-8);

/// How an equilibrium responds to a change that holds in all periods.
class NetworkPassThrough {
 public:
  /// An empty field is no change.
  struct Causes {
    Matrix unit_costs{};       ///< By firm and node.
    Vector demand{};           ///< By node: its `intercept`, `scale` or fixed `quantity`.
    Vector line_capacities{};  ///< In both directions.
    Vector caps{};             ///< Each one's `max`, or else its `price`.
  };
  struct Effects {
    Matrix quantities{};  ///< By firm and node.
    Vector prices{};
  };

  /// For the effects in one period. If the periods are solved in turn, the one before is held fixed.
  NetworkPassThrough(const Network& network, const NetworkEquilibrium& equilibrium, Index period = 0);
  NetworkPassThrough(NetworkPassThrough&& other) noexcept;
  NetworkPassThrough& operator=(NetworkPassThrough&& other) noexcept;
  ~NetworkPassThrough();

  /// The first-order effects of a change.
  Effects forward(const Causes& change);

  /// The gradient of Σ weight·effect.
  Causes reverse(const Effects& weight);

  /// The same two with investment. Capital costs are further causes, and what is built further effects. The
  /// last argument is filled.
  Effects forward(const Causes& change, const Vector& capital_costs, Vector& built);
  Causes reverse(const Effects& weight, const Vector& built, Vector& capital_costs);

  [[nodiscard]] Regularity regularity() const;

 private:
  std::unique_ptr<detail::Derivatives> derivatives_;
};

}  // namespace semistar
