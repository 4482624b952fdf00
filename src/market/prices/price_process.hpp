#pragma once

#include <memory>

#include "market/sparse/game.hpp"
#include "methods/engine/engine.hpp"
#include "methods/loop.hpp"

namespace semistar::detail {

/// Steps on a game's prices, which end at a point for the certificate.
class PriceMethod {
 public:
  virtual ~PriceMethod() = default;

  /// False if the game does not suit after all.
  virtual bool begin() = 0;

  virtual Move step() = 0;

  /// An estimate of its own, for the history.
  [[nodiscard]] virtual double residual() const = 0;

  [[nodiscard]] virtual bool is_finished() const = 0;

  /// All the game's unknowns, wherever it has got to.
  virtual void find_point(Vector& point) = 0;

  /// The same once it has finished, with each row of the game's map as exact as it can be.
  virtual void find_solution(const Map& map, Vector& point) = 0;
};

/// Runs the method in the one loop. It is dropped before the certificate judges the whole game, so that both
/// need not fit into memory together. `shows_points` gives the callback the game's unknowns at each step.
/// Nothing if the method does not begin.
std::optional<Result> run_on_prices(std::unique_ptr<PriceMethod> method, const Game& game,
                                    const Options& options, Engine& engine, bool shows_points);

}  // namespace semistar::detail
