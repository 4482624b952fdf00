#include "market/prices/sparse_search.hpp"

#include <utility>

#include "market/prices/lift.hpp"
#include "market/prices/lookout.hpp"
#include "market/prices/price_face.hpp"
#include "market/prices/price_path.hpp"
#include "market/prices/price_process.hpp"
#include "market/prices/sparse_prices.hpp"

namespace semistar::detail {
namespace {

// When the path is given up.
constexpr int most_sparse_steps = 300;
constexpr int most_short_steps = 15;  // In a row.
constexpr double hopeless_step = 0.01;
constexpr double last_product = 1e-17;
constexpr double runaway_price = 1e7;  // Then the rows can hardly be met.

// When its face is tried, by the product, and by what share of that again.
constexpr double watch_from = 1e-5;
constexpr double face_handover = 1e-10;
constexpr double next_face = 0.03;

// When a face is done, and when the path is the quicker way to a better one.
constexpr double face_error = 1e-11;
constexpr int most_polishes = 2;
constexpr double lost_face = 1e-9;  // Its rows contradict each other.
constexpr int most_steps_on_face = 12;
constexpr Index few_changes = 10;  // More must become fewer with each step.
constexpr Index most_changes = 1'000;

/// The interior path, and then Newton steps on its face. If that proves wrong, the path goes on.
class PathToFace final : public PriceMethod {
 public:
  PathToFace(const Game& game, Context context)
      : game_(game), context_(std::move(context)), reduction_(PowerFlow(game.model.node_count())) {}

  bool begin() override {
    PriceProgram& program = reduction_.program;
    if (!reduction_.state(game_) || program.own_rows == 0 || !SparsePrices::suits(program)) return false;
    PricePath& path = path_.emplace(program, system_.emplace(program, context_));
    path.add_slacks(Lookout(reduction_).wake_all(path.x));
    return true;
  }

  Move step() override { return face_ ? step_on_face() : follow_path(); }
  [[nodiscard]] double residual() const override { return std::max(path_->product(), path_->error()); }
  [[nodiscard]] bool is_finished() const override { return is_finished_; }

  void find_point(Vector& point) override {
    lift_.find_point(face_ ? face_->x : path_->x, face_ ? face_->y : path_->y, point);
  }

  void find_solution(const Map& /*map*/, Vector& point) override {
    lift_.find_final_point(face_->x, face_->y, point);
  }

 private:
  Move follow_path() {
    PricePath& path = *path_;
    if (++path_steps_ > most_sparse_steps || short_steps_ > most_short_steps || path.product() < last_product)
      return failed(Status::stalled);
    if (path.y.abs().maxCoeff() > runaway_price) return failed(Status::diverged);
    const bool is_near = path.product() < watch_from;
    if (is_near) path.watch_sides();
    const double length = path.step();
    short_steps_ = length < hopeless_step ? short_steps_ + 1 : 0;
    if (is_near && path.product() < handover_ && path.error() < face_handover) {
      handover_ = next_face * path.product();
      face_.emplace(reduction_.program, *system_, path.x, path.y, path.guess_sides());
      changes_ = std::numeric_limits<Index>::max();
      face_steps_ = 0;
    }
    return {Step::interior, length};
  }

  Move step_on_face() {
    const auto [changes, slight_changes, error] = face_->step();
    const bool is_tired = ++face_steps_ >= most_steps_on_face;
    is_finished_ =
        changes == 0 && error <= face_error && (slight_changes == 0 || ++polishes_ > most_polishes);
    const bool is_lost = changes > std::max<Index>(few_changes, std::exchange(changes_, changes)) ||
                         changes > most_changes || !(error <= lost_face);
    if (!is_finished_ && (is_tired || is_lost)) face_.reset();
    return {Step::newton};
  }

  const Game& game_;
  Context context_;
  Reduction reduction_;
  Lift lift_{reduction_};
  std::optional<SparsePrices> system_;
  std::optional<PricePath> path_;
  std::optional<PriceFace> face_;

  bool is_finished_ = false;
  int path_steps_ = 0;
  int face_steps_ = 0;
  int polishes_ = 0;
  int short_steps_ = 0;
  Index changes_ = 0;  // Of the latest step on the face.
  double handover_ = face_handover;
};

}  // namespace

std::optional<Result> search_all_prices(const Game& game, const Options& options, bool shows_points) {
  if (!Reduction::may_suit(game) || !game.conditions.curves().are_none()) return {};
  Engine engine(options.threads);
  return run_on_prices(std::make_unique<PathToFace>(game, engine.context().sibling()), game, options, engine,
                       shows_points);
}

}  // namespace semistar::detail
