#include "market/model/logit.hpp"

#include <map>

namespace semistar::detail {

Shares::Shares(const Logit& logit, const Vector& prices) {
  const double apart = 1 - logit.nesting;
  const Vector utilities = (logit.qualities - logit.price_weight * prices) / apart;
  Vector tops = Vector::Constant(std::ssize(logit.nests), -infinity);  // So that no power overflows.
  for (Index j = 0; j < utilities.size(); ++j)
    tops[logit.nest_of[j]] = std::max(tops[logit.nest_of[j]], utilities[j]);
  within_nests = (utilities - tops(logit.nest_of)).array().exp();
  Vector sums = Vector::Zero(tops.size());
  for (Index j = 0; j < utilities.size(); ++j) sums[logit.nest_of[j]] += within_nests[j];
  within_nests = within_nests.cwiseQuotient(sums(logit.nest_of));
  const Eigen::ArrayXd values = apart * (tops.array() + sums.array().log());
  const double top = std::max(values.maxCoeff(), 0.0);
  log_outside = -top - std::log1p(std::expm1(-top) + (values - top).exp().sum());
  of_nests = (values + log_outside).exp();
  of_products = within_nests.cwiseProduct(of_nests(logit.nest_of));
}

Shares::Shares(const Logit& logit, Vector observed, double outside_share)
    : of_products(std::move(observed)),
      of_nests(Vector::Zero(std::ssize(logit.nests))),
      log_outside(std::log(outside_share)) {
  for (Index j = 0; j < of_products.size(); ++j) of_nests[logit.nest_of[j]] += of_products[j];
  within_nests = of_products.cwiseQuotient(of_nests(logit.nest_of));
}

// An owner has one mark-up m in each nest, where it holds w: m·(1 − σw) = (1 − σ)·(1 + Σ m·share).
void find_mark_ups(const Logit& logit, const Shares& shares, std::span<const int> products,
                   Vector& mark_ups) {
  std::map<int, double> held;
  for (const int j : products) held[logit.nest_of[j]] += shares.within_nests[j];
  const auto factor = [&](double within) { return (1 - logit.nesting) / (1 - logit.nesting * within); };
  double left = 1;
  for (const auto& [nest, within] : held) left -= factor(within) * within * shares.of_nests[nest];
  for (const int j : products) mark_ups[j] = factor(held[logit.nest_of[j]]) / left;
}

double market_elasticity(const Logit& logit, const Shares& shares, const Vector& prices) {
  return logit.price_weight * shares.outside() * shares.of_products.dot(prices) / shares.of_products.sum();
}

}  // namespace semistar::detail
