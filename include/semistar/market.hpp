#pragma once

#include <memory>
#include <string>
#include <vector>

#include "semistar/sensitivity.hpp"
#include "semistar/solve.hpp"
#include "semistar/terms.hpp"

namespace semistar {

namespace detail {
struct Derivatives;
}

/// A Cournot–Nash market in one period. The fields are the columns of docs/markets.md.
struct Market {
  struct Names {
    std::vector<std::string> firms;
    std::vector<std::string> commodities;
    std::vector<std::string> plants;
    std::vector<std::string> limits;
  };

  /// The price is (scale / t)^(1/elasticity) if elasticity > 0, else intercept − slope·t.
  struct Demand {
    double scale = 0;
    double elasticity = 0;
    double intercept = 0;
    double slope = 0;

    [[nodiscard]] bool is_isoelastic() const { return elasticity > 0; }
  };

  /// One unknown: what a firm makes of a commodity.
  struct Supply {
    int firm = 0;
    int commodity = 0;
    double unit_cost = 0;          // b
    double cost_scale = infinity;  // K; infinite for none.
    double cost_elasticity = 1;    // δ
    double conduct = 1;            // θ
    double previous = 0;           // a
    double change_cost = 0;        // β
    double min = 0;
    double max = infinity;
  };

  struct Plant {
    int supply = 0;  ///< An index into `Market::supply`.
    int name = 0;
    double capacity = 0;
    double marginal_cost = 0;
  };

  struct Limit {
    int firm = 0;
    int name = 0;
    int line = 0;  ///< In limits.csv, for messages.
  };

  std::shared_ptr<const Names> names;
  std::vector<Demand> demand;  ///< By commodity.
  std::vector<Supply> supply;  ///< Sorted by firm, then commodity.
  std::vector<Plant> plants;   ///< Sorted by supply, then marginal cost.
  std::vector<Limit> limits;   ///< Sorted by firm.
  /// A row for each limit, on its firm's entries of `supply`. Null if there are none.
  std::shared_ptr<const LinearConstraints> limit_rows;

  /// Empty unless firms are merged, so that an owner may have several supplies of a commodity. For each
  /// supply, the number of the firm in the tables that it came from.
  std::vector<int> members{};

  /// What the firm has sold ahead, by supply. Empty if that is nothing.
  std::vector<double> contracted{};
};

struct Equilibrium {
  /// `x` has the quantities, in the order of `Market::supply`; `multipliers` the limits' shadow
  /// prices. The residual is relative to the prices.
  Result result;
  Vector prices;  ///< By commodity, as are the next two.
  Vector totals;
  Vector hhi;  ///< The sum of the sellers' squared shares in percent, up to 10,000.
};

/// The defaults for markets: a tolerance of 1e-10 of the prices.
Options market_options();

/// Solves from `start`, or from an estimate if that is empty. A solver may be kept between markets.
Equilibrium solve(const Market& market, const Options& options = market_options(), const Vector& start = {},
                  Solver* solver = nullptr);

/// What `check` finds.
struct Verdict {
  struct Breach {
    int firm = 0;      ///< −1 for a commodity that has no price or no equilibrium.
    std::string what;  ///< The bound or limit, and by how much it is passed.
  };
  struct Gain {
    int firm = 0;
    double profit = 0;
    double gain = 0;  ///< From the best move alone.
    bool matters = false;
  };

  std::vector<Breach> breaches;
  std::vector<Gain> gains;  ///< For each firm without a breach.
  bool holds = false;
  std::string caveat{};  ///< What the verdict assumes or could not prove. Empty if there is nothing.
};

/// Judges any quantities by each firm's best reply. A gain matters above `tolerance` of the firm's
/// turnover, after a charge of `tolerance` of the largest price on each unit moved.
Verdict check(const Market& market, const Vector& quantities, double tolerance = 1e-8, int threads = 0);

/// How an equilibrium responds to unit costs (by entry of `Market::supply`) and to demand (each
/// commodity's `scale` or `intercept`). The market must outlive this object.
class PassThrough {
 public:
  struct Causes {
    Vector unit_costs;
    Vector demand;
  };
  struct Effects {
    Vector quantities;
    Vector prices;
  };

  PassThrough(const Market& market, const Equilibrium& equilibrium);

  /// The first-order effects of a change.
  Effects forward(const Causes& change);

  /// The gradient of Σ weight·effect.
  Causes reverse(const Effects& weight);

  [[nodiscard]] Regularity regularity() const;

 private:
  std::shared_ptr<detail::Derivatives> derivatives_;
};

}  // namespace semistar
