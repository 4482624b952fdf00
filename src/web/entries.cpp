#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <set>
#include <utility>

#include "cli/commands.hpp"
#include "market_tables/reader.hpp"
#include "market_tables/rows.hpp"
#include "platform/files.hpp"

// What the page's worker calls. It puts the user's files into Emscripten's file system first.
namespace semistar::web {
namespace {

constexpr std::size_t most_listed_names = 300;  // A longer list is no control.

template <class Any>
int refuse_models(const Any& /*command*/) {
  throw InputError("the page takes markets; for .nl files, use the program");
}

/// The names that the page's controls offer.
nlohmann::json outline_of(const MarketTables& tables) {
  const MarketTables::Rows& rows = MarketTables::Rows::of(tables);
  const std::vector<std::string>& firms = rows.owners.empty() ? rows.names->firms : rows.owners;
  nlohmann::json assets = nlohmann::json::array();
  std::set<std::pair<int, std::string>> listed;
  const auto add = [&](int firm, const std::string& name) {
    const int owner = rows.owners.empty() ? firm : rows.owner_of[firm];
    if (std::cmp_less(owner, most_listed_names) && listed.size() < most_listed_names * most_listed_names &&
        listed.emplace(owner, name).second)
      assets.push_back({{"name", name}, {"firm", firms[owner]}});
  };
  for (const auto& row : rows.plants) add(row.firm, rows.names->plants[row.name]);
  for (const detail::Store& store : rows.fixtures.stores) add(store.firm, store.name);
  for (const detail::Converter& converter : rows.fixtures.converters) add(converter.firm, converter.name);
  double conduct = 0;
  for (const auto& row : rows.supply) {
    conduct = std::max(conduct, row.supply.conduct);
    if (rows.fixtures.logit) add(row.supply.firm, rows.names->commodities[row.supply.commodity]);
  }
  nlohmann::json caps = nlohmann::json::array();
  for (const detail::Cap& cap : rows.fixtures.caps)
    caps.push_back({{"name", cap.name},
                    {"value", cap.max < infinity ? cap.max : cap.tax},
                    {"isTax", cap.max == infinity}});
  const bool is_elastic = rows.fixtures.logit || std::any_of(rows.demand.begin(), rows.demand.end(),
                                                             [](const auto& row) { return !row.is_fixed(); });
  return {{"firms", std::vector(firms.begin(), firms.begin() + static_cast<Index>(std::min(
                                                                   firms.size(), most_listed_names)))},
          {"firmCount", firms.size()},
          {"assets", assets},
          {"caps", caps},
          {"conduct", rows.fixtures.logit ? 0 : conduct},
          {"isElastic", is_elastic}};
}

}  // namespace
}  // namespace semistar::web

/// The program, with its arguments as a list in JSON.
extern "C" int semistar_run(const char* arguments) {
  using namespace semistar;
  return cli::run_program(nlohmann::json::parse(arguments), {web::refuse_models, web::refuse_models});
}

/// Prints the outline of a market as JSON, or nothing if it cannot be read. `solve` then tells why.
extern "C" int semistar_outline(const char* market) {
  using namespace semistar;
  try {
    const nlohmann::json outline = web::outline_of(detail::read_market(detail::path_of(market), 1, {}));
    fmt::print("{}\n", outline.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace));
    return std::fflush(stdout);
  } catch (const std::exception&) {
    return cli::bad_input;
  }
}
