#include "semistar/context.hpp"

#include <algorithm>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

#ifdef __linux__
#include <sched.h>
#endif

namespace semistar {
namespace detail {

/// The caller works too and never waits for a worker to wake, so short jobs lose nothing.
class ThreadPool {
 public:
  using Call = void (*)(const void*, Index, int);

  explicit ThreadPool(int threads) : threads_(threads) {}

  ~ThreadPool() {
    {
      const std::scoped_lock lock(mutex_);
      closing_ = true;
    }
    work_ready_.notify_all();
    for (std::thread& worker : workers_) worker.join();
  }

  [[nodiscard]] int threads() const { return threads_; }

  void run(Index count, const void* body, Call call) {
    std::unique_lock lock(mutex_);
    if (threads_ == 1 || body_ != nullptr) {  // A job within a job stays on its thread.
      lock.unlock();
      for (Index task = 0; task < count; ++task) call(body, task, 0);
      return;
    }
    start_workers(std::min<Index>(threads_, count) - 1);
    body_ = body;
    call_ = call;
    next_ = 0;
    count_ = count;
    work_ready_.notify_all();
    take_tasks(lock, 0);
    work_done_.wait(lock, [this] { return running_ == 0; });
    body_ = nullptr;
    if (error_) std::rethrow_exception(std::exchange(error_, nullptr));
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
      lock.unlock();
      std::exception_ptr error;
      try {
        call_(body_, task, thread);
      } catch (...) {
        error = std::current_exception();
      }
      lock.lock();
      if (error && (!error_ || task < failed_task_)) {
        error_ = error;
        failed_task_ = task;
        next_ = count_;
      }
      if (--running_ == 0) work_done_.notify_one();
    }
  }

  const int threads_;
  std::mutex mutex_;
  std::condition_variable work_ready_;
  std::condition_variable work_done_;
  std::vector<std::thread> workers_;
  const void* body_ = nullptr;
  Call call_ = nullptr;
  Index next_ = 0;
  Index count_ = 0;
  Index running_ = 0;
  Index failed_task_ = 0;
  std::exception_ptr error_;
  bool closing_ = false;
};

}  // namespace detail

namespace {

int available_cores() {
#ifdef __linux__
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0) return CPU_COUNT(&cores);
#endif
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

}  // namespace

Context::Context(int threads)
    : pool_(std::make_shared<detail::ThreadPool>(threads > 0 ? threads : available_cores())) {}

Context Context::sibling() const { return Context(pool_); }

int Context::threads() const { return pool_->threads(); }

void Context::run(Index count, const void* body, void (*call)(const void*, Index, int)) {
  pool_->run(count, body, call);
}

}  // namespace semistar
