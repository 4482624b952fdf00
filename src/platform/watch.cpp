#include "platform/watch.hpp"

#include <utility>

namespace semistar::detail {
namespace {

// Asking may mean waiting for Python's lock.
constexpr double seconds_between_questions = 0.05;

thread_local Interruption* current_interruption = nullptr;

}  // namespace

Interruption::Interruption(std::function<bool()> is_wanted)
    : is_wanted_(std::move(is_wanted)), outer_(std::exchange(current_interruption, this)) {}

Interruption::~Interruption() { current_interruption = outer_; }

bool Interruption::has_come() {
  if (!has_come_ && std::this_thread::get_id() == thread_ &&
      since_asked_.seconds() >= seconds_between_questions) {
    has_come_ = is_wanted_();
    since_asked_ = {};
  }
  return has_come_;
}

Watch::Watch(double seconds)
    : seconds_(seconds), interruption_(current_interruption), outer_(std::exchange(current(), this)) {}

Watch::~Watch() { current() = outer_; }

const Watch*& Watch::current() {
  thread_local const Watch* watch = nullptr;
  return watch;
}

double Watch::seconds_left() {
  const Watch* watch = current();
  return watch == nullptr ? infinity : std::max(0.0, watch->seconds_ - watch->elapsed_.seconds());
}

void Watch::heed() const {
  if (interruption_ != nullptr && interruption_->has_come()) throw Halt{Status::interrupted};
  if (seconds_ < infinity && elapsed_.seconds() >= seconds_) throw Halt{Status::time_limit};
}

}  // namespace semistar::detail
