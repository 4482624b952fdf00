#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

#include "platform/watch.hpp"

namespace semistar::detail {

/// Threads that share the tasks of one job at a time. The caller works too and never waits for a worker to
/// wake. Many jobs are shorter than waking takes, so a thread looks for work a little while before it sleeps.
class Crew {
 public:
  using Call = void (*)(const void* body, Index task, int thread);

  explicit Crew(int threads) : threads_(threads) {}
  Crew(const Crew&) = delete;
  Crew& operator=(const Crew&) = delete;
  ~Crew();

  /// Returns false if it is busy with another job.
  bool run(Index count, const void* body, Call call);

 private:
  void start_workers(Index wanted);
  void work(int thread);
  void take_tasks(int thread);
  void attempt(Index task, int thread);
  void finish(Index tasks);
  void wait_for_workers();

  const int threads_;
  std::vector<std::thread> workers_;
  std::atomic<bool> is_busy_ = false;
  std::atomic<bool> is_closing_ = false;

  // The job. It cannot change while a thread holds one of its tasks.
  const void* body_ = nullptr;
  Call call_ = nullptr;
  const Watch* watch_ = nullptr;
  Index count_ = 0;
  std::atomic<Index> untaken_ = 0;
  std::atomic<Index> unfinished_ = 0;

  std::mutex mutex_;  // For sleeping, and for the error.
  std::condition_variable work_ready_;
  std::condition_variable work_done_;
  std::atomic<int> sleeping_workers_ = 0;
  std::atomic<bool> is_caller_sleeping_ = false;
  Index failed_task_ = 0;
  std::exception_ptr error_;
};

}  // namespace semistar::detail
