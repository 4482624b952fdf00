#pragma once

#include <atomic>
#include <functional>
#include <thread>

#include "platform/stopwatch.hpp"
#include "semistar/result.hpp"

// Lets a time limit or Ctrl-C end work that is deep inside one iteration.
namespace semistar::detail {

/// Thrown by `heed_limits`. It is no std::exception, so that only the owner of the watch catches it.
struct Halt {
  Status status;
};

/// While this lives, watches that begin on its thread ask `is_wanted` whether the user wants to stop.
/// The question is put on that thread alone, and at most twenty times a second.
class Interruption {
 public:
  explicit Interruption(std::function<bool()> is_wanted);
  Interruption(const Interruption&) = delete;
  Interruption& operator=(const Interruption&) = delete;
  ~Interruption();

  bool has_come();

 private:
  std::function<bool()> is_wanted_;
  Interruption* outer_;
  std::thread::id thread_ = std::this_thread::get_id();
  Stopwatch since_asked_;
  std::atomic<bool> has_come_ = false;
};

/// While this lives, `heed_limits` on its thread, and in that thread's parallel jobs, obeys it.
class Watch {
 public:
  explicit Watch(double seconds = infinity);
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;
  ~Watch();

  /// This thread's watch, or null. A worker takes over that of the thread whose job it runs.
  static const Watch*& current();

  /// Throws Halt if the time is up or the user has interrupted.
  void heed() const;

  /// Of this thread's watch. A solve within a solve begins a watch of its own, and must be given these.
  static double seconds_left();

 private:
  double seconds_;
  Stopwatch elapsed_;
  Interruption* interruption_;
  const Watch* outer_;
};

/// Call it in any loop that may run for long. It costs a look at the clock.
inline void heed_limits() {
  if (const Watch* watch = Watch::current()) watch->heed();
}

}  // namespace semistar::detail
