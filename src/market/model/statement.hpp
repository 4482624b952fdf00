#pragma once

#include "market/model/network.hpp"
#include "market/model/point.hpp"

// What a component says of itself: what is decided, what that costs, and which rows it enters. The sparse
// assembler, the judge and the books each listen to the same words.
namespace semistar::detail {

struct Books;

/// The words for an amount or a row in a message: `what`, then the name, or else the node.
struct Label {
  std::string_view what{};
  const std::string* name = nullptr;
};

/// slope·|x − at|
struct Kink {
  double at = 0;
  double slope = 0;
};

/// The numbers of what an equilibrium can be differentiated by. Unit costs come first, and are numbered as
/// the outputs are.
struct Parameters {
  /// With outputs by firm and node.
  explicit Parameters(const Model& model)
      : Parameters(Index{model.firm_count()} * model.node_count(), model.node_count(),
                   std::ssize(model.lines), std::ssize(model.caps), std::ssize(model.projects)) {
    firms = model.firm_count();
  }

  /// With outputs by supply.
  Parameters(Index outputs, Index nodes, Index lines, Index caps, Index projects = 0)
      : first_demand(outputs),
        first_line(outputs + nodes),
        first_cap(first_line + lines),
        first_project(first_cap + caps),
        conduct(first_project + projects) {}

  [[nodiscard]] Index output(const Market& market, Index supply) const {
    return firms == 0 ? supply : market.supply[supply].commodity * firms + market.supply[supply].firm;
  }
  [[nodiscard]] Index count() const { return conduct + 1; }

  Index firms = 0;
  Index first_demand;
  Index first_line;
  Index first_cap;
  Index first_project;  ///< Their capital costs.
  Index conduct;        ///< Of all firms that are no price takers.
};

/// Something that its owner decides. It is a rate, and its costs are for an hour.
struct Amount {
  int owner;
  int node;  ///< Whose island tells what size it has.
  Interval range;
  double cost = 0;
  Slot slot{};
  Label label{};
  Kink kink{};
  const Market::Supply* rising_cost = nullptr;
  Plants steps{};         ///< Of the marginal cost. Only where the plants are no amounts of their own.
  bool is_level = false;  ///< Then it is a rate times hours.
  double cost_slope = 0;  ///< By which its marginal cost rises with each unit.
  double hours = 0;       ///< For which it holds, if not for those of its period.

  /// Gets the gain from one more unit of capacity, by which `capacity_parameter` also moves it.
  Slot shadow_price{};
  Index capacity_parameter = -1;
  bool is_two_way = false;  ///< Whether its lower end is a capacity too.

  /// The list in the books that gets its profit, at the index of its slot.
  Vector Books::*account = nullptr;
};

/// Which rows are blamed first if all cannot hold.
enum class Duty { physics, balance, limit, rule, cap };

/// The sum of what enters it must lie in a range. An owner's row is its own rule. That of `nobody` is cleared
/// by a price, which all take as given.
struct Row {
  int owner;
  int node;  ///< As for an amount, or −1 if it is of the whole market.
  Interval range;
  double weight;  ///< An amount is paid weight·coefficient·price.
  Label label{};
  Slot price{};
  Duty duty = Duty::physics;
  int index = -1;        ///< Of the node, limit, rule or cap.
  int subject = -1;      ///< The amount that the label names, if it does not name the sum.
  double penalty = 0;    ///< If above 0, the sum may leave its range of one point at this cost for each unit.
  Slot shadow_price{};   ///< Gets the gain from one more unit of room, added to what it has.
  bool is_loop = false;  ///< One of the topology's, in their order.
};

class Statement {
 public:
  virtual ~Statement() = default;

  /// What follows is of this period, which is the `t`-th of its game.
  virtual void begin(const Period& period, int t) = 0;

  // Each returns the number by which later calls know it.
  virtual int decide(const Amount& amount) = 0;
  virtual int add(const Row& row) = 0;

  /// The row in which what enters meets a node's consumers, and which has their price.
  virtual int consume(int node, bool may_be_negative) = 0;

  /// A firm's sales, less what it has sold ahead, at nodes whose prices it expects to move together. −1 if it
  /// cannot move them. `is_single` promises that one amount at most counts in it.
  virtual int add_position(int firm, std::span<const int> nodes, double contracted, bool is_single) = 0;

  virtual void enter(int amount, int row, double coefficient) = 0;

  /// The amount's marginal revenue falls by sign·conduct·slope·position. If it `counts`, it adds sign·amount
  /// there.
  virtual void sell(int amount, int position, double conduct, double sign, bool counts) = 0;

  /// Adds to an amount's cost. Its derivative by the parameter is `slope`.
  virtual void charge(int amount, double cost, Index parameter, double slope) = 0;

  /// For the leader, in place of what its rows state.
  [[nodiscard]] virtual double leaders_conduct(double /*stated*/) const { return 0; }

  /// The row's range moves with the parameter, by `slope` for each unit.
  virtual void shift(int /*row*/, Index /*parameter*/, double /*slope*/) {}

  /// The point of this period has an earlier one's amount too.
  virtual void repeat(Slot /*slot*/, int /*amount*/, Label /*label*/) {}

  /// A free project is built as far as it is used: to (amount − existing) / per_built at least.
  virtual void use_free(int /*project*/, int /*amount*/, double /*existing*/, double /*per_built*/) {}

  /// The point must have a value in this range. It is a price, which an output pays `size` times.
  virtual void require_price(Slot /*slot*/, Interval /*range*/, double /*size*/, Label /*label*/) {}

  /// The same for the price of an earlier period's row.
  virtual void share_price(Slot /*slot*/, int /*row*/, double /*size*/, Label /*label*/) {}
};

}  // namespace semistar::detail
