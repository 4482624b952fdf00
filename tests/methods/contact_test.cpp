#include "semistar/contact.hpp"

#include "support/fixtures.hpp"

namespace semistar::test {
namespace {

TEST(Contact, ParticlesOpenStickAndSlip) {
  const SparseMatrix delassus = Matrix::Identity(9, 9).sparseView();
  const ContactResult result =
      solve_contact(delassus, Vector{{1, 5, 0, -2, 0.3, 0.4, -2, 3, 4}}, Vector::Constant(3, 0.5));
  ASSERT_TRUE(result.solved()) << result.message;
  EXPECT_LT(distance(result.x, Vector{{0, 0, 0, 2, -0.3, -0.4, 2, -0.6, -0.8}}), 1e-8);
  EXPECT_EQ(result.states, (std::vector{ContactState::open, ContactState::sticking, ContactState::slipping}));
}

// A block of mass 2 on a slope of 30°, for one second from rest. It stands on one point twice, so only sums
// are unique.
TEST(Contact, ABlockSlidesJustIfTheSlopeIsSteeperThanItsFriction) {
  const double cosine = std::sqrt(0.75);
  const ContactBodies block{(2 * Matrix::Identity(2, 2)).sparseView(),
                            Matrix{{1, 0, 1, 0}, {0, 1, 0, 1}}.sparseView(),
                            2 * 9.81 * Vector{{-cosine, 0.5}}, Vector::Zero(4)};
  for (const double friction : {0.0, 0.3, 0.57, 0.58, 2.0}) {
    const ContactResult result = solve_contact(block, Vector::Constant(2, friction));
    ASSERT_TRUE(result.solved()) << result.message;
    EXPECT_NEAR(result.x[0] + result.x[2], 2 * 9.81 * cosine, 1e-6);
    EXPECT_NEAR(result.body_velocities[1], 9.81 * std::max(0.5 - friction * cosine, 0.0), 1e-6) << friction;
  }
}

}  // namespace
}  // namespace semistar::test
