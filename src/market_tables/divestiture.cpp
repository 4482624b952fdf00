#include <fmt/core.h>

#include "market_tables/edits.hpp"
#include "tables/name_index.hpp"
#include "tables/text/text.hpp"

// What is sold becomes a firm of its own, which the buyer owns as it would a merged one. So the buyer's own
// rows, bounds and costs stay as they are.
namespace semistar::detail {
namespace {

using Rows = MarketTables::Rows;

class Divestiture {
 public:
  Divestiture(Rows& rows, std::string_view text, std::string_view where) : rows_(rows), where_(where) {
    // Either name may have the sign itself.
    std::size_t mark = text.find('=');
    while (mark != std::string_view::npos && text.find('=', mark + 1) != std::string_view::npos &&
           holders_of(trim(text.substr(0, mark))).empty())
      mark = text.find('=', mark + 1);
    if (mark == std::string_view::npos || trim(text.substr(mark + 1)).empty())
      refuse(fmt::format("{} must be the name of a plant, store or product, then = and its buyer",
                         in_quotes(text)));
    name_ = trim(text.substr(0, mark));
    buyer_name_ = trim(text.substr(mark + 1));
  }

  void make() {
    find_seller();
    add_member();
    const std::vector<Rows::Supply> sellers_rows = rows_of(seller_);
    for (Rows::Supply& row : rows_.supply) {
      if (rows_.fixtures.logit && rows_.names->commodities[row.supply.commodity] == name_)
        row.supply.firm = member_;
    }
    if (!rows_.fixtures.logit) {
      move_plants();
      move_stores_and_converters();
      add_supply(sellers_rows);
      move_rules();
    }
    const auto sort = [](auto& list) {
      std::stable_sort(list.begin(), list.end(), [](const auto& a, const auto& b) {
        return std::tuple(a.period, a.key()) < std::tuple(b.period, b.key());
      });
    };
    sort(rows_.supply);
    sort(rows_.plants);
  }

 private:
  [[noreturn]] void refuse(std::string_view cause) const {
    throw InputError(fmt::format("{}: {}", where_, cause));
  }

  /// Calls `body(firm, name)` for all that can be sold.
  template <class Body>
  void for_assets(const Body& body) const {
    for (const Rows::Plant& row : rows_.plants) body(row.firm, rows_.names->plants[row.name]);
    for (const Store& store : rows_.fixtures.stores) body(store.firm, store.name);
    for (const Converter& converter : rows_.fixtures.converters) body(converter.firm, converter.name);
    for (const Rows::Supply& row : rows_.fixtures.logit ? std::span(rows_.supply) : std::span<Rows::Supply>())
      body(row.supply.firm, rows_.names->commodities[row.supply.commodity]);
  }

  [[nodiscard]] std::set<int> holders_of(std::string_view wanted) const {
    std::set<int> holders;
    for_assets([&](int firm, const std::string& name) {
      if (name == wanted) holders.insert(firm);
    });
    return holders;
  }

  [[nodiscard]] std::vector<Rows::Supply> rows_of(int firm) const {
    std::vector<Rows::Supply> own;
    std::copy_if(rows_.supply.begin(), rows_.supply.end(), std::back_inserter(own),
                 [&](const Rows::Supply& row) { return row.supply.firm == firm; });
    return own;
  }

  void find_seller() {
    std::set<int> holders = holders_of(name_);
    if (holders.empty()) {
      NameIndex names;
      for_assets([&](int /*firm*/, const std::string& name) { names.add(name); });
      refuse(fmt::format("{} is no plant, store, converter or product of the market{}", in_quotes(name_),
                         suggestion(name_, names.names())));
    }
    const auto is_party = [&](int firm) { return rows_.is_party[firm]; };
    if (std::any_of(holders.begin(), holders.end(), is_party)) std::erase_if(holders, std::not_fn(is_party));
    if (holders.size() > 1)
      refuse(
          fmt::format("several firms have something named {}; give it a name of its own", in_quotes(name_)));
    seller_ = *holders.begin();
  }

