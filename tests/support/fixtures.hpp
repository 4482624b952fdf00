#pragma once

#include <gmock/gmock.h>

#include <filesystem>

#include "core/random.hpp"
#include "semistar/semistar.hpp"

namespace semistar::test {

using detail::Random;
using testing::HasSubstr;
using testing::ThrowsMessage;

std::filesystem::path source_path(const std::string& name);

/// A path in the outside test data, which lies beside the checkout.
std::filesystem::path shared_data(const std::string& name);

#define SKIP_WITHOUT(path) \
  if (!std::filesystem::exists(path)) GTEST_SKIP() << "no outside test data at " << (path)

inline double distance(const Vector& a, const Vector& b) {
  return a.size() == b.size() && a.allFinite() && b.allFinite() ? (a - b).lpNorm<Eigen::Infinity>()
                                                                : infinity;
}

inline auto refuses(const std::string& words) {
  return ThrowsMessage<std::invalid_argument>(HasSubstr(words));
}

Matrix random_matrix(Random& random, Index rows, Index columns);

/// The largest |x − clamp(x − f)|: how far x is from solving a complementarity problem.
double natural_residual(const Vector& x, const Vector& f, const Vector& lower, const Vector& upper);

Market market_of(const std::string& demand, const std::string& supply, const std::string& limits = {},
                 const std::string& plants = {});

struct NamedTerm {
  std::string name;
  TermPtr term;
};

/// One of each built-in term, all of this size.
inline constexpr Index term_size = 6;
std::vector<NamedTerm> all_terms();

struct NamedJacobian {
  std::string name;
  Jacobian jacobian;
};

/// One positive definite, unsymmetric matrix of `term_size` in each structure; the first is dense.
std::vector<NamedJacobian> all_structures(Random& random);

}  // namespace semistar::test
