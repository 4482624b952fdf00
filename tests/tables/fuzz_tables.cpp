// A libFuzzer target: any bytes must give a sound market or an InputError. Form feeds part the tables.
#include <cstdint>

#include "market/sparse/game.hpp"
#include "market/totals/joint_owners.hpp"
#include "market/totals/problem.hpp"
#include "semistar/tables.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer sets the name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::string_view rest(reinterpret_cast<const char*>(data), size);
  std::map<std::string, std::string> contents;
  for (const char* table : {"demand", "supply", "plants", "limits", "lines", "nodes", "storage", "caps",
                            "profiles", "settings", "converters", "bids", "rules"}) {
    const std::size_t end = std::min(rest.find('\f'), rest.size());
    if (end > 0) contents[table] = rest.substr(0, end);
    rest.remove_prefix(std::min(end + 1, rest.size()));
  }
  try {
    const semistar::MarketTables tables = semistar::MarketTables::parse(contents);
    const semistar::Network network = tables.network();
    const auto& model = semistar::Network::Model::of(network);
    for (int number = 0; number < model.period_count(); number += model.game_length()) {
      const semistar::detail::PeriodPtr period = model.period(number);
      if (model.is_on_totals(*period)) {
        semistar::detail::validate(period->market);
        semistar::detail::market_problem(semistar::detail::JointOwners(period->market).market(), false);
      } else {
        const semistar::detail::Game game(model, period, semistar::Conduct::stated);
      }
    }
  } catch (const semistar::InputError&) {
    return 0;  // A refusal is a right answer.
  }
  return 0;
}
