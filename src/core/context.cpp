#include "semistar/context.hpp"

#include "core/crew.hpp"
#include "platform/system/process.hpp"

namespace semistar {
namespace detail {

class ThreadPool {
 public:
  explicit ThreadPool(int threads)
      : threads_(threads), crew_(threads > 1 ? std::make_unique<Crew>(threads) : nullptr) {}
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool() { replace_crew_after_fork(); }

  [[nodiscard]] int threads() const { return threads_; }

  void run(Index count, const void* body, Crew::Call call) {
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
