#pragma once

#include <memory>
#include <typeinfo>

#include "semistar/types.hpp"

namespace semistar {

namespace detail {
class ThreadPool;
}

/// What a solver lends to a map or a term, which are immutable: threads, and memory that lasts
/// from one call to the next.
class Context {
 public:
  /// `threads` = 0 takes one for each core. Threads start when they are first needed.
  explicit Context(int threads = 1);

  /// A context with the same threads and a workspace of its own.
  [[nodiscard]] Context sibling() const;

  [[nodiscard]] int threads() const;

  /// The `T` of the previous call, or a new one. It may come from an earlier problem, so treat
  /// what it holds as a guess.
  template <class T>
  T& workspace() {
    if (workspace_type_ == nullptr || *workspace_type_ != typeid(T)) {
      workspace_ = std::make_shared<T>();
      workspace_type_ = &typeid(T);
    }
    return *static_cast<T*>(workspace_.get());
  }

  /// Calls `body(task, thread)` for each task in [0, count), with thread in [0, threads()).
  /// If tasks throw, the exception of the first of them is rethrown here.
  template <class Body>
  void parallel_for(Index count, const Body& body) {
    if (count == 1) {
      body(Index{0}, 0);
      return;
    }
    run(count, &body, [](const void* erased, Index task, int thread) {
      (*static_cast<const Body*>(erased))(task, thread);
    });
  }

 private:
  explicit Context(std::shared_ptr<detail::ThreadPool> pool) : pool_(std::move(pool)) {}
  void run(Index count, const void* body, void (*call)(const void*, Index, int));

  std::shared_ptr<detail::ThreadPool> pool_;
  std::shared_ptr<void> workspace_;
  const std::type_info* workspace_type_ = nullptr;
};

}  // namespace semistar
