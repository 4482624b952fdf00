#include "semistar/context.hpp"

#include <algorithm>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

#include "platform/system/process.hpp"
#include "platform/watch.hpp"

namespace semistar {
namespace detail {

using Call = void (*)(const void*, Index, int);

namespace {

/// The caller works too and never waits for a worker to wake, so short jobs lose nothing.
class Crew {
 public:
  explicit Crew(int threads) : threads_(threads) {}

  ~Crew() {
    {
      const std::scoped_lock lock(mutex_);
      closing_ = true;
    }
    work_ready_.notify_all();
    for (std::thread& worker : workers_) worker.join();
  }

  /// Returns false if it is busy with another job.
  bool run(Index count, const void* body, Call call) {
    std::unique_lock lock(mutex_);
    if (body_ != nullptr) return false;
    start_workers(std::min<Index>(threads_, count) - 1);
    body_ = body;
    call_ = call;
    watch_ = Watch::current();
    next_ = 0;
    count_ = count;
    work_ready_.notify_all();
    take_tasks(lock, 0);
    // Only this thread can learn of an interruption, so it keeps asking on behalf of the workers.
    while (!work_done_.wait_for(lock, std::chrono::milliseconds(50), [this] { return running_ == 0; }))
      attempt(lock, count, [] {});
    body_ = nullptr;
    if (error_) std::rethrow_exception(std::exchange(error_, nullptr));
    return true;
  }

 private:
  void start_workers(Index wanted) {
    try {
      while (std::ssize(workers_) < wanted) {
        workers_.emplace_back([this, thread = static_cast<int>(workers_.size()) + 1] {
          std::unique_lock lock(mutex_);
          while (!closing_) {
            take_tasks(lock, thread);
            work_ready_.wait(lock, [this] { return closing_ || next_ < count_; });
          }
        });
      }
    } catch (const std::system_error&) {
      return;  // The system grants no more threads; those we have give the same result.
    }
  }

  void take_tasks(std::unique_lock<std::mutex>& lock, int thread) {
    while (next_ < count_) {
      const Index task = next_++;
      ++running_;
      Watch::current() = watch_;
      attempt(lock, task, [&] { call_(body_, task, thread); });
      if (--running_ == 0) work_done_.notify_one();
    }
  }

  /// Works without the lock. An exception ends the job, and the earliest task's is kept.
  template <class Work>
  void attempt(std::unique_lock<std::mutex>& lock, Index task, const Work& work) {
    lock.unlock();
    std::exception_ptr error;
    try {
      heed_limits();
      work();
    } catch (...) {
      error = std::current_exception();
    }
    lock.lock();
    if (error && (!error_ || task < failed_task_)) {
      error_ = error;
      failed_task_ = task;
      next_ = count_;
    }
  }

  const int threads_;
  std::mutex mutex_;
  std::condition_variable work_ready_;
  std::condition_variable work_done_;
  std::vector<std::thread> workers_;
  const void* body_ = nullptr;
  Call call_ = nullptr;
  const Watch* watch_ = nullptr;
  Index next_ = 0;
  Index count_ = 0;
  Index running_ = 0;
  Index failed_task_ = 0;
  std::exception_ptr error_;
  bool closing_ = false;
};

}  // namespace

class ThreadPool {
 public:
  explicit ThreadPool(int threads)
      : threads_(threads), crew_(threads > 1 ? std::make_unique<Crew>(threads) : nullptr) {}
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool() { replace_crew_after_fork(); }

  [[nodiscard]] int threads() const { return threads_; }

  void run(Index count, const void* body, Call call) {
    replace_crew_after_fork();
    if (crew_ && crew_->run(count, body, call)) return;
    for (Index task = 0; task < count; ++task) {  // A job within a job stays on its thread.
      heed_limits();
      call(body, task, 0);
    }
  }

 private:
  /// A child process has none of the workers, and would wait for them for ever.
  void replace_crew_after_fork() {
    if (!crew_ || process_ == process_id()) return;
    [[maybe_unused]] const Crew* abandoned = crew_.release();
    crew_ = std::make_unique<Crew>(threads_);
    process_ = process_id();
  }

  const int threads_;
  std::unique_ptr<Crew> crew_;
  std::int64_t process_ = crew_ ? process_id() : 0;
};

}  // namespace detail

Context::Context(int threads)
    : pool_(std::make_shared<detail::ThreadPool>(threads > 0 ? threads : detail::available_cores())) {}

Context Context::sibling() const { return Context(pool_); }

int Context::threads() const { return pool_->threads(); }

void Context::run(Index count, const void* body, void (*call)(const void*, Index, int)) {
  pool_->run(count, body, call);
}

}  // namespace semistar
