#include "cli/cases.hpp"

#include <fmt/core.h>

#include "cli/terminal.hpp"
#include "market_tables/matpower/case_tables.hpp"
#include "market_tables/writer.hpp"
#include "platform/files.hpp"

namespace semistar::cli {

using namespace detail;

CaseOptions case_options(const CaseFlags& flags, const std::string& market) {
  if ((!flags.owners.empty() || flags.elasticity) && !names_case(path_of(market)))
    throw InputError(
        fmt::format("--owners and --elasticity are for a MATPOWER case, but {} is none", market));
  CaseOptions options{.elasticity = flags.elasticity.value_or(0)};
  if (flags.owners.empty()) return options;
  options.owners = required_table_at(path_of(flags.owners), "owners");
  if (options.elasticity == 0)
    print_warnings({"demand is fixed without --elasticity, so the owners take prices as given"});
  return options;
}

int convert_case(const ConvertCommand& command) {
  const std::filesystem::path input = path_of(command.input);
  if (!names_case(input))
    throw InputError(fmt::format("{}: this is no MATPOWER case, whose name ends in .m", command.input));
  const MarketSheets sheets =
      tables_of_case(read_file(input), command.input, case_options(command.of_case, command.input));
  print_warnings(sheets.warnings);
  write_sheets(sheets, path_of(command.path));
  fmt::print("The tables are in {0}. To solve them:\n\n  semistar solve {0} --out results\n", command.path);
  return success;
}

}  // namespace semistar::cli
