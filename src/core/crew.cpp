#include "core/crew.hpp"

#include <algorithm>
#include <utility>

namespace semistar::detail {
namespace {

constexpr double seconds_awake = 300e-6;  // A few times what waking costs.
constexpr std::chrono::milliseconds longest_nap{50};

/// Yielding leaves the core to other programs, if there are more threads than cores.
template <class Condition>
bool comes_soon(const Condition& condition) {
  for (const Stopwatch watch; !condition(); std::this_thread::yield()) {
    if (watch.seconds() > seconds_awake) return false;
  }
  return true;
}

}  // namespace

Crew::~Crew() {
  {
    const std::scoped_lock lock(mutex_);
    is_closing_ = true;
  }
  work_ready_.notify_all();
  for (std::thread& worker : workers_) worker.join();
}

bool Crew::run(Index count, const void* body, Call call) {
  if (is_busy_.exchange(true)) return false;
  start_workers(std::min<Index>(threads_, count) - 1);
  body_ = body;
  call_ = call;
  watch_ = Watch::current();
  unfinished_ = count_ = count;
  untaken_ = count;
  if (sleeping_workers_ > 0) {
    mutex_.lock();  // Each of them is then either waiting, or will see the tasks.
    mutex_.unlock();
    work_ready_.notify_all();
  }
  take_tasks(0);
  wait_for_workers();
  const std::exception_ptr error = std::exchange(error_, nullptr);
  is_busy_ = false;
  if (error) std::rethrow_exception(error);
  return true;
}

void Crew::start_workers(Index wanted) {
  try {
    while (std::ssize(workers_) < wanted)
      workers_.emplace_back(&Crew::work, this, static_cast<int>(workers_.size()) + 1);
  } catch (const std::exception&) {
    return;  // The system grants no more threads; those we have give the same result.
  }
}

void Crew::work(int thread) {
  const auto is_called = [this] { return untaken_ > 0 || is_closing_; };
  while (!is_closing_) {
    take_tasks(thread);
    if (comes_soon(is_called)) continue;
    std::unique_lock lock(mutex_);
    ++sleeping_workers_;
    work_ready_.wait(lock, is_called);
    --sleeping_workers_;
  }
}

void Crew::take_tasks(int thread) {
  for (Index left = untaken_; left > 0;) {
    if (!untaken_.compare_exchange_weak(left, left - 1)) continue;
    Watch::current() = watch_;
    attempt(count_ - left, thread);
    finish(1);
    left = untaken_;
  }
}

// An exception ends the job, and the earliest task's is kept. The task after the last only heeds the limits.
void Crew::attempt(Index task, int thread) {
  try {
    heed_limits();
    if (task < count_) call_(body_, task, thread);
  } catch (...) {
    {
      const std::scoped_lock lock(mutex_);
      if (!error_ || task < failed_task_) {
        error_ = std::current_exception();
        failed_task_ = task;
      }
    }
    finish(untaken_.exchange(0));
  }
}

void Crew::finish(Index tasks) {
  if (unfinished_.fetch_sub(tasks) > tasks || !is_caller_sleeping_) return;
  const std::scoped_lock lock(mutex_);
  work_done_.notify_one();
}

// Only this thread can learn of an interruption, so it keeps asking on behalf of the workers.
void Crew::wait_for_workers() {
  const auto is_done = [this] { return unfinished_ == 0; };
  if (comes_soon(is_done)) return;
  is_caller_sleeping_ = true;
  for (std::unique_lock lock(mutex_); !work_done_.wait_for(lock, longest_nap, is_done); lock.lock()) {
    lock.unlock();
    attempt(count_, 0);
  }
  is_caller_sleeping_ = false;
}

}  // namespace semistar::detail
