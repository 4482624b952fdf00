#pragma once

#include "market/model/firms.hpp"

namespace semistar::detail {

/// A market with merged firms, restated so that each owner has one supply of a commodity.
///
/// That supply is new. It has the owner's conduct and contracts but no cost, and a limit makes it the sum of
/// the members' outputs. Those keep their costs and limits, and move to a last commodity that is worth
/// nothing.
class JointOwners {
 public:
  /// The market must outlive this.
  explicit JointOwners(const Market& market);

  /// The given market itself, if no strategic owner has two supplies of a commodity.
  [[nodiscard]] const Market& market() const { return place_.empty() ? given_ : joint_; }

  [[nodiscard]] Index place_of(Index supply) const { return place_.empty() ? supply : place_[supply]; }
  [[nodiscard]] Vector join(Vector quantities) const;
  [[nodiscard]] Vector split(Vector joint) const;

 private:
  struct Group {
    Index first;
    Index end;
  };

  void add_supplies();
  void add_limits();

  const Market& given_;
  Market joint_;
  std::vector<Group> groups_;  // The sum of each follows its last member.
  std::vector<int> place_;
};

}  // namespace semistar::detail
