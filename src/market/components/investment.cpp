#include "market/components/component.hpp"

namespace semistar::detail {
namespace {

/// What is built. The components whose capacity it is tie their amounts to it.
class InvestmentComponent final : public Component {
 public:
  void state(Stage& stage) const override {
    const Model& model = stage.model;
    if (stage.purpose == Stage::booking) return;
    auto& built = stage.kept<std::vector<int>>(this);
    for (Index p = 0; p < std::ssize(model.projects); ++p) {
      const Project& project = model.projects[p];
      const Slot slot{&fields::built, p};
      const Label label{"what is built of", &project.name};
      if (p < std::ssize(built)) {
        if (built[p] >= 0) stage.statement.repeat(slot, built[p], label);
      } else if (project.is_free && stage.purpose == Stage::solving) {
        built.push_back(-1);
      } else {
        built.push_back(stage.statement.decide({.owner = project.firm,
                                                .node = project.node,
                                                .range = {0, project.max_capacity - project.capacity},
                                                .cost = project.capital_cost / model.total_hours,
                                                .slot = slot,
                                                .label = label,
                                                .hours = model.total_hours}));
        stage.statement.charge(built.back(), 0, stage.parameters.first_project + p, 1 / stage.period.hours);
      }
    }
    stage.built = built;
  }

  void shape(const Model& model, const Period& /*period*/, NetworkPoint& point) const override {
    fields::built.shape(point, model.projects.size());
  }

  void add_tables(const Model& model, std::vector<ResultTable>& tables) const override {
    if (model.projects.empty()) return;
    const auto owner = [&](const Project& p) {
      return p.firm >= 0 ? model.names->firms[p.firm] : "operator";
    };
    // These two are summed over the periods.
    const auto capacity = [](const Outcome& o, Index p) {
      return o.period.number > 0 ? 0 : o.with_built(o.model.projects[p].capacity, static_cast<int>(p), 1);
    };
    const auto capital_cost = [](const Outcome& o, Index p) {
      return o.period.number > 0 ? 0 : o.model.projects[p].capital_cost * fields::built.in(o.point)[p];
    };
    tables.push_back(
        {.name = "investment",
         .count = [&model](const Period&) { return std::ssize(model.projects); },
         .keys = {key_of_items("firm", model.projects, owner),
                  key_of_items("kind", model.projects, [](const Project& p) { return name_of(p.kind); }),
                  key_of_items("name", model.projects, &Project::name)},
         .columns = {{"built", &fields::built},
                     {"capacity", nullptr, capacity},
                     {"capital_cost", nullptr, capital_cost}},
         .scope = SideRule::Scope::once,
         .has_times = false});
  }
};

}  // namespace

const Component& investment_component() {
  static const InvestmentComponent component;
  return component;
}

}  // namespace semistar::detail