  void add_member() {
    auto names = std::make_shared<Market::Names>(*rows_.names);
    const int known = NameIndex(names->firms).find(buyer_name_);
    int buyer = known >= 0 ? rows_.owner_of[known] : NameIndex(rows_.owners).find(buyer_name_);
    if (buyer == rows_.owner_of[seller_])
      refuse(fmt::format("{} belongs to {} already", in_quotes(name_), in_quotes(rows_.owners[buyer])));
    if (buyer < 0) {
      rows_.warnings.push_back(fmt::format("{}: {} is no firm of the market, so it is taken for a newcomer{}",
                                           where_, in_quotes(buyer_name_),
                                           suggestion(buyer_name_, rows_.owners)));
      buyer = static_cast<int>(rows_.owners.size());
      rows_.owners.emplace_back(buyer_name_);
    }
    for (const Rows::Supply& row : rows_.supply) {
      if (rows_.owner_of[row.supply.firm] == buyer) conduct_ = std::max(conduct_, row.supply.conduct);
    }
    const auto first = std::find(rows_.owner_of.begin(), rows_.owner_of.end(), buyer);
    const bool is_atomistic = rows_.fixtures.is_atomistic(static_cast<int>(first - rows_.owner_of.begin()));
    member_ = static_cast<int>(names->firms.size());
    if (!rows_.fixtures.atomistic.empty()) {
      rows_.fixtures.atomistic.resize(member_);
      rows_.fixtures.atomistic.push_back(is_atomistic);
    }
    names->firms.push_back(fmt::format("{} from {}", name_, names->firms[seller_]));
    rows_.names = std::move(names);
    rows_.owner_of.push_back(buyer);
    rows_.is_party.push_back(false);
  }

  void take(Kind kind, Index item, int project, int& firm) {
    firm = member_;
    items_.emplace(kind, static_cast<int>(item));
    if (project >= 0) rows_.fixtures.projects[project].firm = member_;
  }

  /// A plant's reserves go with it.
  void move_plants() {
    for (const bool is_for_reserves : {false, true}) {
      for (Rows::Plant& row : rows_.plants) {
        const Rows::PlantExtra* extra = row.extra >= 0 ? &rows_.plant_extras[row.extra] : nullptr;
        const int base = extra != nullptr ? extra->reserve_of : -1;
        if (row.firm != seller_ || !(is_for_reserves ? base >= 0 && items_.contains({Kind::plant, base})
                                                     : rows_.names->plants[row.name] == name_))
          continue;
        if (base >= 0 && !is_for_reserves)
          refuse(fmt::format("{} is a reserve, and goes only with its plant", in_quotes(name_)));
        take(Kind::plant, row.id, extra != nullptr ? extra->machine.project : -1, row.firm);
        rows_.vacated.emplace(seller_, row.commodity);
        places_.insert(row.commodity);
      }
    }
  }

  void move_stores_and_converters() {
    Fixtures& fixtures = rows_.fixtures;
    for (Store& store : fixtures.stores) {
      if (store.firm != seller_ || store.name != name_) continue;
      take(Kind::storage, &store - fixtures.stores.data(), store.project, store.firm);
      places_.insert(store.node);
    }
    for (Converter& converter : fixtures.converters) {
      if (converter.firm != seller_ || converter.name != name_) continue;
      take(Kind::converter, &converter - fixtures.converters.data(), converter.machine.project,
           converter.firm);
      for (const Converter::End& end : converter.ends) places_.insert(end.node);
    }
  }

  /// It keeps the cost that comes on top of each unit. Bounds, limits and contracts stay with the seller.
  void add_supply(const std::vector<Rows::Supply>& sellers_rows) {
    rows_.vacated.emplace(member_, -1);
    for (const Rows::Supply& row : sellers_rows) {
      const Market::Supply& s = row.supply;
      if (s.commodity >= 0 && !places_.contains(s.commodity) && !places_.contains(-1)) continue;
      rows_.supply.push_back({row.period,
                              row.line,
                              {.firm = member_,
                               .commodity = s.commodity,
                               .unit_cost = s.unit_cost,
                               .conduct = conduct_ < 0 ? s.conduct : conduct_},
                              0,
                              {}});
    }
    if (!rows_.sites.empty())
      rows_.sites.insert(rows_.sites.end() - 1, places_.contains(-1)
                                                    ? std::vector(rows_.sites[seller_])
                                                    : std::vector(places_.begin(), places_.end()));
  }

  void move_rules() {
    for (SideRule& rule : rows_.fixtures.rules) {
      const auto count = std::count_if(rule.terms.begin(), rule.terms.end(), [&](const SideRule::Term& term) {
        return term.part == SideRule::Part::built ? rows_.fixtures.projects[term.item].firm == member_
                                                  : items_.contains({term.kind, term.item});
      });
      if (rule.owner != seller_ || count == 0) continue;
      if (count < std::ssize(rule.terms))
        refuse(fmt::format("rule {} ties {} to what its owner keeps; make the rule shared",
                           in_quotes(rule.name), in_quotes(name_)));
      rule.owner = member_;
    }
  }

  Rows& rows_;
  std::string_view where_;
  std::string name_;
  std::string buyer_name_;
  int seller_ = -1;
  int member_ = -1;
  double conduct_ = -1;  // The buyer's. A newcomer has the seller's.
  std::set<std::pair<Kind, int>> items_;
  std::set<int> places_;
};

}  // namespace

void divest(Rows& rows, std::string_view divestiture, std::string_view where) {
  Divestiture(rows, divestiture, where).make();
}

}  // namespace semistar::detail
