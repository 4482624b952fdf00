#pragma once

#include <array>
#include <cmath>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "market/model/logit.hpp"
#include "semistar/types.hpp"

// The parts of a network that are the same in all periods. `row` is a line of the table, for messages.
namespace semistar::detail {

/// Owners that are no firm. The first two take prices as given.
inline constexpr int lines_operator = -1;
inline constexpr int bidders = -2;
inline constexpr int nobody = -3;

/// A number that may follow a profile. `Period::at` gives its value.
struct Varying {
  double factor = 0;
  int profile = -1;

  [[nodiscard]] bool is(double value) const { return profile < 0 && factor == value; }
};

/// A share of 0, or one without a limit, holds whatever the size.
inline double share_of(double share, double size) {
  return share == 0 || std::isinf(share) ? share : share * size;
}

/// The scenarios, each a run of periods. All lists are empty in a market without any.
struct Calendar {
  struct Scenario {
    std::string name;
    double probability;
    int first;
    int end;
  };

  std::vector<Scenario> scenarios;
  std::vector<int> scenario_of;     ///< By period, as is the next.
  std::vector<std::string> labels;  ///< Without the scenario.
};

struct Node {
  std::string zone{};  ///< Empty for the default.
  int line = 0;
  std::optional<std::array<double, 2>> position{};
  bool is_drawn_from = false;  ///< Whether a firm can take from it, as a store does.
};

/// The things that can be built, and that rules can name.
enum class Kind { plant, line, storage, converter };

inline std::string_view name_of(Kind kind) {
  return std::array{"plant", "line", "storage", "converter"}.at(static_cast<std::size_t>(kind));
}
inline std::string table_of(Kind kind) {
  return std::array{"plants", "lines", "storage", "converters"}.at(static_cast<std::size_t>(kind));
}

/// Capacity that its owner may add, once for all periods and scenarios.
struct Project {
  Kind kind;
  int item;  ///< In its list; for a plant, its `PlantDetail::id`.
  std::string name;
  int firm;
  int node;
  double capacity;
  int row = 0;
  double capital_cost = 0;
  double max_capacity = infinity;

  /// Whether more of it never costs or binds anything. A solve then takes it for endless, and builds what is
  /// used.
  bool is_free = false;
};

struct Line {
  std::string name;
  int row;
  int from;
  int to;
  Varying capacity{infinity};
  Varying reverse_capacity{infinity};
  Varying max_share{1};  ///< Of the capacity, with what is built.
  Varying reverse_share{1};
  std::optional<double> reactance{};  ///< Without one, the operator sets the flow.
  Varying phase_shift{};
  Varying shift_range{};  ///< How far the operator may move the shift, either way.
  Varying cost{};
  Varying loss{};  ///< The share of what is sent that does not arrive.
  int project = -1;

  [[nodiscard]] bool may_carry() const { return !max_share.is(0) && (!capacity.is(0) || project >= 0); }
  [[nodiscard]] bool may_carry_back() const {
    return !reverse_share.is(0) && (!reverse_capacity.is(0) || project >= 0);
  }
};

struct Store {
  /// What there is, and what each unit built adds.
  struct Rating {
    Varying existing{};
    Varying added{};
  };

  std::string name;
  int row;
  int firm;
  int node;
  Rating power{};
  Rating charge_power{};
  Rating energy{};
  Varying min_level{};
  Varying efficiency{1};
  Varying discharge_efficiency{1};
  Varying standing_loss{};
  Varying marginal_cost{};
  Varying inflow{};
  Varying cycle{1};  ///< A run of periods with the same number is one cycle. With 0 it is out of service.
  std::optional<Varying> initial{};  ///< As it is where a cycle begins.
  int project = -1;
  bool is_in_rule = false;  ///< Whether a rule names its charge or its discharge alone.

  /// Whether only its discharge less its charge matters.
  [[nodiscard]] bool is_lossless() const {
    return efficiency.is(1) && discharge_efficiency.is(1) && marginal_cost.is(0);
  }
  [[nodiscard]] bool is_energy_alone() const {
    return is_lossless() && power.existing.is(infinity) && charge_power.existing.is(infinity);
  }
};

/// What plants and converters have alike: the range of their output, and its cost.
struct Machine {
  Varying capacity{infinity};
  Varying max_share{1};  ///< Of the capacity, with what is built, as is the next.
  Varying min_share{};
  Varying min{};
  Varying marginal_cost{};
  Varying cost_slope{};
  int project = -1;
};

struct Converter {
  /// A node that gets so much for each unit converted.
  struct End {
    int node;
    Varying gain;
  };

  std::string name;
  int row;
  int firm;
  Machine machine;
  std::vector<End> ends{};
};

/// Consumers who take up to `quantity`, and value the x-th unit at price − slope·x.
struct Bid {
  std::string name;
  int row;
  int node;
  Varying quantity;
  Varying price;
  Varying slope;
};

struct Cap {
  std::string name;
  int row;
  double max;  ///< Infinite for a tax.
  double tax;
  bool is_over_all;
};

/// A sum of any amounts that must lie in a range.
struct SideRule {
  /// `usual` is the output, the flow, or the discharge less the charge.
  enum class Part { usual, built, charge, discharge, level, spill, shift };
  enum class Scope { period, scenario, once };

  struct Term {
    Kind kind;
    Part part;
    int item;  ///< As in a project; for what is built, the project.
    Varying coefficient;
    Varying lag;
  };

  std::string name;
  int row;
  int owner;  ///< `nobody` if it binds all together, and has a price.
  int node;
  Scope scope;
  Varying min;
  Varying max;
  std::vector<Term> terms{};
  double size = 0;  ///< The largest coefficient.

  /// By which its price is weighted, in a period with these.
  [[nodiscard]] double weight_in(double hours, double probability) const {
    return scope == Scope::period ? hours : scope == Scope::scenario ? probability : 1;
  }
};

struct Fixtures {
  std::string_view place = "commodity";  ///< Or "node": the tables' heading.
  Calendar calendar;
  double total_hours = 1;  ///< The sum of `Period::hours`.
  std::vector<Node> nodes;
  std::vector<Line> lines;
  std::vector<Store> stores;
  std::vector<Converter> converters;
  std::vector<Bid> bids;
  std::vector<Cap> caps;
  std::vector<SideRule> rules;
  std::vector<Project> projects;
  std::vector<std::string> fuels;
  std::shared_ptr<const Logit> logit;  ///< Null unless firms set the prices of products.
  std::vector<bool> atomistic;  ///< By firm: whether it stands for many small ones. Empty if none does.
  int leader = -1;              ///< The firm that chooses first.
  std::map<std::string, std::string> settings;
  bool is_bilateral = false;
  bool has_foresight = false;       ///< All periods are one game.
  bool has_special_plants = false;  ///< Some are more than a step of their firm's marginal cost.
  bool has_price_caps = false;
  bool has_anchored_demand = false;  ///< Some curves pass through each period's competitive price.

  [[nodiscard]] bool is_atomistic(int firm) const { return firm < std::ssize(atomistic) && atomistic[firm]; }

  /// Whether it has more than the proofs about plants, lines and plain stores know of.
  [[nodiscard]] bool is_intricate() const {
    return has_special_plants || has_price_caps || !converters.empty() || !bids.empty() || !rules.empty() ||
           !projects.empty();
  }
};

}  // namespace semistar::detail
