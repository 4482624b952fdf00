// A libFuzzer target: any bytes, read as a MATPOWER case, must give a sound market or an InputError.
#include <cstdint>

#include "market/sparse/game.hpp"
#include "market_tables/matpower/case_tables.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer sets the name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace semistar::detail;
  try {
    const semistar::Network network =
        read_market(tables_of_case({reinterpret_cast<const char*>(data), size}, "case.m", {}), 1).network();
    const Game game(Model::of(network), Model::of(network).period(0), semistar::Conduct::stated);
  } catch (const semistar::InputError&) {
    return 0;  // A refusal is a right answer.
  }
  return 0;
}
