#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

namespace semistar::detail {

/// It changes in the child of a `fork`.
std::int64_t process_id();

/// Those on which this process may run.
int available_cores();

/// Runs `work` in a child process. If that fails, returns what it printed or threw, which is empty after a
/// crash. Windows starts the whole program again and lets it run up to this call, so call it once, before any
/// output.
std::optional<std::string> failure_in_child_process(const std::function<void()>& work);

/// Runs `work`, and lets no Ctrl-C or request to terminate come in between.
void without_signals(const std::function<void()>& work);

}  // namespace semistar::detail
