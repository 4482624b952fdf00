// A libFuzzer target: any bytes must give a sound market or an InputError. Form feeds part the tables.
#include <cstdint>

#include "market/model.hpp"
#include "network/game.hpp"
#include "semistar/tables.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer sets the name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::string_view rest(reinterpret_cast<const char*>(data), size);
  std::map<std::string, std::string> contents;
  for (const char* table : {"demand", "supply", "plants", "limits", "lines", "nodes", "storage", "caps",
                            "profiles", "settings"}) {
    const std::size_t end = std::min(rest.find('\f'), rest.size());
    if (end > 0) contents[table] = rest.substr(0, end);
    rest.remove_prefix(std::min(end + 1, rest.size()));
  }
  try {
    const semistar::MarketTables tables = semistar::MarketTables::parse(contents);
    for (semistar::Index period = 0; period == 0 || period < std::ssize(tables.periods()); ++period) {
      if (tables.is_network()) {
        const semistar::Network network = tables.network();
        const auto& model = semistar::Network::Model::of(network);
        const semistar::detail::Game game(model, model.build_period(static_cast<int>(period)),
                                          semistar::Conduct::stated);
        if (model.has_foresight) break;
        continue;
      }
      const semistar::Market market = tables.market(period);
      semistar::detail::validate(market);
      semistar::detail::market_problem(market, false);
    }
  } catch (const semistar::InputError&) {
    return 0;  // A refusal is a right answer.
  }
  return 0;
}
