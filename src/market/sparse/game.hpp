#pragma once

#include "market/model/derivatives.hpp"
#include "market/sparse/conditions.hpp"
#include "market/sparse/places.hpp"

namespace semistar::detail {

/// The conditions of the periods that are solved together: one, or with foresight all. It takes any
/// statement.
///
/// A strategic firm has a *markup* m for each of its positions. Its row is m·Σ1/|slope| = sales − contracted,
/// and the firm values a unit at the price less conduct·m. Under a price cap the right side is multiplied by
/// a *share* from 0 to 1, the same for all firms there, which is below 1 only at the cap.
class Game final : private Statement {
 public:
  enum class Purpose { solving, differentiating };

  /// A row that may be impossible to meet.
  struct Obligation {
    Duty duty;
    int unknown;
    int period;                         ///< In `periods`.
    int index;                          ///< The node, limit, rule or cap.
    const std::string* name = nullptr;  ///< Of what the row belongs to, if anything.
  };

  /// Consumers under a price cap, and their unknowns.
  struct Capped {
    double cap;
    int price;
    int unserved;
    int relief = -1;
  };

  struct Share {
    int unknown;
    std::vector<Capped> nodes{};
  };

  /// Throws InputError for a strategic firm that faces no elastic demand, and for a game past the limit on
  /// size. A leader is stated as any other firm, with the conduct given here, or else with that of its rows.
  Game(const Model& network, PeriodPtr first, Conduct conduct, Purpose purpose = Purpose::solving,
       std::optional<double> conduct_of_leader = 0);

  /// For each period, from a solution of the problem.
  [[nodiscard]] std::vector<NetworkPoint> points(const Vector& solution) const;

  /// The unknowns in the market's units, as far as the points have them.
  [[nodiscard]] Vector unknowns(std::span<const NetworkPoint> given) const;

  /// For the periods from `first` to before `end`, of a game for differentiating. The result refers to this.
  [[nodiscard]] Derivatives derivatives(const Vector& solution, int first, int end) const;

  [[nodiscard]] int price_of(std::size_t t, int node) const { return prices_[t * model.node_count() + node]; }

  /// The unknown of what is built of each project, or −1.
  [[nodiscard]] std::vector<int> built() const;

  const Model& model;
  std::vector<PeriodPtr> periods;
  Conditions conditions;
  std::vector<Obligation> obligations;
  std::vector<int> leaders_amounts;  ///< Unknowns, as are the prices of its own rules in the next.
  std::vector<int> leaders_rules;
  std::vector<Share> shares;
  std::vector<std::pair<int, double>> guesses;  ///< For unknowns that must not start at 0.

  /// Where a period's unknowns begin, and among them the flows and the prices of the loops. Unless a line has
  /// losses, shifts or a capacity to choose, these two follow the order of the lines and of the loops without
  /// gaps.
  struct Landmarks {
    int first;
    int first_flow = -1;
    int first_loop = -1;
  };
  std::vector<Landmarks> landmarks;

 private:
  struct Capacity {
    const Field* shadow_price;
    int index;  ///< In that field.
    int unknown;
    int t;
    bool is_two_way;
    Index parameter;
    double cost;
  };

  struct FreeUse {
    int project;
    int amount;
    double existing;
    double per_built;
  };

  struct Position {
    int markup;  ///< −1 where the slope is constant and needs no unknown.
    double softness;
    double contracted;
    int share;  ///< −1 without a price cap.
  };

  /// An amount's row gains conduct·(constant + slope·unknown).
  struct Restraint {
    int amount;
    int unknown;
    double slope;
    double constant;
  };

  /// Isoelastic demand, in the order of `Curves::demands`.
  struct CurveOrigin {
    int node;
    double by_scale;  ///< ∂ln(quantity)/∂scale
  };

  void begin(const Period& period, int t) override;
  int decide(const Amount& amount) override;
  int add(const Row& row) override;
  int consume(int node, bool may_be_negative) override;
  int add_position(int firm, std::span<const int> nodes, double contracted, bool is_single) override;
  void enter(int amount, int row, double coefficient) override;
  void sell(int amount, int position, double conduct, double sign, bool counts) override;
  void charge(int amount, double cost, Index parameter, double slope) override;
  [[nodiscard]] double leaders_conduct(double stated) const override {
    return conduct_of_leader_.value_or(stated);
  }
  void shift(int row, Index parameter, double slope) override;
  void use_free(int project, int amount, double existing, double per_built) override;
  void share_price(Slot slot, int row, double size, Label label) override;

  int ration(int node, int consumers_price);
  int share_under_caps(std::span<const int> nodes);
  int add_row(int unknown, double weight, Slot price, Duty duty, int index);
  void depends(int unknown, Index parameter, double slope);
  [[nodiscard]] double shadow_price(const Capacity& capacity, const Vector& x, const Vector& rows) const;

  struct WeightedRow {
    int unknown;
    double weight;
    double scale;  // Of its price in a point.
  };

  double unit_of_time_;  // A period's rows are weighted by its hours over these.
  Parameters parameters_;
  bool is_differentiating_;
  std::optional<double> conduct_of_leader_;
  std::vector<WeightedRow> rows_;
  Places places_;
  std::vector<Capacity> capacities_;
  Places shadow_prices_;  // Of rows.
  std::vector<FreeUse> free_uses_;
  std::vector<int> prices_;  // By period and node: the consumers', or −1.
  std::vector<CurveOrigin> curve_origins_;
  Derivatives::Entries dependence_;  // ∂row/∂parameter, for the affine part.
  Derivatives::Entries outputs_;     // The period, the number of an output, and its unknown as the value.
  std::vector<Restraint> restraints_;

  // Of the period at hand.
  const Period* period_ = nullptr;
  int t_ = 0;
  double weight_ = 1;
  Vector price_guesses_;     // By island.
  std::vector<int> curves_;  // By node: its place in `Curves::demands`, or −1.
  std::vector<Position> positions_;
  std::map<int, Capped> capped_;                         // By node.
  std::map<std::pair<int, std::size_t>, int> share_of_;  // By the first of their nodes, and the count.
};

}  // namespace semistar::detail
