#include "market_tables/reading/network_reader.hpp"
#include "market_tables/reading/plant_names.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

void require_columns_of_caps(const Reading& reading, const Table* plants) {
  for (int k = 0; k < reading.caps.size(); ++k) {
    const Cap& cap = reading.rows->fixtures.caps[k];
    if (plants != nullptr && plants->has_extra(k)) continue;
    throw InputError(
        fmt::format("{}, line {}: the plants table needs a column {}, with each plant's use for each unit",
                    reading.rows->files.at("caps"), cap.row, in_quotes(cap.name)));
  }
}

class PlantReader {
 public:
  PlantReader(Reading& reading, NameIndex& names)
      : reading_(reading),
        rows_(*reading.rows),
        names_(names),
        table_(reading.open(plants_form, {"cap", &reading.caps})) {}

  Nameables read() {
    reading_.units.open_uses(table_);
    rows_.are_ramps_hourly = ramp_unit_.per_hours > 0;
    if (rows_.are_ramps_hourly) table_.convert(table_.column_of(ramp), 1 / ramp_unit_.per_hours);
    reading_.require_same_heading(table_, commodity);
    while (table_.next()) read_row();
    number_namesakes(rows_.plants, names_, table_, plant);
    Nameables plants;
    if (rows_.fixtures.has_special_plants || fuels_.size() > 0 || reading_.has(rules_form))
      plants = identify();
    rows_.fixtures.fuels = std::move(fuels_).release();
    reading_.finish(table_, plant, rows_.plants, [this](const Row& row) {
      return std::pair(fmt::format("plant {} of {}", in_quotes(names_.names()[row.name]),
                                   reading_.firm_and(row.firm, row.commodity)),
                       "");
    });
    if (!reading_.has(supply_form)) require_rows(table_, !rows_.plants.empty());
    require_columns_of_caps(reading_, &table_);
    return plants;
  }

 private:
  using Row = MarketTables::Rows::Plant;
  static constexpr int plant = plants_form.field("plant");
  static constexpr int commodity = plants_form.field("commodity");
  static constexpr int ramp = plants_form.field("ramp");
  static constexpr int fuel = plants_form.field("fuel");
  static constexpr int reserve_of = plants_form.field("reserve_of");
  static constexpr int capital_cost = plants_form.field("capital_cost");
  static constexpr double most_likely_multiplier = 2;  // No plant runs so far above its rating.

  /// What waits until all plants have their names.
  struct Pending {
    std::optional<Project> project;
    std::string reserve_of;
  };

  void read_row() {
    bool sound = table_.has_required_cells();
    if (!rows_.fixtures.lines.empty() && !table_.is_filled(commodity))
      table_.fault(table_.has(commodity) ? commodity : plant, "where there are lines, a plant needs a node");
    const Machine machine = read_machine(table_, MachineFields(plants_form), reading_);
    const double size = reading_.span_of(machine.capacity).high;
    Varying change = reading_.varying(table_, ramp);
    if (ramp_unit_.is_percent && change.factor > 0 && change.factor < infinity) change.factor *= size;
    Row row{
        reading_.known_period(table_, plants_form.field("period"), reading_.periods, sound),
        table_.line(),
        reading_.owner_in(table_, plants_form.field("firm"), sound),
        reading_.known_place(table_, commodity, sound),
        names_.add(table_.is_filled(plant) ? table_.text(plant) : unnamed_plant),
        size,
        reading_.span_of(machine.marginal_cost).high,
        reading_.span_of(change).low,
        reading_.profile_in(table_, plants_form.field("profile"), false, size, most_likely_multiplier, sound),
        static_cast<int>(rows_.uses.size())};
    rows_.uses.resize(rows_.uses.size() + reading_.caps.size());
    const std::vector<int>& cap_in = table_.header().extra_of;
    for (int column = 0; column < std::ssize(cap_in) && reading_.caps.size() > 0; ++column) {
      if (cap_in[column] >= 0)
        rows_.uses[row.first_use + cap_in[column]] = reading_.varying_in(table_, column, Rule::finite, 0);
    }
    if (!sound) return;
    add_extra(row, machine, change);
    rows_.plants.push_back(row);
  }

