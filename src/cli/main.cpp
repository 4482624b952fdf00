#include "cli/commands.hpp"
#include "platform/system/terminal.hpp"

int main(int argc, char** argv) {
  semistar::detail::prepare_program();
  return semistar::cli::run_program({argv + 1, argv + argc},
                                    {semistar::cli::solve_nl, semistar::cli::serve_ampl});
}
