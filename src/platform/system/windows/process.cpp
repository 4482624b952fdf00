#include "platform/system/process.hpp"

#include <windows.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <system_error>
#include <thread>

namespace semistar::detail {
namespace {

constexpr const wchar_t* child_mark = L"SEMISTAR_TRIAL_RUN";  // In the child's environment.
constexpr DWORD least_crash_code = 0x8000'0000;

[[noreturn]] void act_as_child(const std::function<void()>& work) {
  SetErrorMode(SEM_FAILCRITICALERRORS | SEM_NOGPFAULTERRORBOX);
  SetUnhandledExceptionFilter(
      [](EXCEPTION_POINTERS* /*crash*/) -> LONG { return EXCEPTION_EXECUTE_HANDLER; });
  try {
    work();
  } catch (const std::exception& error) {
    std::fputs(error.what(), stderr);
    std::fflush(nullptr);
    std::_Exit(1);
  }
  std::_Exit(0);
}

/// Starts this program again, with the same arguments and with its output sent to `output`.
bool start_again(HANDLE output, PROCESS_INFORMATION& child) {
  constexpr DWORD longest_path = 32'768;
  std::wstring program(longest_path, L'\0');
  GetModuleFileNameW(nullptr, program.data(), longest_path);
  std::wstring command = GetCommandLineW();
  STARTUPINFOW start{};
  start.cb = sizeof start;
  start.dwFlags = STARTF_USESTDHANDLES;
  start.hStdOutput = start.hStdError = output;
  SetEnvironmentVariableW(child_mark, L"1");
  const BOOL started = CreateProcessW(program.c_str(), command.data(), nullptr, nullptr, TRUE, 0, nullptr,
                                      nullptr, &start, &child);
  SetEnvironmentVariableW(child_mark, nullptr);
  return started != 0;
}

}  // namespace

std::int64_t process_id() { return GetCurrentProcessId(); }

int available_cores() { return std::max(1, static_cast<int>(std::thread::hardware_concurrency())); }

std::optional<std::string> failure_in_child_process(const std::function<void()>& work) {
  if (GetEnvironmentVariableW(child_mark, nullptr, 0) != 0) act_as_child(work);
  SECURITY_ATTRIBUTES inherited{sizeof inherited, nullptr, TRUE};
  HANDLE reading = nullptr;
  HANDLE writing = nullptr;
  PROCESS_INFORMATION child{};
  if (CreatePipe(&reading, &writing, &inherited, 0) == 0 || !start_again(writing, child))
    throw std::system_error(static_cast<int>(GetLastError()), std::system_category(),
                            "cannot start a process");
  CloseHandle(writing);
  std::string said;
  std::array<char, 1024> buffer{};
  for (DWORD count = 0; ReadFile(reading, buffer.data(), buffer.size(), &count, nullptr) != 0;)
    said.append(buffer.data(), count);
  std::erase(said, '\r');
  DWORD status = least_crash_code;
  WaitForSingleObject(child.hProcess, INFINITE);
  GetExitCodeProcess(child.hProcess, &status);
  for (HANDLE handle : {reading, child.hProcess, child.hThread}) CloseHandle(handle);
  if (status == 0) return std::nullopt;
  return status < least_crash_code ? said : "";
}

void without_signals(const std::function<void()>& work) {
  struct Guard {
    static BOOL WINAPI swallow(DWORD /*event*/) { return TRUE; }
    Guard() { SetConsoleCtrlHandler(swallow, TRUE); }
    ~Guard() { SetConsoleCtrlHandler(swallow, FALSE); }
  } const guard;
  work();
}

}  // namespace semistar::detail
