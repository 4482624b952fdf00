#pragma once

#include <cfenv>

namespace semistar::c {

/// The solver computes with infinities and NaNs, and rounds to nearest. While this lasts, the thread and any
/// that it starts do so, whatever the host traps. The host's modes and flags come back at its end.
class UsualFloatModes {
 public:
  UsualFloatModes() {
    std::fegetenv(&hosts_);
    set();
  }
  UsualFloatModes(const UsualFloatModes&) = delete;
  UsualFloatModes& operator=(const UsualFloatModes&) = delete;
  ~UsualFloatModes() { std::fesetenv(&hosts_); }

  static void set() { std::fesetenv(FE_DFL_ENV); }

 private:
  std::fenv_t hosts_{};
};

}  // namespace semistar::c
