#pragma once

#include <any>

#include "market/model/outcome.hpp"
#include "market/model/statement.hpp"

namespace semistar::detail {

class Component;

/// What the components tell each other while they state one period.
struct Stage {
  enum Purpose { solving, judging, booking };

  /// A supply's amount is part of the firm's net output at its node.
  void deliver(int amount, Index supply, double sign) const;

  /// What a firm expects of the total, if its rows say `stated`. The leader needs no such belief.
  [[nodiscard]] double conduct_of(int firm, double stated) const {
    return firm == model.leader ? statement.leaders_conduct(stated) : stated;
  }

  /// Decides an amount whose range is that of what is there already. Each unit built of the project, unless
  /// that is −1, adds `per_built` to it.
  [[nodiscard]] int decide(Amount amount, int project, Interval per_built) const;

  /// Adds the owner's rule that the amount, and what later enters the row, is at most (`side` 1) or at least
  /// (−1) existing + per_built·built.
  int bound(const Amount& amount, int number, int side, double existing, int project, double per_built) const;

  /// What a component needs again in a later period of the game.
  template <class Kept>
  Kept& kept(const Component* component) const {
    std::any& held = memory[component];
    return held.has_value() ? std::any_cast<Kept&>(held) : held.emplace<Kept>();
  }

  [[nodiscard]] bool ends_scenario() const { return period.number + 1 == period.end_of_scenario; }

  /// Calls `body(amount)` for those whose sum is a supply's quantity.
  template <class Body>
  void for_parts(Index supply, const Body& body) const {
    if (const int total = totals[supply - first_supply]; total >= 0) return body(total);
    for (const Market::Plant& plant : plants_of(market, supply)) body(plants[&plant - market.plants.data()]);
  }

  Statement& statement;
  const Model& model;
  const Period& period;
  Purpose purpose;
  const Stage* before;  ///< The game's period before this one. Null where a game or a scenario begins.
  std::map<const Component*, std::any>& memory;

  /// The supplies to state, of whole firms. If they are not all, their plants are only steps of their costs.
  Index first_supply;
  Index end_supply;
  bool lists_plants;

  const Market& market = period.market;
  Parameters parameters{model};
  std::vector<int> prices{};    ///< By node: the row of its consumers, or −1.
  std::vector<int> balances{};  ///< By node: where outputs and flows enter.
  std::vector<int>
      outlets{};  ///< By supply: its position in a pool, or its firm's balance in bilateral trade.
  std::vector<int> totals{};  ///< By supply. It is −1 where that is just the sum of the plants.
  std::vector<int> plants{};
  std::vector<int> built{};  ///< By project; −1 where it is no amount.

  /// By item, the amounts that rules can name; −1 for none. Plants and what is built are above.
  std::map<std::pair<Kind, SideRule::Part>, std::vector<int>> parts{};
};

/// A table of results, which a row of numbers for each item of a period fills.
struct ResultTable {
  struct Key {
    std::string_view heading;
    const std::vector<std::string>& names;
    std::function<int(const Period&, Index row)> number;
  };

  /// Its numbers are a field of the point, or else follow from the books.
  struct Column {
    std::string_view heading;
    const Field* field = nullptr;
    double (*value)(const Outcome&, Index row) = nullptr;
  };

  std::string_view name;
  std::function<Index(const Period&)> count;
  std::vector<Key> keys;
  std::vector<Column> columns;
  bool is_read_back = true;  ///< Whether a point can be judged only with its fields.

  /// Whether an item has a row. By default all do.
  std::function<bool(const Period&, Index row)> has_row{};

  /// Unless it is a period, the rows come once for each scenario with an empty period, or once with no such
  /// column, and what follows from the books is summed.
  SideRule::Scope scope = SideRule::Scope::period;
  bool may_omit_zeros = false;  ///< When it is read back.

  /// Which item a row has, if they are not in the order of the fields.
  std::function<Index(Index row)> item_in{};

  /// Whether it has columns for the scenario and the period, in a market with those.
  bool has_times = true;
};

/// For the key of a table whose items have names that the model lists nowhere else.
template <class Item, class Name>
ResultTable::Key key_of_items(std::string_view heading, const std::vector<Item>& items, const Name& name_of) {
  auto names = std::make_shared<std::vector<std::string>>();
  for (const Item& item : items) names->emplace_back(std::invoke(name_of, item));
  return {heading, *names, [names](const Period&, Index row) { return row; }};
}

/// One kind of thing in a market.
class Component {
 public:
  virtual ~Component() = default;

  virtual void state(Stage& stage) const = 0;

  /// Gives its fields of a point their sizes, and their values where nothing is stated.
  virtual void shape(const Model& model, const Period& period, NetworkPoint& point) const = 0;

  /// Fills in what follows from a solution, though no amount or price holds it.
  virtual void complete(const Model& /*model*/, const Period& /*period*/, NetworkPoint& /*point*/) const {}

  /// The model must outlast them.
  virtual void add_tables(const Model& model, std::vector<ResultTable>& tables) const = 0;
};

// In the order in which they state a period.
const Component& demand_component();
const Component& bid_component();
const Component& investment_component();
const Component& line_component();
const Component& trade_component();
const Component& supply_component();
const Component& store_component();
const Component& converter_component();
const Component& limit_component();
const Component& cap_component();
const Component& rule_component();

/// States the periods of a game, one after the other.
class Teller {
 public:
  Teller(Statement& statement, const Model& model, Stage::Purpose purpose)
      : statement_(statement), model_(model), purpose_(purpose) {}

  /// The period must outlast this.
  void state(const Period& period);

  /// Only some firms, which nothing but the prices ties to the others.
  void state(const Period& period, Index first_supply, Index end_supply, bool lists_plants = false);

 private:
  Statement& statement_;
  const Model& model_;
  Stage::Purpose purpose_;
  std::map<const Component*, std::any> memory_;
  std::unique_ptr<Stage> latest_;
  int count_ = 0;
};

/// With all its fields, and nothing decided.
NetworkPoint blank_point(const Model& model, const Period& period);

void complete_point(const Model& model, const Period& period, NetworkPoint& point);

/// Production comes first.
std::vector<ResultTable> result_tables(const Model& model);

}  // namespace semistar::detail