  void add_extra(Row& row, const Machine& machine, Varying change) {
    Pending pending{
        read_project(table_, {Kind::plant, -1, {}, row.firm, std::max(row.commodity, 0), row.capacity}),
        std::string(table_.text(reserve_of))};
    const bool is_special = pending.project || !pending.reserve_of.empty() || !machine.min.is(0) ||
                            !machine.min_share.is(0) || !machine.cost_slope.is(0) ||
                            reading_.span_of(machine.max_share).low < 0;
    const bool varies =
        std::max({machine.capacity.profile, machine.marginal_cost.profile, change.profile}) >= 0 ||
        !machine.max_share.is(1);
    if (!is_special && !varies && !table_.is_filled(fuel)) return;
    if (!pending.project &&
        reading_.span_of(machine.min).low >
            share_of(reading_.span_of(machine.max_share).high, row.capacity) &&
        row.profile < 0 && machine.min_share.is(0))
      table_.fault(table_.is_filled(plants_form.field("min")) ? plants_form.field("min")
                                                              : plants_form.field("max_share"),
                   "the least output is above the capacity");
    rows_.fixtures.has_special_plants = rows_.fixtures.has_special_plants || is_special;
    row.extra = static_cast<int>(rows_.plant_extras.size());
    rows_.plant_extras.push_back(
        {machine, change,
         table_.is_filled(fuel) && !is_formula_error(table_.text(fuel)) ? fuels_.add(table_.text(fuel)) : -1,
         -1, choice_in(table_, plants_form.field("direction"), {"up", "down"}) == 1});
    pending_.push_back(std::move(pending));
  }

  void fault(const Row& row, int field, std::string_view cause) {
    table_.faults().add(row.line, table_.column_of(field), table_.name_of(field), cause);
  }

  /// A plant's rows for several periods share one project.
  void add_project_of(const Row& row, const Row& first, Nameable& thing) {
    const auto project_of = [&](const Row& r) {
      return r.extra >= 0 ? pending_[r.extra].project : std::nullopt;
    };
    std::optional<Project> own = project_of(row);
    const auto terms = [](const std::optional<Project>& p) {
      return p ? std::tuple(true, p->capital_cost, p->max_capacity, p->capacity)
               : std::tuple(false, 0.0, 0.0, 0.0);
    };
    if (terms(own) != terms(project_of(first)))
      return fault(row, capital_cost,
                   fmt::format("a plant is built once, so this row must have the capacity, capital_cost and "
                               "max_capacity of line {}",
                               first.line));
    if (!own) return;
    Machine& machine = rows_.plant_extras[row.extra].machine;
    own->item = row.id;
    own->name = names_.names()[row.name];
    if (!thing.projects.empty() && row.commodity >= 0)
      own->name += " at " + reading_.places.names()[row.commodity];
    machine.project = &row == &first ? thing.projects.emplace_back(add_project(own, rows_.fixtures))
                                     : rows_.plant_extras[first.extra].machine.project;
    if (grows_duties(machine, reading_)) rows_.fixtures.projects[machine.project].is_free = false;
  }

  /// Numbers the plants in the order of their lines, and ties them to their projects and reserves.
  Nameables identify() {
    std::stable_sort(rows_.plants.begin(), rows_.plants.end(),
                     [](const Row& a, const Row& b) { return a.line < b.line; });
    std::map<std::pair<int, int>, int> ids;
    std::map<std::tuple<int, int, int>, const Row*> first_rows;
    std::vector<Nameable> things;
    std::vector<bool> is_in_one_place;
    for (Row& row : rows_.plants) {
      row.id = ids.try_emplace({row.firm, row.name}, static_cast<int>(things.size())).first->second;
      if (row.id == std::ssize(things)) {
        things.push_back({row.firm, row.id, std::max(row.commodity, 0), {}});
        is_in_one_place.push_back(true);
      }
      if (things[row.id].node != row.commodity) is_in_one_place[row.id] = false;
      add_project_of(row, *first_rows.try_emplace(row.key(), &row).first->second, things[row.id]);
    }
    for (const Row& row : rows_.plants) {
      if (row.extra < 0 || pending_[row.extra].reserve_of.empty()) continue;
      const std::string& name = pending_[row.extra].reserve_of;
      const auto base = ids.find({row.firm, names_.find(name)});
      if (base == ids.end()) {
        fault(row, reserve_of,
              fmt::format("{} has no plant {}", reading_.firm_and(row.firm, -1), in_quotes(name)));
      } else if (row.commodity < 0 || !is_in_one_place[base->second] ||
                 things[base->second].node == row.commodity) {
        fault(row, reserve_of,
              fmt::format("a reserve is a product of its own, so this row and plant {} must each have one "
                          "{}, and not the same",
                          in_quotes(name), reading_.place()));
      } else {
        rows_.plant_extras[row.extra].reserve_of = base->second;
        for (const int project : things[base->second].projects)
          rows_.fixtures.projects[project].is_free = false;
      }
    }
    Nameables plants;
    for (const auto& [key, id] : ids) {
      if (reading_.has(rules_form))
        plants.emplace(std::pair(Kind::plant, names_.names()[key.second]), std::move(things[id]));
    }
    return plants;
  }

  Reading& reading_;
  MarketTables::Rows& rows_;
  NameIndex& names_;
  Table table_;
  Unit ramp_unit_ = table_.unit_of(ramp);
  NameIndex fuels_;
  std::vector<Pending> pending_;  // By extra.
};

}  // namespace

Nameables read_plants(Reading& reading, NameIndex& names) {
  if (reading.has(plants_form)) return PlantReader(reading, names).read();
  require_columns_of_caps(reading, nullptr);
  return {};
}

}  // namespace semistar::detail
