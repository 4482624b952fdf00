#include "core/subspace.hpp"
#include "support/fixtures.hpp"

namespace semistar::test {
namespace {

using testing::Contains;
using testing::IsEmpty;

TEST(Terms, AllPassTheSuite) {
  for (const auto& [name, term] : all_terms()) EXPECT_THAT(check_term(*term), IsEmpty()) << name;
}

/// |x| on one coordinate, with a fault of choice.
class FaultyAbsolute final : public Term {
 public:
  enum class Fault { none, ignores_metric, never_fixed, false_curvature, nan_at_kink };
  explicit FaultyAbsolute(Fault fault) : fault_(fault) {}

  [[nodiscard]] Index size() const override { return 1; }
  [[nodiscard]] double value(const ConstVectorRef& x) const override { return std::abs(x[0]); }

  void prox(const ProxInput& input, ProxOutput& output, Context& /*context*/) const override {
    const double target = input.target()[0];
    const double threshold = fault_ == Fault::ignores_metric ? 1 : 1 / input.metric[0];
    output.point[0] = target - std::clamp(target, -threshold, threshold);
    if (output.point[0] == 0 && fault_ != Fault::never_fixed) output.fix(0);
    if (fault_ == Fault::false_curvature) output.add_curvature(0, 1);
    if (fault_ == Fault::nan_at_kink) output.point[0] *= target / std::abs(target) * std::copysign(1, target);
  }

 private:
  Fault fault_;
};

TEST(Terms, TheSuiteFindsEachKindOfFault) {
  using Fault = FaultyAbsolute::Fault;
  EXPECT_THAT(check_term(FaultyAbsolute(Fault::none)), IsEmpty());
  EXPECT_THAT(check_term(FaultyAbsolute(Fault::ignores_metric)), Contains(HasSubstr("not the minimiser")));
  EXPECT_THAT(check_term(FaultyAbsolute(Fault::never_fixed)), Contains(HasSubstr("derivative")));
  EXPECT_THAT(check_term(FaultyAbsolute(Fault::false_curvature)), Contains(HasSubstr("derivative")));
  EXPECT_THAT(check_term(FaultyAbsolute(Fault::nan_at_kink)), Contains(HasSubstr("at a kink")));
}

TEST(Terms, AStepLostInRoundingIsNotTakenForASolution) {
  // 0 ∈ 0.5 + ∂|x| only at 0, but 1e20 − 1.5 is 1e20.
  const Problem problem{affine_map(Matrix::Zero(1, 1), Vector{{0.5}}),
                        std::make_shared<FaultyAbsolute>(FaultyAbsolute::Fault::none)};
  EXPECT_FALSE(solve(problem, Vector{{1e20}}, {.max_iterations = 0}).solved());
  EXPECT_FALSE(solve({affine_map(Matrix::Zero(1, 1), Vector{{0}}), problem.term}, Vector{{1e20}},
                     {.max_iterations = 0})
                   .solved());
  EXPECT_FALSE(
      solve({affine_map(Matrix::Zero(1, 1), Vector{{0}}), l1(1, 1)}, Vector{{1e20}}, {.max_iterations = 0})
          .solved());
}

detail::ProxPoint prox_of(const TermPtr& term, const Vector& target) {
  Context context;
  detail::ProxPoint result;
  result.compute(*term, {target, Vector::Zero(target.size()), Vector::Ones(target.size())}, context);
  return result;
}

TEST(Terms, ProxesMatchClosedForms) {
  EXPECT_EQ(prox_of(l1(Vector{{1, 1}}, Vector{{0.1, 0.1}}), Vector{{3, 0.7}}).point, (Vector{{2, 0.1}}));
  EXPECT_LT(distance(prox_of(elastic_net(Vector{{1}}, Vector{{3}}), Vector{{-9}}).point, Vector{{-2}}),
            1e-15);
  EXPECT_LT(distance(prox_of(simplex(3), Vector{{1, 0.5, -1}}).point, Vector{{0.75, 0.25, 0}}), 1e-15);
  EXPECT_LT(distance(prox_of(euclidean_norm(2, 1), Vector{{3, 4}}).point, Vector{{2.4, 3.2}}), 1e-15);
  EXPECT_LT(distance(prox_of(ball(Vector{{1, 1}}, 1), Vector{{4, 5}}).point, Vector{{1.6, 1.8}}), 1e-15);
  EXPECT_LT(distance(prox_of(second_order_cone(3), Vector{{1, 3, 4}}).point, Vector{{3, 1.8, 2.4}}), 1e-15);
}

TEST(Terms, ExactlyAtAKinkThePointIsTheKink) {
  for (const auto& [term, target] :
       std::vector<std::pair<TermPtr, Vector>>{{l1(2, 1), Vector{{1, -1}}},
                                               {euclidean_norm(2, 5), Vector{{3, 4}}},
                                               {second_order_cone(3), Vector{{-5, 3, 4}}},
                                               {second_order_cone(2), Vector{{0, 0}}},
                                               {box(2, 0, 1), Vector{{0, 0}}}}) {
    const detail::ProxPoint at = prox_of(term, target);
    EXPECT_TRUE(at.point.isZero(0)) << target.transpose();
    EXPECT_THAT(at.subspace.fixed, testing::Each(1)) << target.transpose();
  }
}

TEST(Terms, BadDataAreRefusedWithTheFieldAndTheRule) {
  EXPECT_THAT(
      [] {
        box(Vector{{0, 2}}, Vector{{1, 1}});
      },
      refuses("coordinate 1 has lower = 2 and upper = 1"));
  EXPECT_THAT([] { box(Vector::Zero(2), Vector::Ones(3)); },
              refuses("upper has size 3, but must have size 2"));
  EXPECT_THAT([] { l1(2, -1); }, refuses("weight is -1, but must be finite and at least 0"));
  EXPECT_THAT([] { ball(Vector::Zero(2), std::nan("")); }, refuses("radius is nan"));
  EXPECT_THAT([] { simplex(0); }, refuses("size is 0"));
  EXPECT_THAT([] { block_sum({zero(1), nullptr}); }, refuses("blocks[1] is null"));
}

}  // namespace
}  // namespace semistar::test
