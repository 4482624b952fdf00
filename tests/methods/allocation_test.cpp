#include <gtest/gtest.h>

#include <atomic>

#include "market/generate.hpp"
#include "market/totals/problem.hpp"

namespace {

std::atomic<long> allocations = 0;

}  // namespace

// Both Eigen and operator new end up here.
extern "C" void* glibc_malloc(std::size_t size) __asm__("__libc_malloc");
extern "C" void* malloc(std::size_t size) {  // NOLINT(readability-inconsistent-declaration-parameter-name)
  ++allocations;
  return glibc_malloc(size);
}

namespace semistar {
namespace {

TEST(Allocation, AKeptSolverAllocatesNothingInTheLoop) {
  for (const Market& market :
       {detail::random_market(200, 5, 1, false), detail::random_market(5, 60, 1, true)}) {
    const Problem problem = detail::market_problem(market, false);
    const Vector start = detail::estimate_quantities(market);
    long in_loop = 0;
    long at_start = 0;
    const auto count = [&](const Iteration& now, const Vector& /*x*/) {
      if (now.number == 0) at_start = allocations;
      in_loop = allocations - at_start;
      return true;
    };
    const Options options{.threads = 1, .callback = count};
    Solver solver;
    ASSERT_TRUE(solver.solve(problem, start, options).solved());
    EXPECT_GT(in_loop, 0) << "the first solve grows its buffers, which the counter must see";
    ASSERT_GT(solver.solve(problem, start, options).iterations, 3);
    EXPECT_EQ(in_loop, 0);
  }
}

}  // namespace
}  // namespace semistar
